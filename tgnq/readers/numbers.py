"""Reading numbers written with either decimal mark, and telling numeric columns from text."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tgnq._util.checks import a_few, warn
from tgnq._util.typing import Bools, Floats
from tgnq._util.wording import option
from tgnq.data.spellings import split_flag, warn_of_near_twins
from tgnq.readers.raw_table import TEXT, Entries, RawTable, folded, tidy_text
from tgnq.readers.source import ReadOptions

MISSING = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", ".", "..", ":")
_TYPOGRAPHIC = str.maketrans(
    "０１２３４５６７８９．，＋－−–\u00a0\u202f\u2009’", "0123456789.,+---   '"
)


def _pattern(mark: str, group: str) -> str:
    # Digits are grouped in threes, or in the Indian way: 12,34,567.
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    finite = rf"(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    return rf"^[-+]?(?:{finite}|[iI][nN][fF](?:inity|INITY)?)$"


_VALID = {".": _pattern(".", ","), ",": _pattern(",", ".")}
# Numbers with a sign, a unit or a mark that is not understood. They are not categories either.
_DECORATED = (
    r"^[-+(<>~]?\s*[$€£¥]?\s*[-+]?\d[\d., ']*\s*[-)%$€£¥*]?$"
    r"|^[-+]?\d*[.,]\d+\s*[(\[]?[A-Za-z]{1,3}[)\]]?$"
)


def _matches(text: pa.Array, pattern: str) -> Bools:
    found = pc.match_substring_regex(text, pattern).fill_null(False)
    return np.asarray(found.to_numpy(zero_copy_only=False))


@dataclass(frozen=True, eq=False)
class _Scan:
    """What each cell of a run could be."""

    entries: Entries
    typed: Floats  # cells that the file itself stores as numbers; NaN elsewhere
    text: pa.Array  # null where typed or missing
    valid: dict[str, Bools]  # by decimal mark
    flags: Counter[str] = field(default_factory=Counter)  # taken off the numbers

    @property
    def written(self) -> Bools:
        return np.asarray(self.text.is_valid().to_numpy(zero_copy_only=False))

    @property
    def stray(self) -> Bools:
        return self.written & ~self.valid["."] & ~self.valid[","]

    def only(self, mark: str) -> Bools:
        return self.valid[mark] & ~self.valid["," if mark == "." else "."]

    def marks(self) -> set[str]:
        """Return the decimal marks that some cell proves."""
        return {mark for mark in ".," if self.only(mark).any()}

    def is_numeric(self) -> bool:
        """Whether numbers make up half of the cells, or most of the distinct values."""
        stray = self.stray
        if not stray.any():
            return True
        words = stray & ~_matches(self.text, _DECORATED)
        numbers, typed = self.written & ~words, self.typed[~np.isnan(self.typed)]
        if numbers.sum() + len(typed) >= words.sum():
            return True
        distinct = len(self.text.filter(pa.array(numbers)).unique()) + len(np.unique(typed))
        return distinct > max(2, len(self.text.filter(pa.array(words)).unique()))


def _scan(entries: Entries, options: ReadOptions) -> _Scan:
    values = entries.values
    typed = np.full(len(values), np.nan)
    if pd.api.types.is_numeric_dtype(values.dtype) and values.dtype.kind != "c":
        typed = values.to_numpy(dtype=float, na_value=np.nan)
        values = pd.Series(pd.NA, index=values.index, dtype=TEXT)
    elif not isinstance(values.dtype, pd.StringDtype):
        values = values.astype(object)
        stored = values.map(lambda v: isinstance(v, int | float | Decimal | np.number)).to_numpy(
            bool
        )
        typed[stored] = [float(Decimal(v) if isinstance(v, int) else v) for v in values[stored]]
        values = values.mask(stored, "").map(tidy_text)
    text = _arrow(values)
    if not pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        encoded = text.dictionary_encode()
        plain = [word.translate(_TYPOGRAPHIC) for word in encoded.dictionary.to_pylist()]
        text = pa.array(plain, text.type).take(encoded.indices)
    tokens = missing_tokens(options)
    text = pc.if_else(pc.is_in(text, pa.array(tokens, text.type)), None, text)
    codes = pd.to_numeric(pd.Series(tokens), errors="coerce").dropna()
    typed = np.where(np.isin(typed, codes), np.nan, typed)
    return _Scan(entries, typed, text, {mark: _matches(text, _VALID[mark]) for mark in ".,"})


def _arrow(values: pd.Series) -> pa.Array:
    text = pa.array(values.astype(TEXT))
    if isinstance(text, pa.ChunkedArray):
        text = text.combine_chunks()
    return pc.utf8_trim_whitespace(text.cast(pa.large_string()))


def missing_tokens(options: ReadOptions) -> list[str]:
    return ["", *(MISSING if options.missing is None else options.missing)]


def parse_numbers(
    entries: Entries, options: ReadOptions, delimiter: str | None, fix: str = "Correct it."
) -> Floats:
    """Return cells that must all be numbers or missing."""
    scan = _scan(entries, options)
    truths = _truths(scan)
    if truths is not None:
        return truths
    return _numbers(scan, scan.marks(), options, delimiter, fix)


def parse_variables(
    table: RawTable,
    runs: Mapping[str, Entries],
    options: ReadOptions,
    categorical: tuple[str, ...] = (),
) -> dict[str, Any]:
    """Return the values of each of a table's variables; one may settle another's decimal mark."""
    declared = set(map(folded, categorical))
    read = {
        name: _texts(entries, options) if folded(name) in declared else _classify(entries, options)
        for name, entries in runs.items()
    }
    scans = {name: item for name, item in read.items() if isinstance(item, _Scan)}
    marks = {mark for scan in scans.values() for mark in scan.marks()}
    fix = (
        f"Correct it, or list it in {option('missing')} as a missing value. If the column "
        f"holds categories, name it in {option('categorical')} instead."
    )
    for name, item in read.items():
        if name in scans:
            read[name] = _narrowed(_numbers(item, marks, options, table.delimiter, fix))
        elif item.dtype.kind == "O":
            warn_of_near_twins(pd.unique(item), f"{table.source}: {name!r}")
        if name in table.cautions:
            warn(table.cautions[name])
    _warn_of_flags(scans, table.source)
    return read


def _warn_of_flags(scans: Mapping[str, _Scan], source: str) -> None:
    flags = sum((scan.flags for scan in scans.values()), Counter[str]())
    if flags:
        counts = ", ".join(f"{count:,} {flag!r}" for flag, count in flags.most_common(6))
        flagged = a_few(name for name, scan in scans.items() if scan.flags)
        warn(
            f"{source}: {flags.total():,} values of {flagged} carry a status flag "
            f"({counts}). The flags are dropped; one with no number is a missing value."
        )


def _classify(entries: Entries, options: ReadOptions) -> Any:
    """Return a numeric variable's scan, or any other variable's values."""
    dtype = entries.values.dtype
    if dtype.kind in "Mm" or isinstance(dtype, pd.PeriodDtype):
        return entries.values.array
    if isinstance(dtype, pd.CategoricalDtype) and not _is_spoilt_factor(entries, options):
        return entries.values.array
    scan = _without_flags(_scan(entries, options), options)
    truths = _truths(scan)
    if truths is not None:
        return _narrowed(truths)
    return scan if scan.is_numeric() else _texts(entries, options)


def _without_flags(scan: _Scan, options: ReadOptions) -> _Scan:
    """Take the status flags off numbers such as "1.3 p", and count them."""
    if not scan.stray.any():
        return scan
    # Only what begins like a number and ends unlike one is looked at more closely.
    places = np.flatnonzero(scan.stray & _matches(scan.text, r"^[-+.,:(\[\d].*\D$"))
    parts = zip(places, map(cache(split_flag), scan.text.take(places).to_pylist()), strict=True)
    flagged = {place: part for place, part in parts if part}
    if not flagged:
        return scan
    values = scan.entries.values.to_numpy(dtype=object, copy=True)
    values[list(flagged)] = [number.strip(":") for number, _ in flagged.values()]
    bare = _scan(replace(scan.entries, values=pd.Series(values, dtype=object)), options)
    if not bare.written.any() and np.isnan(bare.typed).all():
        return scan  # (a), (b) and (c) are categories
    return replace(bare, flags=Counter(flag for _, flag in flagged.values()))


def _is_spoilt_factor(entries: Entries, options: ReadOptions) -> bool:
    """Whether this is a numeric column that R made a factor because of a stray word or flag."""
    levels = _scan(Entries(pd.Series(entries.values.cat.categories), entries.where), options)
    odd = ~(levels.valid["."] | levels.valid[","]) & np.isnan(levels.typed)
    bare = _without_flags(levels, options)
    return bool(0 < odd.sum() <= 0.1 * len(odd) or (bare.flags and not bare.stray.any()))


def _truths(scan: _Scan) -> Floats | None:
    """Return a column of TRUE and FALSE as ones and zeros."""
    written = scan.written
    if not written.any() or (scan.stray != written).any():
        return None
    if (_matches(scan.text, "^(?i:true|false)$") != written).any():
        return None
    return np.where(written, _matches(scan.text, "^[tT]"), scan.typed)


def _texts(entries: Entries, options: ReadOptions) -> Any:
    if isinstance(entries.values.dtype, pd.CategoricalDtype):  # whose order must survive
        levels = entries.values.cat.categories
        return entries.values.array.remove_categories(levels[levels.isin(missing_tokens(options))])
    codes, distinct = entries.distinct()
    texts = distinct.values
    return texts.mask(texts.isin(missing_tokens(options))).to_numpy()[codes]


def _narrowed(numbers: Floats) -> Any:
    """Return whole numbers as integers, so that C(x) names its levels 1 and 2, not 1.0 and 2.0."""
    whole = (np.abs(numbers) < 2**53).all() and (numbers == np.round(numbers)).all()
    return numbers.astype(np.int64) if whole else numbers


def _numbers(
    scan: _Scan, file_marks: set[str], options: ReadOptions, delimiter: str | None, fix: str
) -> Floats:
    if scan.stray.any():
        raise scan.entries.error(scan.stray, f"is not a number, in a column of numbers. {fix}")
    mark = options.decimal or _decimal_mark(scan, file_marks, delimiter)
    wrong = scan.written & ~scan.valid[mark]
    if wrong.any():
        reason = "was asked for" if options.decimal else "the rest of the column has"
        raise scan.entries.error(
            wrong, f"is not a number with the decimal mark {mark!r}, which {reason}. Correct it."
        )
    text = scan.text
    for separator in " '" + ("," if mark == "." else "."):
        text = pc.replace_substring(text, separator, "")
    numbers = pc.replace_substring(text, ",", ".").cast(pa.float64())
    return np.where(scan.written, numbers.to_numpy(zero_copy_only=False), scan.typed)


def _decimal_mark(scan: _Scan, file_marks: set[str], delimiter: str | None) -> str:
    if scan.marks():
        return max(".,", key=lambda mark: scan.only(mark).sum())
    if len(file_marks) == 1:
        return next(iter(file_marks))
    # Only 1,234 and 1.234 are left. A point is decimal unless something hints at decimal commas.
    doubtful = _matches(scan.text, "[.,]" if delimiter == ";" or file_marks else ",")
    if doubtful.any():
        raise scan.entries.error(
            doubtful,
            "may have a decimal mark or a thousands separator, and nothing in the file settles "
            f"it. Name the decimal mark with {option('decimal', '.')} or {option('decimal', ',')}.",
        )
    return "."

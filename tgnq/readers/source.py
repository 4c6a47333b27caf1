"""A user's file: how to read it, and what kind it is."""

import bz2
import codecs
import gzip
import lzma
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import cast

from tgnq._util.checks import a_few, flag, one_of, suggestion, whole_number
from tgnq._util.files import PathLike, existing_file, reading
from tgnq._util.limits import require_memory
from tgnq._util.wording import argument, option
from tgnq.errors import FileError, OptionError

_SIGNATURES = {
    rb"PAR1\x15": "Parquet",
    rb"PK\x03\x04": "zip",
    rb"\xd0\xcf\x11\xe0": "Excel 97",
    rb"\x89HDF|CDF[\x01\x02]": "netCDF",
    rb"<stata_dta>": "Stata",
    rb"MATLAB 5.0 MAT": "MATLAB",
    rb"(?i)%%matrixmarket": "Matrix Market",
    rb"(?im).*^\*vertices\s+\d": "Pajek",
    rb"\W*<.*graphml": "GraphML",
    rb"\W*<.*gexf": "GEXF",
}
# Formats that would otherwise be blamed for a faulty row, or called damaged.
_UNREAD = {
    rb"(?i)dl\s+n\s*=|dl\s*\n": "UCINET DL",
    rb'\s*[\[\s]*\{\s*"[^"]*"\s*:': "JSON",
    rb"(?i)\s*<(!doctype html|html|table)": "HTML",
    rb"\$FL[23]": "SPSS",
    rb"MATLAB 7.3": "MATLAB 7.3",
}
_SUFFIXES = {
    ".parquet": "Parquet",
    ".xlsx": "Excel",
    ".xlsm": "Excel",
    ".nc": "netCDF",
    ".dta": "Stata",
    ".rds": "R",
    ".rda": "R",
    ".rdata": "R",
    ".mtx": "Matrix Market",
    ".gal": "GAL",
    ".gwt": "GWT",
    ".kwt": "KWT",
    ".swm": "SWM",
    ".gml": "GML",
    ".graphml": "GraphML",
    ".gexf": "GEXF",
}
_DECOMPRESSORS = {".gz": gzip.decompress, ".bz2": bz2.decompress, ".xz": lzma.decompress}
_WITH_PARTS = ("zip", "Excel", "Excel 97", "R", "netCDF", "MATLAB")
_NOT_DATA = re.compile(
    r"(?i)(^|/)(__macosx/|\.)|metadata|readme|licen[cs]e|footnote|definition|\.(pdf|html?|md|docx?)$|/$"
)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user has said about a file; None leaves it to detection."""

    table: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    skip_rows: int | None = None
    skip_footer: int | None = None
    header: bool | None = None
    decimal: str | None = None
    missing: tuple[str, ...] | None = None
    dayfirst: bool | None = None
    date_format: str | None = None
    value_labels: bool = True

    def __post_init__(self) -> None:
        for name in ("table", "encoding", "delimiter", "date_format"):
            if not isinstance(getattr(self, name), str | None):
                raise OptionError(f"{argument(name)} must be text; got {getattr(self, name)!r}.")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise OptionError(
                f"{argument('delimiter')} must be one character; got {self.delimiter!r}."
            )
        for name in ("skip_rows", "skip_footer"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole_number(name, getattr(self, name), 0))
        for name in ("header", "dayfirst", "value_labels"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, flag(name, getattr(self, name)))
        if self.decimal is not None:
            one_of("decimal", self.decimal, (".", ","))

    def fitted_to(self, kind: str) -> "ReadOptions":
        """Return the options without those that mean nothing in this format."""
        options = self if kind in _WITH_PARTS else replace(self, table=None)
        if kind in ("text", "zip", "Excel", "Excel 97"):
            return options
        return replace(options, skip_rows=None, skip_footer=None, header=None)


def text_list(name: str, value: object) -> tuple[str, ...]:
    """Return an option that is one text or several."""
    if isinstance(value, str | int | float):
        return (str(value),)
    if not isinstance(value, Iterable):
        raise OptionError(f"{argument(name)} must be text or a list of texts; got {value!r}.")
    return tuple(map(str, value))


@contextmanager
def located(path: PathLike, options: ReadOptions) -> Iterator[tuple[Path, str, ReadOptions]]:
    """Yield the file, or the one in its archive; its format; and the options left for it."""
    file = existing_file(path)
    kind = kind_of(file)
    if kind != "zip":
        yield file, kind, _obeyed(options, file, kind)
        return
    with zipfile.ZipFile(file) as archive:
        name, options = _member_name(archive, file, options)
        if archive.getinfo(name).flag_bits & 1:
            raise FileError(f"{file} has a password. Unpack it first.")
        size = archive.getinfo(name).file_size
        require_memory(4.0 * size, f"Unpacking {name} from {file}", "Unpack a part of it.")
        member = cast(Path, zipfile.Path(archive, name))  # it has all that the readers call
        kind = kind_of(member)
        if kind == "zip":
            raise FileError(f"{member} is an archive inside an archive. Unpack it first.")
        yield member, kind, _obeyed(options, member, kind)


def _member_name(
    archive: zipfile.ZipFile, file: Path, options: ReadOptions
) -> tuple[str, ReadOptions]:
    """Return the file to read from an archive, and the options that are left for it."""
    names = archive.namelist()
    data = [name for name in names if not _NOT_DATA.search(name)]
    if len(data) == 1 and options.table not in names:
        return data[0], options  # table= may name a sheet or an object of that file
    offered = names if options.table else data or names
    return choose(file, "file", offered, options.table), replace(options, table=None)


def _obeyed(options: ReadOptions, path: Path, kind: str) -> ReadOptions:
    """Return the options, unless one asks for something that this format cannot do."""
    fitted = options.fitted_to(kind)
    for name, given in vars(options).items():
        changes_nothing = given == (True if name == "header" else 0)
        if given != getattr(fitted, name) and not changes_nothing:
            raise OptionError(
                f"{path} is a {kind} file, where {option(name, given)} has no meaning."
            )
    return options


def kind_of(path: Path) -> str:
    """Name the file's format. Its first bytes count for more than its extension."""
    with reading(path), path.open("rb") as file:
        start = file.read(512)
    if start.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        start = start.replace(b"\0", b"").lstrip(codecs.BOM_UTF8 + codecs.BOM_UTF16_LE)
    for sign, unread in _UNREAD.items():
        if re.match(sign, start):
            raise FileError(
                f"{path} is in {unread} format, which tgnq does not read. Export it as CSV."
            )
    by_name = _kind_by_name(path)
    for sign, kind in _SIGNATURES.items():
        if re.match(sign, start, re.S):
            return _kind_of_zip(path, by_name) if kind == "zip" else kind
    return by_name or "text"


def _kind_by_name(path: Path) -> str | None:
    name = PurePath(path.name.lower())
    if name.suffix in _DECOMPRESSORS:
        name = PurePath(name.stem)
    return _SUFFIXES.get(name.suffix)


def _kind_of_zip(path: Path, by_name: str | None) -> str:
    """Tell a plain archive from the documents that are stored as one."""
    with reading(path, by_name or "zip"), path.open("rb") as file:
        names = zipfile.ZipFile(file).namelist()
    if any(re.fullmatch(r"xl/workbook\d*\.xml", name) for name in names):
        return "Excel"
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise FileError(f"{path} is a kind of document that tgnq does not read. Save it as .xlsx.")
    return "zip"


def read_bytes(path: Path) -> bytes:
    """Return the file's contents, unpacked if its name ends in .gz, .bz2 or .xz."""
    with reading(path, "compressed"):
        raw = path.read_bytes()
        unpack = _DECOMPRESSORS.get(path.suffix.lower())
        return unpack(raw) if unpack else raw


def choose(path: Path, what: str, names: Sequence[str], wanted: str | None) -> str:
    """Pick one of a file's sheets, objects or variables."""
    if not names:
        raise FileError(f"{path} holds no {what} that can be read as a table or a matrix.")
    if wanted is None:
        if len(names) == 1:
            return names[0]
        raise FileError(
            f"{path} holds more than one {what}: {a_few(names, 10)}. "
            f"Choose one with {option('table', names[0])}."
        )
    matches = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if not matches:
        raise FileError(
            f"{path} has no {what} {wanted!r}; it has {a_few(names, 10)}."
            f"{suggestion(wanted, names)}"
        )
    return wanted if wanted in matches else matches[0]

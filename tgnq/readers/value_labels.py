"""Numbers with labels on their values, as Stata and R's haven keep them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from tgnq._util.checks import a_few
from tgnq._util.wording import option
from tgnq.readers.numbers import missing_tokens
from tgnq.readers.raw_table import Keys, RawTable, folded, table_of_frame
from tgnq.readers.source import ReadOptions

# For each column that has them, the label of each code.
Labels = Mapping[str, Mapping[Any, str]]


def labelled_table(
    frame: pd.DataFrame, labels: Labels, source: str, options: ReadOptions, keys: Keys
) -> RawTable:
    """Make categories of the columns in which every value has a label; the others stay numbers."""
    if not options.value_labels:
        return table_of_frame(frame, source)
    key_names = {folded(name) for key in keys for name in key}
    cautions = {}
    for name, of_code in labels.items():
        codes = frame[name]
        used = sorted(codes.dropna().unique())
        named = {code: of_code[code] for code in used if code in of_code}
        levels = list(dict.fromkeys(named.values()))
        if folded(name) in key_names and len(levels) < len(used):
            continue  # two counties may share a name, but never a code
        if len(named) == len(used) > 0:
            frame[name] = pd.Categorical(codes.map(named), levels, ordered=True)
            continue
        frame[name], kept = _without_missing_codes(codes, named, options)
        if kept:
            cautions[name] = (
                f"{source}: only some values of {name!r} have labels ({a_few(kept, 3)}), so it is "
                f"read as numbers. If they mark missing values, list them in "
                f"{option('missing')} to drop them."
            )
    return replace(table_of_frame(frame, source), cautions=cautions)


def _without_missing_codes(
    codes: pd.Series, named: Mapping[Any, str], options: ReadOptions
) -> tuple[pd.Series, list[str]]:
    """Blank the codes that mark a missing value, and describe the other labelled ones."""
    tokens = set(missing_tokens(options))
    absent = [code for code, label in named.items() if {label, f"{code:g}"} & tokens]
    kept = [f"{code:g} {label}" for code, label in named.items() if code not in absent]
    return codes.mask(codes.isin(absent)), kept

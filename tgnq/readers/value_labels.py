"""Numbers with labels on their values, as Stata and R's haven keep them."""

import io
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from tgnq._util.checks import a_few
from tgnq.readers.numbers import missing_tokens
from tgnq.readers.raw_table import Keys, RawTable, folded, table_of_frame
from tgnq.readers.source import ReadOptions, read_bytes

# For each column that has them, the label of each code.
Labels = Mapping[str, Mapping[Any, str]]


def read_stata(path: Path, options: ReadOptions, keys: Keys) -> RawTable:
    """Read a .dta file. pandas refuses labels that repeat, so they are applied here."""
    with pd.read_stata(io.BytesIO(read_bytes(path)), iterator=True) as reader:
        frame = reader.read(convert_categoricals=False)
        sets = reader.value_labels()
        # pandas has no public way to tell which set of labels a column uses.
        labels = {
            name: sets[s] for name, s in zip(frame, reader._lbllist, strict=True) if s in sets
        }
    return labelled_table(frame, labels, str(path), options, keys)


def labelled_table(
    frame: pd.DataFrame, labels: Labels, source: str, options: ReadOptions, keys: Keys
) -> RawTable:
    """Make categories of the columns in which every value has a label; the others stay numbers."""
    key_names = {folded(name) for key in keys for name in key}
    cautions = {}
    for name, of_code in labels.items() if options.value_labels else ():
        codes = frame[name]
        used = {code: of_code.get(code) for code in sorted(codes.dropna().unique())}
        named = {code: label for code, label in used.items() if label is not None}
        levels = list(dict.fromkeys(named.values()))
        if folded(name) in key_names and len(levels) < len(used):
            continue  # two counties may share a name, but never a code
        if len(named) == len(used) > 0:
            frame[name] = pd.Categorical(codes.map(named), levels, ordered=True)
            continue
        tokens = missing_tokens(options)
        absent = [code for code, label in named.items() if {label, f"{code:g}"} & {*tokens}]
        frame[name] = codes.mask(codes.isin(absent))
        kept = [f"{code:g} {label}" for code, label in named.items() if code not in absent]
        if kept:
            cautions[name] = (
                f"{source}: only some values of {name!r} have labels ({a_few(kept, 3)}), so it is "
                "read as numbers. If they mark missing values, list them in missing=[...]."
            )
    return replace(table_of_frame(frame, source), cautions=cautions)

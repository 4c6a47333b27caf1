"""Joining a panel's files: one for each variable, and tables by node or by time."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import pandas as pd

from tgnq._util.checks import a_few
from tgnq._util.wording import option
from tgnq.data.axis import TimeAxis
from tgnq.data.calendars import in_zone_of
from tgnq.errors import FileError, OptionError
from tgnq.readers.ids import as_text, parse_ids, unique
from tgnq.readers.layouts import PanelReader
from tgnq.readers.raw_table import RawTable, tidy_text
from tgnq.readers.times import parse_times


def merge_panels(parts: list[Any], reader: PanelReader) -> pd.DataFrame:
    """Return one frame with the variables of all the parts."""
    keys = [reader.node, reader.time]
    if not all(isinstance(part, pd.DataFrame) for part in parts):
        raise OptionError("A netCDF panel cannot be combined with other panels; read it alone.")
    if len({part[reader.node].dtype.kind for part in parts}) > 1:
        parts = [part.assign(**{reader.node: as_text(part[reader.node])}) for part in parts]
    titles = _titles(parts, keys)
    merged, *others = (part.drop(columns=titles, errors="ignore") for part in parts)
    for part in others:
        times = in_zone_of(pd.Index(merged[reader.time]), pd.Index(part[reader.time]), "a file")
        merged = _merged(merged, part.assign(**{reader.time: times}), keys)
    merged.attrs["layout"] = " and ".join(dict.fromkeys(part.attrs["layout"] for part in parts))
    return merged


def _titles(parts: list[pd.DataFrame], keys: list[str]) -> list[str]:
    """Return the columns that hold one text in each file, such as the indicator's name."""
    counts = Counter(name for part in parts for name in part.columns.drop(keys))

    def is_title(name: str) -> bool:
        columns = [part[name] for part in parts if name in part]
        return all(column.dtype.kind == "O" and column.nunique() == 1 for column in columns)

    return [name for name, count in counts.items() if count > 1 and is_title(name)]


def _merged(first: pd.DataFrame, second: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Join two files. A variable of both must agree wherever both have it."""
    for key in keys:
        if not second[key].isin(first[key].unique()).any():
            raise FileError(
                f"The files share no {key}: one has {a_few(first[key].unique(), 3)}, "
                f"another {a_few(second[key].unique(), 3)}."
            )
    merged = first.merge(second, on=keys, how="outer", suffixes=("", "\0"))
    for name in first.columns.intersection(second.columns).drop(keys):
        ours, theirs = merged[name].astype(object), merged.pop(f"{name}\0").astype(object)
        if (ours.notna() & theirs.notna() & (ours != theirs)).any():
            _refuse_shared_names(merged, [name], "Another file")
        merged[name] = ours.where(ours.notna(), theirs).infer_objects()
    return merged


def join_table(data: Any, table: RawTable, key: str, reader: PanelReader) -> Any:
    """Add the columns of a table with a row per node, or per time."""
    position = 0 if table.find(key) is None and not table.names[0] else table.require(key)
    entries = table.column(position)
    codes, needed = pd.factorize(
        data[key] if isinstance(data, pd.DataFrame) else data.get_index(key)
    )
    if key == reader.node:
        labels, needed = as_text(parse_ids(entries)[0]), as_text(needed)
        rows = unique(entries, labels).get_indexer(needed)
    else:
        labels = parse_times(entries, reader.options)
        rows = TimeAxis.loosely(needed).find(unique(entries, labels), str(table.source))
    absent = rows < 0
    if key == reader.time and len(needed) > 1:
        absent[needed.argmin()] = False  # the first period only supplies lags
    if absent.any():
        fix = "Add the rows, with empty cells where values are unknown."
        if {labels.dtype.kind, needed.dtype.kind} == {"i", "M"}:
            fix = (
                f"If the numbers are a spreadsheet's dates, pass {option('date_format', 'excel')}."
            )
        raise FileError(
            f"{table.source} has no row for {key} {a_few(map(tidy_text, needed[absent]))}; "
            f"it has {a_few(map(tidy_text, labels), 3)}. {fix}"
        )
    variables = reader.other_columns(table, [position])
    _refuse_shared_names(data, variables, table.source)
    for name, values in variables.items():
        column = pd.api.extensions.take(values, rows[codes], allow_fill=True)
        data[name] = column if isinstance(data, pd.DataFrame) else (key, column)
    return data


def _refuse_shared_names(data: Any, names: Iterable[str], source: str) -> None:
    shared = [name for name in names if name in data]
    if shared:
        raise FileError(
            f"{source} has {a_few(shared)}, which the panel has too. Rename or delete one of them."
        )

"""CSV and Excel, at full precision, in which a label such as ``=1+1`` is never a formula."""

import re
from datetime import datetime
from io import BytesIO

import pandas as pd

from tgnq.results.reports.tables.document import one_line

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def to_csv(frame: pd.DataFrame) -> str:
    """Write the columns; text that a spreadsheet would run gets a leading apostrophe."""
    guarded = pd.DataFrame(frame).rename(columns=_guard)
    for j, dtype in enumerate(guarded.dtypes):
        if dtype.kind == "O":
            guarded.isetitem(j, pd.Series(map(_guard, frame.iloc[:, j]), frame.index, object))
    return str(guarded.to_csv(index=False, lineterminator="\n"))


def _guard(value: object) -> object:
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return "'" + value
    return value


def to_excel(frame: pd.DataFrame) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    for i, row in enumerate([frame.columns, *frame.itertuples(index=False)], 1):
        for j, value in enumerate(row, 1):
            entry = book.active.cell(i, j, _excel_value(value))
            if isinstance(entry.value, str):
                entry.data_type = "s"
    book.save(contents := BytesIO())
    return contents.getvalue()


def _excel_value(value: object) -> object:
    if pd.isna(value) is True:
        return None
    # Excel keeps 15 digits, which would corrupt a long id.
    short_integer = pd.api.types.is_integer(value) and len(str(value)) <= 15
    naive_time = isinstance(value, datetime) and value.tzinfo is None
    if short_integer or naive_time or pd.api.types.is_float(value) or pd.api.types.is_bool(value):
        return value
    return one_line(str(value))

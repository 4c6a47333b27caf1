"""Reading a worksheet of an Excel workbook."""

import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from tgnq._util.files import ignoring, reading
from tgnq._util.limits import require_memory
from tgnq.readers.margins import ROWS_SEARCHED
from tgnq.readers.raw_table import Keys, holds_keys
from tgnq.readers.sheet import Sheet
from tgnq.readers.source import choose

Rows = Callable[[], Iterator[list[object]]]
# openpyxl warns of whatever it could not save again.
_NOT_ABOUT_VALUES = ".*(style|not supported|will be|Print area|Defined name|Title is|Unknown type)"


def read_workbook(path: Path, kind: str, wanted: str | None, keys: Keys) -> Sheet:
    """Return the sheet asked for, or else the only one that holds a table of the right kind."""
    with reading(path, "Excel"), ignoring(_NOT_ABOUT_VALUES):
        # Given bytes, the libraries do not judge the file by its extension.
        raw = path.read_bytes()
        sheets = _xlsx_sheets(raw) if kind == "Excel" else _xls_sheets(raw)
        name = choose(
            path, "sheet", _candidates(sheets, keys) if wanted is None else [*sheets], wanted
        )
        rows = list(sheets[name]())
        width = max(map(len, rows), default=0)
        require_memory(24.0 * width * len(rows), f"Reading {path}", "Delete its stray cells.")
        padded = [row + [""] * (width - len(row)) for row in rows]
        grid = pd.DataFrame(padded, index=pd.RangeIndex(1, len(rows) + 1), dtype=object)
    return Sheet(f"{path}, sheet {name!r}" if len(sheets) > 1 else str(path), grid)


def _candidates(sheets: dict[str, Rows], keys: Keys) -> list[str]:
    """Return the sheets with the expected columns, or else those with a table, or else all."""
    tops = {name: list(islice(rows(), ROWS_SEARCHED)) for name, rows in sheets.items()}
    for key in keys:
        keyed = [name for name, top in tops.items() if any(holds_keys(r, [key]) for r in top)]
        if keyed:
            return keyed
    return [name for name, top in tops.items() if _is_table(top)] or [*sheets]


def _is_table(rows: list[list[object]]) -> bool:
    """Whether at least two rows fill at least two cells."""
    return sum(len(row) - row.count("") > 1 for row in rows) > 1


def _xlsx_sheets(raw: bytes) -> dict[str, Rows]:
    import openpyxl

    def rows(sheet: Any) -> Iterator[list[object]]:
        sheet.reset_dimensions()  # some programs record a wrong size
        for row in sheet.iter_rows():
            values = [_xlsx_value(entry) for entry in row]
            while values and values[-1] == "":
                values.pop()
            yield values

    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
    return {sheet.title: partial(rows, sheet) for sheet in book.worksheets}


def _xlsx_value(entry: Any) -> object:
    value = entry.value
    if isinstance(value, str):
        return value.strip()
    if type(value) is int and value >= 0 and re.fullmatch("00+", entry.number_format or ""):
        return str(value).zfill(len(entry.number_format))  # 7 shown as 007 is the id 007
    return "" if value is None else value


def _xls_sheets(raw: bytes) -> dict[str, Rows]:
    import xlrd

    book = xlrd.open_workbook(file_contents=raw, logfile=io.StringIO())

    def value(entry: Any) -> object:
        if entry.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(entry.value, book.datemode)
        if entry.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[entry.value]
        if entry.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(entry.value)
        return entry.value.strip() if isinstance(entry.value, str) else entry.value

    def rows(sheet: Any) -> Iterator[list[object]]:
        return ([value(entry) for entry in row] for row in sheet.get_rows())

    return {sheet.name: partial(rows, sheet) for sheet in book.sheets()}

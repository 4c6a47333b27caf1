"""Finding the table in a grid of cells that may also hold titles and blank rows."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tgnq._util.typing import Bools
from tgnq.errors import FileError
from tgnq.readers.table import Table, folded, tidy_text

# Sets of column names, any one of which marks a row as the header.
Keys = Sequence[Collection[str]]

ROWS_SEARCHED = 100
_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?")


def holds_keys(row: Iterable[object], keys: Keys) -> bool:
    names = {folded(entry) for entry in row}
    return any(all(folded(name) in names for name in key) for key in keys)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


@dataclass(frozen=True)
class Sheet:
    """The cells of a text file or a worksheet, indexed by row number.

    An empty cell holds "", and a field that a short line of text lacks is null.
    """

    source: str
    grid: pd.DataFrame
    delimiter: str | None = None

    def table(self, keys: Keys, skip_rows: int | None) -> Table:
        """Return the table, taking its first row as the header."""
        grid = self.grid.iloc[skip_rows or 0 :]
        filled = _filled(grid)
        rows = filled.any(axis=1)
        if not rows.any():
            raise FileError(f"{self.source} is empty.")
        if not rows.all():
            grid, filled = grid[rows], filled[rows]
        start = _header_position(grid, filled, keys) if skip_rows is None else 0
        kept = filled[start:].any(axis=0)
        grid = grid.iloc[start:].loc[:, kept]
        if len(grid) < 2:
            raise FileError(f"{self.source} has no rows of data below row {grid.index[0]}.")
        header, body = grid.iloc[0], grid.iloc[1:]
        names = [tidy_text(entry) for entry in header]
        if self.delimiter is not None:
            names = self._match_fields(names, int(header.notna().sum()), body)
        return Table(self.source, names, body, self.delimiter)

    def _match_fields(self, names: list[str], width: int, body: pd.DataFrame) -> list[str]:
        """Refuse lines with too few or too many fields: their values are in the wrong columns."""
        widths = body.notna().sum(axis=1).to_numpy()
        if (widths == width + 1).all() and body.iloc[:, 0].is_unique:
            return ["", *names[:-1]]  # R writes no header above its row names
        wrong = (widths < width) | _filled(body.iloc[:, width:]).any(axis=1)
        if wrong.any():
            position = int(np.argmax(wrong))
            line = str(self.delimiter).join(body.iloc[position].dropna())
            raise FileError(
                f"{self.source}, row {body.index[position]}: {line[:60]!r} has "
                f"{widths[position]} field(s) where the table has {width}. Complete or delete the "
                f"row, and put quotes around any value that holds {self.delimiter!r}."
            )
        return names


def _filled(grid: pd.DataFrame) -> Bools:
    filled = np.empty(grid.shape, dtype=bool)
    for j, (_, column) in enumerate(grid.items()):
        filled[:, j] = (column != "").to_numpy(dtype=bool, na_value=False)
    return filled


def _header_position(grid: pd.DataFrame, filled: Bools, keys: Keys) -> int:
    top = grid.iloc[:ROWS_SEARCHED, :200].to_numpy(dtype=object)
    counts = filled[:ROWS_SEARCHED].sum(axis=1)
    # The table's own width is that of the lower rows, which no title reaches.
    lower = filled[len(top) // 2 : len(top)]
    columns = lower.mean(axis=0) >= 0.5
    width = int(columns.sum())
    for key in keys:
        for i, row in enumerate(top):
            if (len(key) > 1 or counts[i] >= width - 1) and holds_keys(row, [key]):
                return i
    for i, row in enumerate(top):
        texts = [text for text in map(tidy_text, row) if text]
        # Only the corner of a matrix may be blank. Numbers alone are data, never a title.
        spans = filled[i, columns][1:].all() and counts[i] >= min(2, width)
        # R writes no field at all for that corner, so its header is one field short.
        spans |= counts[i] == width - 1 > 1 and pd.isna(row[-1]) and bool(filled[i, 0])
        if spans or (len(texts) > 1 and all(map(is_number, texts))):
            return i
    return 0

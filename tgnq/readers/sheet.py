"""Finding the table in a grid of cells that may also hold titles and blank rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tgnq._util.checks import warn
from tgnq._util.typing import Bools
from tgnq._util.wording import option
from tgnq.errors import FileError
from tgnq.readers import margins
from tgnq.readers.raw_table import Keys, RawTable, holds_keys, tidy_text
from tgnq.readers.source import ReadOptions


@dataclass(frozen=True)
class Sheet:
    """The cells of a text file or a worksheet, indexed by row number.

    An empty cell holds "", and a field that a short line of text lacks is null.
    """

    source: str
    grid: pd.DataFrame
    delimiter: str | None = None
    comments: str = ""

    def table(self, keys: Keys, options: ReadOptions) -> RawTable:
        """Return the table, without the titles above it and the notes below it."""
        grid, filled = self._without_footer(options)
        start = margins.header_position(grid, filled, keys) if options.skip_rows is None else 0
        start, depth = (start, 1) if options.header is False else _header_rows(grid, start)
        titles = grid.iloc[:start, :20].to_numpy(dtype=object).ravel()
        comments = "\n".join([self.comments, *filter(None, map(tidy_text, titles))])
        grid = grid.iloc[start:].loc[:, filled[start:].any(axis=0)]
        if len(grid) <= depth - (options.header is False):
            raise FileError(f"{self.source} has no rows of data below row {grid.index[0]}.")
        headers, body = _texts(grid.iloc[:depth]), grid.iloc[depth:]
        names = headers[0]
        if self.delimiter is not None and len(body):
            names = self._match_fields(names, int(grid.iloc[0].notna().sum()), body)
        table = RawTable(self.source, names, body, self.delimiter, comments=comments)
        if options.header is False:
            return table.without_header(grid)
        if depth > 1:
            key = next((row[0] for row in reversed(headers) if row[0]), "")
            return margins.with_levels(table, headers[0], headers[1], key)
        return table if holds_keys(names[:1], keys) else margins.with_dimensions_apart(table)

    def _without_footer(self, options: ReadOptions) -> tuple[pd.DataFrame, Bools]:
        """Return the rows that hold something, down to the table's last, and their filled cells."""
        grid = self.grid.iloc[options.skip_rows or 0 :]
        filled = _filled(grid)
        rows = np.asarray(filled.any(axis=1))
        if options.skip_footer and rows.any():
            rows[max(np.flatnonzero(rows)[-1] + 1 - options.skip_footer, 0) :] = False
        if not rows.any():
            raise FileError(f"{self.source} is empty.")
        if not rows.all():
            grid, filled = grid[rows], filled[rows]
        end = margins.footer_position(grid, filled) if options.skip_footer is None else len(grid)
        if end < len(grid):
            first = tidy_text(grid.iloc[end][filled[end]].iloc[0])
            n_rows = int(grid.index[-1] - grid.index[end] + 1)
            warn(
                f"{self.source}: the rows from {grid.index[end]} on ({first[:60]!r}) are left "
                f"out as notes. Confirm with {option('skip_footer', n_rows)}, "
                f"or keep them with {option('skip_footer', 0)}."
            )
        return grid.iloc[:end], filled[:end]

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
                f"row, and put quotes around any value that holds {self.delimiter!r}. Notes below "
                f"the table are left out with {option('skip_footer')}."
            )
        return names


def _header_rows(grid: pd.DataFrame, named: int) -> tuple[int, int]:
    """Return the first row and the depth of the header to which row ``named`` belongs."""
    for start in range(max(named - 2, 0), named + 1):
        top = grid.iloc[start : start + 4]
        depth = margins.stacked_header(_texts(top.loc[:, _filled(top).any(axis=0)]))
        if depth > 1 and start <= named < start + depth:
            return start, depth
    return named, 1


def _texts(rows: pd.DataFrame) -> list[list[str]]:
    return [[tidy_text(entry) for entry in row] for row in rows.to_numpy(dtype=object)]


def _filled(grid: pd.DataFrame) -> Bools:
    filled = np.empty(grid.shape, dtype=bool)
    for j, (_, column) in enumerate(grid.items()):
        filled[:, j] = (column != "").to_numpy(dtype=bool, na_value=False)
    return filled

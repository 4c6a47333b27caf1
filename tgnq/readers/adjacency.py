"""Reading a table as an adjacency matrix, with ids on both sides, on one, or on none."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tgnq._util.checks import a_few
from tgnq._util.typing import Floats
from tgnq._util.wording import option
from tgnq.errors import FileError
from tgnq.readers.matrix import Matrix
from tgnq.readers.numbers import missing_tokens, parse_numbers
from tgnq.readers.raw_table import RawTable, folded, is_fraction, is_number, may_be_ids
from tgnq.readers.source import ReadOptions


def matrix_of_table(table: RawTable, options: ReadOptions, layout: str | None) -> Matrix | None:
    """Return the matrix that the table holds, or None if it may be an edge list."""
    candidate = _Candidate(_with_labels_first(table), options, layout)
    for read in (
        candidate.without_ids,
        candidate.with_row_ids,
        candidate.with_both_ids,
        candidate.with_column_ids,
    ):
        if (matrix := read()) is not None:
            return matrix
    if candidate.may_be_something_else():
        return None
    raise candidate.not_square()


class _Candidate:
    """A table that may be a matrix. Each way to read it returns None if it does not fit."""

    def __init__(self, table: RawTable, options: ReadOptions, layout: str | None) -> None:
        self.table, self.options, self.layout = table, options, layout
        self.n_rows, self.width = table.body.shape
        self.row_ids = table.texts(0)
        self.column_ids = _as_rows_spell_them(table.names[1:], self.row_ids)
        self.may_be_edges = self.width <= 3 and layout is None and table.names[0] != ""
        self.is_all_data = not table.has_header or _starts_with_data(table, options)
        # The table with its first row put back, if that is data.
        self.bare = table.without_header() if self.is_all_data and table.has_header else table

    def without_ids(self) -> Matrix | None:
        if not self.is_all_data or len(self.bare.body) != self.width:
            return None
        if self.may_be_edges:
            raise FileError(
                f"{self.table.source} has {self.width} rows of {self.width} numbers, which may be "
                f"edges or a matrix. Say which with {option('layout', 'edges')} or "
                f"{option('layout', 'matrix')}."
            )
        values = self._weights(self.bare, first=0)
        if self.options.header is None and _may_have_ids(values):
            raise FileError(
                f"{self.table.source}: the first row and column may be ids or weights. Say which "
                f"with {option('header', True)} or {option('header', False)}."
            )
        return Matrix(values)

    def with_row_ids(self) -> Matrix | None:
        """Read ids in the first column and no header, as Stata exports a matrix."""
        if not self.is_all_data or self.may_be_edges:
            return None
        ids = self.bare.texts(0)
        if len(ids) != self.width - 1 or not may_be_ids(ids):
            return None
        return Matrix(self._weights(self.bare, first=1), ids)

    def with_both_ids(self) -> Matrix | None:
        if self.is_all_data or self.width < 2 or self.n_rows != self.width - 1:
            return None
        if self.may_be_edges and set(self.column_ids) != set(self.row_ids):
            return None
        return Matrix(self._weights(self.bare, first=1), self.row_ids, self.column_ids)

    def with_column_ids(self) -> Matrix | None:
        names = self.table.names
        if self.may_be_edges or self.width < 2 or self.n_rows != self.width:
            return None
        if not self._header_may_be_ids() or self._sides_agree():
            return None
        # Stata's columns must have names, so there any that count say nothing.
        is_blank = self.table.source.lower().endswith(".dta") and counted_stem(names) is not None
        values = self._weights(self.table, first=0)
        return Matrix(values, None, None if is_blank else names)

    def may_be_something_else(self) -> bool:
        if self.may_be_edges or self.width < 2:
            return True
        return self.layout is None and not self.is_all_data and not self._sides_agree()

    def not_square(self) -> FileError:
        start = f"{self.table.source} is not a square matrix: it has"
        if self.is_all_data:
            return FileError(f"{start} {len(self.bare.body)} rows and {self.width} columns.")
        rows, columns = set(self.row_ids), set(self.column_ids)
        return FileError(
            f"{start} {self.n_rows} rows and {self.width - 1} columns. Ids with only a row: "
            f"{a_few(sorted(rows - columns)) or 'none'}; with only a column: "
            f"{a_few(sorted(columns - rows)) or 'none'}."
        )

    def _header_may_be_ids(self) -> bool:
        names = self.table.names
        if not self.table.has_header or not names[0] or len(set(names)) < len(names):
            return False
        starts_on_diagonal = not names[0].strip("0.,")
        return not (self.is_all_data and starts_on_diagonal and any(map(is_fraction, names)))

    def _sides_agree(self) -> bool:
        """Whether most of the first column is in the header too."""
        return len(set(self.row_ids) & set(self.column_ids)) > max(1, self.n_rows / 2)

    def _weights(self, table: RawTable, first: int) -> Floats:
        """Read from column ``first`` on. An empty cell is no edge; the diagonal may be missing."""
        entries, size = table.block(range(first, self.width)), self.width - first
        values = parse_numbers(entries, self.options, table.delimiter)
        unknown = ~np.isfinite(values)
        unknown[:: size + 1] = False
        unknown[unknown] = ~entries.values[unknown].isin([""]).to_numpy()
        if unknown.any():
            raise entries.error(unknown, "stands where a weight belongs. Write 0 for no edge.")
        return np.where(np.isnan(values), 0.0, values).reshape(size, size).T


def _starts_with_data(table: RawTable, options: ReadOptions) -> bool:
    """Whether the first row holds weights: ids are whole and distinct, below no number."""
    names = table.names
    if table.is_typed or options.header or _heads_the_rows_too(table):
        return False
    tokens = missing_tokens(options)
    n_numbers = sum(is_number(name) or name in tokens for name in names)
    if n_numbers == len(names) and names[0] != "":
        return True
    return 2 * n_numbers > len(names) and not may_be_ids(names)


def _heads_the_rows_too(table: RawTable) -> bool:
    """Whether the header is the first column again, by which ids such as 1.1 show themselves."""
    corner, *names = table.names
    is_distinct = len(set(table.names)) == len(table.names)
    return is_distinct and not is_number(corner) and names == table.texts(0)


def _may_have_ids(values: Floats) -> bool:
    """Whether the first row and column hold the same whole numbers, around weights up to one."""
    ids = values[0, 1:]
    if len(ids) < 3 or len(set(ids)) < len(ids):
        return False
    return bool((ids == values[1:, 0]).all() and (ids % 1 == 0).all() and values[1:, 1:].max() <= 1)


def counted_stem(names: Sequence[object]) -> str | None:
    """Return what stands before the numbers of names such as m1, m2, m3."""
    stem = str(names[0]).removesuffix("1")
    counted = [f"{stem}{i + 1}" for i in range(len(names))]
    return stem if stem and list(names) == counted else None


def _with_labels_first(table: RawTable) -> RawTable:
    """Move a column of ids that match the headers to the front, and drop columns of remarks."""
    position = _label_column(table)
    if position is None:
        return table
    ids = set(map(folded, table.texts(position)))
    kept = [position]
    for j, name in enumerate(table.names):
        if j != position and (folded(name) in ids or any(map(is_number, table.texts(j)))):
            kept.append(j)
    return replace(table, names=[table.names[j] for j in kept], body=table.body.iloc[:, kept])


def _label_column(table: RawTable) -> int | None:
    """Return the column in which each cell is the header of a different other column."""
    headers = set(map(folded, table.names))
    if len(table.body) >= len(headers):
        return None
    # The first rows rule out most columns, so that this stays cheap for a large matrix.
    top = table.body.iloc[:3].to_numpy(dtype=object).T
    for j, name in enumerate(table.names):
        if is_number(name) or not headers.issuperset(map(folded, top[j])):
            continue
        ids = set(map(folded, table.texts(j)))
        if len(ids) == len(table.body) and ids <= headers - {folded(name)}:
            return j
    return None


def _as_rows_spell_them(columns: list[str], rows: list[str]) -> list[str]:
    """Undo a change of letter case in the header, or what R and Stata put before a number."""
    if not columns:
        return columns
    spelling = {folded(row): row for row in rows}
    stem = re.sub(r"\d+$", "", folded(columns[0]))
    if stem != "v":  # V1 is the first column, whatever the rows are called
        prefixed = {prefix + key: row for prefix in (stem, "x") for key, row in spelling.items()}
        spelling = prefixed | spelling
        if _only_count(columns, rows) and not set(map(folded, columns)) <= spelling.keys():
            return rows
    exact = set(rows)
    return [name if name in exact else spelling.get(folded(name), name) for name in columns]


def _only_count(columns: list[str], rows: list[str]) -> bool:
    """Whether the headers are m1, m2 and so on, and no row is called so."""
    is_counted = len(columns) == len(rows) > 2 and counted_stem(columns) is not None
    return is_counted and set(columns).isdisjoint(rows)

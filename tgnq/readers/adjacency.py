"""Reading a table as an adjacency matrix, and labelling matrices."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.checks import a_few
from tgnq._util.typing import Floats
from tgnq.errors import FileError
from tgnq.readers.ids import parse_ids, unique
from tgnq.readers.matrix import Matrix
from tgnq.readers.numbers import missing_tokens, parse_numbers
from tgnq.readers.raw_table import Entries, RawTable, folded, is_fraction, is_number
from tgnq.readers.source import ReadOptions

# What R and Stata call columns that have no names.
_NO_NAME = re.compile(r"[vV]|X|var|col")


def matrix_of_table(table: RawTable, options: ReadOptions, layout: str | None) -> Matrix | None:
    """Return the matrix that the table holds, or None if it may be an edge list."""
    table = _with_labels_first(table)
    names, (n_rows, width) = table.names, table.body.shape
    first_column = table.texts(0)
    could_be_edges = width <= 3 and layout is None and names[0] != ""
    all_data = not table.has_header or _starts_with_data(table, options)
    if all_data:
        bare = table.without_header() if table.has_header else table
        if len(bare.body) == width and could_be_edges:
            raise FileError(
                f"{table.source} has {width} rows of {width} numbers, which may be edges or a "
                "matrix. Say which with layout='edges' or layout='matrix'."
            )
        if len(bare.body) == width:
            return _without_labels(bare, options)
        ids = bare.texts(0)
        if (
            len(set(ids)) == len(ids) == width - 1
            and not could_be_edges
            and not any(map(is_fraction, ids))
        ):
            return Matrix(_values(bare, range(1, width), options), ids)  # as Stata exports it
    columns = _as_rows_spell_them(names[1:], first_column)
    if (
        not all_data
        and width > 1
        and n_rows == width - 1
        and (not could_be_edges or {*columns} == {*first_column})
    ):
        return Matrix(_values(table, range(1, width), options), first_column, columns)
    if could_be_edges or width < 2:
        return None
    if (
        n_rows == width
        and names[0]
        and len(set(names)) == width
        and not _has_labels(first_column, columns)
        and table.has_header
        and not (all_data and any(map(is_fraction, names)) and not names[0].strip("0.,"))
    ):
        # Stata's columns must have names, so there any that count say nothing.
        is_blank = table.source.lower().endswith(".dta") and _stem(names) is not None
        return Matrix(_values(table, range(width), options), None, None if is_blank else names)
    if layout is None and not all_data and not _has_labels(first_column, columns):
        return None
    rows_only, columns_only = {*first_column} - {*columns}, {*columns} - {*first_column}
    detail = f"{n_rows + table.has_header} rows and {width} columns"
    if not all_data:
        detail = (
            f"{n_rows} rows and {width - 1} columns. Ids with only a row: "
            f"{a_few(sorted(rows_only)) or 'none'}; with only a column: "
            f"{a_few(sorted(columns_only)) or 'none'}"
        )
    raise FileError(f"{table.source} is not a square matrix: it has {detail}.")


def _starts_with_data(table: RawTable, options: ReadOptions) -> bool:
    """Whether the first row holds weights: ids are whole and distinct, below no number."""
    names = table.names
    numbers = [is_number(name) or name in missing_tokens(options) for name in names]
    unlike_ids = len(set(names)) < len(names) or any(map(is_fraction, names))
    is_data = (unlike_ids and 2 * sum(numbers) > len(names)) or (all(numbers) and names[0] != "")
    # Ids such as 1.1 and 1.2 show themselves by heading the rows too.
    is_labelled = (
        not is_number(names[0]) and names[1:] == table.texts(0) and len(set(names)) == len(names)
    )
    return is_data and not is_labelled and not table.is_typed and not options.header


def _without_labels(table: RawTable, options: ReadOptions) -> Matrix:
    values = _values(table, range(len(table.names)), options)
    ids = values[0, 1:]
    are_ids = (
        len(set(ids)) == len(ids) > 2 and (ids == values[1:, 0]).all() and (ids % 1 == 0).all()
    )
    if options.header is None and are_ids and values[1:, 1:].max() <= 1:
        raise FileError(
            f"{table.source}: the first row and column may be ids or weights. Say which with "
            "header=True or header=False."
        )
    return Matrix(values)


def _stem(names: Sequence[object]) -> str | None:
    """Return what stands before the numbers of names such as m1, m2, m3."""
    stem = str(names[0]).removesuffix("1")
    return stem if stem and list(names) == [f"{stem}{i + 1}" for i in range(len(names))] else None


def _with_labels_first(table: RawTable) -> RawTable:
    """Move a column of ids that match the headers to the front, and drop columns of remarks."""
    headers = {folded(name) for name in table.names}
    if len(table.body) >= len(headers):
        return table
    # Only the first rows are looked at, so that this stays cheap for a large matrix.
    top = table.body.iloc[:3].to_numpy(dtype=object).T
    for j, name in enumerate(table.names):
        if is_number(name) or not all(folded(entry) in headers for entry in top[j]):
            continue
        ids = {folded(text) for text in table.texts(j)}
        if len(ids) == len(table.body) and ids <= headers - {folded(name)}:
            kept = [j] + [
                k
                for k, own in enumerate(table.names)
                if k != j and (folded(own) in ids or any(map(is_number, table.texts(k))))
            ]
            return replace(
                table, names=[table.names[k] for k in kept], body=table.body.iloc[:, kept]
            )
    return table


def _has_labels(first_column: list[str], columns: list[str]) -> bool:
    return len({*first_column} & {*columns}) > max(1, len(first_column) / 2)


def _as_rows_spell_them(columns: list[str], rows: list[str]) -> list[str]:
    """Undo a change of letter case in the header, or what R and Stata put before a number."""
    spelling = {folded(row): row for row in rows}
    stem = re.sub(r"\d+$", "", folded(columns[0])) if columns else ""
    is_numbered = len(columns) == len(rows) > 2 and _stem(columns) is not None
    if stem != "v":  # V1 is the first column, whatever the rows are called
        spelling = {
            own + key: row for own in (stem, "x") for key, row in spelling.items()
        } | spelling
    if (
        is_numbered
        and stem != "v"
        and not {*map(folded, columns)} <= spelling.keys()
        and not {*columns} & {*rows}
    ):
        return rows  # m1, m2, ... only count the columns
    exact = set(rows)
    return [name if name in exact else spelling.get(folded(name), name) for name in columns]


def _values(table: RawTable, positions: Sequence[int], options: ReadOptions) -> Floats:
    """Read the weights. An empty cell is no edge, and the diagonal may be marked missing."""
    entries, size = table.block(positions), len(positions)
    values = parse_numbers(entries, options, table.delimiter)
    unknown = ~np.isfinite(values)
    unknown[:: size + 1] = False
    unknown[unknown] = ~entries.values[unknown].isin([""]).to_numpy()
    if unknown.any():
        raise entries.error(unknown, "stands where a weight belongs. Write 0 for no edge.")
    return np.where(np.isnan(values), 0.0, values).reshape(size, size).T


def labelled_network(
    matrix: Matrix, source: str, nodes: Iterable[object] | None
) -> pd.DataFrame | sparse.csr_array:
    """Return a matrix in the form that carries its labels without making it dense."""
    values = matrix.values
    n_rows, n_cols = values.shape
    if n_rows != n_cols:
        raise FileError(f"{source} is not a square matrix: it is {n_rows} by {n_cols}.")
    rows, cols = matrix.rows or matrix.cols, matrix.cols or matrix.rows
    if (
        cols
        and cols is not matrix.rows
        and matrix.rows != cols
        and _NO_NAME.fullmatch(_stem(cols) or "")
    ):
        is_count = [*map(str, matrix.rows or ())] == [str(i + 1) for i in range(n_rows)]
        rows = cols = None if is_count else matrix.rows
    if rows is None and nodes is None:
        nodes = matrix.default_ids
    if nodes is not None:
        if rows is not None:
            raise FileError(f"{source} labels its rows itself, so nodes cannot be given.")
        rows = cols = list(nodes)
        if len(rows) != n_rows:
            raise FileError(f"{source} has {n_rows} rows, and nodes lists {len(rows)} ids.")
    if rows is None or cols is None:
        return sparse.csr_array(values)
    sides = [
        _label_cells(rows, f"{source}, row label"),
        _label_cells(cols, f"{source}, column label"),
    ]
    row_ids, col_ids = map(unique, sides, parse_ids(*sides))
    if not col_ids.isin(row_ids).all():
        raise sides[1].error(~col_ids.isin(row_ids), "labels a column and no row. Correct it.")
    if not sparse.issparse(values):
        return pd.DataFrame(values, index=row_ids, columns=col_ids)[row_ids]
    entries = sparse.coo_array(values)
    return pd.DataFrame(
        {"source": row_ids[entries.row], "target": col_ids[entries.col], "weight": entries.data}
    )


def _label_cells(labels: Sequence[object], place: str) -> Entries:
    return Entries(pd.Series(labels, dtype=object), lambda i: f"{place} {i + 1}")

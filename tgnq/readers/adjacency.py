"""Reading a table as an adjacency matrix, and labelling matrices."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.checks import a_few
from tgnq._util.typing import Floats
from tgnq.errors import FileError
from tgnq.readers.edges import with_header_as_data
from tgnq.readers.ids import parse_ids
from tgnq.readers.layouts import unique
from tgnq.readers.matrix import Matrix
from tgnq.readers.numbers import missing_tokens, parse_numbers
from tgnq.readers.sheet import is_number
from tgnq.readers.source import ReadOptions
from tgnq.readers.table import Entries, Table, folded, tidy_text


def matrix_of_table(table: Table, options: ReadOptions, layout: str | None) -> Matrix | None:
    """Return the matrix that the table holds, or None if it may be an edge list."""
    table = _with_labels_first(table)
    names, (n_rows, width) = table.names, table.body.shape
    first_column = _texts(table, 0)
    could_be_edges = width <= 3 and layout is None and names[0] != ""
    numbers = [is_number(name) or name in missing_tokens(options) for name in names]
    # Ids never repeat, and a corner above them is not a number.
    repeats = len(set(names)) < width
    all_data = (repeats and 2 * sum(numbers) > width) or (all(numbers) and names[0] != "")
    if all_data and not table.is_typed and n_rows + 1 == width:
        if could_be_edges:
            raise FileError(
                f"{table.source} has {width} rows of {width} numbers, which may be edges or a "
                "matrix. Say which with layout='edges' or layout='matrix'."
            )
        return Matrix(_values(with_header_as_data(table), range(width), options))
    columns = _as_rows_spell_them(names[1:], first_column)
    if width > 1 and n_rows == width - 1 and (not could_be_edges or {*columns} == {*first_column}):
        return Matrix(_values(table, range(1, width), options), first_column, columns)
    if could_be_edges or width < 2:
        return None
    if (
        n_rows == width
        and names[0]
        and len(set(names)) == width
        and not _has_labels(first_column, columns)
    ):
        return Matrix(_values(table, range(width), options), None, names)
    if layout is None and not all_data and not _has_labels(first_column, columns):
        return None
    rows_only, columns_only = {*first_column} - {*columns}, {*columns} - {*first_column}
    detail = f"{n_rows + 1} rows and {width} columns"
    if not all_data:
        detail = (
            f"{n_rows} rows and {width - 1} columns. Ids with only a row: "
            f"{a_few(sorted(rows_only)) or 'none'}; with only a column: "
            f"{a_few(sorted(columns_only)) or 'none'}"
        )
    raise FileError(f"{table.source} is not a square matrix: it has {detail}.")


def _texts(table: Table, position: int) -> list[str]:
    return [tidy_text(entry) for entry in table.body.iloc[:, position]]


def _with_labels_first(table: Table) -> Table:
    """Move a column of ids that match the headers to the front, and drop columns of remarks."""
    headers = {folded(name) for name in table.names}
    if len(table.body) >= len(headers):
        return table
    # Only the first rows are looked at, so that this stays cheap for a large matrix.
    top = table.body.iloc[:3].to_numpy(dtype=object).T
    for j, name in enumerate(table.names):
        if is_number(name) or not all(folded(entry) in headers for entry in top[j]):
            continue
        ids = {folded(text) for text in _texts(table, j)}
        if len(ids) == len(table.body) and ids <= headers - {folded(name)}:
            kept = [j] + [
                k
                for k, own in enumerate(table.names)
                if k != j and (folded(own) in ids or any(map(is_number, _texts(table, k))))
            ]
            return replace(
                table, names=[table.names[k] for k in kept], body=table.body.iloc[:, kept]
            )
    return table


def _has_labels(first_column: list[str], columns: list[str]) -> bool:
    return len({*first_column} & {*columns}) > max(1, len(first_column) / 2)


def _as_rows_spell_them(columns: list[str], rows: list[str]) -> list[str]:
    """Undo a change of letter case in the header, or the X that R puts before a number."""
    spelling = {f"x{folded(row)}": row for row in rows} | {folded(row): row for row in rows}
    exact = set(rows)
    return [name if name in exact else spelling.get(folded(name), name) for name in columns]


def _values(table: Table, positions: Sequence[int], options: ReadOptions) -> Floats:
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
    matrix: Matrix, source: str, nodes: Iterable[object] | None, weighted: bool
) -> pd.DataFrame | sparse.csr_array:
    """Return a matrix in the form that carries its labels without making it dense."""
    values = matrix.values if weighted else (matrix.values != 0).astype(float)
    n_rows, n_cols = values.shape
    if n_rows != n_cols:
        raise FileError(f"{source} is not a square matrix: it is {n_rows} by {n_cols}.")
    rows, cols = matrix.rows or matrix.cols, matrix.cols or matrix.rows
    numbered = [f"V{i + 1}" for i in range(len(cols or ()))]
    if cols is not None and list(cols) == numbered:  # what R calls columns with no names
        has_names = matrix.rows and [*map(str, matrix.rows)] != [name[1:] for name in numbered]
        rows = cols = matrix.rows if has_names else None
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

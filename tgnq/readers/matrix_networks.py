"""From a file's matrix to the network that the user asked for."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.checks import warn
from tgnq._util.wording import argument, option
from tgnq.errors import FileError
from tgnq.readers.adjacency import counted_stem
from tgnq.readers.direction import both_ways
from tgnq.readers.distances import warn_of_distances
from tgnq.readers.ids import parse_ids, unique
from tgnq.readers.matrix import Matrix
from tgnq.readers.raw_table import Entries

_Labels = Sequence[object]
# What R and Stata call columns that have no names.
_NO_NAME = re.compile(r"[vV]|X|var|col")


def network_of_matrix(
    matrix: Matrix,
    source: str,
    nodes: Iterable[object] | None,
    weight: bool | None,
    directed: bool | None,
) -> pd.DataFrame | sparse.csr_array:
    """Return a matrix in the form that carries its labels without making it dense."""
    n_rows, n_cols = matrix.values.shape
    if n_rows != n_cols:
        raise FileError(f"{source} is not a square matrix: it is {n_rows} by {n_cols}.")
    labels = _labels(matrix, source, nodes)
    if labels is None:
        return _as_asked(sparse.csr_array(matrix.values), source, weight, directed)
    rows, cols = _ids(*labels, source)
    if sparse.issparse(matrix.values):
        return _edge_list(sparse.coo_array(matrix.values), rows, cols, source, weight, directed)
    square = pd.DataFrame(matrix.values, index=rows, columns=cols)[rows]
    return _as_asked(square, source, weight, directed)


def _labels(
    matrix: Matrix, source: str, nodes: Iterable[object] | None
) -> tuple[_Labels, _Labels] | None:
    """Return the labels of the rows and of the columns: the file's, or else the user's."""
    own = _own_labels(matrix)
    if own is not None and nodes is not None:
        raise FileError(f"{source} labels its rows itself, so {argument('nodes')} cannot be given.")
    given = matrix.default_ids if nodes is None else list(nodes)
    if own is not None or given is None:
        return own
    if len(given) != matrix.values.shape[0]:
        raise FileError(
            f"{source} has {matrix.values.shape[0]} rows, and {argument('nodes')} lists "
            f"{len(given)} ids."
        )
    return given, given


def _own_labels(matrix: Matrix) -> tuple[_Labels, _Labels] | None:
    """Let one side stand in for the other, if that has no labels or only V1, V2 and so on."""
    rows, cols = matrix.rows, matrix.cols
    if cols and rows != cols and _NO_NAME.fullmatch(counted_stem(cols) or ""):
        cols = None
        if rows and all(str(row) == str(i + 1) for i, row in enumerate(rows)):
            rows = None
    either = rows or cols
    return (either, cols or either) if either else None


def _ids(rows: _Labels, cols: _Labels, source: str) -> tuple[pd.Index, pd.Index]:
    sides = [_cells(rows, f"{source}, row label"), _cells(cols, f"{source}, column label")]
    row_ids, col_ids = map(unique, sides, parse_ids(*sides))
    if not col_ids.isin(row_ids).all():
        raise sides[1].error(~col_ids.isin(row_ids), "labels a column and no row. Correct it.")
    return row_ids, col_ids


def _cells(labels: _Labels, place: str) -> Entries:
    return Entries(pd.Series(labels, dtype=object), lambda i: f"{place} {i + 1}")


def _edge_list(
    entries: sparse.coo_array,
    rows: pd.Index,
    cols: pd.Index,
    source: str,
    weight: bool | None,
    directed: bool | None,
) -> pd.DataFrame:
    weights = (entries.data != 0) * 1.0 if weight is False else entries.data
    edges = pd.DataFrame(
        {"source": rows[entries.row], "target": cols[entries.col], "weight": weights}
    )
    if weight is None:
        warn_of_distances(edges, source)
    if directed is False:
        edges = both_ways(edges, np.ones(len(edges), dtype=bool), source)
    edges.attrs["layout"] = "sparse matrix"
    return edges


def _as_asked(network: Any, source: str, weight: bool | None, directed: bool | None) -> Any:
    """Apply ``weight`` and ``directed`` to a matrix whose rows and columns are in one order."""
    is_sparse = sparse.issparse(network)
    if weight is False:
        network = (network != 0).astype(float)
    if directed is False:
        network = network.maximum(network.T) if is_sparse else np.maximum(network, network.T)
    entries = sparse.coo_array(network if is_sparse else network.to_numpy())
    if directed is None and _fills_one_triangle(entries):
        warn(
            f"{source} fills only one triangle of its matrix, so no edge runs both ways. Confirm "
            f"with {option('directed', True)}, or pass {option('directed', False)}."
        )
    if weight is None:
        edges = {"source": entries.row, "target": entries.col, "weight": entries.data}
        warn_of_distances(pd.DataFrame(edges), source)
    return network


def _fills_one_triangle(entries: sparse.coo_array) -> bool:
    above, below = sparse.triu(entries, 1).count_nonzero(), sparse.tril(entries, -1).count_nonzero()
    return min(above, below) == 0 and max(above, below) >= entries.shape[0] > 3

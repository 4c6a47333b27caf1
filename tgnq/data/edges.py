"""Every accepted form of network, as edges between the panel's nodes."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from tgnq._util.checks import a_few, warn
from tgnq._util.typing import Floats, Ints
from tgnq._util.wording import method
from tgnq.data.edge_columns import END_NAMES, edge_columns, plain_name
from tgnq.data.frames import frame_columns
from tgnq.data.labels import as_index, positions_in, require_distinct
from tgnq.data.lattice import Lattice
from tgnq.data.order import warn_of_order
from tgnq.errors import NetworkError

_Columns = Mapping[str, Callable[[], Any]]
_LIKE_WEIGHTS = {"w", "wt", "value"}
_FOLLOWER_DIMS = {follower for follower, _ in END_NAMES}
_FOLLOWEE_DIMS = {followee for _, followee in END_NAMES}


class Edges(NamedTuple):
    """Source follows target; both are positions among the panel's nodes."""

    sources: Ints
    targets: Ints
    weights: Floats | None


def read_edges(network: Any, name: str, lattice: Lattice, in_dataset: bool = False) -> Edges:
    """Align a network with the lattice's nodes: by label if it has labels, else by position."""
    if isinstance(network, xr.DataArray):
        return _from_data_array(network, name, lattice, in_dataset)
    libraries = {cls.__module__.partition(".")[0] for cls in type(network).__mro__}
    for library, attribute, read in _GRAPH_LIBRARIES:
        if library in libraries and hasattr(network, attribute):
            return read(network, name, lattice)
    if columns := frame_columns(network):
        return _from_frame(network, columns, name, lattice)
    if sparse.issparse(network) or isinstance(network, np.ndarray | list):
        return _from_matrix(network, None, None, name, lattice)
    raise NetworkError(
        f"The network {name!r} is a {type(network).__name__}. Give an edge DataFrame, a square "
        "DataFrame, DataArray, array or sparse matrix, a networkx or igraph graph, or "
        "libpysal weights."
    )


def _from_frame(frame: Any, columns: _Columns, name: str, lattice: Lattice) -> Edges:
    ends, weight = edge_columns(columns)
    is_square = isinstance(frame, pd.DataFrame) and frame.shape[0] == frame.shape[1]
    # The nodes of a matrix may happen to be called "from" and "to".
    if is_square and (ends is None or set(frame.index) == set(frame.columns)):
        return _from_matrix(_frame_entries(frame), frame.index, frame.columns, name, lattice)
    if ends is None:
        raise NetworkError(
            f"The network {name!r} is neither an edge list, with columns 'source' and 'target', "
            f"nor a square matrix: its shape is {getattr(frame, 'shape', '?')} and its columns "
            f"are {a_few(columns)}."
        )
    return _from_edge_list(columns, ends, weight, name, lattice)


def _from_edge_list(
    columns: _Columns, ends: tuple[str, str], weight: str | None, name: str, lattice: Lattice
) -> Edges:
    sources, targets = (_end_places(columns, end, name, lattice) for end in ends)
    _warn_if_called_undirected(columns, sources, targets, name)
    if weight is not None:
        return Edges(sources, targets, _numbers(_column(columns, weight, name), name))
    for column in _LIKE_WEIGHTS.intersection(map(plain_name, columns)):
        warn(f"The column {column!r} of the network {name!r} is ignored; weights go in 'weight'.")
    return Edges(sources, targets, None)


def _column(columns: _Columns, wanted: str, name: str) -> Any:
    """Read the column with this name, in any letter case."""
    matches = [wanted] if wanted in columns else [c for c in columns if plain_name(c) == wanted]
    if len(matches) > 1:
        raise NetworkError(f"The network {name!r} has more than one column {wanted!r}. Rename one.")
    return columns[matches[0]]()


def _end_places(columns: _Columns, end: str, name: str, lattice: Lattice) -> Ints:
    codes, labels = pd.factorize(_column(columns, end, name))
    if (codes < 0).any():
        raise NetworkError(f"Row {np.argmin(codes)} of the network {name!r} has no {end}.")
    return _places(as_index(labels), name, lattice, complete=False)[codes]


def _warn_if_called_undirected(columns: _Columns, sources: Ints, targets: Ints, name: str) -> None:
    if "type" not in map(plain_name, columns):
        return
    if "undirected" not in map(plain_name, pd.unique(_column(columns, "type", name))):
        return
    if set(zip(sources, targets, strict=True)) != set(zip(targets, sources, strict=True)):
        warn(
            f"The network {name!r} calls edges undirected, but an edge list runs one way. Add "
            f"their reverses, as {method('tgnq.read_network')} does for a file."
        )


def _from_graph(graph: Any, name: str, lattice: Lattice) -> Edges:
    places = dict(zip(graph, _places(as_index(graph), name, lattice), strict=True))
    edges = list(graph.edges(data="weight"))
    if not graph.is_directed():
        edges += [(target, source, weight) for source, target, weight in edges if source != target]
    sources, targets = (np.array([places[e[end]] for e in edges], dtype=np.intp) for end in (0, 1))
    if all(weight is None for *_, weight in edges):
        return Edges(sources, targets, None)
    weights = [1 if weight is None else weight for *_, weight in edges]
    return Edges(sources, targets, _numbers(weights, name))


def _from_igraph(graph: Any, name: str, lattice: Lattice) -> Edges:
    ends = np.array(graph.get_edgelist(), dtype=np.intp).reshape(-1, 2)
    given = graph.es["weight"] if graph.is_weighted() else [None] * len(ends)
    weights = _numbers([1 if weight is None else weight for weight in given], name)
    if not graph.is_directed():
        back = ends[:, 0] != ends[:, 1]
        ends, weights = np.vstack([ends, ends[back, ::-1]]), np.r_[weights, weights[back]]
    matrix = sparse.coo_array((weights, tuple(ends.T)), shape=(graph.vcount(),) * 2)
    # Graph.from_networkx keeps the labels under a name of its own.
    key = next((own for own in ("name", "_nx_name") if own in graph.vs.attributes()), None)
    ids = None if key is None else graph.vs[key]
    edges = _from_matrix(matrix, ids, ids, name, lattice)
    return edges if graph.is_weighted() else edges._replace(weights=None)


def _from_pysal(weights: Any, name: str, lattice: Lattice) -> Edges:
    ids = weights.unique_ids if hasattr(weights, "unique_ids") else weights.id_order
    return _from_matrix(weights.sparse, ids, ids, name, lattice)


# Each library, an attribute that its networks have, and their reader.
_GRAPH_LIBRARIES = (
    ("networkx", "edges", _from_graph),
    ("igraph", "get_edgelist", _from_igraph),
    ("libpysal", "sparse", _from_pysal),
)


def _from_data_array(array: xr.DataArray, name: str, lattice: Lattice, in_dataset: bool) -> Edges:
    if array.ndim != 2:
        raise NetworkError(f"The network {name!r} must have two dimensions; it has {array.dims}.")
    first, second = (_follower_rank(str(dim), lattice.node_name) for dim in array.dims)
    if second > first and in_dataset:
        # Dataset.transpose() reorders every variable's dimensions, and means nothing by it.
        array = array.transpose()
    elif second > first:
        warn(
            f"The network {name!r} has dimensions {array.dims}. Its rows, {array.dims[0]!r}, are "
            "taken to be the followers; if you meant the reverse, transpose it."
        )
    if in_dataset:
        array = _cut_to_rows(array, name)
    rows, cols = (array.indexes.get(dim) for dim in array.dims)
    rows, cols = (cols if rows is None else rows), (rows if cols is None else cols)
    entries = array.data.tocsr() if hasattr(array.data, "tocsr") else array.to_numpy()
    return _from_matrix(entries, rows, cols, name, lattice)


def _cut_to_rows(array: xr.DataArray, name: str) -> xr.DataArray:
    """Drop the columns of the nodes that a selection took out of the Dataset."""
    rows, cols = (array.indexes.get(dim) for dim in array.dims)
    if rows is None or cols is None or len(cols) <= len(rows):
        return array
    require_distinct(as_index(rows), f"The labels of the network {name!r}", NetworkError)
    kept = positions_in(as_index(rows), as_index(cols)) >= 0
    if kept.sum() != len(rows):
        return array
    warn(
        f"The Dataset was cut to {len(rows):,} of the {len(cols):,} nodes in the network "
        f"{name!r}; edges to the others are dropped."
    )
    return array[:, kept]


def _follower_rank(dim: str, node_name: str) -> int:
    words = set(dim.lower().split("_"))
    if words & (_FOLLOWER_DIMS | _FOLLOWEE_DIMS):
        return 2 if words & _FOLLOWER_DIMS else -1
    return int(dim == node_name)


def _frame_entries(frame: pd.DataFrame) -> Any:
    if all(isinstance(kind, pd.SparseDtype) and kind.fill_value == 0 for kind in frame.dtypes):
        return frame.sparse.to_coo()
    if all(isinstance(kind, pd.SparseDtype) for kind in frame.dtypes):
        # pandas fills a frame made from a float sparse matrix with NaN, meaning no edge.
        return frame.astype(pd.SparseDtype(float, np.nan)).fillna(0).sparse.to_coo()
    return frame.to_numpy()


def _from_matrix(matrix: Any, rows: Any, cols: Any, name: str, lattice: Lattice) -> Edges:
    if not sparse.issparse(matrix):
        matrix = _numbers(matrix, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        message = f"The network {name!r} must be a square matrix; its shape is {matrix.shape}."
        if rows is not None and rows is not cols:
            one_sided = as_index(rows).symmetric_difference(as_index(cols), sort=False)
            message += f" These labels are on one side only: {a_few(one_sided)}."
        raise NetworkError(message)
    entries = sparse.coo_array(matrix)
    weights = _numbers(entries.data, name)
    if rows is not None:
        sources, targets = (_places(as_index(labels), name, lattice) for labels in (rows, cols))
        return Edges(sources[entries.row], targets[entries.col], weights)
    if matrix.shape[0] != len(lattice.nodes):
        raise NetworkError(
            f"The network {name!r} is {matrix.shape[0]}×{matrix.shape[1]}, but the panel has "
            f"{len(lattice.nodes)} nodes."
        )
    if not lattice.listed_in_order:
        fix = "a DataFrame with the nodes as index and columns"
        warn_of_order(f"The network {name!r}", lattice.nodes, fix)
    return Edges(entries.row, entries.col, weights)


def _places(labels: pd.Index, name: str, lattice: Lattice, complete: bool = True) -> Ints:
    if complete:
        require_distinct(labels, f"The labels of the network {name!r}", NetworkError)
    places = positions_in(lattice.nodes, labels)
    unknown, lacking = labels[places < 0], lattice.nodes.delete(places[places >= 0])
    if not len(unknown) and not (complete and len(lacking)):
        return places
    message = f"The network {name!r} and the panel have different nodes."
    if len(unknown):
        message += f" Only in the network: {a_few(unknown)}."
    if len(lacking):
        message += f" Only in the panel: {a_few(lacking)}."
    if labels.equals(pd.RangeIndex(len(lattice.nodes))):
        raise NetworkError(f"{message} Label the network, or pass a plain array in node order.")
    raise NetworkError(f"{message} Correct the labels, or cut both to the nodes that they share.")


def _numbers(values: Any, name: str) -> Floats:
    try:
        numbers = np.asarray(values)
        if numbers.dtype.kind in "cMm":
            raise TypeError(f"they are {numbers.dtype}")
        return np.asarray(numbers, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise NetworkError(
            f"The weights of the network {name!r} must be numbers: {error}"
        ) from error

"""R's classes as frames, time series and matrices."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq.readers import rtimes
from tgnq.readers.matrix import Matrix, mirrored
from tgnq.readers.raw_table import RawTable
from tgnq.readers.rvectors import Attributes, floats, plain


@dataclass(frozen=True, eq=False)
class Series(Matrix):
    """A ts, zoo or xts: its rows are surely times."""

    has_guessed_days: bool = False

    def table(self, source: str) -> RawTable:
        return replace(super().table(source), has_row_per_time=True)


@dataclass(frozen=True, eq=False)
class Neighbours(Matrix):
    """An object that can only be a network."""


class _Labelled(NamedTuple):
    codes: Any
    labels: dict[Any, str]


def usable(value: Any) -> pd.DataFrame | Matrix | None:
    """Return a converted object as a frame or a matrix, if it is one."""
    if isinstance(value, pd.DataFrame | Matrix):
        return value
    if getattr(value, "ndim", 0) != 2:
        return None
    coords, dims = getattr(value, "coords", {}), getattr(value, "dims", (None, None))
    labels = [list(coords[dim].values) if dim in coords else None for dim in dims]
    if value.dtype.kind in "biuf":
        return Matrix(floats(value), *labels)
    return pd.DataFrame(plain(value), columns=labels[1])


def _frame(columns: Any, attrs: Attributes) -> pd.DataFrame:
    """Convert a data frame, without the columns that hold lists or shapes."""
    import rdata

    index = attrs.get("index")  # a pdata.frame may keep its node and time only there
    given = (
        {name: index[name].array for name in index} if isinstance(index, pd.DataFrame) else {}
    ) | columns
    labels = {str(name): own.labels for name, own in given.items() if isinstance(own, _Labelled)}
    flat = {}
    for name, column in given.items():
        column = plain(column.codes if isinstance(column, _Labelled) else column)
        if getattr(column, "ndim", 0) == 1:
            flat[str(name)] = column
        elif getattr(column, "shape", ())[1:] == (1,):  # as scale() leaves it
            flat[str(name)] = column[:, 0]
    frame = rdata.conversion.dataframe_constructor(flat, attrs)
    frame.attrs["labels"] = labels
    return frame


def _labelled(values: Any, attrs: Attributes) -> Any:
    if values.dtype.kind not in "iuf":
        return values
    codes = floats(values)
    low, high = attrs.get("na_range", (np.inf, -np.inf))
    codes[np.isin(codes, attrs.get("na_values", [])) | ((low <= codes) & (codes <= high))] = np.nan
    labels: Any = attrs.get("labels")
    names = map(str, labels[labels.dims[0]].values) if hasattr(labels, "dims") else ()
    return _Labelled(codes, dict(zip(floats(labels).tolist(), names, strict=True)) if names else {})


def _integer64(doubles: Any, attrs: Attributes) -> Any:
    """Undo bit64's storage of each integer in the bits of a double."""
    integers = np.asarray(doubles, dtype=np.float64).view(np.int64)
    return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)


def _series(values: Any, times: Any, has_guessed_days: bool = False) -> Any:
    matrix = usable(values)
    if not isinstance(matrix, Matrix):
        return values  # one series, which may be a column of a frame
    if len(times) != len(matrix.values):
        raise ValueError("the index is of a class that is not known")
    return Series(matrix.values, list(times), matrix.cols, has_guessed_days=has_guessed_days)


def _ts(values: Any, attrs: Attributes) -> Any:
    start, _, per_year = attrs["tsp"]
    return _series(values, rtimes.periods(start + np.arange(len(values)) / per_year, per_year))


def xts(values: Any, attrs: Attributes, of_index: Attributes) -> Any:
    """Convert an xts, given the attributes of its index, which rdata drops."""
    return _series(values, *rtimes.xts_times(attrs["index"], {**attrs, **of_index}))


def _matrix(slots: Any, attrs: Attributes) -> Matrix:
    """Convert a matrix of the Matrix package: dense, by column, by row or as triplets."""
    name, shape = str(attrs["class"][0]), tuple(slots.Dim)
    rows, cols = (None if names is None else list(names) for names in slots.Dimnames)
    structure, storage = name[1], name[2]  # as in dgCMatrix
    if storage == "e":
        return Matrix(floats(slots.x).reshape(shape, order="F"), rows, cols)
    packed = np.repeat(np.arange(len(slots.p) - 1), np.diff(slots.p)) if storage != "T" else None
    i, j = getattr(slots, "i", packed), getattr(slots, "j", packed)
    values = floats(slots.x) if hasattr(slots, "x") else np.ones(len(np.asarray(i)))
    matrix = sparse.coo_array((values, (i, j)), shape=shape)
    if structure == "s":  # symmetric: one triangle is stored
        matrix = mirrored(matrix)
        rows = cols = rows or cols
    return Matrix(matrix, rows, cols)


def _neighbours(lists: Any, weights: Any = None, ids: Any = None) -> Neighbours:
    """Convert the positions of each node's neighbours, counted from 1; none is written as 0."""
    lists, weights = (
        list(own.values()) if isinstance(own, Mapping) else own for own in (lists, weights)
    )
    targets = [np.empty(0) if own is None else floats(own)[floats(own) > 0] for own in lists]
    sources = np.repeat(np.arange(len(lists)), [len(own) for own in targets])
    values = np.ones(len(sources))
    if weights is not None:
        pairs = zip(weights, targets, strict=True)
        values = np.concatenate([floats(own) for own, to in pairs if len(to)])
    places = (sources, np.concatenate(targets).astype(np.intp) - 1)
    matrix = sparse.coo_array((values, places), shape=(len(lists), len(lists)))
    return Neighbours(matrix, None if ids is None else list(ids))


def _listw(parts: Any, attrs: Attributes) -> Neighbours:
    links = sparse.coo_array(parts["neighbours"].values)
    weights = [floats(own) for own in parts["weights"] if own is not None]
    matrix = sparse.coo_array((np.concatenate(weights), (links.row, links.col)), shape=links.shape)
    return replace(parts["neighbours"], values=matrix)


def _gnar(parts: Any, attrs: Attributes) -> Neighbours:
    """GNAR stores distances, and weighs an edge by the inverse of its distance."""
    network = _neighbours(parts["edges"], parts["dist"])
    network.values.data = 1 / network.values.data
    return network


def _igraph(parts: Any, attrs: Attributes) -> Neighbours:
    (n_nodes,), (is_directed,), sources, targets = parts[:4]
    of_nodes, of_edges = (own or {} for own in parts[8][2:4])
    weights = floats(of_edges.get("weight", np.ones(len(sources))))
    places = (np.asarray(sources, np.intp), np.asarray(targets, np.intp))
    matrix = sparse.coo_array((weights, places), shape=(int(n_nodes), int(n_nodes)))
    ids = list(of_nodes["name"]) if "name" in of_nodes else None
    return Neighbours(matrix if is_directed else matrix + matrix.T, ids)


CONSTRUCTORS: dict[Any, Any] = {
    "data.frame": _frame,
    "haven_labelled": _labelled,
    "Date": rtimes.dates,
    "POSIXct": rtimes.instants,
    "POSIXlt": rtimes.clock_times,
    "yearmon": lambda years, _: rtimes.periods(years, 12),
    "yearqtr": lambda years, _: rtimes.periods(years, 4),
    "integer64": _integer64,
    "ts": _ts,
    "zoo": lambda values, attrs: _series(values, attrs["index"]),
    "nb": lambda lists, attrs: _neighbours(lists, ids=attrs.get("region.id")),
    "listw": _listw,
    "GNARnet": _gnar,
    "igraph": _igraph,
    **{f"{v}{s}{form}Matrix": _matrix for v in "dln" for s in "gst" for form in "CRT"},
    **{f"{v}geMatrix": _matrix for v in "dln"},
}

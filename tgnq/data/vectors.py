"""Placing the caller's own arrays and Series on the lattice."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tgnq.data.columns import Column
from tgnq.data.labels import as_index, positions_in, require_distinct, shown
from tgnq.data.lattice import Lattice, arranged, scattered
from tgnq.errors import DataError


def labelled(value: Any, text: str, lattice: Lattice, expected: bool) -> xr.DataArray | None:
    """Return a value that varies by node or time as a DataArray, and None for any other.

    ``expected`` says that the value stands where a variable would. Elsewhere it may be a
    list of knots or a look-up table whose length matches the nodes' by chance.
    """
    node, time = lattice.node_name, lattice.time_name
    if isinstance(value, xr.DataArray):
        return value if {node, time} & set(value.dims) else None
    if type(value).__module__.startswith("polars") and hasattr(value, "to_pandas"):
        value = value.to_numpy()
    if isinstance(value, list) and expected:
        value = np.array(value, dtype=object)
    if not isinstance(value, np.ndarray | pd.Series | pd.Categorical | pd.Index) or not value.ndim:
        return None
    if isinstance(value, pd.Series):
        if set(value.index.names) == {node, time}:
            return value.to_xarray()
        if value.index.name in (node, time):
            return _along(value, str(value.index.name)) if expected else None
    if lattice.row_cells is not None and value.shape == lattice.row_cells.shape:
        return _by_row(value, text, lattice)
    if not expected:
        return None
    if isinstance(value, pd.Series):
        labels = as_index(value.index)
        fits = [dim for dim, known in _axes(lattice).items() if _covers(labels, known)]
        exact = [dim for dim in fits if len(_axes(lattice)[dim]) == len(labels)]
        if len(exact or fits) == 1:
            return _along(value, (exact or fits)[0])
    else:
        fits = [dim for dim, known in _axes(lattice).items() if value.shape == (len(known),)]
        if value.shape == lattice.shape or len(fits) == 1:
            coords = {dim: _axes(lattice)[dim] for dim in fits or (node, time)}
            return xr.DataArray(np.asarray(value), coords, list(coords))
    raise DataError(
        f"Cannot tell how {text}, of shape {value.shape}, lines up with {len(lattice.nodes)} nodes "
        f"and {len(lattice.times)} periods. Put it in the data, or make it a Series whose index is "
        f"named {node!r} or {time!r}."
    )


def placed(
    variable: xr.DataArray, text: str, lattice: Lattice, fix: str = " Make it a column of the data."
) -> Column:
    """Align a labelled variable with the lattice."""
    places: dict[str, Any] = {}
    for axis, (dim, wanted) in enumerate(_axes(lattice).items()):
        places[dim] = np.arange(len(wanted))
        if dim not in variable.dims:
            continue
        labels = as_index(variable.get_index(dim))
        require_distinct(labels, f"The {dim} labels of {text}")
        places[dim] = lattice.axis.find(labels, text) if axis else positions_in(labels, wanted)
        lacking = places[dim] < 0
        if lattice.present is not None:
            lacking &= lattice.present.any(axis=1 - axis)
        if lacking.any():
            first, count = shown(wanted[lacking][0]), lacking.sum()
            more = f" and {count - 1} more" if count > 1 else ""
            raise DataError(f"{text} has no value for {dim} {first}{more}.{fix}")
    return arranged(variable, text, places)


def _axes(lattice: Lattice) -> dict[str, pd.Index]:
    return {lattice.node_name: lattice.nodes, lattice.time_name: lattice.times}


def _covers(labels: pd.Index, wanted: pd.Index) -> bool:
    return labels.is_unique and bool((positions_in(labels, wanted) >= 0).all())


def _along(series: pd.Series, dim: str) -> xr.DataArray:
    return xr.DataArray(series.to_numpy(), {dim: as_index(series.index)}, [dim])


def _by_row(value: Any, text: str, lattice: Lattice) -> xr.DataArray:
    rows = lattice.row_index
    if isinstance(value, pd.Series) and rows is not None and not value.index.equals(rows):
        if not (value.index.is_unique and rows.is_unique and rows.isin(value.index).all()):
            raise DataError(f"The index of {text} is not that of the data. Make it a column.")
        value = value.reindex(rows)
    assert lattice.row_cells is not None
    column = scattered(value, lattice.row_cells, lattice.shape)
    values = column.values
    if column.levels is not None:
        values = np.append(column.levels.to_numpy(dtype=object), [None])[values]
    return xr.DataArray(values, _axes(lattice), list(_axes(lattice)))

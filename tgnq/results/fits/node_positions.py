"""Where the user puts the nodes, in a plot of the network."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.checks import a_few, warn
from tgnq._util.typing import Floats
from tgnq.data.labels import as_index, label_text, positions_in, require_distinct
from tgnq.errors import DataError, OptionError

_PLANE = (("x", "y"), ("east", "north"))
_AXES = (*_PLANE, ("lon", "lat"), ("long", "lat"), ("lng", "lat"), ("longitude", "latitude"))


def read_positions(positions: Any, nodes: pd.Index, node_name: str) -> tuple[Floats, Any, bool]:
    """Return the (N, 2) points, any shapes to fill, and whether the units are degrees."""
    table, shapes = _by_node(_table(positions, nodes), nodes, node_name), None
    # Only a caller who has geopandas can pass its frames, so it is never imported.
    if hasattr(table, "geom_type"):
        shapes, in_degrees = table.geometry, bool(table.crs and table.crs.is_geographic)
        centres = shapes.representative_point().get_coordinates()
        points = centres.reindex(range(len(nodes))).to_numpy(dtype=float)
        shapes = None if shapes.geom_type.dropna().eq("Point").all() else shapes
    else:
        points, in_degrees = _coordinates(table)
    unplaced = ~np.isfinite(points.sum(axis=1))
    if unplaced.all():
        raise DataError("positions has no finite coordinates for any node.")
    if unplaced.any():
        warn(f"positions does not place {a_few(nodes[unplaced])}, which the plot leaves out.")
    return np.where(unplaced[:, None], np.nan, points), shapes, in_degrees


def _table(positions: Any, nodes: pd.Index) -> pd.DataFrame:
    if isinstance(positions, pd.DataFrame):
        return positions
    if hasattr(positions, "geom_type") and isinstance(positions, pd.Series):
        return positions.to_frame("geometry")
    if isinstance(positions, xr.Dataset | xr.DataArray):
        raise OptionError("Pass positions as a DataFrame, such as data[['x', 'y']].to_pandas().")
    is_keyed = isinstance(positions, Mapping | pd.Series)
    labels = as_index(positions.keys()) if is_keyed else nodes
    try:
        pairs = np.array([pair for _, pair in positions.items()] if is_keyed else positions, float)
        return pd.DataFrame(pairs, labels, ["x", "y"])
    except (TypeError, ValueError):
        raise OptionError(
            "positions must be a DataFrame or GeoDataFrame by node, a dict of (x, y) pairs by "
            f"node, or an array of shape ({len(nodes)}, 2)."
        ) from None


def _by_node(table: pd.DataFrame, nodes: pd.Index, node_name: str) -> Any:
    """Return a row for each node, by the index or column that names the most of them."""
    candidates: dict[Any, Any] = {
        name: column
        for name, column in table.items()
        if column.dtype.name != "geometry" and str(name).lower() not in sum(_AXES, ())
    }
    if node_name in candidates:
        candidates = {node_name: candidates[node_name]}
    elif isinstance(table.index, pd.RangeIndex) and table.index.name is None:
        candidates[None] = table.index  # mere row numbers give way to a column of labels
    else:
        candidates = {None: table.index} | candidates
    wanted = set(map(label_text, nodes))
    matches = {key: len(wanted & set(map(label_text, found))) for key, found in candidates.items()}
    best = max(matches, key=matches.__getitem__)
    if not matches[best]:
        raise DataError(
            f"Neither the index nor a column of positions holds the nodes' labels ({a_few(nodes)})."
        )
    labels = as_index(candidates[best])
    places = positions_in(nodes, labels)
    require_distinct(labels[places >= 0], "The nodes of positions")
    rows = table.drop(columns=[] if best is None else [best])[places >= 0]
    return rows.set_axis(places[places >= 0]).reindex(range(len(nodes)))


def _coordinates(table: pd.DataFrame) -> tuple[Floats, bool]:
    """Return the (N, 2) points, and whether they are longitudes and latitudes."""
    names = {str(name).lower(): name for name in table}
    pair = next((pair for pair in _AXES if set(pair) <= names.keys()), None)
    chosen = table if pair is None else table[[names[axis] for axis in pair]]
    if chosen.shape[1] != 2 or any(dtype.kind not in "iuf" for dtype in chosen.dtypes):
        raise DataError(
            "positions needs numeric columns x and y, or lon and lat; it has "
            f"{a_few(table.columns)}."
        )
    return chosen.to_numpy(dtype=float, na_value=np.nan), pair not in (None, *_PLANE)

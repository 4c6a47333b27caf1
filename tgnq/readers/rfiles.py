"""Reading data frames and matrices from R's .rds and .rda files, without R."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.files import reading
from tgnq.readers.matrix import Matrix
from tgnq.readers.sheet import Keys, holds_keys
from tgnq.readers.source import ReadOptions, choose


def read_r(path: Path, options: ReadOptions, keys: Keys) -> pd.DataFrame | Matrix:
    """Return the object asked for, or else the only one that fits."""
    import rdata

    with reading(path, "R"):
        constructors = {**rdata.conversion.DEFAULT_CLASS_MAP, **_CONSTRUCTORS}
        parsed = rdata.parser.parse_data(path.read_bytes(), extension=path.suffix.lower())
        content = rdata.conversion.convert(
            parsed, constructors, default_encoding=options.encoding or "utf-8"
        )
        objects = _usable(content if isinstance(content, Mapping) else {path.stem: content})
        names = list(objects)
        if options.table is None:
            frames = {n: o for n, o in objects.items() if isinstance(o, pd.DataFrame)}
            for key in reversed(keys):
                names = [n for n, frame in frames.items() if holds_keys(frame, [key])] or names
        return objects[choose(path, "object", names, options.table)]


def _usable(content: Mapping[Any, Any]) -> dict[str, pd.DataFrame | Matrix]:
    objects: dict[str, pd.DataFrame | Matrix] = {}
    for name, value in content.items():
        if isinstance(value, pd.DataFrame | Matrix):
            objects[str(name)] = value
        elif getattr(value, "ndim", 0) == 2:
            coords, dims = getattr(value, "coords", {}), getattr(value, "dims", (None, None))
            labels = [list(coords[dim].values) if dim in coords else None for dim in dims]
            values = value.values if hasattr(value, "dims") else value
            if values.dtype.kind in "biuf":
                objects[str(name)] = Matrix(_floats(values), *labels)
            else:
                objects[str(name)] = pd.DataFrame(values, columns=labels[1])
    return objects


def _floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _date(days: Any, attrs: Mapping[str, Any]) -> Any:
    return pd.to_datetime(_floats(days), unit="D").array


def _moment(seconds: Any, attrs: Mapping[str, Any]) -> Any:
    moments = pd.to_datetime(_floats(seconds), unit="s", utc=True)
    zone = str(next(iter(attrs.get("tzone", ())), "")) or "UTC"
    return moments.tz_convert(zone).array


def _integer64(doubles: Any, attrs: Mapping[str, Any]) -> Any:
    """Undo bit64's storage of each integer in the bits of a double."""
    integers = np.asarray(doubles, dtype=np.float64).view(np.int64)
    return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)


def _sparse_matrix(slots: Any, attrs: Mapping[str, Any]) -> Matrix:
    """Convert a matrix of the Matrix package, stored by column or as triplets."""
    values = _floats(slots.x) if hasattr(slots, "x") else np.ones(len(slots.i))
    if hasattr(slots, "p"):
        columns = np.repeat(np.arange(len(slots.p) - 1), np.diff(slots.p))
    else:
        columns = slots.j
    matrix = sparse.coo_array((values, (slots.i, columns)), shape=tuple(slots.Dim))
    rows, cols = (None if names is None else list(names) for names in slots.Dimnames)
    if str(attrs["class"][0])[1] == "s":  # symmetric: one triangle is stored
        matrix = sparse.coo_array(matrix + matrix.T - sparse.diags_array(matrix.diagonal()))
        rows = cols = rows or cols
    return Matrix(matrix, rows, cols)


_CONSTRUCTORS: dict[Any, Any] = {
    "Date": _date,
    "POSIXct": _moment,
    "integer64": _integer64,
    **{f"{v}{s}{form}Matrix": _sparse_matrix for v in "dln" for s in "gst" for form in "CT"},
}

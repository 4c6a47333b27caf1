"""Values as JSON and numeric arrays. Decoding builds only the types listed here: no code runs."""

import datetime as dt
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tgnq.formula.memory import Importable, Lost, importable

_CONTAINERS = {"tuple": tuple, "set": set}
_INLINE_SIZE = 16


class Unsaveable(TypeError):
    """The value is of a type that files do not hold."""


class Codec:
    """Encodes into, and decodes from, one collection of arrays.

    ``decoders`` adds the kinds of value that only an older format holds.
    """

    def __init__(self, arrays: Mapping[str, Any] | None = None, **decoders: Any) -> None:
        self.arrays, self._decoders = dict(arrays or {}), _DECODERS | decoders

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.generic) and value.dtype.kind in "biufU":
            value = value.item()
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, float) and math.isfinite(value):
            return value
        if isinstance(value, list):
            return [self.encode(item) for item in value]
        kind, *parts = self._parts(value)
        return {"type": kind, "parts": self.encode(parts)}

    def _parts(self, value: Any) -> list[Any]:
        match value:
            case Importable():
                return ["Importable", {"module": value.module, "path": value.path}]
            case Lost():
                return ["Lost", {"kind": value.kind}]
            case float():
                return ["float", str(value)]
            case tuple():
                return ["tuple", *value]
            case set() | frozenset():
                return ["set", *sorted(value, key=repr)]
            case dict():
                return ["dict", list(value), list(value.values())]
            case range():
                return ["range", value.start, value.stop, value.step]
            case np.ndarray():
                return self._array_parts(value)
            case pd.PeriodIndex():
                return ["periods", value.asi8, value.freqstr]
            case pd.DatetimeIndex() if value.tz is not None:
                return ["zoned", value.tz_convert(None), _zone(value)]
            case pd.IntervalIndex():
                return ["intervals", value.left, value.right, value.closed]
            case pd.Index():
                return ["index", value.to_flat_index().to_numpy()]
            case pd.Series():
                return ["series", value.to_numpy(), value.index]
            case xr.DataArray():
                coords = [value.get_index(dim) for dim in value.dims]
                return ["labelled", value.to_numpy(), coords, list(value.dims)]
            case dt.datetime() | dt.timedelta() | pd.Period() | np.datetime64() | np.timedelta64():
                return ["item", pd.Index([value])]
            case dt.date():
                return ["date", value.isoformat()]
        if callable(value) and (found := importable(value)) is not None:
            return self._parts(found)
        raise Unsaveable(type(value).__name__)

    def _array_parts(self, array: Any) -> list[Any]:
        kind, shape = array.dtype.kind, list(array.shape)
        if kind in "OUT":
            return ["objects", shape, array.ravel().tolist()]
        if kind not in "biufMm":
            raise Unsaveable(f"{array.dtype} array")
        plain = array.astype(np.int8 if kind == "b" else np.int64) if kind in "bMm" else array
        if array.size <= _INLINE_SIZE:
            return ["array", str(array.dtype), shape, plain.ravel().tolist()]
        self.arrays[key := f"array{len(self.arrays)}"] = np.ascontiguousarray(plain)
        return ["array", str(array.dtype), shape, key]

    def decode(self, encoded: Any) -> Any:
        if isinstance(encoded, list):
            return [self.decode(item) for item in encoded]
        if not isinstance(encoded, dict):
            return encoded
        kind, parts = encoded["type"], self.decode(encoded["parts"])
        if kind in _CONTAINERS:
            return _CONTAINERS[kind](parts)
        if kind == "array":
            return self._array(*parts)
        return self._decoders[kind](*parts)

    def _array(self, dtype: str, shape: list[int], source: Any) -> Any:
        if np.dtype(dtype).kind not in "biufMm":
            raise ValueError(f"an array of {dtype}")
        values = np.asarray(self.arrays[source] if isinstance(source, str) else source)
        return values.astype(dtype, copy=False).reshape(shape)


def _zone(times: pd.DatetimeIndex) -> str:
    """Name the time zone, falling back on its offset where pandas could not read the name."""
    try:
        times.tz_convert(str(times.tz))
    except (KeyError, ValueError, TypeError):
        return str(dt.timezone(times[-1].utcoffset()))
    return str(times.tz)


def _objects(shape: list[int], items: list[Any]) -> Any:
    return np.fromiter(items, dtype=object, count=len(items)).reshape(shape)


_DECODERS: dict[str, Any] = {
    "Importable": lambda fields: Importable(fields["module"], fields["path"]),
    "Lost": lambda fields: Lost(fields["kind"]),
    "float": float,
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "range": range,
    "objects": _objects,
    "periods": lambda ordinals, freq: pd.PeriodIndex.from_ordinals(ordinals, freq=freq),
    "zoned": lambda times, zone: times.tz_localize("UTC").tz_convert(zone),
    "intervals": pd.IntervalIndex.from_arrays,
    "index": lambda values: pd.Index(values, tupleize_cols=False),
    "series": pd.Series,
    "labelled": xr.DataArray,
    "item": lambda index: index[0],
    "date": dt.date.fromisoformat,
}

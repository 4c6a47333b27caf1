"""The future values of covariates, as the user gives them for a forecast."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tgnq.data.columns import Column
from tgnq.data.frames import frame_columns
from tgnq.data.lattice import Lattice
from tgnq.data.vectors import placed
from tgnq.errors import DataError


def read_exog(
    exog: Any, past: Lattice, steps: int
) -> tuple[dict[str, Callable[[], Column]], Lattice, bool]:
    """Return a reader for each variable given, the future periods, and whether they are known.

    Times with no calendar are those of ``exog``; without them, they are named +1, +2 and so on.
    """
    variables = {} if exog is None else _variables(exog, past)
    times = past.axis.following(steps, _given_times(variables, past.time_name))
    unknown = pd.Index([f"+{step + 1}" for step in range(steps)])
    ahead = replace(past, times=unknown if times is None else times)
    readers = {
        str(name): partial(_column, variables, name, ahead)
        for name, variable in variables.items()
        if name not in getattr(variable, "dims", ())
    }
    return dict(readers), ahead, times is not None


def _variables(exog: Any, ahead: Lattice) -> Mapping[Any, Any]:
    if isinstance(exog, xr.DataArray) and exog.name is not None:
        exog = exog.to_dataset()
    if isinstance(exog, xr.Dataset):
        return {name: exog[name] for name in exog.variables if name != ahead.node_name}
    if isinstance(exog, Mapping):
        return exog
    columns = frame_columns(exog)
    if columns is None:
        raise DataError(
            f"exog must be a DataFrame, a Dataset or a dict; got {type(exog).__name__}."
        )
    frame = pd.DataFrame({name: read().array for name, read in columns.items()})
    keys = [name for name in (ahead.node_name, ahead.time_name) if name in frame]
    if not keys and isinstance(getattr(exog, "index", None), pd.DatetimeIndex | pd.PeriodIndex):
        frame[ahead.time_name], keys = exog.index, [ahead.time_name]
    if not keys:
        return {name: frame[name].to_numpy() for name in frame}
    if frame.duplicated(keys).any():
        first = frame.loc[frame.duplicated(keys), keys].iloc[0].to_dict()
        raise DataError(f"exog has more than one row for {first}.")
    return _variables(frame.set_index(keys).to_xarray(), ahead)


def _given_times(variables: Mapping[Any, Any], time: str) -> pd.Index | None:
    for variable in variables.values():
        if isinstance(variable, xr.DataArray) and time in variable.indexes:
            return variable.indexes[time]
        if isinstance(variable, pd.Series) and variable.index.name == time:
            return variable.index
    return pd.Index(np.ravel(variables[time])).unique() if time in variables else None


def _column(variables: Mapping[Any, Any], name: Any, ahead: Lattice) -> Column:
    value = variables[name]
    if isinstance(value, pd.Series) and _is_labelled(value):
        dim = ahead.node_name if value.index.name == ahead.node_name else ahead.time_name
        value = (value if value.index.nlevels > 1 else value.rename_axis(dim)).to_xarray()
    if isinstance(value, xr.DataArray):
        if ahead.time_name in value.dims and ahead.time_name not in value.coords:
            _require_shape((value.sizes[ahead.time_name],), name, ahead)
            value = value.assign_coords({ahead.time_name: ahead.times})
        return placed(value, f"{name!r} in exog", ahead, fix="")
    try:
        values = np.asarray(value)
    except ValueError as error:
        raise DataError(f"{name!r} in exog is not a regular array.") from error
    _require_shape(values.shape, name, ahead)
    return Column.of(values.ravel(), np.atleast_2d(values).shape)


def _is_labelled(series: pd.Series) -> bool:
    return series.index.name is not None or not series.index.equals(pd.RangeIndex(len(series)))


def _require_shape(shape: tuple[int, ...], name: Any, ahead: Lattice) -> None:
    if shape not in ((), ahead.shape[1:], ahead.shape):
        raise DataError(
            f"{name!r} in exog has shape {shape}. Give one value, one for each of the "
            f"{ahead.shape[1]} steps, or an array of nodes × steps, {ahead.shape}."
        )

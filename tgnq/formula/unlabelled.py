"""A lattice from plain arrays: y is N×(T+1) and X is N×T×p."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.typing import Floats
from tgnq.data.calendars import is_text, read_times
from tgnq.data.columns import Column
from tgnq.data.labels import as_index, label_text, positions_in, require_distinct
from tgnq.data.lattice import Lattice
from tgnq.data.steps import TimeStep, infer_step
from tgnq.data.times import require_cells
from tgnq.errors import DataError, OptionError
from tgnq.formula.parsing import Formula

RESPONSE_NAME = "y"
OWN_LAG = "lag(y)"


def lattice_from_arrays(y: Any, X: Any, nodes: Any, times: Any, names: Any) -> Lattice:
    """Label the arrays; columns of y are consecutive periods, whatever their labels."""
    if isinstance(y, xr.DataArray) and y.ndim == 2:
        y = (y.transpose("node", "time") if set(y.dims) == {"node", "time"} else y).to_pandas()
    if isinstance(y, pd.DataFrame):
        nodes, times = y.index if nodes is None else nodes, y.columns if times is None else times
    response = _numbers(y, "y")
    if response.ndim != 2 or not len(response):
        raise DataError(
            f"y must be an array of N nodes × (T+1) times; its shape is {response.shape}."
        )
    n_nodes, n_times = response.shape
    require_cells(n_nodes, n_times)
    if n_times < 2:
        raise DataError("y has one time (T=1) or none; its first column only supplies lags.")
    nodes = _labels(nodes, n_nodes, "nodes", "row of y")
    times, step = _times(_labels(times, n_times, "times", "column of y, the first included"))
    covariates = _covariates(X, nodes, n_times - 1)
    known = [RESPONSE_NAME, *_names(names, covariates.shape[2])]

    def read(name: str) -> Column:
        if name == RESPONSE_NAME:
            return Column(response.copy())
        values = covariates[:, :, known.index(name) - 1]
        return Column(np.column_stack([np.full(n_nodes, np.nan), values]))

    return Lattice(nodes, times, "node", "time", step, known, read)


def lattice_for_prediction(pair: tuple[Any, ...], formula: Formula, nodes: pd.Index) -> Lattice:
    """Label a new (y, X) as the arrays of the model were."""
    if len(pair) != 2:
        raise DataError("New data for a model built from arrays must be a pair (y, X).")
    names = [factor.label for factor in formula.factors if factor.code != OWN_LAG]
    y, X = pair
    if isinstance(y, pd.DataFrame) and not np.array_equal(
        positions_in(nodes, as_index(y.index)), np.arange(len(nodes))
    ):
        raise DataError("The rows of y must be the model's nodes, in the model's order.")
    return lattice_from_arrays(y, X, nodes, None, names)


def _numbers(values: Any, name: str) -> Floats:
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(float), np.nan)
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be an array of real numbers: {error}") from error


def _covariates(X: Any, nodes: pd.Index, n_periods: int) -> Floats:
    if X is None:
        return np.empty((len(nodes), n_periods, 0))
    if isinstance(X, xr.DataArray) and {"node", "time"} <= set(X.dims):
        X = X.transpose("node", "time", ...)
        if "node" in X.indexes and not as_index(X.indexes["node"]).equals(nodes):
            raise DataError("X and y must list the same nodes in the same order.")
    values = _numbers(X, "X")
    if values.ndim not in (2, 3) or values.shape[:2] != (len(nodes), n_periods):
        raise DataError(
            f"X must have shape ({len(nodes)}, {n_periods}, p), one period fewer than y, so that "
            f"X[:, t] explains y[:, t + 1]; its shape is {values.shape}."
        )
    return np.atleast_3d(values)


def _labels(labels: Any, length: int, option: str, of_what: str) -> pd.Index:
    if labels is None:
        return pd.RangeIndex(length)
    if isinstance(labels, str) or not hasattr(labels, "__len__") or len(labels) != length:
        raise OptionError(f"{option} must hold {length} labels, one for each {of_what}.")
    index = as_index(labels.to_numpy() if isinstance(labels, xr.DataArray) else labels)
    require_distinct(index, f"The {option}")
    return index


def _times(labels: pd.Index) -> tuple[pd.Index, TimeStep]:
    times = read_times(labels, "times", allow_text=True)
    if is_text(times):
        return times, TimeStep("observed", order=tuple(map(label_text, times)))
    if not (times.is_monotonic_increasing and times.is_unique):
        raise DataError("The times of y's columns must rise.")
    step = infer_step(times)
    return times, step if (step.gaps(times) == 1).all() else TimeStep("observed")


def _names(names: Any, count: int) -> Sequence[str]:
    if names is None:
        return [f"x{p}" for p in range(1, count + 1)]
    names = [names] if isinstance(names, str) or not hasattr(names, "__iter__") else list(names)
    if len(names) != count or not all(isinstance(name, str) and name for name in names):
        raise OptionError(f"X has {count} covariates, which need a name each; got {names}.")
    if len({RESPONSE_NAME, *names}) <= count:
        raise OptionError(f"names must differ from each other and from 'y'; got {names}.")
    return [str(name) for name in names]

"""The value of an expression over all cells, and the operations that know about the panel."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from tgnq._util.typing import Bools
from tgnq.errors import FormulaError

RESPONSE = ""  # stands for the whole response among the variables that a value reads


@dataclass(frozen=True, eq=False)
class Value:
    """A Series or DataFrame with a row per cell, node by node; or any object along the way.

    ``missing`` travels beside the data, because ``x > 0`` would turn a NaN into False.
    """

    data: Any
    missing: Bools | None = None
    reads: frozenset[tuple[str, int]] = frozenset()  # each variable, with its lag
    coding: dict[str, Any] | None = None  # the options of C()

    @property
    def has_cells(self) -> bool:
        return isinstance(self.data, pd.Series | pd.DataFrame) and self.missing is not None

    def lagged(self, steps: int, shape: tuple[int, int]) -> Self:
        """Shift by whole periods within each node."""
        assert self.missing is not None
        shift = min(steps, shape[1])
        missing = np.ones(shape, dtype=bool)
        missing[:, shift:] = self.missing.reshape(shape)[:, : shape[1] - shift]
        is_flag = self.data.ndim == 1 and self.data.dtype == bool
        data = self.data.shift(shift, **({"fill_value": False} if is_flag else {}))
        if not is_flag:
            # The shift has carried each node's last values into the next node's first cells.
            data.loc[missing.ravel()] = None
        reads = frozenset((name, lag + steps) for name, lag in self.reads)
        return replace(self, data=data, missing=missing.ravel(), reads=reads)


def tabular(data: Any, n_cells: int) -> pd.Series | pd.DataFrame | None:
    """Return a result that has a row per cell as a Series or DataFrame, and None otherwise."""
    metadata = getattr(data, "__formulaic_metadata__", None)
    if metadata is not None:
        data = data.__wrapped__
    if isinstance(data, dict) and data and all(np.shape(v) == (n_cells,) for v in data.values()):
        return pd.DataFrame({key: np.asarray(column) for key, column in data.items()})
    if isinstance(data, list) and len(data) == n_cells:
        return pd.Series(data)
    if np.shape(data)[:1] != (n_cells,) if hasattr(data, "shape") else True:
        return None
    if isinstance(data, pd.Series | pd.DataFrame):
        return data.reset_index(drop=True)
    if data.ndim == 2:
        return pd.DataFrame(np.asarray(data), columns=getattr(metadata, "column_names", None))
    return pd.Series(data, copy=False) if data.ndim == 1 else None


def nulls(table: pd.Series | pd.DataFrame) -> Bools:
    found = table.isna().to_numpy()
    return np.asarray(found if found.ndim == 1 else found.any(axis=1))


def is_stateful(function: Any) -> bool:
    return hasattr(function, "__is_stateful_transform__") or hasattr(
        function, "__patsy_stateful_transform__"
    )


def apply_stateful(
    function: Callable[..., Any],
    args: list[Value],
    options: dict[str, Value],
    state: dict[str, Any],
    complete: Bools,
) -> pd.Series | pd.DataFrame:
    """Run a transform such as center() or bs() on the complete cells only.

    One missing value would otherwise spoil the mean or the knots that it learns.
    """

    def plain(value: Value) -> Any:
        return value.data[complete].to_numpy() if value.has_cells else value.data

    positional, named = map(plain, args), {key: plain(value) for key, value in options.items()}
    if hasattr(function, "__patsy_stateful_transform__"):
        result = _apply_patsy(function.__patsy_stateful_transform__(), [*positional], named, state)
    else:
        result = function(*positional, **named, _state=state)
    table = tabular(result, int(complete.sum()))
    if table is None:
        raise FormulaError("A transform must return a value for each row that it is given.")
    return table.set_axis(np.flatnonzero(complete)).reindex(pd.RangeIndex(len(complete)))


def _apply_patsy(
    transform: Any, args: list[Any], options: dict[str, Any], state: dict[str, Any]
) -> Any:
    if state:
        vars(transform).update(state)
    else:
        transform.memorize_chunk(*args, **options)
        transform.memorize_finish()
        state.update(vars(transform))
    return transform.transform(*args, **options)

"""The value of an expression over all cells."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from inspect import signature
from numbers import Real
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from tgnq._util.limits import MAX_COLUMNS, require_memory
from tgnq._util.typing import Bools, Ints
from tgnq.errors import FormulaError, TooLargeError

RESPONSE = ""  # stands for the whole response among the variables that a value reads


class Read(NamedTuple):
    """Something that a value rests on, and how many periods back."""

    name: Any  # a variable's, or a network's reference
    lag: int = 0
    how: Literal["plain", "common", "network"] = "plain"


@dataclass(frozen=True, eq=False)
class Value:
    """A Series or DataFrame with a row per cell, node by node; or any object along the way.

    ``missing`` travels beside the data, because ``x > 0`` would turn a NaN into False.
    """

    data: Any
    missing: Bools | None = None
    reads: frozenset[Read] = frozenset()
    coding: dict[str, Any] | None = None  # the options of C()

    @property
    def has_cells(self) -> bool:
        return isinstance(self.data, pd.Series | pd.DataFrame) and self.missing is not None

    def take(self, cells: Ints) -> Self:
        assert self.missing is not None
        data = self.data.take(cells.ravel()).reset_index(drop=True)
        return replace(self, data=data, missing=self.missing[cells.ravel()])

    def reads_at(self, *lags: int) -> frozenset[Read]:
        return frozenset(read._replace(lag=read.lag + lag) for read in self.reads for lag in lags)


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

    positional, named = [*map(plain, args)], {key: plain(value) for key, value in options.items()}
    _require_narrow(function, positional, named, len(complete))
    if hasattr(function, "__patsy_stateful_transform__"):
        result = _apply_patsy(function.__patsy_stateful_transform__(), positional, named, state)
    else:
        result = function(*positional, **named, _state=state)
    table = tabular(result, int(complete.sum()))
    if table is None:
        raise FormulaError("A transform must return a value for each row that it is given.")
    return table.set_axis(np.flatnonzero(complete)).reindex(pd.RangeIndex(len(complete)))


def _require_narrow(function: Any, args: list[Any], options: dict[str, Any], n_cells: int) -> None:
    """Refuse a spline or a polynomial of too many columns, before it is built."""
    with suppress(TypeError, ValueError):
        options = options | signature(function).bind_partial(*args).arguments
    for name in ("df", "degree"):
        if isinstance(width := options.get(name), Real):
            if float(width) > MAX_COLUMNS:
                raise TooLargeError(f"{name}={width} makes more than {MAX_COLUMNS:,} regressors.")
            require_memory(32 * n_cells * float(width), f"A term with {name}={width}", "Lower it.")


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

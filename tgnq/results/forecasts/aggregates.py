"""Weighted sums of nodes, such as a total or a portfolio."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.checks import a_few, one_of, warn
from tgnq._util.typing import Bools, Floats
from tgnq.data.labels import as_index, positions_in, require_distinct
from tgnq.errors import DataError, OptionError


@dataclass(frozen=True, eq=False)
class Aggregate:
    """Maps (S, N, T) values to (S, A, T) sums."""

    nodes: pd.Index
    weights: Floats  # (A, N)
    names: pd.Index | None = None  # None for a single sum, which gets no dimension
    rule: str | None = None  # "sum" or "mean", over whichever nodes have values

    @classmethod
    def of(cls, given: Any, nodes: pd.Index) -> Self:
        """Read the option ``aggregate``."""
        if isinstance(given, str):
            rule = one_of("aggregate", given, ("sum", "mean"))
            return cls(nodes, np.ones((1, len(nodes))), rule=rule)
        if isinstance(given, xr.DataArray) and "node" in given.indexes and given.ndim <= 2:
            given = given.transpose("node", ...).to_pandas()
        table = _table(given, nodes)
        labels = as_index(table.index)
        require_distinct(labels, "The nodes of aggregate")
        places = positions_in(nodes, labels)
        if (places < 0).any():
            raise OptionError(
                f"aggregate has weights for {a_few(labels[places < 0])}, but the model's nodes "
                f"are {a_few(nodes)}. Index the weights by node."
            )
        for label, row in zip(labels, table.to_numpy(dtype=object), strict=True):
            if not all(isinstance(x, Real | np.bool_) and np.isfinite(float(x)) for x in row):
                raise OptionError(
                    f"The weight of {label!r} in aggregate must be a finite number, or 0 to leave "
                    f"the node out; got {a_few(row)}."
                )
        weights = np.zeros((table.shape[1], len(nodes)))
        weights[:, places] = table.to_numpy(dtype=float).T
        if not weights.any():
            raise OptionError("aggregate gives no node a weight.")
        if not isinstance(given, pd.DataFrame):
            return cls(nodes, weights)
        require_distinct(as_index(table.columns), "The columns of aggregate")
        return cls(nodes, weights, as_index(table.columns))

    @property
    def coords(self) -> dict[str, Any]:
        return {} if self.names is None else {"aggregate": self.names.rename("aggregate")}

    def __call__(self, values: Floats) -> Floats:
        # The same nodes count at every step, so that the steps can be compared.
        lacking = np.isnan(values.sum(axis=(0, 2)))
        if (needed := self.nodes[lacking & self.weights.any(axis=0)]).size:
            cause = f"There is no forecast for {a_few(needed)}"
            if self.rule is None or lacking.all():
                raise DataError(f"{cause}. Give aggregate weights for other nodes only.")
            warn(f"{cause}. The {self.rule} is over the other {(~lacking).sum():,} nodes.")
        weights = self.weights[:, ~lacking] / ((~lacking).sum() if self.rule == "mean" else 1)
        return np.array([weights @ path[~lacking] for path in values])

    def past(self, actual: Floats, has_forecast: Bools) -> Floats:
        """Return the first sum of (N, T) responses; NaN in a period that lacks one of its nodes."""
        counted = (self.weights[0] != 0) & has_forecast
        total = self.weights[0, counted] @ actual[counted]
        return np.asarray(total / (counted.sum() if self.rule == "mean" else 1))


def _table(given: Any, nodes: pd.Index) -> pd.DataFrame:
    if isinstance(given, pd.DataFrame | pd.Series):
        return pd.DataFrame(given)
    if isinstance(given, Mapping):
        return pd.Series(list(given.values()), as_index(given.keys()), dtype=object).to_frame()
    if isinstance(given, list | tuple | np.ndarray):
        values = np.array(given, dtype=object)
        if values.shape == (len(nodes),):
            return pd.DataFrame(values, nodes)
    raise OptionError(
        'aggregate must be "sum", "mean", weights by node in a dict, Series or DataFrame, or '
        f"{len(nodes):,} weights in the order of memberships. To add up some nodes, pass "
        "dict.fromkeys(nodes, 1)."
    )

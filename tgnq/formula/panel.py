"""The labelled panel that a model is fitted to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.checks import whole_number
from tgnq._util.typing import Floats, Ints
from tgnq.core.arrays import PanelArrays
from tgnq.data.groups import group_codes
from tgnq.data.lattice import read_lattice
from tgnq.formula.future import Future, make_future
from tgnq.formula.sample import Recipe, Sample, count_dropped, make_sample
from tgnq.formula.unlabelled import lattice_for_prediction
from tgnq.storage import panels as state

MAX_STEPS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """N nodes over T response periods, with the means to rebuild the design on new data."""

    _recipe: Recipe
    _sample: Sample
    nodes: pd.Index

    def __repr__(self) -> str:
        return f"<Panel of {self.response}: {len(self.nodes)} nodes, {len(self.times)} periods>"

    @property
    def arrays(self) -> PanelArrays:
        return self._sample.arrays

    @property
    def times(self) -> pd.Index:
        """The response periods, without those that only supply lags."""
        return self._sample.times[self._sample.start :]

    @property
    def actual(self) -> Floats:
        """The (N, T) response, NaN where missing."""
        return self._sample.response[:, self._sample.start :]

    @property
    def node_name(self) -> str:
        return self._recipe.node_name

    @property
    def time_name(self) -> str:
        return self._recipe.time_name

    @property
    def response(self) -> str:
        return self._recipe.formula.response.label

    @property
    def formula(self) -> str | None:
        return self._recipe.formula.text

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of the columns of ``arrays.x``."""
        return self._recipe.terms

    @property
    def network_term(self) -> str | None:
        return self._recipe.formula.network_term

    @property
    def own_lag(self) -> int | None:
        """The column of ``arrays.x`` that is the response's first lag."""
        return self._recipe.own_lag

    @property
    def step(self) -> str:
        """The time step in words."""
        return str(self._recipe.step)

    @property
    def dropped(self) -> dict[str, int]:
        """Rows of the data that are not used, by the first reason that applies."""
        return count_dropped(self._sample.status, self._sample.reasons)

    @property
    def dataset(self) -> xr.Dataset:
        """The response and each term by node and time; terms are NaN in rows not used."""
        arrays, dims = self.arrays, (self.node_name, self.time_name)
        columns = dict(zip(self.terms, arrays.x.transpose(1, 0, 2), strict=True))
        if self.network_term:
            columns[self.network_term] = arrays.reweight * (arrays.network @ arrays.sender)
        variables = {self.response: self.actual.copy()} | {
            name: np.where(arrays.used, values, np.nan) for name, values in columns.items()
        }
        variables.setdefault("used", arrays.used.copy())
        # A trend written as `time` cannot share its name with the dimension.
        named = {f"I({k})" if k in dims else k: (dims, values) for k, values in variables.items()}
        attrs = {"step": self.step} | ({"formula": self.formula} if self.formula else {})
        return xr.Dataset(named, dict(zip(dims, (self.nodes, self.times), strict=True)), attrs)

    def node_variables(self) -> pd.DataFrame:
        """Return each term's mean by node over the rows used."""
        with np.errstate(invalid="ignore"):
            means = self.arrays.x.sum(axis=2) / self.arrays.used.sum(axis=1)[:, None]
        return pd.DataFrame(means, self.nodes.rename(self.node_name), list(self.terms))

    def with_data(self, data: Any) -> Self:
        """Return the same model's panel on new data, where ``used`` needs no response.

        A model built from arrays also takes a pair ``(y, X)``.
        """
        recipe = self._recipe
        state.require_faithful(recipe)
        if isinstance(data, tuple) and self.formula is None:
            lattice = lattice_for_prediction(data, recipe.formula, self.nodes)
        else:
            lattice = read_lattice(data, self.node_name, self.time_name, recipe.step, self.nodes)
        return type(self)(recipe, make_sample(recipe, lattice, self.arrays.network), self.nodes)

    def head(self, n_periods: int) -> Self:
        """Return the panel of the first response periods."""
        n_periods = whole_number("n_periods", n_periods, most=len(self.times))
        return type(self)(self._recipe, self._sample.head(n_periods), self.nodes)

    def future(self, steps: int, exog: Any = None) -> Future:
        """Return the next periods' times, and their regressors as a function of the paths."""
        steps = whole_number("steps", steps, most=MAX_STEPS)
        state.require_faithful(self._recipe)
        return make_future(self._recipe, self._sample, self.nodes, steps, exog)

    def node_groups(self, groups: Any, name: str) -> Ints:
        """Return a code from 0 for each node's group, in sorted label order; -1 where null."""
        return group_codes(groups, name, self.nodes)

    def to_state(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the panel as JSON and numeric arrays."""
        return state.to_state(self._recipe, self._sample, self.nodes)

    @classmethod
    def from_state(cls, saved: Mapping[str, Any], arrays: Mapping[str, Any]) -> Self:
        """Rebuild a panel from `to_state`'s output, running no code from it."""
        return cls(*state.from_state(saved, arrays))

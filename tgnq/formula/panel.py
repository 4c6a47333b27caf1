"""The labelled panel that a model is fitted to."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.checks import a_few, suggestion, warn, whole_number
from tgnq._util.limits import MAX_STEPS
from tgnq._util.typing import Floats, Ints
from tgnq._util.wording import option
from tgnq.core.arrays import PanelArrays
from tgnq.data.axis import TimeAxis
from tgnq.data.columns import Column
from tgnq.data.groups import group_codes
from tgnq.data.labels import shown
from tgnq.data.lattice import read_lattice
from tgnq.errors import FormulaError, OptionError
from tgnq.formula.future import Future, make_future, require_forecastable
from tgnq.formula.pipeline import remake_sample
from tgnq.formula.recipe import Recipe
from tgnq.formula.sample import Sample
from tgnq.formula.saved_code import require_code_as_shown
from tgnq.formula.source import Source
from tgnq.formula.unlabelled import lattice_for_prediction


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """N nodes over T response periods, with the means to rebuild the design on new data."""

    recipe: Recipe
    sample: Sample
    nodes: pd.Index
    listed_in_order: bool = True  # as for the lattice
    source: Source | None = None  # only a model's own panel has it
    node_labels: dict[str, Column] = field(default_factory=dict)  # columns that group the nodes

    def __repr__(self) -> str:
        return f"<Panel of {self.response}: {len(self.nodes)} nodes, {len(self.times)} periods>"

    @property
    def arrays(self) -> PanelArrays:
        return self.sample.arrays

    @property
    def times(self) -> pd.Index:
        """The response periods, without those that only supply lags."""
        return self.sample.times[self.sample.start :]

    @property
    def axis(self) -> TimeAxis:
        """All the periods, with those that only supply lags."""
        return TimeAxis(self.sample.times, self.recipe.step)

    @property
    def actual(self) -> Floats:
        """The (N, T) response, NaN where missing."""
        return self.sample.response[:, self.sample.start :]

    @property
    def node_name(self) -> str:
        return self.recipe.node_name

    @property
    def time_name(self) -> str:
        return self.recipe.time_name

    @property
    def response(self) -> str:
        return self.recipe.formula.response.label

    @property
    def formula(self) -> str | None:
        return self.recipe.formula.text

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of the columns of ``arrays.x``."""
        return self.recipe.terms

    @property
    def network_terms(self) -> tuple[str, ...]:
        return tuple(spec.label for spec in self.recipe.formula.network_terms)

    @property
    def step(self) -> str:
        """The time step in words."""
        return str(self.recipe.step)

    @property
    def dropped(self) -> dict[str, int]:
        """Rows of the data that are not used, by the first reason that applies."""
        return self.sample.dropped

    @property
    def dataset(self) -> xr.Dataset:
        """The response and each term by node and time; terms are NaN in rows not used."""
        arrays, dims = self.arrays, (self.node_name, self.time_name)
        columns = dict(zip(self.terms, arrays.x.transpose(1, 0, 2), strict=True))
        for label, term in zip(self.network_terms, arrays.network_terms, strict=False):
            columns[label] = term.received()
        variables = {self.response: self.actual.copy()} | {
            name: np.where(arrays.used, arrays.unweighted(values), np.nan)
            for name, values in columns.items()
        }
        if arrays.weights is not None:
            variables.setdefault("weight", arrays.weights.copy())
        variables.setdefault("used", arrays.used.copy())
        # A trend written as `time` cannot share its name with the dimension.
        named = {f"I({k})" if k in dims else k: (dims, values) for k, values in variables.items()}
        attrs = {"step": self.step} | ({"formula": self.formula} if self.formula else {})
        return xr.Dataset(named, dict(zip(dims, (self.nodes, self.times), strict=True)), attrs)

    def with_data(self, data: Any) -> Self:
        """Return the same model's panel on new data, where ``used`` needs no response.

        A model built from arrays also takes a pair ``(y, X)``.
        """
        recipe = self.recipe
        require_code_as_shown(recipe)
        if isinstance(data, tuple) and self.formula is None:
            lattice = lattice_for_prediction(data, recipe.formula, self.nodes)
        else:
            lattice = read_lattice(data, self.node_name, self.time_name, self.axis, self.nodes)
        _warn_of_later_dates(recipe, data)
        if afresh := [label for label, others in recipe.across.items() if others == "periods"]:
            warn(
                f"{a_few(afresh)} depends on other periods, and is computed afresh from the new "
                "data, without the fit's constants. Compute it in the data, or use scale()."
            )
        elapsed = self.axis.steps_to(lattice.times) if recipe.formula.fixed_effects.trend else 0
        return type(self)(recipe, remake_sample(recipe, lattice, elapsed=elapsed), self.nodes)

    def head(self, n_periods: int) -> Self:
        """Return the panel of the first response periods."""
        n_periods = whole_number("n_periods", n_periods, most=len(self.times))
        return replace(self, sample=self.sample.head(n_periods), source=None)

    @property
    def no_effect(self) -> str:
        """The advice where a period has no fixed effect."""
        labels = self.arrays.fixed_effects.periods.blocks[0].name.split(":")[:-1]
        by = f", by={labels[0]}" if labels else ""
        return (
            f"fe({':'.join([*labels, self.time_name])}) is known only for the periods of the fit. "
            f"To predict others, fit the model with lag(common({self.response}{by})) in its place."
        )

    def future(self, steps: int, exog: Any = None) -> Future:
        """Return the next periods' times, and their regressors as a function of the paths."""
        return make_future(self.recipe, self.sample, self.nodes, self.checked_steps(steps), exog)

    def checked_steps(self, steps: int) -> int:
        """Return ``steps``, if the formula can be carried that far into the future."""
        steps = whole_number("steps", steps, most=MAX_STEPS)
        if self.arrays.fixed_effects.periods:
            raise FormulaError(f"Future periods have no effect to forecast with. {self.no_effect}")
        require_code_as_shown(self.recipe)
        require_forecastable(self.recipe, steps)
        return steps

    def node_groups(self, groups: Any, name: str) -> Ints:
        """Return a code from 0 for each node's group, in sorted label order; -1 where null."""
        return group_codes(groups, name, self.nodes, self.listed_in_order)

    def strata(self, given: Any) -> Ints:
        """Return a code for each node, from a column's name or from labels by node."""
        if given is None:
            return np.zeros(len(self.nodes), np.int64)
        if not isinstance(given, str):
            codes = self.node_groups(given, "strata")
        elif given in self.node_labels:
            column = self.node_labels[given]
            codes = np.where(column.missing[:, 0], -1, pd.factorize(column.values[:, 0])[0])
        else:
            raise OptionError(
                f"{option('strata', given)} must name a column with one label for each node, "
                f"shared by several; the data have {a_few(self.node_labels) or 'none'}. Or give "
                f"labels by node.{suggestion(given, self.node_labels)}"
            )
        if (codes < 0).any():
            raise OptionError(f"The strata have no label for {a_few(self.nodes[codes < 0])}.")
        return codes


def _warn_of_later_dates(recipe: Recipe, data: Any) -> None:
    """New data do not replace the model's networks, which matters if they bring new dates."""
    for ref, network in recipe.networks.items():
        held = data.get(ref.name) if isinstance(data, xr.Dataset) else None
        dates = None if held is None else held.indexes.get(ref.time)
        if network.dates is None or dates is None:
            continue
        if (TimeAxis.loosely(network.dates).find(dates, ref.name) >= 0).sum() < len(dates):
            warn(
                f"The new data have other dates of the network {ref.name!r}, which are not used: "
                f"the model's last are of {shown(network.dates[-1])}. Build the model with the "
                f"edges of every date, and choose the periods to fit with {option('subset')}."
            )

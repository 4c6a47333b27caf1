"""The regressors of periods after the sample, along simulated paths of the response."""

import re
from collections.abc import Generator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tgnq._util.checks import a_few, suggestion
from tgnq._util.typing import Floats, Ints
from tgnq.data.columns import Column
from tgnq.data.exog import read_exog
from tgnq.data.labels import shown
from tgnq.data.lattice import Lattice
from tgnq.errors import DataError, FormulaError
from tgnq.formula.design import Variable, encode
from tgnq.formula.evaluate import Evaluator
from tgnq.formula.networks import Networks
from tgnq.formula.operators import Carry, Operators
from tgnq.formula.sample import Recipe, Sample, checked_codes, numbers_of
from tgnq.formula.values import RESPONSE, Value

# A step's covariates (S, N, P) and what each network term sends (M, S, N), along S paths.
# Both are NaN where they rest on a value that is missing in the sample.
Regressors = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Future:
    times: pd.Index
    _recipe: Recipe
    _lattice: Lattice  # the last periods of the sample, then the future ones
    _columns: Mapping[str, Column]
    _past: Floats  # (N, periods): the response in those last periods

    @property
    def in_force(self) -> Ints:
        """The (steps, M) date of each network term's weights."""
        recipe, times = self._recipe, self._lattice.times
        specs = recipe.formula.network_terms
        found = [recipe.networks[spec.network].in_force(times, spec.lag) for spec in specs]
        return np.transpose(found or [np.zeros(len(times), int)])[-len(self.times) :]

    def regressors(self) -> Generator[Regressors, Floats, None]:
        """Yield the first step's, for one path. Send it (S, N) draws to get the next step's."""
        first, carried = self._first
        drawn = yield first
        n_paths, n_nodes = drawn.shape
        # Each path is a further copy of the nodes, so that one evaluation serves them all.
        carry = Carry(
            {k: v.take(np.tile(np.arange(len(v.data)), n_paths)) for k, v in carried.items()}
        )
        for period in range(self._past.shape[1], len(self._lattice.times) - 1):
            drawn = yield self._evaluated(drawn.reshape(n_paths * n_nodes, 1), period, carry)
            carry = Carry(carry.after)

    @cached_property
    def _first(self) -> tuple[Regressors, dict[str, Value]]:
        carry = Carry()
        return self._evaluated(self._past, 0, carry), carry.after

    def _evaluated(self, known: Floats, first: int, carry: Carry) -> Regressors:
        """Return the regressors of the period after those whose response is ``known``."""
        recipe, formula, n_nodes = self._recipe, self._recipe.formula, len(self._past)
        (n_rows, depth), n_paths = known.shape, len(known) // n_nodes
        copies, window = np.tile(np.arange(n_nodes), n_paths), first + np.arange(depth + 1)
        lattice = replace(
            self._lattice,
            nodes=self._lattice.nodes[copies],
            times=self._lattice.times[window],
            read=lambda name: self._columns[name].take(window, 1).take(copies, 0),
        )
        networks = Networks(lattice, {}, recipe.networks)
        operators = Operators(lattice.times, n_paths, carry)
        evaluator = Evaluator(lattice, formula.engine, recipe.memory, None, networks, operators)
        evaluator.set_response(formula.response, np.hstack([known, np.full((n_rows, 1), np.nan)]))
        variables = {f.label: Variable.of(evaluator.factor(f), f.label) for f in formula.factors}
        sent = [
            numbers_of(evaluator.factor(f), f.label)[depth :: depth + 1] for f in formula.senders
        ]

        used = np.zeros(lattice.shape, dtype=bool)
        used[:, -1] = True
        for variable in variables.values():
            used &= ~variable.missing.reshape(lattice.shape)
        codes = checked_codes(recipe, variables, used.ravel(), lattice)
        for found in codes.values():
            used &= found.reshape(lattice.shape) >= 0
        x = np.full((n_rows, len(recipe.terms)), np.nan)
        if used.any():
            coded = encode(formula, variables, recipe.levels, codes, used, depth)[1]
            x[used[:, -1]] = coded[used[:, -1], :, 0]
        senders = np.reshape(sent or np.zeros(n_rows), (-1, n_paths, n_nodes))
        return x.reshape(n_paths, n_nodes, len(recipe.terms)), senders


def require_forecastable(recipe: Recipe, steps: int) -> None:
    """Refuse a formula that reads what a forecast cannot know."""
    if 0 in recipe.lags.get(RESPONSE, ()):
        response = recipe.formula.response.label
        raise FormulaError(
            f"common({response}) holds the period's own responses, which a forecast cannot know. "
            f"Fit the model with lag(common({response})) instead."
        )
    for factor in (*recipe.formula.factors, *recipe.formula.senders):
        if re.search(r"\b(groupby|rank|qcut)\(", factor.code):
            raise FormulaError(
                f"{factor.label!r} depends on other rows, so it cannot be carried into the future. "
                "Compute it in the data, and pass its future values as exog=."
            )
    for name, lags in recipe.lags.items():
        if steps > min(lags) and recipe.response_inputs == [name]:
            response = recipe.formula.response.label
            raise FormulaError(
                f"Paths are simulated for {response}, but the formula also uses lags of {name!r}, "
                f"which cannot be recovered from it. Write them as lag({response}), or forecast "
                f"at most {min(lags)} step(s)."
            )


def make_future(recipe: Recipe, sample: Sample, nodes: pd.Index, steps: int, exog: Any) -> Future:
    """Gather what the formula will read over the next ``steps`` periods."""
    require_forecastable(recipe, steps)
    axes, n_past = (recipe.node_name, recipe.time_name), len(sample.times)
    depth = n_past if recipe.remembered else min(max(recipe.depth, 1), n_past)
    ahead = Lattice(nodes, _next_times(recipe, sample, steps), *axes, recipe.step, (), _nothing)
    given, times = read_exog(exog, ahead)
    columns, lacking = {}, []
    for name, lags in recipe.lags.items():
        if name == RESPONSE or (name in axes and name not in given and name not in sample.history):
            continue
        needed = max(steps - min(lags), 0)
        past = sample.history.get(name)
        if name in given:
            later = given[name]()
        elif past is not None and (past.values.shape[1] == 1 or not needed):
            later = past.take(np.array([-1 if past.values.shape[1] > 1 else 0]), 1)
        else:
            if name not in recipe.memory.variables:
                lacking.append(name)
            continue
        if name in given:
            _require_known(later, name, replace(ahead, times=times), needed)
        columns[name] = _joined(past, later, (len(nodes), depth, steps))
    if lacking:
        raise DataError(
            f"Forecasting needs the future values of {a_few(lacking)}, from {shown(times[0])} on. "
            f"Pass them as exog=.{suggestion(lacking[0], given)}"
        )
    lattice = replace(
        ahead, times=sample.times[n_past - depth :].append(times), names=list(columns)
    )
    return Future(times, recipe, lattice, columns, sample.response[:, n_past - depth :])


def _nothing(name: str) -> Column:
    raise KeyError(name)


def _next_times(recipe: Recipe, sample: Sample, steps: int) -> pd.Index:
    ahead = np.arange(1, steps + 1)
    if recipe.step.unit == "observed":
        return pd.Index([f"+{step}" for step in ahead])
    return recipe.step.after(sample.times, -1, ahead)


def _require_known(column: Column, name: str, lattice: Lattice, needed: int) -> None:
    missing = np.broadcast_to(column.missing, lattice.shape) & (
        np.arange(len(lattice.times)) < needed
    )
    if missing.any():
        raise DataError(
            f"exog has no value of {name!r} for {lattice.describe(int(missing.argmax()))}."
        )


def _joined(past: Column | None, later: Column, sizes: tuple[int, int, int]) -> Column:
    n_nodes, depth, steps = sizes
    if past is None:
        past = later.holding(np.full((1, 1), later.blank, dtype=later.values.dtype))
    blocks = []
    for column, width in ((past, depth), (later, steps)):
        values = np.broadcast_to(column.values[:, -width:][:, :width], (n_nodes, width))
        if column.levels is not None:
            values = np.append(column.levels.to_numpy(dtype=object), [None])[values]
        blocks.append(values)
    joined = np.concatenate(blocks, axis=1)
    if past.levels is not None and past.levels.dtype.kind == "b" and later.levels is None:
        return Column(joined.astype(float))
    return Column.of(joined.ravel(), joined.shape)

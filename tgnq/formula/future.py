"""The regressors of periods after the sample, along simulated paths of the response."""

from collections.abc import Generator, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tgnq._util.checks import a_few, suggestion, warn
from tgnq._util.typing import Bools, Floats, Ints
from tgnq._util.wording import option
from tgnq.data.columns import Column
from tgnq.data.exog import read_exog
from tgnq.data.labels import shown
from tgnq.data.lattice import Lattice
from tgnq.errors import DataError, FormulaError
from tgnq.formula.design import Variable, checked_codes, encode, node_slopes, numbers_of
from tgnq.formula.evaluate import Evaluator
from tgnq.formula.networks import Networks
from tgnq.formula.operators import Carry, Operators
from tgnq.formula.recipe import Recipe
from tgnq.formula.sample import Sample
from tgnq.formula.values import RESPONSE, Value

# A step's own regressors (S, N, ·), with those of the nodes' slopes last, and what each network
# term sends (M, S, N), along S paths. Both are NaN where they rest on a missing value.
Regressors = tuple[Floats, Floats]
_RECENT_PERIODS = 20


@dataclass(frozen=True, eq=False)
class Future:
    times: pd.Index
    _recipe: Recipe
    _lattice: Lattice  # the last periods of the sample, then the future ones
    _columns: Mapping[str, Column]
    _response: Floats  # (N, periods), up to the origin

    @property
    def nodes(self) -> pd.Index:
        return self._lattice.nodes

    @property
    def live(self) -> Bools:
        """The nodes that are observed at the origin."""
        return np.asarray(~np.isnan(self._response[:, -1]))

    @property
    def recent(self) -> Floats:
        return self._response[:, -_RECENT_PERIODS:]

    @property
    def _past(self) -> Floats:
        """The response in the periods of the lattice that precede the future."""
        return self._response[:, len(self.times) - len(self._lattice.times) :]

    @property
    def in_force(self) -> Ints:
        """The (steps, M) date of each network term's weights."""
        recipe, times = self._recipe, self._lattice.times
        specs = recipe.formula.network_terms
        found = [
            recipe.networks[spec.network].in_force(self._lattice.axis, spec.lag) for spec in specs
        ]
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
        operators = Operators(lattice.axis, n_paths, carry)
        evaluator = Evaluator(lattice, formula.engine, recipe.memory, None, networks, operators)
        evaluator.set_response(formula.response, np.hstack([known, np.full((n_rows, 1), np.nan)]))
        variables = {
            f.label: Variable.of(evaluator.factor(f), f.label) for f in formula.cell_factors
        }
        sent = [
            numbers_of(evaluator.factor(f), f.label)[depth :: depth + 1] for f in formula.senders
        ]

        used = np.zeros(lattice.shape, dtype=bool)
        used[:, -1] = True
        for variable in variables.values():
            used &= ~variable.missing.reshape(lattice.shape)
        codes = checked_codes(variables, recipe.levels, used.ravel(), lattice)
        for found in codes.values():
            used &= found.reshape(lattice.shape) >= 0
        x = np.full((n_rows, len(recipe.terms) + len(recipe.slopes)), np.nan)
        if used.any():
            coded = encode(formula, variables, recipe.levels, codes, used, depth)[1]
            elapsed = self._response.shape[1] - self._past.shape[1] + first
            slopes = node_slopes(formula.fixed_effects, variables, used, elapsed)[1]
            x[used[:, -1]] = np.hstack([coded[..., 0], slopes[..., -1]])[used[:, -1]]
        senders = np.reshape(sent or np.zeros(n_rows), (-1, n_paths, n_nodes))
        return x.reshape(n_paths, n_nodes, x.shape[1]), senders


def require_forecastable(recipe: Recipe, steps: int) -> None:
    """Refuse a formula that reads what a forecast cannot know."""
    if 0 in recipe.lags.get(RESPONSE, ()):
        response = recipe.formula.response.label
        raise FormulaError(
            f"common({response}) holds the period's own responses, which a forecast cannot know. "
            f"Fit the model with lag(common({response})) instead."
        )
    require_own_rows(recipe, [factor.label for factor in recipe.formula.all_factors])
    for name, lags in recipe.lags.items():
        if steps > min(lags) and recipe.response_inputs == [name]:
            response = recipe.formula.response.label
            raise FormulaError(
                f"Paths are simulated for {response}, but the formula also uses lags of {name!r}, "
                f"which cannot be recovered from it. Write them as lag({response}), or forecast "
                f"at most {min(lags)} step(s)."
            )


def require_own_rows(recipe: Recipe, labels: Iterable[str]) -> None:
    for label in filter(recipe.across.__contains__, labels):
        raise FormulaError(
            f"{label!r} depends on other rows (those of other {recipe.across[label]}), so it "
            "cannot be carried into the future. scale(), center() and summaries written out, as "
            "in I(x - x.mean()), keep their fitted constants. Or compute it in the data, and "
            f"pass its future values as {option('exog')}."
        )


def make_future(recipe: Recipe, sample: Sample, nodes: pd.Index, steps: int, exog: Any) -> Future:
    """Gather what the formula will read over the next ``steps`` periods."""
    require_forecastable(recipe, steps)
    axes, n_past = (recipe.node_name, recipe.time_name), len(sample.times)
    depth = n_past if recipe.remembered else min(max(recipe.depth, 1), n_past)
    whole = Lattice(nodes, sample.times, *axes, recipe.step, (), _nothing)
    given, ahead, has_times = read_exog(exog, whole, steps)
    times = ahead.times
    if not has_times:
        _require_no_times(recipe, whole, steps)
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
            _require_known(later, name, ahead, needed)
        columns[name] = _joined(past, later, (len(nodes), depth, steps))
    if lacking:
        raise DataError(
            f"Forecasting needs the future values of {a_few(lacking)}, from {shown(times[0])} on. "
            f"Pass them as {option('exog')}.{suggestion(lacking[0], given)}"
        )
    # Times that are not known read as the last one, so the networks in force then hold.
    later_times = times if has_times else sample.times[[-1] * steps]
    lattice = replace(
        ahead, times=sample.times[n_past - depth :].append(later_times), names=list(columns)
    )
    return Future(times, recipe, lattice, columns, sample.response)


def _nothing(name: str) -> Column:
    raise KeyError(name)


def _require_no_times(recipe: Recipe, whole: Lattice, steps: int) -> None:
    """With no calendar to continue, whatever goes by time needs the future times."""
    fix = f"Pass the next {steps} as the column {recipe.time_name!r} of {option('exog')}"
    for name, lags in recipe.lags.items():
        by_time = recipe.time_name in getattr(recipe.memory.variables.get(name), "dims", ())
        if steps > min(lags) and (by_time or name == recipe.time_name):
            raise DataError(
                f"The formula reads {name!r} in the periods to forecast, but the model's times "
                f"follow no calendar. {fix}, or fit with a calendar's {option('freq')}."
            )
    for network in recipe.networks.values() if steps > 1 or recipe.formula.has_slag else ():
        if network.in_force(whole.axis)[-1] < network.weights.n_dates - 1:
            warn(
                f"The network {network.name!r} has later dates, but the model's times follow no "
                f"calendar, so the edges of the last period hold. {fix}."
            )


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

"""Running a formula over the lattice: which rows can be used, and the arrays that they make."""

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.limits import require_memory
from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.arrays import PanelArrays
from tgnq.core.network import NetworkTerm, Weights
from tgnq.data.columns import Column
from tgnq.data.labels import shown
from tgnq.data.lattice import Lattice
from tgnq.data.steps import TimeStep
from tgnq.errors import DataError, FormulaError, NetworkError
from tgnq.formula.design import Levels, Variable, encode, find_levels, level_codes
from tgnq.formula.evaluate import Evaluator
from tgnq.formula.memory import Memory
from tgnq.formula.networks import Given, Network, NetworkRef, Networks
from tgnq.formula.parsing import Formula
from tgnq.formula.rows import Rows, Selection, checked_weights
from tgnq.formula.values import RESPONSE, Read, Value


@dataclass(eq=False)
class Recipe:
    """How to make a sample from data. The first sample fills it in; later ones only read it."""

    formula: Formula
    node_name: str
    time_name: str
    step: TimeStep
    memory: Memory = field(default_factory=Memory)
    levels: dict[str, Levels] = field(default_factory=dict)
    terms: tuple[str, ...] = ()
    lags: dict[str, list[int]] = field(default_factory=dict)  # at which each variable is read
    response_inputs: list[str] = field(default_factory=list)
    remembered: list[str] = field(default_factory=list)  # variables whose whole past counts
    networks: dict[NetworkRef, Network] = field(default_factory=dict)
    selection: dict[str, str] = field(default_factory=dict)  # subset and weights, in words

    @property
    def depth(self) -> int:
        """How many earlier periods a row needs."""
        return max((max(lags) for lags in self.lags.values()), default=0)


@dataclass(frozen=True, eq=False)
class Sample:
    """The data of a panel. All but ``arrays`` include the periods that only supply lags."""

    arrays: PanelArrays
    times: pd.Index
    response: Floats  # NaN where missing
    status: Ints  # USED, ABSENT, or the reason for dropping the row, counted from 1
    reasons: tuple[str, ...]
    history: dict[str, Column]  # what forecasts need: time-invariant and lagged variables

    @property
    def start(self) -> int:
        return len(self.times) - self.arrays.n_periods

    def head(self, n_periods: int) -> Self:
        end = self.start + n_periods
        return replace(
            self,
            arrays=self.arrays.periods(slice(n_periods)),
            times=self.times[:end],
            response=self.response[:, :end],
            status=self.status[:, :end],
            history={name: c.holding(c.values[:, :end]) for name, c in self.history.items()},
        )


def make_sample(
    recipe: Recipe,
    lattice: Lattice,
    scope: Mapping[str, Any] | None = None,
    given: Given | None = None,
    selection: Selection | None = None,
) -> Sample:
    """Build the sample to fit, given the caller's ``scope``; without it, one to predict."""
    formula, fitting = recipe.formula, scope is not None
    size = len(formula.factors) + 3 * len(formula.network_terms)
    require_memory(18 * size * prod(lattice.shape), f"Evaluating {size:,} terms", "Use fewer.")
    networks = Networks(lattice, {} if given is None else given, recipe.networks)
    evaluator = Evaluator(lattice, formula.engine, recipe.memory, scope, networks)
    response, response_reads = _response(recipe, lattice, evaluator, fitting)
    evaluator.set_response(formula.response, response)
    values = {f.label: evaluator.factor(f) for f in (*formula.factors, *formula.senders)}
    reads = {Read(spec.network, spec.lag, "network") for spec in formula.network_terms}
    reads = reads.union(*(value.reads for value in values.values()))
    if fitting:
        _record_reads(recipe, values, response_reads)
        recipe.remembered = sorted(evaluator.remembered)
    del evaluator
    network_terms = [
        networks[spec.network].term(
            numbers_of(values.pop(spec.label), spec.label).reshape(lattice.shape),
            networks[spec.network].in_force(lattice.times, spec.lag),
        )
        for spec in formula.network_terms
    ] or [_term_without_edges(response)]
    variables = {label: Variable.of(values.pop(label), label) for label in list(values)}

    rows, weights = Rows(lattice), None
    first_response = np.argmax(~np.isnan(response).all(axis=0)) if fitting else 0
    initial = max(recipe.depth, first_response + max(recipe.lags.get(RESPONSE, [0])))
    rows.drop(np.arange(len(lattice.times)) < initial, "initial period")
    if fitting:
        rows.drop(np.isnan(response), f"missing {formula.response.label}")
    if selection is not None:
        recipe.selection = selection.described

        def apart(more: Mapping[str, Any]) -> Evaluator:
            names = ChainMap(dict(more), dict(scope or {}))
            return Evaluator(lattice, formula.engine, Memory(), names, networks)

        weights = selection.apply(rows, lattice, apart)
    _require_networks_in_time(reads, networks, lattice, rows.used)
    for label, variable in variables.items():
        rows.drop(variable.missing, f"missing {label}")
    rows.drop(np.any([np.isinf(t.reweight) for t in network_terms], axis=0), "no followee observed")
    rows.require_some(recipe.depth, recipe.step)

    if fitting:
        recipe.levels = {
            label: find_levels(variable, label, rows.used.ravel())
            for label, variable in variables.items()
            if variable.column.levels is not None
        }
    codes = checked_codes(recipe, variables, rows.used.ravel(), lattice)
    for label, found in codes.items():
        rows.drop(found < 0, f"level of {label} without a coefficient")
    rows.require_some(recipe.depth, recipe.step)

    start = int(np.argmax(rows.used.any(axis=0)))
    terms, x = encode(formula, variables, recipe.levels, codes, rows.used, start)
    used = np.ascontiguousarray(rows.used[:, start:])
    if weights is not None:
        weights = checked_weights(weights, rows.used, lattice)[:, start:].copy()
        x *= weights[:, None]
    unit = used if weights is None else weights
    y = np.where(used, response[:, start:], 0.0) * unit
    cut = tuple(term.periods(slice(start, None)).within(unit) for term in network_terms)
    arrays = PanelArrays(y, x, used, cut, formula.fixed_effects, weights)
    if fitting:
        recipe.terms = terms
    elif terms != recipe.terms:
        raise DataError(f"These data give the terms {terms}; the model has {recipe.terms}.")
    reasons, history = tuple(rows.reasons), _history(recipe, lattice)
    return Sample(arrays, lattice.times, response, rows.status, reasons, history)


def numbers_of(value: Value, label: str) -> Floats:
    """Return what a network term sends, with NaN where it is missing."""
    variable = Variable.of(value, label)
    if variable.column.levels is not None or variable.column.values.size != len(variable.missing):
        raise FormulaError(f"In {label}, of= must be one numeric variable.")
    numbers = np.where(variable.missing, np.nan, variable.column.values.ravel())
    if np.isinf(numbers).any():
        raise DataError(f"What {label} sends is infinite in some cells. Set those to NaN.")
    return numbers


def _term_without_edges(response: Floats) -> NetworkTerm:
    nobody = Weights(sparse.csr_array((len(response),) * 2))
    lagged = np.hstack([np.full((len(response), 1), np.nan), response[:, :-1]])
    return NetworkTerm.of(nobody, lagged, np.zeros(response.shape[1], np.int64))


def _require_networks_in_time(
    reads: set[Read], networks: Networks, lattice: Lattice, used: Bools
) -> None:
    first = int(np.argmax(used.any(axis=0)))
    for ref, lag, how in reads if used.any() else ():
        dates = networks[ref].dates if how == "network" else None
        if dates is not None and networks[ref].in_force(lattice.times, lag)[first] < 0:
            raise NetworkError(
                f"The network {ref.name!r} starts too late: its first date is {shown(dates[0])}, "
                f"but {lattice.time_name} {shown(lattice.times[first])} needs the edges of "
                f"{shown(lattice.times[max(first - lag, 0)])}. Add earlier edges, or start later "
                "with subset=."
            )


def checked_codes(
    recipe: Recipe, variables: Mapping[str, Variable], cells: Bools, lattice: Lattice
) -> dict[str, Ints]:
    """Check the factors in the given cells, and return the codes of the categorical ones."""
    codes = {}
    for label, variable in variables.items():
        variable.require_finite(label, cells, lattice)
        if label in recipe.levels:
            codes[label] = level_codes(variable, label, recipe.levels[label], cells, lattice)
        elif variable.column.levels is not None:
            raise DataError(f"{label!r} was numeric in the model, but holds text or categories.")
    return codes


def _response(
    recipe: Recipe, lattice: Lattice, evaluator: Evaluator, fitting: bool
) -> tuple[Floats, frozenset[Read]]:
    factor = recipe.formula.response
    absent = [n for n in recipe.response_inputs if n in recipe.memory.columns and n not in lattice]
    if not fitting and absent and RESPONSE not in recipe.lags:
        return np.full(lattice.shape, np.nan), frozenset()
    value = evaluator.factor(factor)
    variable = Variable.of(value, factor.label)
    if variable.column.levels is not None or variable.column.values.size != len(variable.missing):
        raise FormulaError(f"The response {factor.label!r} must be one numeric variable.")
    variable.require_finite(factor.label, ~variable.missing, lattice)
    response = np.where(variable.missing, np.nan, variable.column.values.ravel())
    response = response.reshape(lattice.shape)
    # The model keeps its columns too, so a complete plain response is held once. One with gaps
    # is not shared: R's NA is a signalling NaN, on which NumPy's arithmetic warns.
    if factor.label in recipe.memory.columns:
        column = lattice.column(factor.label)
        if column.levels is None and np.array_equal(column.values, response):
            response = column.values
    return response, value.reads


def _record_reads(
    recipe: Recipe, values: Mapping[str, Value], response_reads: frozenset[Read]
) -> None:
    current, reads = {read for read in response_reads if read.lag == 0}, set[Read]()
    for label, value in values.items():
        if Read(RESPONSE) in value.reads or (current and current <= value.reads):
            name = recipe.formula.response.label
            raise FormulaError(
                f"The response {name!r} is on both sides of the formula: {label!r} uses its "
                f"current value. Did you mean lag({name})?"
            )
        reads |= value.reads
    recipe.response_inputs = sorted({read.name for read in current if read.how != "network"})
    for name, lag in sorted({read[:2] for read in reads if read.how != "network"}):
        recipe.lags.setdefault(name, []).append(lag)


def _history(recipe: Recipe, lattice: Lattice) -> dict[str, Column]:
    history = {}
    for name, lags in recipe.lags.items():
        if name in recipe.memory.columns and lattice.spelling(name) in lattice.names:
            column = lattice.column(name)
            steady = column.by_node()
            # A test of the network evaluates slag() again, on shuffled networks.
            is_read_again = name in recipe.remembered or recipe.formula.has_slag
            if steady is not None or max(lags) > 0 or is_read_again:
                history[name] = steady or column
    return history

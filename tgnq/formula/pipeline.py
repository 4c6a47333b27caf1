"""From the lattice to the sample, in stages that can be read in order.

1. Evaluate: the response, each factor and what each network term sends, in every cell.
2. Choose the rows: drop, each with its reason, those that cannot or should not enter the loss.
3. Code the categories, whose levels are those of the rows chosen.
4. Assemble the arrays.
"""

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from tgnq._util.limits import require_memory
from tgnq._util.typing import Bools, Floats, Ints
from tgnq._util.wording import option
from tgnq.core.arrays import PanelArrays
from tgnq.core.network import NetworkTerm, Weights
from tgnq.data.columns import Column
from tgnq.data.labels import shown
from tgnq.data.lattice import Lattice
from tgnq.errors import DataError, FormulaError, NetworkError
from tgnq.formula.absorbed import blocks_of
from tgnq.formula.design import (
    Variable,
    checked_codes,
    encode,
    find_levels,
    node_slopes,
    numbers_of,
)
from tgnq.formula.evaluate import Evaluator
from tgnq.formula.memory import Memory
from tgnq.formula.networks import Given, Networks
from tgnq.formula.recipe import Recipe
from tgnq.formula.rows import Rows, SelectedCells, Selection, checked_weights
from tgnq.formula.sample import INITIAL, NO_FOLLOWEE, Sample
from tgnq.formula.values import RESPONSE, Read, Value


@dataclass(frozen=True, eq=False)
class _Evaluated:
    """A formula's values in every cell of the lattice."""

    response: Floats
    variables: dict[str, Variable]
    network_terms: list[NetworkTerm]
    network_reads: set[Read]


def learn_sample(
    recipe: Recipe,
    lattice: Lattice,
    scope: Mapping[str, Any],
    given: Given,
    selection: Selection | SelectedCells,
) -> Sample:
    """Build the sample to fit, and fill in the recipe. ``scope`` holds the caller's variables."""
    networks = Networks(lattice, given, recipe.networks)
    values = _evaluate(recipe, lattice, networks, scope)
    if isinstance(selection, Selection):
        recipe.selection = selection.described

        def apart(more: Mapping[str, Any]) -> Evaluator:
            names = ChainMap(dict(more), dict(scope))
            return Evaluator(lattice, recipe.formula.engine, Memory(), names, networks)

        selection = selection.cells(lattice, apart)
    rows = _selected_rows(recipe, lattice, values.response, selection)
    _require_networks_in_time(recipe, lattice, values.network_reads, rows.used)
    _drop_incomplete(rows, recipe, lattice, values)
    recipe.levels = {
        label: find_levels(variable, label, rows.used.ravel())
        for label, variable in values.variables.items()
        if variable.column.levels is not None
    }
    codes = _code(rows, recipe, lattice, values)
    names, sample = _assemble(recipe, lattice, values, rows, codes, selection.weights)
    recipe.terms, recipe.slopes = names
    return sample


def remake_sample(
    recipe: Recipe,
    lattice: Lattice,
    selection: SelectedCells | None = None,
    response: Floats | None = None,
    elapsed: int = 0,
) -> Sample:
    """Build a sample with what the recipe has learnt.

    Without a ``selection`` it is one to predict, whose rows need no response. ``elapsed`` counts
    the periods by which the lattice starts after that of the fit.
    """
    values = _evaluate(recipe, lattice, Networks(lattice, {}, recipe.networks), None, response)
    rows = _selected_rows(recipe, lattice, values.response, selection)
    _drop_incomplete(rows, recipe, lattice, values)
    codes = _code(rows, recipe, lattice, values)
    weights = None if selection is None else selection.weights
    (terms, _), sample = _assemble(recipe, lattice, values, rows, codes, weights, elapsed)
    if terms != recipe.terms:
        raise DataError(f"These data give the terms {terms}; the model has {recipe.terms}.")
    return sample


# Stage 1: evaluate


def _evaluate(
    recipe: Recipe,
    lattice: Lattice,
    networks: Networks,
    scope: Mapping[str, Any] | None,
    response: Floats | None = None,
) -> _Evaluated:
    formula, fitting = recipe.formula, scope is not None
    size = len(formula.cell_factors) + 3 * len(formula.network_terms)
    require_memory(18 * size * prod(lattice.shape), f"Evaluating {size:,} terms", "Use fewer.")
    evaluator = Evaluator(lattice, formula.engine, recipe.memory, scope, networks)
    response_reads: frozenset[Read] = frozenset()
    if response is None:
        response, response_reads = _response(recipe, lattice, evaluator, fitting)
    evaluator.set_response(formula.response, response)
    values = {f.label: evaluator.factor(f) for f in formula.all_factors}
    reads = {Read(spec.network, spec.lag, "network") for spec in formula.network_terms}
    reads |= {read for value in values.values() for read in value.reads if read.how == "network"}
    if fitting:
        _record_reads(recipe, values, response_reads)
        recipe.remembered, recipe.across = sorted(evaluator.remembered), evaluator.across
    # On a large panel, each value must go as soon as it has been converted.
    del evaluator
    network_terms = [
        networks[spec.network].term(
            numbers_of(values.pop(spec.label), spec.label).reshape(lattice.shape),
            networks[spec.network].in_force(lattice.axis, spec.lag),
        )
        for spec in formula.network_terms
    ] or [_term_without_edges(response)]
    variables = {label: Variable.of(values.pop(label), label) for label in list(values)}
    return _Evaluated(response, variables, network_terms, reads)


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


def _term_without_edges(response: Floats) -> NetworkTerm:
    nobody = Weights(sparse.csr_array((len(response),) * 2))
    lagged = np.hstack([np.full((len(response), 1), np.nan), response[:, :-1]])
    return NetworkTerm.of(nobody, lagged, np.zeros(response.shape[1], np.int64))


# Stage 2: choose the rows


def _selected_rows(
    recipe: Recipe, lattice: Lattice, response: Floats, selection: SelectedCells | None
) -> Rows:
    rows, missing = Rows(lattice), np.isnan(response)
    first_response = 0 if selection is None else np.argmax(~missing.all(axis=0))
    initial = max(recipe.depth, first_response + max(recipe.lags.get(RESPONSE, [0])))
    rows.drop(np.arange(len(lattice.times)) < initial, INITIAL)
    if selection is not None:
        rows.drop(missing, f"missing {recipe.formula.response.label}")
        selection.drop_others(rows)
    return rows


def _require_networks_in_time(
    recipe: Recipe, lattice: Lattice, reads: set[Read], used: Bools
) -> None:
    first = int(np.argmax(used.any(axis=0)))
    for ref, lag, _ in reads if used.any() else ():
        network = recipe.networks[ref]
        if network.dates is None or network.learnt:
            continue
        if network.in_force(lattice.axis, lag)[first] < 0:
            raise NetworkError(
                f"The network {ref.name!r} starts too late: its first date is "
                f"{shown(network.dates[0])}, but {lattice.time_name} {shown(lattice.times[first])} "
                f"needs the edges of {shown(lattice.times[max(first - lag, 0)])}. Add earlier "
                f"edges, or start later with {option('subset')}."
            )


def _drop_incomplete(rows: Rows, recipe: Recipe, lattice: Lattice, values: _Evaluated) -> None:
    for ref, lag, _ in values.network_reads:
        if recipe.networks[ref].dates is not None:
            rows.drop(recipe.networks[ref].in_force(lattice.axis, lag) < 0, "no network yet")
    for label, variable in values.variables.items():
        rows.drop(variable.missing, f"missing {label}")
    rows.drop(np.any([np.isinf(t.reweight) for t in values.network_terms], axis=0), NO_FOLLOWEE)
    rows.require_some(recipe.depth, recipe.step)


# Stage 3: code the categories


def _code(rows: Rows, recipe: Recipe, lattice: Lattice, values: _Evaluated) -> dict[str, Ints]:
    codes = checked_codes(values.variables, recipe.levels, rows.used.ravel(), lattice)
    for label, found in codes.items():
        rows.drop(found < 0, f"level of {label} without a coefficient")
    rows.require_some(recipe.depth, recipe.step)
    return codes


# Stage 4: assemble the arrays


def _assemble(
    recipe: Recipe,
    lattice: Lattice,
    values: _Evaluated,
    rows: Rows,
    codes: dict[str, Ints],
    weights: Floats | None,
    elapsed: int = 0,
) -> tuple[tuple[tuple[str, ...], tuple[str, ...]], Sample]:
    """Return the names of the regressors and of the nodes' slopes, and the sample."""
    formula, start = recipe.formula, int(np.argmax(rows.used.any(axis=0)))
    terms, x = encode(formula, values.variables, recipe.levels, codes, rows.used, start)
    used, used_weights = np.ascontiguousarray(rows.used[:, start:]), None
    if weights is not None:
        weights = checked_weights(weights, rows.used, lattice)
        used_weights = np.where(used, weights[:, start:], 0.0)
        x *= used_weights[:, None]
    unit = used if used_weights is None else used_weights
    y = np.where(used, values.response[:, start:], 0.0) * unit
    cut = tuple(term.periods(slice(start, None)).within(unit) for term in values.network_terms)
    slope_names, slopes = node_slopes(formula.fixed_effects, values.variables, rows.used, elapsed)
    labels = {label: found.reshape(lattice.shape) for label, found in codes.items()}
    counts = {label: len(found.coded) for label, found in recipe.levels.items()}
    blocks = blocks_of(formula.fixed_effects, slopes, labels, counts, rows.used)
    arrays = PanelArrays(y, x, used, cut, blocks.cut(periods=slice(start, None)), used_weights)
    history = _history(recipe, lattice, formula.has_slag or rows.any_dropped_for(NO_FOLLOWEE))
    known = lattice.times, values.response, rows.status, tuple(rows.reasons)
    return (terms, slope_names), Sample(arrays, *known, history, weights)


def _history(recipe: Recipe, lattice: Lattice, for_shuffles: bool) -> dict[str, Column]:
    """Keep what forecasts read of the past; and all, where shuffles run the formula again."""
    history = {}
    for name, lags in recipe.lags.items():
        if name in recipe.memory.columns and lattice.spelling(name) in lattice.names:
            column = lattice.column(name)
            steady = column.by_node()
            if steady is not None or max(lags) > 0 or name in recipe.remembered or for_shuffles:
                history[name] = steady or column
    return history

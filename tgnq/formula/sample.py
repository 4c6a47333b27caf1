"""Running a formula over the lattice: which rows can be used, and the arrays that they make."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.arrays import PanelArrays
from tgnq.core.network import NetworkTerm, spread_weights
from tgnq.data.columns import Column
from tgnq.data.lattice import Lattice
from tgnq.data.steps import TimeStep
from tgnq.errors import DataError, FormulaError
from tgnq.formula.design import Levels, Variable, encode, find_levels, level_codes
from tgnq.formula.evaluate import Evaluator
from tgnq.formula.memory import Memory
from tgnq.formula.parsing import Formula
from tgnq.formula.values import RESPONSE, Value

USED, ABSENT = 0, -1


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


class _Rows:
    """Tracks which rows remain, and the first reason for which each other was dropped."""

    def __init__(self, lattice: Lattice) -> None:
        present = np.ones(lattice.shape, dtype=bool) if lattice.present is None else lattice.present
        self.status = np.where(present, np.int16(USED), np.int16(ABSENT))
        self.used = np.ones(lattice.shape, dtype=bool)
        self.reasons: list[str] = []

    def drop(self, cells: Any, reason: str) -> None:
        cells = cells.reshape(self.used.shape) if cells.size == self.used.size else cells
        self.reasons.append(reason)
        self.status[(self.status == USED) & cells] = len(self.reasons)
        self.used &= ~cells

    def require_some(self, depth: int, step: TimeStep) -> None:
        if not self.used.any():
            counts = count_dropped(self.status, self.reasons).items()
            found = "; ".join(f"{reason}: {count:,}" for reason, count in counts)
            need = f" A row needs the {depth} before it, at a step of {step}." if depth else ""
            raise DataError(f"No row of the data is complete ({found}).{need}")


def count_dropped(status: Ints, reasons: Any) -> dict[str, int]:
    counts = np.bincount(status[status > USED], minlength=len(reasons) + 1)[1:]
    return {reason: int(n) for reason, n in zip(reasons, counts, strict=True) if n}


def make_sample(
    recipe: Recipe,
    lattice: Lattice,
    networks: list[sparse.csr_array],
    scope: Mapping[str, Any] | None = None,
) -> Sample:
    """Build the sample to fit, given the caller's ``scope``; without it, one to predict."""
    formula, fitting = recipe.formula, scope is not None
    evaluator = Evaluator(lattice, formula.engine, recipe.memory, scope)
    response, response_reads = _response(recipe, lattice, evaluator, fitting)
    evaluator.set_response(formula.response, response)
    values = {factor.label: evaluator.factor(factor) for factor in formula.factors}
    if fitting:
        _record_lags(recipe, values, response_reads)
    variables = {label: Variable.of(values.pop(label), label) for label in list(values)}

    sender = np.full(lattice.shape, np.nan)
    sender[:, 1:] = response[:, :-1]
    rows = _Rows(lattice)
    first_response = np.argmax(~np.isnan(response).all(axis=0)) if fitting else 0
    initial = max(recipe.depth, first_response + max(recipe.lags.get(RESPONSE, [0])))
    rows.drop(np.arange(len(lattice.times)) < initial, "initial period")
    if fitting:
        rows.drop(np.isnan(response), f"missing {formula.response.label}")
    for label, variable in variables.items():
        rows.drop(variable.missing, f"missing {label}")
    reweights = [spread_weights(network, ~np.isnan(sender)) for network in networks]
    rows.drop(np.isinf(reweights).any(axis=0), "no followee observed")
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
    network_terms = tuple(
        NetworkTerm(network, _zeroed(sender[:, start:], np.True_), _zeroed(spread[:, start:], used))
        for network, spread in zip(networks, reweights, strict=True)
    )
    y = _zeroed(response[:, start:], used)
    arrays = PanelArrays(y, x, used, network_terms, formula.fixed_effects)
    if fitting:
        recipe.terms = terms
    elif terms != recipe.terms:
        raise DataError(f"These data give the terms {terms}; the model has {recipe.terms}.")
    reasons, history = tuple(rows.reasons), _history(recipe, lattice)
    return Sample(arrays, lattice.times, response, rows.status, reasons, history)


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
) -> tuple[Floats, frozenset[tuple[str, int]]]:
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
    return response.reshape(lattice.shape), value.reads


def _record_lags(
    recipe: Recipe, values: Mapping[str, Value], response_reads: frozenset[tuple[str, int]]
) -> None:
    current = {read for read in response_reads if read[1] == 0}
    reads = {(RESPONSE, 1)} if recipe.formula.network_terms else set()
    for label, value in values.items():
        if (RESPONSE, 0) in value.reads or (current and current <= value.reads):
            name = recipe.formula.response.label
            raise FormulaError(
                f"The response {name!r} is on both sides of the formula: {label!r} uses its "
                f"current value. Did you mean lag({name})?"
            )
        reads |= value.reads
    recipe.response_inputs = sorted(name for name, _ in current)
    for name, lag in sorted(reads):
        recipe.lags.setdefault(name, []).append(lag)


def _zeroed(values: Floats, kept: Any) -> Floats:
    return np.where(kept & ~np.isnan(values), values, 0.0)


def _history(recipe: Recipe, lattice: Lattice) -> dict[str, Column]:
    history = {}
    for name, lags in recipe.lags.items():
        if name in recipe.memory.columns and lattice.spelling(name) in lattice.names:
            column = lattice.column(name)
            steady = column.by_node()
            if steady is not None or max(lags) > 0:
                history[name] = steady or column.holding(column.values.copy())
    return history

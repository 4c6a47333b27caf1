"""From evaluated factors to the columns of the design."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from tgnq._util.checks import a_few
from tgnq._util.limits import MAX_COLUMNS, require_memory
from tgnq._util.typing import Bools, Floats, Ints
from tgnq.data.columns import Column
from tgnq.data.labels import as_index, positions_in
from tgnq.data.lattice import Lattice
from tgnq.errors import DataError, FormulaError, TooLargeError
from tgnq.formula.absorbed import EffectSpec
from tgnq.formula.engines import ENGINES, Categories
from tgnq.formula.parsing import Formula, reported
from tgnq.formula.values import Value

# The engines copy their columns several times, so they get a few nodes at a time.
_ENTRIES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Levels:
    """The categories of a factor."""

    coded: list[Any]
    unused: list[Any]  # seen only in rows that were dropped, so they have no coefficient


@dataclass(frozen=True, eq=False)
class Variable:
    """A factor over all cells: numbers with a column for each of ``fields``, or categories."""

    column: Column
    missing: Bools
    fields: list[Any] | None = None
    coding: dict[str, Any] | None = None

    @classmethod
    def of(cls, value: Value, label: str) -> "Variable":
        data, missing = value.data, value.missing
        assert missing is not None
        with reported(f"use {label!r} as a regressor"):
            if data.ndim == 2:
                if value.coding is not None:
                    raise FormulaError(f"{label!r} has several columns, so it is no category.")
                return cls(Column(data.to_numpy(np.float64)), missing, list(data.columns))
            column = Column.of(data, (-1,))
        levels = column.levels
        if value.coding is not None and levels is None:
            column = Column.of(pd.Categorical(column.values), (-1,))
        elif value.coding is None and levels is not None:
            if levels.dtype.kind == "b":
                column = Column(np.append(levels.to_numpy(np.float64), np.nan)[column.values])
            elif levels.dtype.kind in "Mmc" or isinstance(levels, pd.PeriodIndex):
                raise FormulaError(
                    f"{label!r} holds {levels.dtype} values. Write C({label}) for a dummy each, or "
                    f"make a number of it, as in I({label}.dt.year)."
                )
        return cls(column, missing, coding=value.coding)

    def require_finite(self, label: str, cells: Bools, lattice: Lattice) -> None:
        if self.column.levels is None:
            infinite = np.isinf(self.column.values).reshape(len(cells), -1).any(axis=1) & cells
            if infinite.any():
                where = lattice.describe(int(np.argmax(infinite)))
                raise DataError(f"{label!r} is infinite at {where}. Correct it, or set it to NaN.")


def numbers_of(value: Value, label: str) -> Floats:
    """Return what a network term sends, with NaN where it is missing."""
    variable = Variable.of(value, label)
    if variable.column.levels is not None or variable.column.values.size != len(variable.missing):
        raise FormulaError(f"In {label}, of= must be one numeric variable.")
    numbers = np.where(variable.missing, np.nan, variable.column.values.ravel())
    if np.isinf(numbers).any():
        raise DataError(f"What {label} sends is infinite in some cells. Set those to NaN.")
    return numbers


def find_levels(variable: Variable, label: str, used: Bools) -> Levels:
    """Choose the categories to code: those that occur in the rows used."""
    assert variable.column.levels is not None
    levels = _plain(variable.column.levels)
    occurs = np.bincount(variable.column.values[used], minlength=len(levels)) > 0
    order: Ints = np.arange(len(levels))
    given = (variable.coding or {}).get("levels")
    if given is not None:
        with reported(f"read the levels of {label!r}"):
            order = positions_in(as_index(levels), as_index(_plain(given)))
        outside = [levels[i] for i in np.setdiff1d(np.flatnonzero(occurs), order)]
        if outside:
            raise DataError(f"{label!r} has values that are not in its levels: {a_few(outside)}.")
    coded = [levels[i] for i in dict.fromkeys(order) if i >= 0 and occurs[i]]
    return Levels(coded, [levels[i] for i in np.flatnonzero(~occurs)])


def level_codes(
    variable: Variable, label: str, levels: Levels, cells: Bools, lattice: Lattice
) -> Ints:
    """Return each cell's place among the coded levels, or -1; an unknown level is an error."""
    column = variable.column
    if column.levels is None:
        column = Column.of(pd.Categorical(column.values), (-1,))
    found = _plain(column.levels)
    places = positions_in(as_index([*levels.coded, *levels.unused]), as_index(found))
    codes = np.append(places, -1).astype(np.int32)[column.values]
    unknown = (codes < 0) & cells
    if unknown.any():
        new = [found[code] for code in np.unique(column.values[unknown])]
        raise DataError(
            f"{label!r} has levels that the model has not seen: {a_few(new)}, first at "
            f"{lattice.describe(int(np.argmax(unknown)))}. It knows {a_few(levels.coded)}."
        )
    codes[codes >= len(levels.coded)] = -1
    return codes


def node_slopes(
    spec: EffectSpec, variables: Mapping[str, Variable], used: Bools, elapsed: int
) -> tuple[tuple[str, ...], Floats]:
    """Return the names and the (N, S, T) values of the regressors with a slope for each node.

    ``elapsed`` counts the periods from the first of the fit's data to the first of these.
    """
    columns: dict[str, Any] = {}
    for factor in spec.slopes:
        variable, label = variables[factor.label], factor.label
        if variable.column.levels is not None:
            raise FormulaError(f"In fe(), slopes= takes numbers, and {label!r} holds categories.")
        names = [label] if variable.fields is None else [f"{label}[{f}]" for f in variable.fields]
        by_name = variable.column.values.reshape(used.size, -1).T.reshape(-1, *used.shape)
        columns |= dict(zip(names, by_name, strict=True))
    if spec.trend:
        columns["trend"] = elapsed + np.arange(used.shape[1])
    values = np.zeros((len(used), len(columns), used.shape[1]))
    for s, column in enumerate(columns.values()):
        values[:, s] = np.where(used, column, 0.0)
    return tuple(columns), values


def checked_codes(
    variables: Mapping[str, Variable], levels: Mapping[str, Levels], cells: Bools, lattice: Lattice
) -> dict[str, Ints]:
    """Check the factors in the given cells, and return the codes of the categorical ones."""
    codes = {}
    for label, variable in variables.items():
        variable.require_finite(label, cells, lattice)
        if label in levels:
            codes[label] = level_codes(variable, label, levels[label], cells, lattice)
        elif variable.column.levels is not None:
            raise DataError(f"{label!r} was numeric in the model, but holds text or categories.")
    return codes


def encode(
    formula: Formula,
    variables: Mapping[str, Variable],
    levels: Mapping[str, Levels],
    codes: Mapping[str, Ints],
    used: Bools,
    start: int,
) -> tuple[tuple[str, ...], Floats]:
    """Return the terms and the (N, P, T) design from period ``start``; zero where not used."""
    n_nodes, n_periods = used.shape
    width = _width(formula, variables, levels, used.size)
    names: list[str] = []
    x = np.zeros((n_nodes, 0, n_periods - start))
    batch = max(1, _ENTRIES_AT_ONCE // (n_periods * max(width, 1)))
    for first in range(0, n_nodes if width else 0, batch):
        block = used[first : first + batch]
        cells = first * n_periods + np.flatnonzero(block)
        if not len(cells):
            continue
        factors: dict[str, Any] = {}
        for label in (factor.label for factor in formula.factors):
            variable = variables[label]
            if label in levels:
                values = pd.Categorical.from_codes(codes[label][cells], levels[label].coded)
                factors[label] = Categories(values, (variable.coding or {}).get("contrast"))
            elif variable.fields is None:
                factors[label] = variable.column.values[cells]
            else:
                factors[label] = pd.DataFrame(
                    variable.column.values[cells], columns=variable.fields
                )
        with reported("code the formula's terms"), np.errstate(all="ignore"):
            columns = ENGINES[formula.engine].encode(formula.terms, factors, len(cells))
        if formula.fixed_effects.nodes:
            columns = columns[1:]
        if not names:
            names = [name for name, _ in columns]
            x = np.zeros((n_nodes, len(names), n_periods - start))
        for p, (_, values) in enumerate(columns):
            x[first : first + batch, p][block[:, start:]] = values
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise FormulaError(f"Two regressors would be named {twice!r}. Rename the variable.")
    return tuple(names), x


def _width(
    formula: Formula, variables: Mapping[str, Variable], levels: Mapping[str, Levels], n_cells: int
) -> int:
    """Return a bound on the number of columns, after checking that they can be built."""
    sizes = {label: len(variable.fields or [0]) for label, variable in variables.items()}
    sizes |= {label: len(found.coded) for label, found in levels.items()}
    width = sum(prod(sizes[factor.label] for factor in term) for term in formula.terms)
    widest = max(sizes, key=sizes.__getitem__, default="")
    fix = (
        f"{widest!r} alone has {sizes.get(widest, 0):,} levels or columns. For an intercept per "
        "node write fe(node), which needs no dummies."
    )
    if width > MAX_COLUMNS:
        raise TooLargeError(f"The formula makes more than {MAX_COLUMNS:,} regressors; {fix}")
    fix = fix if width > 50 else "Use fewer nodes, periods or terms."
    require_memory(8 * n_cells * (width + 4), f"A design of {width:,} regressors", fix)
    return width


def _plain(levels: Any) -> list[Any]:
    """Return levels as numbers or text: 2.0 becomes 2, and a date its ISO spelling."""
    if isinstance(levels, pd.DatetimeIndex):
        levels = levels.astype(str)
    plain = (level.item() if isinstance(level, np.generic) else level for level in levels)
    return [
        int(level)
        if isinstance(level, float) and level.is_integer()
        else (level if isinstance(level, int | float) else str(level))
        for level in plain
    ]

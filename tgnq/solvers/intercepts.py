"""The columns of absorbed effects in a regression, which are never formed densely."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np
from scipy import sparse

from tgnq._util.jit import kernel
from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.arrays import PanelArrays
from tgnq.core.effects import NODE, Effects
from tgnq.solvers.elimination import Elimination, Part, by_cell

_ALL = slice(None)


class Intercepts:
    """The parameters of some blocks over n cells, block by block and level by level."""

    def __init__(self, parts: Sequence[Part]):
        self.parts, self.n = parts, len(parts[0].codes)
        *self._firsts, self.count = accumulate((part.count for part in parts), initial=0)
        self.of_nodes = sum(part.count for part in parts if part.name == NODE)
        self.has_periods = self.of_nodes < self.count
        self.is_one_way = len(parts) == 1 and parts[0].width == 1
        # Each cell has one entry for each of these columns: its value, and its parameter.
        self._columns = [
            (values, (first + part.codes * part.width + r).astype(np.uintp))
            for part, first in zip(parts, self._firsts, strict=True)
            for r, values in enumerate(part.columns)
        ]

    @classmethod
    def of(cls, arrays: PanelArrays, nodes: Ints) -> "Intercepts | None":
        """Return the model's effects over the used cells of these nodes, if it has any."""
        if not arrays.fixed_effects:
            return None
        places, periods = np.nonzero(arrays.used[nodes])
        cells, shape = (nodes[places], periods), arrays.used.shape
        unit = np.ones(len(places)) if arrays.weights is None else arrays.weights[cells]
        parts = []
        for block in arrays.fixed_effects:
            levels = np.broadcast_to(block.levels(shape), shape)[cells]
            slopes = None if block.slopes is None else block.slopes[cells[0], :, cells[1]].T
            parts.append(Part(block.name, levels, unit, slopes))
        return cls(parts)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        return by_cell(self._columns, self.count)

    @cached_property
    def squares(self) -> Floats:
        """Each column's sum of squares; one for a column that is zero."""
        sums = sum(np.bincount(p.astype(np.intp), v**2, self.count) for v, p in self._columns)
        return np.where(sums > 0, sums, 1.0)

    def store(self, values: Floats, effects: Effects) -> None:
        """Put (K, count) parameters in their places.

        What node effects and period effects could both carry goes to the nodes, so beside
        fe(node) the period effects average zero.
        """
        values = self._elimination.least_from(self.of_nodes, values)
        for part, own in zip(self.parts, np.split(values, self._firsts[1:], axis=1), strict=True):
            effects.values[part.name][:, part.levels] = part.in_own_units(own)

    def spread(self, values: Floats, cells: slice = _ALL) -> Floats:
        """Map (..., count) parameters to the cells."""
        rows = np.require(np.atleast_2d(values), float, ["C", "W"])
        spread = np.zeros((len(rows), len(range(self.n)[cells])))
        for column, places in self._columns:
            _add_spread(rows, column[cells], places[cells], spread)
        return spread.reshape(*values.shape[:-1], spread.shape[1])

    def sums(self, values: Floats, cells: slice = _ALL) -> Floats:
        """Return the (..., count) sums of values in these cells, times each column."""
        rows = np.require(np.atleast_2d(values), float, ["C", "W"])
        sums = np.zeros((len(rows), self.count))
        for column, places in self._columns:
            _add_sums(rows, column[cells], places[cells], sums)
        return sums.reshape(*values.shape[:-1], self.count)

    def least_squares(self, values: Floats) -> Floats:
        return self.unweighted(self.sums(values))

    def residuals(self, values: Floats) -> Floats:
        return values - self.spread(self.least_squares(values))

    @cached_property
    def unweighted(self) -> Callable[[Floats], Floats]:
        return self.normal_equations(np.ones(self.n))

    def normal_equations(self, weights: Floats) -> Callable[[Floats], Floats]:
        """Return a function that solves Z'WZ a = moments, along their last axis."""
        return self._elimination.factorised(weights)

    @cached_property
    def _elimination(self) -> Elimination:
        return Elimination(self.parts)

    @property
    def redundant(self) -> Bools:
        """Parameters that the others imply, such as one period's beside node effects."""
        return self._elimination.redundant

    def quantiles(self, values: Floats, tau: float) -> Floats:
        """Return the one-way intercepts of least check loss; of a range, the midpoint."""
        codes, (unit,) = self.parts[0].codes, self.parts[0].columns
        values = values / unit
        order = np.lexsort((values, codes))
        totals, ends = np.bincount(codes, unit), np.cumsum(np.bincount(codes))
        reached = np.cumsum((unit / totals[codes])[order])
        wanted = np.r_[0, reached[ends[:-1] - 1]] + tau
        low, high = (np.searchsorted(reached, wanted + slack) for slack in (-1e-9, 1e-9))
        return (values[order[low]] + values[order[np.minimum(high, ends - 1)]]) / 2


@kernel
def _add_spread(values: Floats, unit: Floats, places: Ints, spread: Floats) -> None:
    for row in range(len(values)):
        for i in range(len(places)):
            spread[row, i] += values[row, places[i]] * unit[i]


@kernel
def _add_sums(values: Floats, unit: Floats, places: Ints, sums: Floats) -> None:
    """A node's cells are adjacent, so a run is added up before it is stored."""
    for row in range(len(values) if len(places) else 0):
        place, run = places[0], 0.0
        for i in range(len(places)):
            if places[i] != place:
                sums[row, place] += run
                place, run = places[i], 0.0
            run += values[row, i] * unit[i]
        sums[row, place] += run

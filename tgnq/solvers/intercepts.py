"""The dummy columns of fixed effects, which are never formed densely."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from tgnq._util.jit import kernel
from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.arrays import PanelArrays
from tgnq.core.effects import Effects

_RIDGE, _FLOOR = 1e-14, 1e-40
_ALL = slice(None)


class Intercepts:
    """An intercept for each of the ``nodes`` of n cells, then for each of their ``periods``.

    Either may be None. ``unit`` is the cells' weight, by which their dummies are multiplied.
    """

    def __init__(self, nodes: Ints | None, periods: Ints | None, unit: Floats | None = None):
        found = [np.unique(f, return_inverse=True) for f in (nodes, periods) if f is not None]
        self.levels, self.codes = [f[0] for f in found], [f[1] for f in found]
        self.n_nodes = 0 if nodes is None else len(self.levels[0])
        self.count, self.n = sum(map(len, self.levels)), len(self.codes[0])
        self.has_periods, self.is_two_way = periods is not None, len(found) == 2
        self.unit = np.ones(self.n) if unit is None else unit
        self._squares = self.unit**2
        offsets = [0, self.n_nodes][: len(found)]
        self._places = [
            (codes + first).astype(np.uintp)
            for codes, first in zip(self.codes, offsets, strict=True)
        ]

    @cached_property
    def matrix(self) -> sparse.csr_array:
        per_cell, places = len(self._places), np.column_stack(self._places).astype(np.intp)
        entries = self.unit.repeat(per_cell), places.ravel(), per_cell * np.arange(self.n + 1)
        return sparse.csr_array(entries, (self.n, self.count))

    @classmethod
    def of(cls, arrays: PanelArrays, nodes: Ints) -> "Intercepts | None":
        """Return the model's intercepts over the used cells of these nodes, if it has any."""
        has, used = arrays.fixed_effects, arrays.used[nodes]
        if not has:
            return None
        places, periods = np.nonzero(used)
        unit = None if arrays.weights is None else arrays.weights[nodes][used]
        return cls(nodes[places] if has.nodes else None, periods if has.periods else None, unit)

    def store(self, values: Floats, effects: Effects) -> None:
        """Put (K, count) intercepts in their places. Beside node effects, periods' average zero."""
        by_node, by_period = np.split(values, [self.n_nodes], axis=1)
        level = by_period.mean(axis=1, keepdims=True) if self.is_two_way else 0.0
        if effects.nodes is not None:
            effects.nodes[:, self.levels[0]] = by_node + level
        if effects.periods is not None:
            effects.periods[:, self.levels[-1]] = by_period - level

    def spread(self, values: Floats, cells: slice = _ALL) -> Floats:
        """Map (..., count) intercepts to the cells."""
        rows = np.require(np.atleast_2d(values), float, ["C", "W"])
        spread = np.zeros((len(rows), len(self.unit[cells])))
        for places in self._places:
            _add_spread(rows, self.unit[cells], places[cells], spread)
        return spread.reshape(*values.shape[:-1], spread.shape[1])

    def sums(self, values: Floats, cells: slice = _ALL) -> Floats:
        """Return the (..., count) sums of values in these cells, times each dummy."""
        rows = np.require(np.atleast_2d(values), float, ["C", "W"])
        sums = np.zeros((len(rows), self.count))
        for places in self._places:
            _add_sums(rows, self.unit[cells], places[cells], sums)
        return sums.reshape(*values.shape[:-1], self.count)

    def least_squares(self, values: Floats) -> Floats:
        return self._unweighted(self.sums(values))

    def residuals(self, values: Floats) -> Floats:
        return values - self.spread(self.least_squares(values))

    @cached_property
    def _unweighted(self) -> Callable[[Floats], Floats]:
        return self.normal_equations(np.ones(self.n))

    def normal_equations(self, weights: Floats) -> Callable[[Floats], Floats]:
        """Return a function that solves Z'WZ a = moments, along their last axis."""
        # The floor keeps an intercept defined where all its cells have no weight.
        weights = (weights + _FLOOR * (weights.max() or 1.0)) * self._squares
        if not self.is_two_way:
            totals = np.bincount(self.codes[0], weights)
            return lambda moments: moments / totals
        # The longer side drops out, and leaves a graph Laplacian on the shorter one.
        long, short, places = self._sides
        cross: Floats = np.zeros(self.n_nodes * (self.count - self.n_nodes))
        cross[places] = weights
        cross = cross.reshape(-1, len(self._anchored))
        roots = np.sqrt(cross.sum(axis=1))
        cross *= (1 / roots)[:, None]
        laplacian = -(cross.T @ cross)
        np.fill_diagonal(laplacian, 0.0)
        degrees = -laplacian.sum(axis=1)
        np.fill_diagonal(
            laplacian, degrees * (1 + _RIDGE + self._anchored) + _RIDGE * weights.min()
        )
        factor = linalg.cholesky(laplacian, lower=True, check_finite=False)
        inverse_root = linalg.lapack.dtrtri(factor, lower=1)[0]

        def solve(moments: Floats) -> Floats:
            solved, scaled = np.empty(moments.shape), moments[..., long] / roots
            pull = moments[..., short] - scaled @ cross
            solved[..., short] = of_short = pull @ inverse_root.T @ inverse_root
            solved[..., long] = (scaled - of_short @ cross.T) / roots
            return solved

        return solve

    @cached_property
    def _sides(self) -> tuple[slice, slice, Ints]:
        """The intercepts of the longer and the shorter side, and each cell's place among pairs."""
        long, short = (0, 1) if 2 * self.n_nodes >= self.count else (1, 0)
        sides = slice(self.n_nodes), slice(self.n_nodes, None)
        places = self.codes[long] * len(self.levels[short]) + self.codes[short]
        return sides[long], sides[short], places

    @cached_property
    def _anchored(self) -> Bools:
        return self.redundant[self._sides[1]]

    @cached_property
    def redundant(self) -> Bools:
        """One intercept for each connected set of nodes and periods, which the others imply."""
        from scipy.sparse.csgraph import connected_components

        redundant = np.zeros(self.count, bool)
        if self.is_two_way:
            short = self._sides[1]
            parts = connected_components(self.matrix.T @ self.matrix, directed=False)[1][short]
            redundant[short][np.unique(parts, return_index=True)[1]] = True
        return redundant

    def quantiles(self, values: Floats, tau: float) -> Floats:
        """Return the one-way intercepts of least check loss; of a range, the midpoint."""
        (codes,), values = self.codes, values / self.unit
        order = np.lexsort((values, codes))
        totals, ends = np.bincount(codes, self.unit), np.cumsum(np.bincount(codes))
        reached = np.cumsum((self.unit / totals[codes])[order])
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

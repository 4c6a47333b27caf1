"""The normal equations of absorbed effects.

The block with the most parameters drops out level by level. That leaves a small dense system in
the others, which falls apart where they share no cell, as sectors do.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations_with_replacement

import numpy as np
from scipy import linalg, sparse

from tgnq._util.limits import require_memory
from tgnq._util.typing import Floats, Ints

# The floor keeps a parameter defined where all its cells have no weight.
_RIDGE, _FLOOR = 4e-15, 1e-40
# Of a column's sum of squares, the share below which the others imply it.
_IMPLIED = 1e-10
# Separate systems are solved together until they have about this many parameters.
_BATCH = 32


class Part:
    """One block over n cells. Within each level, its columns are made orthogonal."""

    def __init__(self, name: str, levels: Ints, unit: Floats, slopes: Floats | None = None):
        self.name = name
        self.levels, self.codes = np.unique(levels, return_inverse=True)
        self.width = 1 if slopes is None else 1 + len(slopes)
        self.count = len(self.levels) * self.width
        self.columns = [unit]
        # Row r of a level's matrix makes column r from the intercept and the slopes.
        self._mixing = np.tile(np.eye(self.width), (len(self.levels), 1, 1))
        self.empty = np.zeros((len(self.levels), self.width), bool)
        for values in () if slopes is None else slopes:
            self._append(values * unit)

    def totals(self, values: Floats) -> Floats:
        return np.bincount(self.codes, values, len(self.levels)).astype(float)

    def _append(self, column: Floats) -> None:
        r, size = len(self.columns), self.totals(column**2)
        for _ in range(2):  # again, for what cancellation leaves
            for e, earlier in enumerate(self.columns):
                overlap = self.totals(column * earlier) / (
                    self.totals(earlier**2) + self.empty[:, e]
                )
                column = column - overlap[self.codes] * earlier
                self._mixing[:, r] -= overlap[:, None] * self._mixing[:, e]
        left = self.totals(column**2)
        self.empty[:, r] = left <= _IMPLIED**2 * size
        scale = np.sqrt(
            self.totals(self.columns[0] ** 2) / np.where(self.empty[:, r], np.inf, left)
        )
        self._mixing[:, r] *= scale[:, None]
        self.columns.append(column * scale[self.codes])

    def in_own_units(self, parameters: Floats) -> Floats:
        """Map (K, count) parameters to the (K, levels, width) intercepts and slopes."""
        by_level = parameters.reshape(len(parameters), -1, self.width)
        return np.einsum("klr,lrs->kls", by_level, self._mixing)

    def inverse_roots(self, weights: Floats) -> Floats:
        """Return the (levels, width, width) inverse Cholesky factors of the Gram matrices."""
        gram = np.empty((len(self.levels), self.width, self.width))
        for r, s in combinations_with_replacement(range(self.width), 2):
            gram[:, r, s] = gram[:, s, r] = self.totals(weights * self.columns[r] * self.columns[s])
        if self.width == 1:
            return 1 / np.sqrt(gram)
        diagonal = np.einsum("lrr->lr", gram)
        diagonal += (_RIDGE * self.width + self.empty) * diagonal.sum(axis=1, keepdims=True)
        return np.linalg.inv(np.linalg.cholesky(gram))


@dataclass(frozen=True, eq=False)
class _System:
    """Levels of the long block, the other parameters that meet them, and where their sums are."""

    levels: Ints
    long: Ints
    short: Ints
    cross: slice
    square: slice


class Elimination:
    def __init__(self, parts: Sequence[Part]) -> None:
        *firsts, self._count = accumulate((part.count for part in parts), initial=0)
        longest = int(np.argmax([part.count for part in parts]))
        self._long, self._long_first = parts[longest], firsts[longest]
        # Each other column's values, and its parameter in each cell.
        self._short = [
            (values, first + part.codes * part.width + r)
            for part, first in zip(parts, firsts, strict=True)
            if part is not self._long
            for r, values in enumerate(part.columns)
        ]
        self.redundant = np.concatenate([part.empty.ravel() for part in parts])
        self._systems: list[_System] = []
        self._nulls: list[tuple[Ints, Floats]] = []
        if self._short:
            self._lay_out(self._batches(parts, firsts))
            self._find_redundant()

    def _batches(self, parts: Sequence[Part], firsts: Sequence[int]) -> Ints:
        """Return each parameter's system: a connected set, or several small ones."""
        from scipy.sparse.csgraph import connected_components

        heads = [first + p.codes * p.width for p, first in zip(parts, firsts, strict=True)]
        ends = np.tile(heads[0], len(heads) - 1), np.concatenate(heads[1:])
        graph = sparse.coo_array((np.ones(len(ends[0]), bool), ends), (self._count,) * 2)
        sets = connected_components(graph, directed=False)[1]
        # A level's slopes go with its intercept.
        head_of = np.concatenate(
            [
                f + np.arange(p.count) // p.width * p.width
                for p, f in zip(parts, firsts, strict=True)
            ]
        )
        sets = np.unique(sets[head_of], return_inverse=True)[1]
        sizes = np.bincount(np.delete(sets, self._long_first + np.arange(self._long.count)))
        return np.unique((sizes.cumsum() - sizes) // _BATCH, return_inverse=True)[1][sets]

    def _lay_out(self, batches: Ints) -> None:
        """Give each system a stretch of two flat arrays, and each product of columns its place."""
        long, first = self._long, self._long_first
        is_long = np.isin(np.arange(self._count), first + np.arange(long.count))
        rows, places = np.zeros((2, self._count), np.int64)
        cross = square = 0
        for batch in range(batches.max() + 1):
            longs, shorts = (
                np.flatnonzero((batches == batch) & side) for side in (is_long, ~is_long)
            )
            places[shorts] = np.arange(len(shorts))
            rows[longs] = cross + len(shorts) * np.arange(len(longs))
            rows[shorts] = square + len(shorts) * places[shorts]
            stretches = (
                slice(cross, cross := cross + len(longs) * len(shorts)),
                slice(square, square := square + len(shorts) ** 2),
            )
            levels = (longs[:: long.width] - first) // long.width
            self._systems.append(_System(levels, longs, shorts, *stretches))
        require_memory(24 * (cross + square), "Crossing the fixed effects", "Use fewer labels.")
        longs_by_cell = [
            (values, first + long.codes * long.width + r) for r, values in enumerate(long.columns)
        ]
        self._products = [
            by_cell([(a * b, rows[i] + places[j]) for a, i in side for b, j in self._short], size).T
            for side, size in ((longs_by_cell, cross), (self._short, square))
        ]

    def _reduced(self, weights: Floats, roots: Floats) -> list[tuple[Floats, Floats, Floats]]:
        """Return each system's scaled cross products, what is left of it, and its own diagonal."""
        cross, square = (products @ weights for products in self._products)
        reduced: list[tuple[Floats, Floats, Floats]] = []
        for system in self._systems:
            size = len(system.short)
            scaled = _times(roots[system.levels], cross[system.cross].reshape(-1, size))
            gram = square[system.square].reshape(size, size)
            diagonal = np.where(gram.diagonal() > 0, gram.diagonal(), 1.0)
            reduced.append((scaled, gram - scaled.T @ scaled, diagonal))
        return reduced

    def _find_redundant(self) -> None:
        """Mark the parameters that others imply, and keep the changes that move no cell."""
        ones = np.ones(len(self._long.codes))
        roots = self._long.inverse_roots(ones)
        for system, (scaled, left, diagonal) in zip(
            self._systems, self._reduced(ones, roots), strict=True
        ):
            lengths = np.sqrt(diagonal)
            left = left / np.outer(lengths, lengths)
            factor, pivots, rank, _ = linalg.lapack.dpstrf(left, _IMPLIED)
            rank *= left.diagonal().max() > _IMPLIED  # LAPACK always takes the first pivot
            kept, implied = np.split(pivots - 1, [rank])
            self.redundant[system.short[implied]] = True
            short = np.eye(len(left))[:, implied]
            if rank:
                short[kept] = -linalg.solve_triangular(factor[:rank, :rank], factor[:rank, rank:])
            short /= lengths[:, None]
            long = -_times(roots[system.levels].swapaxes(1, 2), scaled @ short)
            self._nulls.append((np.r_[system.long, system.short], np.vstack([long, short])))

    def least_from(self, first: int, values: Floats) -> Floats:
        """Return (K, count) parameters with the same fit, those from ``first`` on smallest."""
        values = values.copy()
        for places, null in self._nulls:
            counted = places >= first
            lengths = np.linalg.norm(null[counted], axis=0)
            null = null[:, lengths > 1e-12] / lengths[lengths > 1e-12]
            change = np.linalg.lstsq(null[counted], values[:, places[counted]].T)[0]
            values[:, places] -= (null @ change).T
        return values

    def factorised(self, weights: Floats) -> Callable[[Floats], Floats]:
        """Return a function that solves Z'WZ a = moments, along their last axis."""
        weights = weights + _FLOOR * (weights.max() or 1.0)
        roots = self._long.inverse_roots(weights)
        long = slice(self._long_first, self._long_first + self._long.count)
        reduced = self._reduced(weights, roots) if self._systems else []
        factors = [
            (system, scaled, _inverse_root(left, diagonal, self.redundant[system.short]))
            for system, (scaled, left, diagonal) in zip(self._systems, reduced, strict=True)
        ]

        def solve(moments: Floats) -> Floats:
            solved = np.atleast_2d(moments).T.copy()
            solved[long] = _times(roots, solved[long])
            for system, scaled, root in factors:
                pull = solved[system.short] - scaled.T @ solved[system.long]
                solved[system.short] = short = root.T @ (root @ pull)
                solved[system.long] -= scaled @ short
            solved[long] = _times(roots.swapaxes(1, 2), solved[long])
            return solved.T.reshape(moments.shape)

        return solve


def by_cell(columns: Sequence[tuple[Floats, Ints]], width: int) -> sparse.csr_array:
    """Return the matrix in which each cell's row has one (value, place) from each column."""
    values, places = (np.column_stack(arrays) for arrays in zip(*columns, strict=True))
    ends = len(columns) * np.arange(len(values) + 1)
    entries = values.ravel(), places.ravel().astype(np.intp), ends
    return sparse.csr_array(entries, (len(values), width))


def _times(blocks: Floats, values: Floats) -> Floats:
    """Multiply (levels · width, m) values by a block-diagonal matrix."""
    if blocks.shape[1] == 1:
        return blocks[:, 0] * values
    return (blocks @ values.reshape(*blocks.shape[:2], values.shape[1])).reshape(values.shape)


def _inverse_root(left: Floats, diagonal: Floats, redundant: np.ndarray) -> Floats:
    """Hold the redundant parameters at zero, and add a ridge that outweighs the rounding."""
    for ridge in _RIDGE * 100.0 ** np.arange(8):
        held = left + np.diag(diagonal * (redundant + ridge))
        factor, failed = linalg.lapack.dpotrf(held, lower=1, overwrite_a=1)
        if not failed:
            break
    return np.asarray(linalg.lapack.dtrtri(factor, lower=1)[0])

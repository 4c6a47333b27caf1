"""The exact solver: a simplex on the rows nearest the fit (Portnoy and Koenker, 1997)."""

from dataclasses import dataclass

import numpy as np

from tgnq._typing import Floats, Ints
from tgnq.solvers.interior import solve_with_blocks
from tgnq.solvers.pivoting import OPTIMAL, PIVOT_LIMIT, pivot_to_optimum
from tgnq.solvers.protocol import Solution

# Ties would let the simplex cycle. A jitter this small, relative to the mean absolute
# residual, orders them; it is taken out again once the basis is known.
_JITTER = 1e-10
_PILOT_SHARE = 1 / 6
_ROWS_PER_COLUMN = 40


class NativeSolver:
    """Exact and warm-startable."""

    name = "native"

    def solve(
        self, x: Floats, y: Floats, taus: Floats, start: Floats | None, blocks: Ints | None
    ) -> Solution:
        if blocks is not None:
            return solve_with_blocks(x, y, taus, blocks)
        columns = np.ascontiguousarray(x.T)
        lengths = np.sqrt(np.einsum("pn,pn->n", columns, columns))
        noise = np.random.default_rng(0).uniform(-1, 1, len(y))
        program = _Program(columns, y, 1 / np.maximum(lengths, 1e-100), noise)
        if start is None:
            start = program.pilot(taus)
        solved = [program.minimise(tau, guess) for tau, guess in zip(taus, start, strict=True)]
        converged = all(done for _, done in solved)
        messages = () if converged else ("The native solver reached its limit of pivots.",)
        return Solution(np.array([coefs for coefs, _ in solved]), None, converged, messages)


@dataclass(frozen=True)
class _Program:
    columns: Floats  # (p, n)
    y: Floats
    inverse_lengths: Floats
    noise: Floats

    def pilot(self, taus: Floats) -> Floats:
        """Return starting values from a random sixth of the rows, itself started likewise."""
        p, n = self.columns.shape
        if n * _PILOT_SHARE < _ROWS_PER_COLUMN * p:
            return np.zeros((len(taus), p))
        kept = np.flatnonzero(np.abs(self.noise) < _PILOT_SHARE)
        sample = _Program(
            self.columns.take(kept, axis=1),
            self.y[kept],
            self.inverse_lengths[kept],
            self.noise[kept] / _PILOT_SHARE,
        )
        starts = zip(taus, sample.pilot(taus), strict=True)
        return np.array([sample.minimise(tau, guess)[0] for tau, guess in starts])

    def minimise(self, tau: float, coefs: Floats) -> tuple[Floats, bool]:
        """Return the minimiser, and whether its optimality was verified on every row."""
        p, n = self.columns.shape
        size = max(_ROWS_PER_COLUMN * p, int(5 * np.sqrt(n * p)))
        residuals = self.y - coefs @ self.columns
        while True:
            scale = np.abs(residuals).mean()
            if scale == 0:
                return coefs, True
            jittered = residuals + (_JITTER * scale) * self.noise
            scores = tau - (jittered < 0)
            near = self._nearest(jittered, size)
            status, move, correction = self._pivot(near, jittered, residuals, scores, tau)
            moved = jittered - move @ self.columns
            flipped = moved * scores < -1e-4 * _JITTER * scale
            flipped[near] = False
            if (status == OPTIMAL and not flipped.any()) or len(near) == n:
                coefs = coefs + move + correction
                if not 1e-14 < np.abs(moved).mean() < 1e-3 * scale:
                    return coefs, status != PIVOT_LIMIT
                # The start was so poor that the jitter is coarse beside the residuals left.
                residuals = self.y - coefs @ self.columns
                continue
            size *= 2
            if moved @ (tau - (moved < 0)) < jittered @ scores:
                coefs = coefs + move
                residuals = self.y - coefs @ self.columns

    def _nearest(self, residuals: Floats, size: int) -> Ints:
        if 2 * size > len(residuals):
            return np.arange(len(residuals))
        distance = np.abs(residuals) * self.inverse_lengths
        return np.flatnonzero(distance <= np.partition(distance, size)[size])

    def _pivot(
        self, near: Ints, jittered: Floats, residuals: Floats, scores: Floats, tau: float
    ) -> tuple[int, Floats, Floats]:
        """Solve with the other rows' signs held; also return the move that undoes the jitter."""
        p, m = len(self.columns), len(near)
        columns = self.columns.take(near, axis=1)
        move, edges, basis = np.zeros(p), np.eye(p), np.full(p, -1, np.int64)
        scratch = np.empty((2, m)), np.empty(m, np.int64)
        pull = self.columns @ scores
        status = pivot_to_optimum(
            columns, jittered[near], scores[near], pull, tau, move, edges, basis, *scratch
        )
        filled = basis >= 0
        left_over = residuals[near[basis[filled]]] - move @ columns[:, basis[filled]]
        return status, move, left_over @ edges[filled]

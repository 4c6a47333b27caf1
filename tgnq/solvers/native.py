"""The exact solver: a simplex on the rows nearest the fit (Portnoy and Koenker, 1997)."""

from functools import lru_cache

import numpy as np

from tgnq._util.parallel import check_cancelled
from tgnq._util.typing import Floats
from tgnq.solvers.design import Design
from tgnq.solvers.interior import solve_with_intercepts
from tgnq.solvers.pivoting import minimise, new_scratch
from tgnq.solvers.protocol import Solution

_PILOT_SHARE = 1 / 6
_ROWS_PER_COLUMN = 40
# Rows that take part at first, in units of the square root of the design's size.
_BAND_AFTER_PILOT, _BAND_AFTER_GUESS = 7.0, 3.5
_KEPT_NOISE = 1 << 16


class NativeSolver:
    """Exact and warm-startable."""

    name = "native"

    def solve(self, design: Design, y: Floats, taus: Floats, start: Floats | None) -> Solution:
        if design.intercepts is not None:
            return solve_with_intercepts(design, y, taus)
        n = len(y)
        noise = _noise(_KEPT_NOISE)[:n] if n <= _KEPT_NOISE else _noise.__wrapped__(n)
        columns, y = (np.require(values, float, ["C", "W"]) for values in (design.dense(), y))
        coefs, converged = _solve(columns, y, noise, taus, start)
        messages = () if converged else ("The native solver reached its limit of pivots.",)
        return Solution(coefs, None, converged, messages)


@lru_cache(maxsize=1)
def _noise(n: int) -> Floats:
    return np.random.default_rng(0).uniform(-1, 1, n)


def _solve(
    columns: Floats, y: Floats, noise: Floats, taus: Floats, start: Floats | None
) -> tuple[Floats, bool]:
    """Solve from ``start``, or else from a random sixth of the rows, itself solved likewise."""
    p, n = columns.shape
    share = (_BAND_AFTER_PILOT if start is None else _BAND_AFTER_GUESS) * np.sqrt(p / n)
    if start is not None:
        coefs = np.array(start, float, order="C")
    elif n * _PILOT_SHARE < _ROWS_PER_COLUMN * p:
        coefs, share = np.zeros((len(taus), p)), 1.0
    else:
        kept = np.flatnonzero(np.abs(noise) < _PILOT_SHARE)
        coefs, _ = _solve(columns.take(kept, 1), y[kept], noise[kept] / _PILOT_SHARE, taus, None)
    inverse_lengths = 1 / np.sqrt(np.einsum("pn,pn->n", columns, columns) + 1e-200)
    work, converged = new_scratch(p, n), True
    for tau, at_tau in zip(taus, coefs, strict=True):
        check_cancelled()
        converged &= minimise(columns, y, inverse_lengths, noise, float(tau), share, at_tau, work)
    return coefs, converged

"""Frisch–Newton interior point, for designs with fixed effects.

A simplex basis would have a row per intercept; here the intercepts drop out of each Newton step.
"""

from collections.abc import Callable

import numpy as np

from tgnq._util.parallel import check_cancelled
from tgnq._util.typing import Floats
from tgnq.core.loss import check_loss
from tgnq.solvers.design import Design
from tgnq.solvers.protocol import Solution

_RELATIVE_GAP = 1e-11
_MAX_ITERATIONS = 100


def solve_with_intercepts(design: Design, y: Floats, taus: Floats) -> Solution:
    """Minimise the check loss over the slopes and the intercepts."""
    solved = [_minimise(design, y, tau) for tau in taus]
    slopes, intercepts = np.split(np.array([b for b, _ in solved]), [design.n_slopes], axis=1)
    converged = all(done for _, done in solved)
    messages = () if converged else ("The interior-point solver reached its iteration limit.",)
    return Solution(slopes, intercepts, converged, messages)


def _minimise(design: Design, y: Floats, tau: float) -> tuple[Floats, bool]:
    """Mehrotra's predictor-corrector on max y'a subject to X'a = (1 - τ) X'1, 0 <= a <= 1."""
    parameters = np.zeros(design.n_parameters)
    # Row 0 holds a and the negative part of the residuals; row 1, 1 - a and the positive part.
    duals = np.repeat([[1 - tau], [tau]], len(y), axis=1)
    parts = np.maximum([-y, y], 0) + 0.1
    for _ in range(_MAX_ITERATIONS):
        check_cancelled()
        products = duals * parts
        residuals = y - design.fitted(parameters)
        gap = products.sum()
        if gap <= _RELATIVE_GAP * max(check_loss(residuals, tau).sum(), 1e-3):
            return parameters, True
        direction = _newton_direction(design, duals, parts, residuals)
        _, by_duals, by_parts = direction(np.zeros_like(duals))
        predicted = (duals + _stride(duals, by_duals) * by_duals) * (
            parts + _stride(parts, by_parts) * by_parts
        )
        centre = (predicted.sum() / gap) ** 3 * products.mean()
        by_parameters, by_duals, by_parts = direction(centre - by_duals * by_parts)
        stride = _stride(parts, by_parts)
        duals = duals + _stride(duals, by_duals) * by_duals
        parts = parts + stride * by_parts
        parameters = parameters + stride * by_parameters
    return parameters, False


def _newton_direction(
    design: Design, duals: Floats, parts: Floats, residuals: Floats
) -> Callable[[Floats], tuple[Floats, Floats, Floats]]:
    ratios = parts / duals
    weights = 1 / ratios.sum(axis=0)
    solve = design.hessian(weights).solve

    def towards(target_products: Floats) -> tuple[Floats, Floats, Floats]:
        targets = target_products / duals
        working = residuals + targets[0] - targets[1]
        by_parameters = solve(design.moments(weights * working))
        by_dual = weights * (working - design.fitted(by_parameters))
        by_duals = np.array([by_dual, -by_dual])
        return by_parameters, by_duals, targets - parts - ratios * by_duals

    return towards


def _stride(values: Floats, changes: Floats) -> float:
    """Return the longest step, up to one, that keeps ``values`` positive."""
    return 1 / max(1.0, float((-changes / values).max()) / 0.9995)

"""Frisch–Newton interior point, for designs with fixed effects.

A simplex basis would have a row per intercept; here the intercepts drop out of each Newton step.
"""

import numpy as np

from tgnq._util.jit import kernel
from tgnq._util.parallel import check_cancelled
from tgnq._util.typing import Floats
from tgnq.solvers.design import Design
from tgnq.solvers.protocol import Solution

_RELATIVE_GAP = 1e-11
_MAX_ITERATIONS = 100
_TO_BOUNDARY = 0.9995


def solve_with_intercepts(design: Design, y: Floats, taus: Floats) -> Solution:
    """Minimise the check loss over the slopes and the intercepts."""
    solved = [_minimise(design, y, float(tau)) for tau in taus]
    slopes, intercepts = np.split(np.array([b for b, _ in solved]), [design.n_slopes], axis=1)
    converged = all(done for _, done in solved)
    messages = () if converged else ("The interior-point solver reached its iteration limit.",)
    return Solution(slopes, intercepts, converged, messages)


def _minimise(design: Design, y: Floats, tau: float) -> tuple[Floats, bool]:
    """Mehrotra's predictor-corrector on max y'a subject to X'a = (1 - τ) X'1, 0 <= a <= 1."""
    parameters, residuals = np.zeros(design.n_parameters), y.copy()
    # The rows are a, 1 - a, and the negative and the positive part of the residuals.
    point = np.empty((4, len(y)))
    point[:2], point[2:] = [[1 - tau], [tau]], np.maximum([-y, y], 0) + 0.1
    # The same of a Newton direction, whose second row would be minus its first.
    change, (weights, working), targets = np.zeros((3, len(y))), *np.empty((2, 2, len(y)))
    for _ in range(_MAX_ITERATIONS):
        check_cancelled()
        gap, loss = _weigh(point, residuals, tau, weights)
        if gap <= _RELATIVE_GAP * max(loss, 1e-3):
            return parameters, True
        hessian, centre = design.hessian(weights), 0.0
        change[:] = 0.0
        for is_predictor in (True, False):
            _aim(point, change, centre, residuals, weights, targets, working)
            step = hessian.solve(design.moments(working))
            fitted = design.fitted(step)
            dual, primal = _direct(point, targets, working, weights, fitted, change)
            if is_predictor:
                centre = (_gap_after(point, change, dual, primal) / gap) ** 3 * gap / (2 * len(y))
        _advance(point, change, dual, primal, residuals, fitted)
        parameters += primal * step
    return parameters, False


# In NumPy these element-wise steps took more than half of a solve.


@kernel
def _weigh(point: Floats, residuals: Floats, tau: float, weights: Floats) -> tuple[float, float]:
    """Fill the weights of the Newton step; return the duality gap and the loss."""
    gap = loss = 0.0
    for i in range(len(weights)):
        a, b, below, above = point[0, i], point[1, i], point[2, i], point[3, i]
        weights[i] = a * b / (below * b + above * a)
        gap += a * below + b * above
        loss += residuals[i] * (tau - (residuals[i] < 0))
    return gap, loss


@kernel
def _aim(
    point: Floats,
    change: Floats,
    centre: float,
    residuals: Floats,
    weights: Floats,
    targets: Floats,
    working: Floats,
) -> None:
    """Fill the parts that would put each product at ``centre``, and the weighted response."""
    for i in range(len(weights)):
        below = (centre - change[0, i] * change[1, i]) / point[0, i]
        above = (centre + change[0, i] * change[2, i]) / point[1, i]
        targets[0, i], targets[1, i] = below, above
        working[i] = weights[i] * (residuals[i] + below - above)


@kernel
def _direct(
    point: Floats, targets: Floats, working: Floats, weights: Floats, fitted: Floats, change: Floats
) -> tuple[float, float]:
    """Fill the direction; return the longest steps, up to one, that keep the point inside."""
    for i in range(len(weights)):
        change[0, i] = working[i] - weights[i] * fitted[i]
        change[1, i] = targets[0, i] - point[2, i] * (1 + change[0, i] / point[0, i])
        change[2, i] = targets[1, i] - point[3, i] * (1 - change[0, i] / point[1, i])
    dual = primal = 1 / _TO_BOUNDARY
    for i in range(len(weights)):
        if (dual * -change[0, i] > point[0, i]) | (dual * change[0, i] > point[1, i]):
            dual = point[0, i] / -change[0, i] if change[0, i] < 0 else point[1, i] / change[0, i]
        if primal * -change[1, i] > point[2, i]:
            primal = point[2, i] / -change[1, i]
        if primal * -change[2, i] > point[3, i]:
            primal = point[3, i] / -change[2, i]
    return _TO_BOUNDARY * dual, _TO_BOUNDARY * primal


@kernel
def _gap_after(point: Floats, change: Floats, dual: float, primal: float) -> float:
    gap = 0.0
    for i in range(point.shape[1]):
        gap += (point[0, i] + dual * change[0, i]) * (point[2, i] + primal * change[1, i])
        gap += (point[1, i] - dual * change[0, i]) * (point[3, i] + primal * change[2, i])
    return gap


@kernel
def _advance(
    point: Floats, change: Floats, dual: float, primal: float, residuals: Floats, fitted: Floats
) -> None:
    for i in range(len(residuals)):
        point[0, i] += dual * change[0, i]
        point[1, i] -= dual * change[0, i]
        point[2, i] += primal * change[1, i]
        point[3, i] += primal * change[2, i]
        residuals[i] -= primal * fitted[i]

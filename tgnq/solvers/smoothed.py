"""Convolution-smoothed quantile regression (conquer; He, Pan, Tan and Zhou, 2023)."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy.special import ndtr

from tgnq._util.parallel import check_cancelled
from tgnq._util.typing import Floats
from tgnq.errors import OptionError
from tgnq.solvers.design import Design
from tgnq.solvers.protocol import Solution

_MAX_ITERATIONS = 200
_MAD_TO_SD = 1.4826


@dataclass(frozen=True)
class SmoothedSolver:
    """Newton's method on the check loss convolved with a Gaussian kernel.

    ``bandwidth`` is in robust standard deviations of the least-squares residuals.
    """

    bandwidth: float | None = None
    name = "smoothed"

    def __post_init__(self) -> None:
        width = self.bandwidth
        if width is not None and not (isinstance(width, Real) and 0 < width < np.inf):
            raise OptionError(f"The bandwidth must be a positive number; got {width!r}.")

    def solve(self, design: Design, y: Floats, taus: Floats, start: Floats | None) -> Solution:
        n, p = len(y), design.n_slopes
        # With over half the residuals tied the median deviation vanishes, hence the floor.
        spread = max(_MAD_TO_SD * float(np.median(np.abs(y - np.median(y)))), 0.01)
        guesses = np.zeros((len(taus), design.n_parameters))
        if start is not None:
            guesses[:, :p] = start
        solved = []
        for tau, guess in zip(taus, guesses, strict=True):
            default = max(0.05, np.sqrt(tau * (1 - tau)) * ((p + np.log(n)) / n) ** 0.4)
            solved.append(_minimise(design, y, tau, spread * (self.bandwidth or default), guess))
        slopes, intercepts = np.split(np.array([b for b, _ in solved]), [p], axis=1)
        converged = all(done for _, done in solved)
        messages = () if converged else ("The smoothed solver reached its iteration limit.",)
        return Solution(slopes, intercepts if design.intercepts else None, converged, messages)


def _minimise(
    design: Design, y: Floats, tau: float, width: float, parameters: Floats
) -> tuple[Floats, bool]:
    def evaluate(at: Floats) -> tuple[float, Floats, Floats]:
        z = (y - design.fitted(at)) / width
        scores, density = tau - ndtr(-z), np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        return width * float(z @ scores + density.sum()), scores, density / width

    loss, scores, curvature = evaluate(parameters)
    damping = 1e-2
    for _ in range(_MAX_ITERATIONS):
        check_cancelled()
        gradient = design.moments(scores)
        # Far from the data the loss is linear, so Newton's step needs damping.
        step = design.hessian(curvature + damping).solve(gradient)
        if gradient @ step <= 1e-13 * loss:
            return parameters + step, True
        trial = evaluate(parameters + step)
        if trial[0] < loss:
            parameters, (loss, scores, curvature) = parameters + step, trial
            damping = max(damping / 5, 1e-9)
        else:
            damping *= 10
    return parameters, False

"""Estimates of each cell's conditional density at its quantile, as in quantreg's summary.rq."""

import numpy as np
from scipy.special import ndtri

from tgnq._util.typing import Floats
from tgnq.inference.regressions import Regression
from tgnq.solvers.protocol import Solver
from tgnq.solvers.regression import regress

DENSITIES = ("nid", "kernel", "iid")
BANDWIDTHS = ("hall-sheather", "bofinger")

# With fewer for each intercept, the two fits often share a cell and the quotient is far too large.
_FEWEST_CELLS_BETWEEN_FITS = 7
# Where τ times its number of cells is whole, an intercept lies midway between two of them, which
# doubles the residuals nearest zero. Such intercepts may be this share of the cells in the window.
_MOST_LOOSE = 0.1


def density(
    method: str, rule: str, regression: Regression, k: int, tau: float, solver: Solver
) -> Floats:
    """Return the (n,) densities at the k-th quantile; zero where there is no estimate."""
    if method == "iid":
        return _common(regression, k, bandwidth(rule, tau, regression.n), solver)
    if method == "kernel":
        return _powell(regression.residuals[k], tau, _shrunk(rule, tau, regression.n))
    # An intercept is refitted on its own cells only, so their number sets the resolution.
    n = regression.n / (regression.intercepts.count if regression.intercepts else 1)
    h = _shrunk(rule, tau, n)
    if regression.intercepts and 2 * h * n < _FEWEST_CELLS_BETWEEN_FITS:
        return np.zeros(regression.n)
    return _difference_quotient(regression, k, tau, h, solver)


def bandwidth(rule: str, tau: float, n: float) -> float:
    """Return Hall and Sheather's (for 95 % intervals) or Bofinger's half-width in τ."""
    z = ndtri(tau)
    shape = _normal_density(z) ** 2 / (2 * z**2 + 1)
    if rule == "bofinger":
        return float((4.5 * shape**2 / n) ** (1 / 5))
    return float((1.5 * ndtri(0.975) ** 2 * shape / n) ** (1 / 3))


def _shrunk(rule: str, tau: float, n: float) -> float:
    h = bandwidth(rule, tau, n)
    while tau - h <= 0 or tau + h >= 1:
        h /= 2
    return h


def _difference_quotient(
    regression: Regression, k: int, tau: float, h: float, solver: Solver
) -> Floats:
    """Hendricks and Koenker: 2h over the distance between the fits at τ - h and τ + h."""
    residuals, design = regression.residuals[k], regression.designs[k]
    scale = np.abs(residuals).mean()
    y, taus = residuals / scale, np.array([tau - h, tau + h])
    start = np.outer(np.quantile(y, taus), design.moments(np.ones(len(y)))[: design.n_slopes])
    solution = solver.solve(design, y, taus, start / len(y))
    low, high = np.hstack([a for a in (solution.coefs, solution.intercepts) if a is not None])
    distance = design.fitted(high - low)
    distance = scale * distance - regression.tolerance[k]
    return np.divide(2 * h, distance, out=np.zeros(len(y)), where=distance > 0)


def _powell(residuals: Floats, tau: float, h: float) -> Floats:
    """A Gaussian kernel on the residuals."""
    low, high = np.quantile(residuals, [0.25, 0.75])
    deviation = residuals.std(ddof=1)
    # Ties can leave the middle half of the residuals without any spread.
    spread = min(deviation, (high - low) / 1.34) or deviation
    width = (ndtri(tau + h) - ndtri(tau - h)) * spread
    return _normal_density(residuals / width) / width


def _common(regression: Regression, k: int, h: float, solver: Solver) -> Floats:
    """One density for all cells, from the slope of the ordered residuals nearest zero."""
    residuals, n, p = regression.residuals[k], regression.n, regression.n_parameters
    off_fit = residuals[residuals != 0]
    count = min(max(regression.n_slopes + 1, int(np.ceil(n * h))) + 1, len(off_fit))
    if regression.intercepts and p - (n - len(off_fit)) > _MOST_LOOSE * count:
        return np.zeros(n)
    nearest = np.sort(off_fit[np.argpartition(np.abs(off_fit), count - 1)[:count]])
    # Several lines can fit equally well. Facing one way, y and -y get the same one.
    nearest = nearest if nearest.sum() >= 0 else -nearest[::-1]
    line = np.array([np.ones(count), np.arange(count) / (n - p)])
    sparsity = regress(solver, line, nearest, np.array([0.5]))[0].coefs[0, 1]
    return np.full(n, 1 / sparsity if sparsity > regression.tolerance[k] else 0.0)


def _normal_density(z: Floats) -> Floats:
    return np.exp(-0.5 * z**2) / np.sqrt(2 * np.pi)

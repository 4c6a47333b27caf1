"""The temperatures at which the composite check loss behaves like a log likelihood.

If a move shifts the fitted quantiles by d, the loss changes with variance Σ d'Sd, where S is
the scores' covariance across τ, and with mean Σ f d² / 2, where f is the residual density.
For a log likelihood the variance is twice the mean, so the temperature is Σ d'Sd / Σ f d².
"""

from itertools import combinations

import numpy as np

from tgnq._util.typing import Floats, Ints
from tgnq.core.estimate import Estimate
from tgnq.search.annealing.chain import symmetric_power
from tgnq.search.dependence import dependence_at
from tgnq.search.kernels.moves import Side
from tgnq.search.kernels.workspace import Workspace, probabilities
from tgnq.search.netting import Netting
from tgnq.search.task import Task

_MOST_CELLS = 100_000
_TINY = 1e-100


def score_covariance(taus: Floats) -> Floats:
    """Return the covariance of τ - 1(r < 0) across the quantiles."""
    return np.minimum.outer(taus, taus) - np.outer(taus, taus)


def temperatures(space: Workspace) -> tuple[float, float]:
    """Return the temperatures of row moves and of column moves; for tied groups, both alike."""
    problem, cells = space.task.problem, space.cells
    nodes = _some(space, problem.arrays.observed)
    density, covariance = _cell_densities(space, nodes), score_covariance(problem.taus)
    own, design, arrays = cells.coefs[cells.rows[nodes]], cells.design[nodes], problem.arrays
    # A column move shifts a follower by a difference of θ times one followee's response.
    signals = space.reweight_of(nodes).astype(float)
    for signal, term in zip(signals, arrays.network_terms, strict=True):
        weights = term.mean_weights[nodes]
        followees = np.unique(weights.indices)
        squares = weights[:, followees].power(2) @ term.sender[followees] ** 2
        signal[:, : arrays.n_periods] *= np.sqrt(squares)
    row_shifts = ((coefs - own) @ design for coefs in cells.coefs)
    col_shifts = (
        (theta[:, :, h] - theta[:, :, other])[:, :, None] * signal[:, None]
        for theta, signal in zip(problem.layout.theta(own).swapaxes(0, 1), signals, strict=True)
        for h, other in combinations(range(min(problem.H, 6)), 2)
    )
    mean_density = density.sum(axis=(0, 2)) / np.count_nonzero(cells.unit[nodes])
    uniform = covariance.sum() / max(mean_density.sum(), _TINY)
    moments = np.zeros((2, 2))
    for side, shifts in zip(moments, (row_shifts, col_shifts), strict=True):
        for shift in shifts:
            # Each move counts by the chance that it is mistaken, not by its size.
            gap = (shift**2).sum(axis=2) @ mean_density / 2
            weight = (np.exp(-gap / (4 * uniform)) + 1e-6) / (gap + 1e-6 * uniform)
            side[0] += weight @ (shift * (covariance @ shift)).sum(axis=(1, 2))
            side[1] += weight @ (density * shift**2).sum(axis=(1, 2))
    if space.tied:
        moments[:] = moments.sum(axis=0)
    row, col = (variance / mean if mean > 0 else uniform for variance, mean in moments)
    return float(row), float(col)


def sparsities(space: Workspace) -> Floats:
    """Return, by row group and τ, the inverse Hessian of the loss in whitened regressors.

    With one density f for all cells it is the identity over f. The result is (G, K, D, D).
    """
    problem, cells = space.task.problem, space.cells
    inverses = np.zeros((*cells.coefs.shape, cells.coefs.shape[2]))
    for g in range(problem.G):
        nodes = _some(space, problem.arrays.observed & (space.rows.labels == g))
        design = cells.design[nodes].swapaxes(0, 1).reshape(cells.coefs.shape[2], -1).astype(float)
        whitened = symmetric_power(design @ design.T, -0.5) @ design
        for k, density in enumerate(_cell_densities(space, nodes).swapaxes(0, 1)):
            if density.any():
                mean = density.sum() / np.count_nonzero(cells.unit[nodes])
                values, vectors = np.linalg.eigh((whitened * density.ravel()) @ whitened.T)
                # Few residuals lie near zero, so single directions are not trusted far.
                inverses[g, k] = (vectors / np.clip(values, mean / 2, 2 * mean)) @ vectors.T
    return inverses


def doubts(task: Task, estimate: Estimate) -> tuple[float, float]:
    """Return the expected shares of nodes outside their likeliest row and column group."""
    if not task.is_free or fits_exactly(task, estimate):
        return 0.0, 0.0
    space = Workspace.at(task, estimate)
    row_heat, col_heat = temperatures(space)
    if (space.tied or task.cols_free) and dependence_at(space):
        netting = Netting(space, col_heat)
        netting.judge(row_heat)
        # The fit's groups need not be the likeliest under the netted loss.
        chances = probabilities(netting.side, 1.0)
        col_doubt = _doubt(netting.side, chances[np.arange(len(chances)), netting.side.labels])
        if space.tied:
            return col_doubt, col_doubt
        space.sweep_rows()
        return _doubt(space.rows, probabilities(space.rows, row_heat).max(axis=1)), col_doubt
    space.sweep_rows()
    space.sweep_cols()
    row_doubt = _doubt(space.rows, probabilities(space.rows, row_heat).max(axis=1))
    col_doubt = _doubt(space.cols, probabilities(space.cols, col_heat).max(axis=1))
    return row_doubt, row_doubt if space.tied else col_doubt


def _doubt(side: Side, chances: Floats) -> float:
    movable = side.rest >= 0
    return float(1 - chances[movable].mean()) if movable.any() else 0.0


def fits_exactly(task: Task, estimate: Estimate) -> bool:
    return bool(estimate.loss <= 1e-12 * np.abs(task.problem.arrays.y).mean())


def _some(space: Workspace, members: np.ndarray) -> Ints:
    return np.flatnonzero(members)[:: -(-space.cells.y.size // _MOST_CELLS)]


def _cell_densities(space: Workspace, nodes: Ints) -> Floats:
    """Return each (node, τ, period) residual's uniform kernel weight at zero."""
    sizes = np.abs(space.cells.residuals[nodes]).astype(float)
    for k, tau in enumerate(space.task.problem.taus):
        size = sizes[:, k]
        # Ties put an atom at zero, which says nothing of how fast the loss grows.
        counted = size > 1e-8 * size.sum() / max(size.size, 1)
        n = int(counted.sum())
        count = int(n * min(tau, 1 - tau, 2 * max(n, 1) ** (-1 / 3)))
        bandwidth = np.partition(size[counted], count)[count] if n else 1.0
        size[:] = (counted & (size <= bandwidth)) / (2 * bandwidth)
    return sizes

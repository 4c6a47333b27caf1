"""The temperature at which the composite check loss behaves like a log likelihood."""

import numpy as np

from tgnq._typing import Floats
from tgnq.estimate import Estimate
from tgnq.search.workspace import Task, Workspace, probabilities

_MOST_CELLS = 200_000


def natural_temperature(space: Workspace) -> float:
    """Return Σ_kl (min(τ_k, τ_l) - τ_k τ_l) / Σ_k f_k(0), from the workspace's residuals."""
    return float(score_covariance(space.task.problem.taus).sum() / residual_densities(space).sum())


def score_covariance(taus: Floats) -> Floats:
    """Return the covariance of τ - 1(r < 0) across the quantiles."""
    return np.minimum.outer(taus, taus) - np.outer(taus, taus)


def residual_densities(space: Workspace, by_group: bool = False) -> Floats:
    """Return the residuals' density at zero for each τ: (1, K), or (G, K) by row group."""
    problem = space.task.problem
    used, densities = problem.arrays.used, []
    for g in range(problem.G if by_group else 1):
        members = problem.arrays.observed & ((space.rows.labels == g) | (not by_group))
        nodes = np.flatnonzero(members)[:: -(-used.size // _MOST_CELLS)]
        residuals = space.cells.residuals[nodes, :, : used.shape[1]].swapaxes(0, 1)[:, used[nodes]]
        densities.append(list(map(_density_at_zero, residuals, problem.taus)))
    return np.array(densities)


def _density_at_zero(residuals: Floats, tau: float) -> float:
    sizes = np.sort(np.abs(residuals))
    # Ties put an atom at zero, which says nothing of how fast the loss grows.
    sizes = sizes[sizes > 1e-8 * sizes.sum() / max(len(sizes), 1)]
    if len(sizes) == 0:
        return 1e30
    count = max(int(len(sizes) * min(tau, 1 - tau, 2 * len(sizes) ** (-1 / 3))), 1)
    return count / (2 * float(sizes[count - 1]) * len(residuals))


def doubts(task: Task, estimate: Estimate) -> tuple[float, float]:
    """Return the expected shares of nodes outside their likeliest row and column group."""
    if not (task.rows_free or task.cols_free) or estimate.loss == 0:
        return 0.0, 0.0
    space = Workspace.at(task, estimate)
    temperature = natural_temperature(space)
    space.sweep_rows()
    space.sweep_cols()
    row_doubt, col_doubt = (
        float(1 - probabilities(side, temperature)[side.rest >= 0].max(axis=1).mean())
        if (side.rest >= 0).any()
        else 0.0
        for side in (space.rows, space.cols)
    )
    return row_doubt, row_doubt if space.tied else col_doubt

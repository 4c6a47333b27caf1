"""The temperature at which the composite check loss behaves like a log likelihood."""

import numpy as np

from tgnq._typing import Floats
from tgnq.estimate import Estimate
from tgnq.search.workspace import Task, Workspace, probabilities

_MOST_CELLS = 200_000


def natural_temperature(space: Workspace) -> float:
    """Return Σ_kl (min(τ_k, τ_l) - τ_k τ_l) / Σ_k f_k(0), from the workspace's residuals."""
    problem = space.task.problem
    taus, used = problem.taus, problem.arrays.used
    nodes = np.flatnonzero(problem.arrays.observed)[:: -(-used.size // _MOST_CELLS)]
    residuals = space.cells.residuals[nodes, :, : used.shape[1]].swapaxes(0, 1)[:, used[nodes]]
    density = sum(_density_at_zero(r, tau) for r, tau in zip(residuals, taus, strict=True))
    return float((np.minimum.outer(taus, taus) - np.outer(taus, taus)).sum() / density)


def _density_at_zero(residuals: Floats, tau: float) -> float:
    sizes = np.sort(np.abs(residuals))
    # Ties put an atom at zero, which says nothing of how fast the loss grows.
    sizes = sizes[sizes > 1e-8 * sizes.mean()]
    if len(sizes) == 0:
        return 1e100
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

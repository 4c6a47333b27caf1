"""What the nodes' shocks share within a period, measured from the scores of the residuals."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tgnq._util.parallel import single_threaded_blas
from tgnq._util.typing import Floats
from tgnq.core.estimate import Estimate
from tgnq.search.kernels.workspace import Workspace, padded
from tgnq.search.task import Task
from tgnq.solvers.problem import Problem

# Scores are smoothed within this share of a node's mean absolute residual.
BANDWIDTH = 0.25
_LEAST_SCALE = 0.25  # of the median node's
_MOST_FACTORS = 12
# A factor's eigenvalue must exceed the largest that noise gives by this ratio.
_BEYOND_NOISE = 1.2
# One below this many times a node's own variance costs more time than its netting is worth.
_LEAST_EIGENVALUE = 3.0
# Followers count as dependent if that changes their sum's variance by this share, and by this
# many standard errors.
_LEAST_EXCESS = 0.1
_LEAST_STATISTIC = 3.0


@dataclass(frozen=True, eq=False)
class Dependence:
    """The evidence against independent scores."""

    loadings: Floats  # (N, R): each node's correlation with each factor
    # The variance of a sum over a node's followers, as a share of that under independence, less
    # one; zero if it is slight or may be chance. Period effects make it negative.
    excess: float

    @property
    def is_shared(self) -> bool:
        return bool(self.loadings.size) or self.excess > 0

    def __bool__(self) -> bool:
        return self.is_shared or self.excess < 0

    @classmethod
    def of(cls, space: Workspace) -> "Dependence":
        """Measure it on the workspace's residuals."""
        arrays = space.task.problem.arrays
        summed = sum(scores(space, widths(space)), np.zeros(space.cells.unit.shape))
        standard, counts = summed[:, : arrays.n_periods], arrays.used.sum(axis=1, keepdims=True)
        standard -= arrays.used * (standard.sum(axis=1, keepdims=True) / np.maximum(counts, 1))
        sizes = np.sqrt((standard**2).sum(axis=1, keepdims=True) / np.maximum(counts, 1))
        standard /= np.where(sizes > 1e-6, sizes, np.inf)
        standard = standard[:, arrays.used.any(axis=0)]
        return cls(_loadings(standard), _excess(space, standard))


def dependence_at(space: Workspace) -> Dependence:
    """Return the dependence at a fit, whose column groups may be hiding it."""
    forget_columns(space)
    dependence = Dependence.of(space)
    space.refresh()
    return dependence


def shares_shocks(problem: Problem, estimate: Estimate) -> bool:
    with single_threaded_blas():
        return dependence_at(Workspace.at(Task(problem), estimate)).is_shared


def widths(space: Workspace) -> Floats:
    """Return the (N, T) typical size of each cell's residual, and infinity if it is not used."""
    cells, observed = space.cells, space.task.problem.arrays.observed
    by_tau = cells.residuals.swapaxes(0, 1)
    sums = np.mean([np.abs(residuals).sum(axis=1) for residuals in by_tau], axis=0)
    scales = sums / np.where(observed, cells.unit.sum(axis=1), 1)
    typical = max(np.median(scales[observed]), _LEAST_SCALE * scales[observed].mean()) or 1.0
    scales = np.maximum(scales, _LEAST_SCALE * typical)
    return np.where(cells.unit > 0, scales[:, None] * cells.unit, np.inf)


def scores(space: Workspace, sizes: Floats) -> Iterator[Floats]:
    """Yield the smoothed τ - 1(r < 0) at each quantile, with zero in cells that are not used."""
    slopes, used = 0.5 / (BANDWIDTH * sizes), np.isfinite(sizes)
    for k, tau in enumerate(space.task.problem.taus.tolist()):
        yield (np.clip(space.cells.residuals[:, k] * slopes, -0.5, 0.5) + (tau - 0.5)) * used


def period_levels(space: Workspace) -> Iterator[Floats]:
    """Yield the (N, T) weights of each set of cells that share an intercept in every period."""
    unit = space.cells.unit
    for block in space.task.problem.arrays.fixed_effects.periods:
        for label in range(block.n_labels):
            yield unit if block.labels is None else unit * padded(block.labels == label, unit.dtype)


def forget_columns(space: Workspace) -> None:
    """Give back to the residuals, until the next refresh, what the column groups explain.

    N free labels can fit much of a shared shock, and all of it in a short panel. The residuals
    would then seem independent.
    """
    problem, cells = space.task.problem, space.cells
    if problem.H == 1:
        return
    for m in range(problem.layout.n_terms):
        term = problem.layout.term(m)
        total = cells.design[:, term].sum(axis=1)
        squares = (total**2).sum(axis=1)
        for k in range(len(problem.taus)):
            part = (cells.coefs[space.rows.labels, k, None, term] @ cells.design[:, term])[:, 0]
            part -= total * ((part * total).sum(axis=1) / np.where(squares, squares, 1))[:, None]
            for level in period_levels(space):
                counts = level.sum(axis=0)
                part -= level * ((part * (level > 0)).sum(axis=0) / np.where(counts, counts, 1))
            cells.residuals[:, k] += part


def _loadings(standard: Floats) -> Floats:
    """Return the principal components that stand out from noise, less what noise adds to them."""
    squares = (standard**2).sum(axis=1, keepdims=True)
    unit = standard / np.sqrt(np.where(squares, squares, 1))
    n_nodes, n_periods = np.count_nonzero(squares), standard.shape[1]
    most = min(_MOST_FACTORS, n_nodes // 3, n_periods // 4)
    if not most:
        return np.zeros((len(standard), 0))
    is_wide = len(unit) <= n_periods
    values, vectors = np.linalg.eigh(unit @ unit.T if is_wide else unit.T @ unit)
    values, vectors = values[::-1][:most], vectors[:, ::-1][:, :most]
    # What is left for noise, if the factors before each one are real.
    noise = np.maximum(1 - (values.cumsum() - values) / n_nodes, 0.01)
    aspect = n_nodes / (n_periods - 1)
    least = max(_BEYOND_NOISE * (1 + np.sqrt(aspect)) ** 2, _LEAST_EIGENVALUE)
    count = np.cumprod(values > least * noise).sum()
    values, vectors = values[:count], vectors[:, :count]
    directions = vectors if is_wide else unit @ vectors / np.sqrt(values)
    strengths = values - (noise[:count] - values / n_nodes) * (1 + aspect)
    # A node seen in few periods has a small part in the components, but no smaller a loading.
    return directions * np.sqrt(strengths * n_periods / np.where(squares, squares, 1))


def _excess(space: Workspace, standard: Floats) -> float:
    followers = space.task.problem.arrays.graph.T
    squares = followers.power(2)
    norms = squares.sum(axis=1)
    equally = 1 / np.where(norms > 0, norms, np.inf)
    independent = equally @ squares @ standard**2
    excess = equally @ (followers @ standard) ** 2 - independent
    least = max(
        _LEAST_EXCESS * independent.sum(), _LEAST_STATISTIC * excess.std() * np.sqrt(len(excess))
    )
    is_clear = len(excess) > _LEAST_STATISTIC**2 and abs(excess.sum()) > least
    return float(excess.sum() / independent.sum()) if is_clear else 0.0

"""The half-panel jackknife (Dhaene and Jochmans, 2015), with each node's own rows halved."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tgnq._util.parallel import single_threaded_blas
from tgnq._util.typing import Bools, Floats
from tgnq.core.estimate import Estimate
from tgnq.core.structures import FactorStructure
from tgnq.core.ties import without_rounding
from tgnq.errors import DataError
from tgnq.inference.regressions import Regression, regressions
from tgnq.solvers.coefficient_step import refit
from tgnq.solvers.problem import Problem

_FEWEST_PERIODS = 6
# Of a direction's sum of squares, the share below which a half does not see it.
_UNSEEN = 1e-9
# A half may have too few cells near its quantile, so its densities are pulled to their mean.
_POOLED = 0.1


def half_panel(problem: Problem, estimate: Estimate) -> Estimate:
    """Return twice the estimate less the mean of the two halves' estimates, groups held.

    This removes the bias of order 1/T that fixed effects bring.
    """
    arrays = problem.arrays
    if (longest := arrays.used.sum(axis=1).max()) < _FEWEST_PERIODS:
        raise DataError(
            f"The jackknife needs at least {_FEWEST_PERIODS} periods to split; no node has more "
            f"than {longest} in the loss."
        )
    mean = np.zeros(estimate.coefs.shape)
    with single_threaded_blas():
        for half, fit in _half_fits(problem, estimate):
            mean += fit.coefs * half.arrays.nobs / arrays.nobs
    coefs = estimate.coefs - (mean - estimate.coefs) * corrected(problem, estimate)
    if isinstance(problem.structure, FactorStructure):
        problem.structure.project(coefs, problem.layout)
    return problem.evaluated(problem.with_best_effects(replace(estimate, coefs=coefs)))


def corrected(problem: Problem, estimate: Estimate) -> Bools:
    """Return the (G, D) coefficients that each half tells apart from all the others.

    Where a half cannot, as with x and x:post once post is one throughout, the gap between the
    halves is no bias, and none of the terms involved is corrected.
    """
    found, halves = np.zeros(estimate.estimable.shape, bool), problem.arrays.halves_by_node()
    with single_threaded_blas():
        for regression in regressions(problem, estimate):
            separate = _separate(regression, halves, 0)
            found[regression.groups] = separate.reshape(len(regression.groups), -1)
    return found & estimate.estimable


class Halves:
    """What the halves add to the error of the corrected coefficients."""

    def __init__(self, problem: Problem, estimate: Estimate) -> None:
        self.cells = problem.arrays.halves_by_node()
        in_halves = sum(_signs(*half) for half in _half_fits(problem, estimate))
        self.score_changes = (in_halves - _signs(problem, estimate)) / 2  # (K, N, T)

    def influences(self, regression: Regression, k: int, density: Floats, plain: Floats) -> Floats:
        """Return how each cell's score moves the corrected coefficients, given the plain ones'."""
        design, mean = regression.designs[k], np.zeros(plain.shape)
        density = density + _POOLED * (density.mean() - density)
        for cells in self.cells:
            inside = cells[regression.nodes, regression.periods]
            hessian = design.hessian(density * inside)
            inverse = np.linalg.pinv(hessian.slopes, rcond=_UNSEEN, hermitian=True)
            share = cells.sum() / sum(half.sum() for half in self.cells)
            mean += (
                share * regression.lifts[k] @ inverse @ design.partialled(hessian.means) * inside
            )
        return plain - (mean - plain) * _separate(regression, self.cells, k)[:, None]

    def from_changed_scores(self, regression: Regression, plain: dict[int, Floats]) -> Floats:
        """Return the covariance that is due to cells which lie on another side in their half.

        With few cells for each effect many do. Twice a score less its value in the half has the
        score's variance plus twice that of the change. ``plain`` has the influences by quantile.
        """
        changes = self.score_changes[:, regression.nodes, regression.periods][list(plain)]
        rows = np.vstack(
            [v * _separate(regression, self.cells, k)[:, None] for k, v in plain.items()]
        )
        by_quantile, width = changes @ changes.T / regression.n, len(rows) // len(plain)
        return np.asarray(2 * np.kron(by_quantile, np.ones((width, width))) * (rows @ rows.T))


def _half_fits(problem: Problem, estimate: Estimate) -> Iterator[tuple[Problem, Estimate]]:
    for cells in problem.arrays.halves_by_node():
        half = replace(problem, arrays=problem.arrays.only(cells))
        yield half, refit(half, estimate.rows, estimate.cols, estimate)


def _signs(problem: Problem, estimate: Estimate) -> Floats:
    residuals = without_rounding(problem.residuals(estimate), problem.arrays.y)
    return np.asarray(np.sign(residuals) * problem.arrays.used)


def _separate(regression: Regression, halves: list[Bools], k: int) -> Bools:
    lift = regression.lifts[k]
    separate = np.ones(len(lift), bool)
    for cells in halves:
        inside = cells[regression.nodes, regression.periods]
        sizes, directions = np.linalg.eigh(regression.designs[k].hessian(1.0 * inside).slopes)
        unseen = lift @ directions[:, sizes < _UNSEEN * regression.n]
        separate &= np.linalg.norm(unseen, axis=1) <= 1e-6 * np.linalg.norm(lift, axis=1)
    return separate

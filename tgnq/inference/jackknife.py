"""The half-panel jackknife (Dhaene and Jochmans, 2015), with each node's own rows halved."""

from dataclasses import replace

import numpy as np

from tgnq._util.parallel import single_threaded_blas
from tgnq._util.typing import Bools, Floats
from tgnq.core.estimate import Estimate
from tgnq.core.structures import FactorStructure
from tgnq.errors import DataError
from tgnq.inference.regressions import Regression, regressions
from tgnq.solvers.coefficient_step import refit
from tgnq.solvers.problem import Problem

_FEWEST_PERIODS = 6
# Of a direction's sum of squares, the share below which a half does not see it.
_UNSEEN = 1e-9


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
        for cells in arrays.halves_by_node():
            half = replace(problem, arrays=arrays.only(cells))
            coefs = refit(half, estimate.rows, estimate.cols, estimate).coefs
            mean += coefs * cells.sum() / arrays.nobs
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


def corrected_influences(
    regression: Regression, k: int, density: Floats, plain: Floats, halves: list[Bools]
) -> Floats:
    """Return how each cell's score moves the corrected coefficients, given the ``plain`` ones'."""
    design, mean = regression.designs[k], np.zeros(plain.shape)
    for cells in halves:
        inside = cells[regression.nodes, regression.periods]
        hessian = design.hessian(density * inside)
        inverse = np.linalg.pinv(hessian.slopes, rcond=_UNSEEN, hermitian=True)
        share = cells.sum() / sum(half.sum() for half in halves)
        mean += share * regression.lifts[k] @ inverse @ design.partialled(hessian.means) * inside
    return plain - (mean - plain) * _separate(regression, halves, k)[:, None]


def _separate(regression: Regression, halves: list[Bools], k: int) -> Bools:
    lift = regression.lifts[k]
    separate = np.ones(len(lift), bool)
    for cells in halves:
        inside = cells[regression.nodes, regression.periods]
        sizes, directions = np.linalg.eigh(regression.designs[k].hessian(1.0 * inside).slopes)
        unseen = lift @ directions[:, sizes < _UNSEEN * regression.n]
        separate &= np.linalg.norm(unseen, axis=1) <= 1e-6 * np.linalg.norm(lift, axis=1)
    return separate

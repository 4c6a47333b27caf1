"""The half-panel jackknife (Dhaene and Jochmans, 2015)."""

from dataclasses import replace

from tgnq._util.parallel import single_threaded_blas
from tgnq.core.estimate import Estimate
from tgnq.core.structures import FactorStructure
from tgnq.errors import DataError
from tgnq.solvers.coefficient_step import refit
from tgnq.solvers.problem import Problem

_FEWEST_PERIODS = 6


def half_panel(problem: Problem, estimate: Estimate) -> Estimate:
    """Return twice the estimate less the mean of the two half-panel estimates, groups held.

    This removes the bias of order 1/T that fixed effects bring. A coefficient that either
    half cannot estimate is left as it is.
    """
    arrays = problem.arrays
    if arrays.n_periods < _FEWEST_PERIODS:
        raise DataError(
            f"The jackknife needs at least {_FEWEST_PERIODS} periods to split; "
            f"the panel has {arrays.n_periods}."
        )
    middle = arrays.n_periods // 2
    parts = [arrays.periods(window) for window in (slice(middle), slice(middle, None))]
    if not all(part.nobs for part in parts):
        raise DataError("One half of the panel has no complete row. Drop its empty periods.")
    with single_threaded_blas():
        first, second = (
            refit(replace(problem, arrays=part), estimate.rows, estimate.cols, estimate)
            for part in parts
        )
    share = middle / arrays.n_periods
    bias = share * first.coefs + (1 - share) * second.coefs - estimate.coefs
    coefs = estimate.coefs - bias * (first.estimable & second.estimable)
    if isinstance(problem.structure, FactorStructure):
        problem.structure.project(coefs, problem.layout)
    return problem.evaluated(problem.with_best_effects(replace(estimate, coefs=coefs)))

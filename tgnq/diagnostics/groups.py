"""A split-sample score test of one group on a side.

The model with one group on that side is fitted to all periods. Each half of the periods then
estimates that side's groups, and says how they would move each cell's quantiles. If there is one
group, those moves are unrelated to the signs of the residuals in the other half.

The other side's groups come from all periods on purpose. Those of one half would leave errors
that last, which the tested side would pick up; these can only make the test conservative.
Column groups that have followed shared shocks leave such errors too, so under those they come
from the netted loss.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import stdtr

from tgnq._util.parallel import single_threaded_blas
from tgnq._util.typing import Floats, Ints
from tgnq.core.effects import Effects
from tgnq.core.estimate import Estimate, NodeCoefficients
from tgnq.core.ties import without_rounding
from tgnq.diagnostics.scores import partialled
from tgnq.errors import DataError
from tgnq.search.blocks import error_of_mean, filled_periods, time_blocks
from tgnq.search.brief import brief_fit
from tgnq.search.dependence import shares_shocks
from tgnq.search.ordering import in_data_order, reordered
from tgnq.search.task import Task
from tgnq.search.walks import with_netted_columns
from tgnq.search.workers import Workers

FEWEST_PERIODS = 12
# The kernel for the residuals' density, as a share of their median size. It is wide because the
# weights only sharpen a projection, and node effects need enough cells under it.
_BANDWIDTH = 1.0


@dataclass(frozen=True)
class Split:
    """The test on one half of the periods, of groups estimated on the other."""

    periods: Ints
    statistic: float
    p_value: float


def split_tests(
    task: Task, fitted: Estimate, side: str, seed: int, runs: int, workers: Workers
) -> list[Split]:
    """Test one group on a side against the task's number, or against two if that is one."""
    n_periods = len(filled_periods(task.problem.arrays))
    if n_periods < FEWEST_PERIODS:
        raise DataError(
            f"Testing groups needs at least {FEWEST_PERIODS} periods, half to estimate them and "
            f"half to test them; the panel has {n_periods}."
        )
    with single_threaded_blas():
        merged = _with_side(task, side, 1)
        null = brief_fit(merged, seed, runs, [(fitted.rows, fitted.cols)])
        if merged.cols_free and shares_shocks(merged.problem, null):
            ordered, order = in_data_order(merged)
            null = with_netted_columns(ordered, reordered(null, order), seed)
            null = reordered(null, order.argsort())
        residuals = without_rounding(merged.problem.residuals(null), merged.problem.arrays.y)
    count = task.problem.G if side == "row" else task.problem.H
    divided = task if count > 1 else _with_side(task, side, 2)
    if not task.problem.structure.tied:
        by_side = {"row": (divided.fixed_rows, null.cols), "col": (null.rows, divided.fixed_cols)}
        divided = Task(divided.problem, *by_side[side])
    halves = time_blocks(task.problem.arrays, 2)
    test = partial(_test_half, merged, null, residuals, divided, seed, runs)
    return workers.suited_to(task.problem).run(test, [halves[::-1], halves], "Halves")


def combined(splits: list[Split]) -> float:
    """Return Bonferroni's p-value, which holds however the splits depend on each other."""
    return min(len(splits) * min(split.p_value for split in splits), 1.0)


def _with_side(task: Task, side: str, count: int) -> Task:
    problem = task.problem
    if problem.structure.tied:
        return Task(problem.resized(count, count))
    if side == "row":
        return Task(problem.resized(count, problem.H), None, task.fixed_cols)
    return Task(problem.resized(problem.G, count), task.fixed_rows, None)


def _test_half(
    merged: Task,
    null: Estimate,
    residuals: Floats,
    divided: Task,
    seed: int,
    runs: int,
    halves: list[Ints],
) -> Split:
    learning, tested = (merged.problem.arrays.periods(half) for half in halves)
    learnt = replace(brief_fit(divided.on(learning), seed, runs), effects=Effects())
    quantiles = NodeCoefficients.of(learnt, tested).predict(tested)
    residuals, taus = residuals[..., halves[1]], merged.problem.taus[:, None, None]
    # Taking out the null model's regressors leaves what the groups add, and makes the
    # statistic insensitive to the error in that model's coefficients.
    moves = partialled(merged.on(tested).problem, null, quantiles, _densities(residuals))
    if np.abs(moves).max() <= 1e-9 * np.abs(quantiles).max():
        return Split(halves[1], 0.0, 1.0)
    by_period = (moves * np.where(residuals == 0, 0.0, taus - (residuals < 0))).sum(axis=(0, 1))
    error = error_of_mean(by_period)
    statistic = float(by_period.mean() / error) if error else 0.0
    return Split(halves[1], statistic, float(stdtr(len(by_period) - 1, -statistic)))


def _densities(residuals: Floats) -> Floats:
    """Return weights that are on average proportional to each cell's density at its quantile."""
    sizes = np.abs(residuals)
    widths = [_BANDWIDTH * np.median(s[s > 0]) if s.any() else 1.0 for s in sizes]
    return np.exp(-0.5 * (sizes / np.array(widths)[:, None, None]) ** 2) + 0.01

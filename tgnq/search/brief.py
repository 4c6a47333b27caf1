"""A brief search, for the checks that repeat one on many parts or copies of a panel."""

from collections.abc import Sequence

import numpy as np

from tgnq._util.typing import Ints
from tgnq.core.estimate import Estimate
from tgnq.search.annealing.schedule import Optimum, Schedule, anneal
from tgnq.search.annealing.standardised import Standardised
from tgnq.search.ordering import in_data_order
from tgnq.search.starts import Labels, starting_groups, without_empty_groups
from tgnq.search.task import Task
from tgnq.search.workers import stream
from tgnq.solvers.coefficient_step import refit

RUNS = {"fast": 1, "default": 2, "thorough": 6}  # from scratch, by the fit's effort
# Runs alternate between a schedule for clear groups and one for a rugged loss.
_COLD = Schedule(60, 0.35, 0.3), Schedule(60, 0.35, 0.6, 1.0)
_WARM = Schedule(40, 0.2, 0.3)


def brief_groups(task: Task, seed: int, runs: int, starts: Sequence[Labels] = ()) -> Optimum:
    """Return the best of ``runs`` from scratch and one from each start, with its mean loss.

    The loss is that of the annealer's own coefficients, a little above the exact one. Where no
    group is free it is exact. A start may have more or fewer groups than the task.
    """
    if not task.is_free:
        exact = brief_fit(task, seed, runs)
        return Optimum(exact.rows, exact.cols, exact.loss)
    task, order = in_data_order(task)
    data, rng, ends = Standardised.of(task), stream(seed, "brief", 0), []
    problem, back = task.problem, order.argsort()
    for run in range(runs):
        labels = starting_groups(task, "random", run, rng)
        ends.append(anneal(data.task, *labels, _COLD[run % 2], rng))
    for rows, cols in starts:
        fewer = _dissolved(rows[order], problem.G, rng), _dissolved(cols[order], problem.H, rng)
        labels = without_empty_groups(task, *fewer, rng)
        ends.append(anneal(data.task, *labels, _WARM, rng))
    best = min(ends, key=lambda end: end.loss)
    loss = best.loss * data.scale / (problem.arrays.total_weight * len(problem.taus))
    return Optimum(best.rows[back], best.cols[back], loss)


def brief_fit(task: Task, seed: int, runs: int, starts: Sequence[Labels] = ()) -> Estimate:
    """Return the exact fit at the groups of a brief search."""
    labels = task.completed(*np.zeros((2, task.problem.arrays.n_nodes), np.int64))
    if task.is_free:
        labels = brief_groups(task, seed, runs, starts).labels
    return refit(task.problem, *labels)


def _dissolved(labels: Ints, n_groups: int, rng: np.random.Generator) -> Ints:
    """Keep the largest groups, and scatter the nodes of any others among them."""
    ranks = np.argsort(-np.bincount(labels), kind="stable").argsort()[labels]
    return np.where(ranks < n_groups, ranks, rng.integers(n_groups, size=len(labels)))

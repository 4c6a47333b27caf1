"""A tabu search on exact fits, for networks of a dozen nodes.

There one node can decide its group's coefficients, so a move judged at the present
coefficients, as annealing and Algorithm 1 judge it, looks far worse than it is.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from tgnq._util.typing import Bools, Ints
from tgnq.core.estimate import Estimate
from tgnq.search.starts import Labels, starting_groups
from tgnq.search.task import Task
from tgnq.solvers.coefficient_step import refit

_MOST_NODES = 12
_MOST_CELLS = 3000
_STEPS_WITHOUT_GAIN = 5


def is_tiny(task: Task) -> bool:
    arrays = task.problem.arrays
    return arrays.n_nodes <= _MOST_NODES and arrays.nobs <= _MOST_CELLS


def tabu_search(
    task: Task, starts: Sequence[Labels], budget: int, rng: np.random.Generator
) -> Estimate:
    """Walk to the best unvisited neighbour, from ``starts`` and then at random; refit each."""
    problem, fitted, visited = task.problem, dict[bytes, Estimate](), set[bytes]()

    def fit(labels: Labels) -> Estimate:
        key = partition_key(task, *labels)
        if key not in fitted:
            fitted[key] = refit(problem, *labels)
        return fitted[key]

    for walk in range(len(starts) + budget // 20):
        if len(fitted) >= budget:
            break
        here = fit(starts[walk] if walk < len(starts) else starting_groups(task, "random", 0, rng))
        lowest, stalled = here.loss, 0
        while stalled < _STEPS_WITHOUT_GAIN and len(fitted) < budget:
            visited.add(partition_key(task, here.rows, here.cols))
            fresh = [m for m in _moves(task, here) if partition_key(task, *m) not in visited]
            if not fresh:
                break
            here = min(map(fit, fresh), key=lambda estimate: estimate.loss)
            lowest, stalled = min(lowest, here.loss), 0 if here.loss < lowest else stalled + 1
    least = min(estimate.loss for estimate in fitted.values())
    # Of equal losses the first found wins, whatever the rounding.
    return next(e for e in fitted.values() if e.loss <= least * (1 + 1e-10))


def partition_key(task: Task, rows: Ints, cols: Ints) -> bytes:
    """Return a key that two groupings share if they differ only in their numbering."""
    renumbered = []
    for labels in (rows[task.row_nodes], cols[task.col_nodes]):
        _, firsts, places = np.unique(labels, return_index=True, return_inverse=True)
        renumbered.append(firsts[places])
    return np.concatenate(renumbered).tobytes()


def _moves(task: Task, at: Estimate) -> Iterator[Labels]:
    problem = task.problem
    for rows in _relabelled(at.rows, problem.G, task.row_nodes & task.rows_free):
        yield task.completed(rows, at.cols)
    for cols in _relabelled(at.cols, problem.H, task.col_nodes & task.cols_free):
        yield at.rows, cols


def _relabelled(labels: Ints, n_groups: int, movable: Bools) -> Iterator[Ints]:
    sizes = np.bincount(labels[movable], minlength=n_groups)
    for i in np.flatnonzero(movable & (sizes[labels] > 1)):
        for group in range(n_groups):
            if group != labels[i]:
                yield np.where(np.arange(len(labels)) == i, group, labels)

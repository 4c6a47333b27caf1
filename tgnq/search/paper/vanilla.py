"""Algorithm 1: coordinate descent on exact coefficients, row groups and column groups."""

import numpy as np

from tgnq._util.typing import Ints
from tgnq.core.estimate import Estimate
from tgnq.search.kernels.workspace import Workspace
from tgnq.search.task import Task
from tgnq.solvers.coefficient_step import refit

# A bound for solvers that are not exact, under which the loss need not fall.
_MAX_ROUNDS = 200
# On larger panels the workspace is built again each round, to leave its memory to the solver.
_MOST_CELLS_KEPT = 1_000_000


def descend(task: Task, rows: Ints, cols: Ints, start: Estimate | None = None) -> Estimate:
    """Return the fixed point that Algorithm 1 reaches from these groups."""
    estimate = refit(task.problem, rows, cols, start)
    if not task.is_free:
        return estimate
    space, visited = None, {(rows.tobytes(), cols.tobytes())}
    for _ in range(_MAX_ROUNDS):
        space = space or Workspace(task, rows, cols, np.float64)
        rows, cols = _best_groups(space, estimate)
        if task.problem.arrays.y.size > _MOST_CELLS_KEPT:
            space = None
        if (rows.tobytes(), cols.tobytes()) in visited:
            return estimate
        visited.add((rows.tobytes(), cols.tobytes()))
        estimate = refit(task.problem, rows, cols, estimate)
    task.problem.log.add((f"Algorithm 1 had not settled after {_MAX_ROUNDS} rounds.",), False)
    return estimate


def _best_groups(space: Workspace, estimate: Estimate) -> tuple[Ints, Ints]:
    """Steps II and III."""
    space.set_coefficients(estimate)
    space.sweep_rows()
    for _ in range(_MAX_ROUNDS):
        if not space.sweep_cols():
            break
    return space.labels

"""What a fit's regressors leave unexplained."""

import numpy as np

from tgnq._util.typing import Floats, Ints
from tgnq.core.arrays import PanelArrays
from tgnq.core.estimate import Estimate
from tgnq.solvers.coefficient_step import FreeStep
from tgnq.solvers.design import GroupColumns
from tgnq.solvers.problem import Problem


def partialled(
    problem: Problem, estimate: Estimate, values: Floats, weights: Floats | None = None
) -> Floats:
    """Return what least squares on the groups' regressors and the fixed effects leaves.

    ``values`` and any ``weights`` are (K, N, T). Cells that are not used get zero.
    """
    arrays, left = problem.arrays, np.zeros(values.shape)
    step = FreeStep(problem, estimate.rows, estimate.cols)
    filled = np.unique(estimate.rows[arrays.observed])
    for groups in [filled] if arrays.fixed_effects.periods else filled[:, None]:
        parts, _, dummies = step.gathered(groups)
        design, cells = GroupColumns(parts, dummies).design(), _cells(arrays, estimate.rows, groups)
        for k, at_tau in enumerate(values):
            own = at_tau[cells]
            weight = np.ones(len(own)) if weights is None else weights[k][cells]
            parameters = design.hessian(weight).solve(design.moments(weight * own))
            left[k][cells] = own - design.fitted(parameters)
    return left


def _cells(arrays: PanelArrays, rows: Ints, groups: Ints) -> tuple[Ints, Ints]:
    """Return the node and the period of these groups' used cells, in a regression's order."""
    nodes = np.concatenate([np.flatnonzero(rows == g) for g in groups])
    places, periods = np.nonzero(arrays.used[nodes])
    return nodes[places], periods

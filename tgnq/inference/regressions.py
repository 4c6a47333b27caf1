"""A fit at given groups, seen as ordinary quantile regressions on orthogonal designs.

Sandwiches are formed in these coordinates, so that no scale or shift of a regressor costs
accuracy, and are mapped back to the coefficients at the end.
"""

from collections.abc import Iterator

import numpy as np

from tgnq._util.typing import Floats, Ints
from tgnq.core.estimate import Estimate
from tgnq.core.structures import FactorStructure
from tgnq.core.ties import without_rounding
from tgnq.solvers.coefficient_step import FreeStep
from tgnq.solvers.design import GroupColumns
from tgnq.solvers.problem import Problem

# quantreg's threshold for a zero, but relative to the residuals' size.
_ZERO = float(np.sqrt(np.finfo(float).eps))
_ROUNDING = 1e-13


class Regression:
    """One row group, or all of them where they share parameters.

    Attributes
    ----------
    groups
        The row groups that it covers.
    residuals : (K, n)
        Exactly zero where the fit passes through a cell.
    tolerance : (K,)
        The size below which a difference of fitted values is rounding error.
    nodes, periods : (n,)
        Where each cell is.
    designs, lifts
        For each τ, the linearised design, and the map from its slopes to the coefficients.
    """

    def __init__(self, step: FreeStep, estimate: Estimate, groups: Ints):
        problem, arrays = step.problem, step.arrays
        parts, y, self.intercepts = step.gathered(groups)
        nodes = np.concatenate([np.flatnonzero(estimate.rows == g) for g in groups])
        places, self.periods = np.nonzero(arrays.used[nodes])
        self.nodes, self.groups, self.n = nodes[places], groups.tolist(), len(y)
        fitted, magnitude = [], 0.0
        for g, part in zip(groups, parts, strict=True):
            part[:] = part[step.order.argsort()] * estimate.estimable[g, :, None]
            fitted.append(estimate.coefs[:, g] @ part)
            largest = np.maximum(part.max(axis=1), -part.min(axis=1))
            magnitude = max(magnitude, (np.abs(estimate.coefs[:, g]) @ largest).max())
        self.residuals = y - np.hstack(fitted)
        cells, shape = (self.nodes, self.periods), arrays.used.shape
        for block in arrays.fixed_effects:
            effects = block.fitted(estimate.effects.values[block.name], shape)
            by_cell = np.broadcast_to(effects, (len(effects), *shape))[:, *cells]
            self.residuals -= by_cell * arrays.unit[cells]
        largest = np.abs(y).max() + magnitude
        self.tolerance = _ROUNDING * largest + _ZERO * np.abs(self.residuals).mean(axis=1)
        without_rounding(self.residuals, largest)

        columns = GroupColumns(parts, self.intercepts)
        if problem.restricted:
            tangents = [_tangent(problem, coefs, groups) for coefs in estimate.coefs]
            self.designs = [columns.design(tangent) for tangent in tangents]
        else:
            tangents = [np.eye(len(groups) * problem.layout.width)] * len(problem.taus)
            self.designs = [columns.design()] * len(problem.taus)
        self.lifts = [
            tangent[:, design.kept] @ np.linalg.inv(design.loadings[:, design.kept])
            for tangent, design in zip(tangents, self.designs, strict=True)
        ]
        self.n_slopes = max(design.n_slopes for design in self.designs)
        self.n_parameters = max(design.n_parameters for design in self.designs)


def regressions(problem: Problem, estimate: Estimate) -> Iterator[Regression]:
    """Yield the regressions one at a time, so that only one is in memory."""
    step = FreeStep(problem, estimate.rows, estimate.cols)
    filled = np.unique(estimate.rows[problem.arrays.observed])
    for groups in [filled] if problem.is_joint else filled[:, None]:
        yield Regression(step, estimate, groups)


def _tangent(problem: Problem, coefs: Floats, groups: Ints) -> Floats:
    """Return the derivative of these groups' coefficients by the structure's free parameters."""
    structure, n_covariates = problem.structure, problem.arrays.n_covariates
    assert isinstance(structure, FactorStructure)
    alpha, beta = structure.nearest_factors(problem.layout.theta(coefs))
    jacobian = structure.jacobian(alpha, beta, n_covariates)
    jacobian = np.delete(jacobian, structure.anchors(alpha), axis=1)
    return np.vstack([np.split(jacobian, problem.G)[g] for g in groups])

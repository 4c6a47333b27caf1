"""A model of given size on given data."""

from dataclasses import dataclass, field, replace

import numpy as np

from tgnq._util.typing import Floats, Ints
from tgnq.core.arrays import PanelArrays
from tgnq.core.effects import Effects
from tgnq.core.estimate import Estimate
from tgnq.core.layout import Layout
from tgnq.core.loss import check_loss
from tgnq.core.structures import FactorStructure, Structure
from tgnq.solvers.design import GroupColumns
from tgnq.solvers.intercepts import Intercepts
from tgnq.solvers.protocol import Solver
from tgnq.solvers.regression import best_intercepts


@dataclass
class EngineLog:
    """What solvers and proposers reported in the course of a fit."""

    messages: set[str] = field(default_factory=set)
    converged: bool = True

    def add(self, messages: "set[str] | tuple[str, ...]", converged: bool = True) -> None:
        self.messages.update(messages)
        if not converged:
            self.converged = False


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that defines the loss (eq. 2.5), and the solver that minimises it."""

    arrays: PanelArrays
    taus: Floats
    structure: Structure
    G: int
    H: int
    solver: Solver
    log: EngineLog = field(default_factory=EngineLog)

    @property
    def layout(self) -> Layout:
        return self.arrays.layout(self.H)

    @property
    def restricted(self) -> bool:
        """Whether the structure ties the row groups' network effects together."""
        return isinstance(self.structure, FactorStructure) and min(self.G, self.H) > 1

    @property
    def is_joint(self) -> bool:
        """Whether the row groups share parameters, and so need one regression."""
        return self.restricted or bool(self.arrays.fixed_effects.periods)

    def resized(self, G: int, H: int) -> "Problem":
        return replace(self, G=G, H=H, log=EngineLog())

    def residuals(self, estimate: Estimate) -> Floats:
        """Return the (K, N, T) residuals, zero where a cell is not used."""
        by_node = estimate.coefs[:, estimate.rows].transpose(1, 0, 2)
        fitted = (by_node @ self.arrays.regressors(estimate.cols, self.H)).transpose(1, 0, 2)
        residuals = np.subtract(self.arrays.y, fitted, order="C")
        return estimate.effects.add_to(
            residuals, self.arrays.fixed_effects, -1.0 * self.arrays.unit
        )

    def evaluated(self, estimate: Estimate) -> Estimate:
        """Return the estimate with the loss that its groups and coefficients give."""
        pairs = zip(self.residuals(estimate), self.taus, strict=True)
        total = sum(float(check_loss(residuals, tau).sum()) for residuals, tau in pairs)
        return replace(estimate, loss=total / (self.arrays.total_weight * len(self.taus)))

    def with_best_effects(self, estimate: Estimate) -> Estimate:
        """Return the estimate with the fixed effects, if there are any, that suit its slopes."""
        if not self.arrays.fixed_effects:
            return estimate
        residuals = self.residuals(replace(estimate, effects=Effects()))
        return replace(estimate, effects=self.best_effects(residuals))

    def best_effects(self, residuals: Floats) -> Effects:
        """Return the fixed effects that minimise the loss of (K, N, T) residuals."""
        return best_effects(self.arrays, residuals, self.taus)


def zero_effects(arrays: PanelArrays, n_taus: int) -> Effects:
    return Effects.zeros(arrays.fixed_effects, n_taus, arrays.used.shape)


def best_effects(arrays: PanelArrays, residuals: Floats, taus: Floats) -> Effects:
    effects, dummies = zero_effects(arrays, len(taus)), Intercepts.of(arrays, _every(arrays))
    if dummies is not None:
        dummies.store(best_intercepts(dummies, residuals[:, arrays.used], taus), effects)
    return effects


def absorbed_covariates(arrays: PanelArrays) -> Floats:
    """Return the combinations of covariates that period effects absorb, as a (P, P) matrix.

    Row p is zero unless covariate p is the last of such a combination, with a weight of one.
    Only the row groups' differences in these are estimable; group 1 is the reference.
    """
    absorbed = np.zeros((arrays.n_covariates,) * 2)
    if arrays.fixed_effects.periods:
        x = arrays.x.swapaxes(0, 1)[:, arrays.used]
        design = GroupColumns([x], Intercepts.of(arrays, _every(arrays))).design()
        absorbed += np.eye(len(x))
        absorbed[:, design.kept] -= np.linalg.solve(
            design.loadings[:, design.kept], design.loadings
        ).T
        absorbed[design.kept] = 0.0
    return absorbed


def _every(arrays: PanelArrays) -> Ints:
    return np.arange(arrays.n_nodes)

"""A model of given size on given data."""

from dataclasses import dataclass, field, replace

import numpy as np

from tgnq._util.typing import Floats
from tgnq.core.arrays import PanelArrays
from tgnq.core.effects import Effects
from tgnq.core.estimate import Estimate
from tgnq.core.layout import Layout
from tgnq.core.loss import check_loss
from tgnq.core.structures import FactorStructure, Structure
from tgnq.solvers.protocol import Solver
from tgnq.solvers.regression import block_quantiles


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

    def resized(self, G: int, H: int) -> "Problem":
        return replace(self, G=G, H=H, log=EngineLog())

    def residuals(self, estimate: Estimate) -> Floats:
        """Return the (K, N, T) residuals, zero where a cell is not used."""
        by_node = estimate.coefs[:, estimate.rows].transpose(1, 0, 2)
        fitted = (by_node @ self.arrays.regressors(estimate.cols, self.H)).transpose(1, 0, 2)
        residuals = np.subtract(self.arrays.y, fitted, order="C")
        return estimate.effects.add_to(residuals, -1.0 * self.arrays.used)

    def evaluated(self, estimate: Estimate) -> Estimate:
        """Return the estimate with the loss that its groups and coefficients give."""
        pairs = zip(self.residuals(estimate), self.taus, strict=True)
        total = sum(float(check_loss(residuals, tau).sum()) for residuals, tau in pairs)
        return replace(estimate, loss=total / (self.arrays.nobs * len(self.taus)))

    def with_best_effects(self, estimate: Estimate) -> Estimate:
        """Return the estimate with the fixed effects, if there are any, that suit its slopes."""
        if not self.arrays.fixed_effects:
            return estimate
        residuals = self.residuals(replace(estimate, effects=Effects()))
        return replace(estimate, effects=self.best_effects(residuals))

    def best_effects(self, residuals: Floats) -> Effects:
        """Return the fixed effects that minimise the loss of (K, N, T) residuals."""
        arrays = self.arrays
        counts = arrays.used.sum(axis=1)[arrays.observed]
        blocks = np.repeat(np.arange(len(counts)), counts)
        intercepts = np.zeros(residuals.shape[:2])
        for k, tau in enumerate(self.taus):
            intercepts[k, arrays.observed] = block_quantiles(residuals[k, arrays.used], blocks, tau)
        return Effects(intercepts)

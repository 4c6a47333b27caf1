"""The data on a scale that single precision can carry."""

from dataclasses import dataclass, replace

import numpy as np

from tgnq._util.typing import Floats
from tgnq.search.task import Task
from tgnq.solvers.intercepts import Intercepts
from tgnq.solvers.orthogonal import orthogonalise


@dataclass(frozen=True, eq=False)
class Standardised:
    """A task with orthonormal covariates and unit residuals, which float32 can carry.

    The response is the residual of a pooled regression on the covariates, so network
    effects keep their values and the other coefficients are linear in the originals.
    """

    task: Task
    scale: float
    _level: Floats  # (P,)
    _rotation: Floats  # (P, P)

    @classmethod
    def of(cls, task: Task) -> "Standardised":
        arrays = task.problem.arrays
        x, y = arrays.within_nodes(arrays.x), arrays.within_nodes(arrays.y)
        n_nodes, n_covariates, n_periods = x.shape
        basis, loadings, kept = orthogonalise(x.transpose(1, 0, 2).reshape(n_covariates, y.size))
        level = basis @ y.ravel() / y.size
        rest = y - (level @ basis).reshape(y.shape)
        if arrays.fixed_effects.periods and (dummies := Intercepts.of(arrays, np.arange(n_nodes))):
            rest[arrays.used] = dummies.residuals(rest[arrays.used])
        scale = float(np.abs(rest).sum() / arrays.nobs) or 1.0
        rotated = np.zeros(x.shape, np.float32)
        rotated[:, kept] = basis.reshape(-1, n_nodes, n_periods).transpose(1, 0, 2)
        rotation, pooled = np.zeros((n_covariates, n_covariates)), np.zeros(n_covariates)
        rotation[np.ix_(kept, kept)] = np.linalg.inv(loadings)
        pooled[kept] = level
        terms = tuple(
            replace(term, sender=(term.sender / scale).astype(np.float32))
            for term in arrays.network_terms
        )
        small = replace(arrays, y=(rest / scale).astype(np.float32), x=rotated, network_terms=terms)
        return cls(task.on(small), scale, pooled, rotation)

    def original(self, coefs: Floats) -> Floats:
        """Map a chain's (..., G, K, D) coefficients to the data's units, as (..., K, G, D)."""
        theta, others = np.split(coefs.astype(float), [self.task.problem.layout.n_network], axis=-1)
        others = (others * self.scale + self._level) @ self._rotation.T
        return np.concatenate([theta, others], axis=-1).swapaxes(-2, -3)

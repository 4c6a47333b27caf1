"""A float32 workspace on standardised data whose coefficients track its memberships."""

from dataclasses import dataclass, replace

import numpy as np

from tgnq._util.typing import Floats, Ints
from tgnq.core.structures import FactorStructure
from tgnq.search.kernels import moments
from tgnq.search.kernels.workspace import Workspace, aligned_zeros
from tgnq.search.task import Task
from tgnq.solvers.regression import orthogonalise

# The smoothing bandwidth, in units of a typical node's mean absolute residual.
_BANDWIDTH = 0.2
_RIDGE = 1e-6
_NEGLIGIBLE_GAIN = 1e-3


def symmetric_power(gram: Floats, power: float) -> Floats:
    """Return a power of Gram matrices, without the directions that single precision loses."""
    values, vectors = np.linalg.eigh(gram)
    kept = values > 10 * _RIDGE * values[..., -1:]
    powers = np.where(kept, values, 1.0) ** power * kept
    return (vectors * powers[..., None, :]) @ vectors.swapaxes(-1, -2)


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


class Chain(Workspace):
    """Alternates sweeps with cheap preconditioned steps on the smoothed check loss."""

    def __init__(self, task: Task, rows: Ints, cols: Ints) -> None:
        super().__init__(task, rows, cols, np.float32)
        problem = task.problem
        n_groups, n_taus, n_terms = self.cells.coefs.shape
        lanes = self.cells.sums.shape[1]
        self._gram_sums = aligned_zeros((n_groups, n_terms, n_terms, lanes), np.float32)
        self._gradient_sums = aligned_zeros((n_groups, n_taus, n_terms, lanes), np.float32)
        self._slope_sums = aligned_zeros((n_groups, n_taus, lanes), np.float32)
        self._ones = np.ones(lanes)
        self._node_scores = np.zeros(self.cells.intercepts.shape, np.float32)
        self._counts = np.maximum(problem.arrays.used.sum(axis=1), 1)
        # Each step's length estimates one over the residual density there.
        self._reach = np.ones((n_groups, n_taus))
        self._structure = problem.structure if problem.restricted else None
        self.steps = 0
        self._set_bandwidth()
        self.settle(2, restricted=False)
        if self._structure is not None:
            self._restrict()

    @property
    def loss(self) -> float:
        """The summed check loss at the last refresh."""
        return float(self.node_losses.sum())

    def settle(self, steps: int, restricted: bool = True) -> None:
        """Bring the coefficients near their optimum at the present memberships."""
        for _ in range(steps):
            self.step(restricted=restricted)
            self._set_bandwidth()

    def _set_bandwidth(self) -> None:
        self.refresh()
        self.rescale()

    def rescale(self) -> None:
        """Set the bandwidth from the latest node losses."""
        observed = self.task.problem.arrays.observed
        per_cell = self.node_losses[observed] / self._counts[observed]
        typical = max(np.sort(per_cell)[len(per_cell) // 2], 0.1 * per_cell.mean())
        taus = self.task.problem.taus
        spread = 1.25 * float(typical / np.sqrt(taus * (1 - taus)).sum())
        # Steps grow with the spread, so without a ceiling one bad step could feed the next.
        self.spread = min(max(spread, 1e-5), 10.0)

    def step(self, restricted: bool = True, new_gram: bool = True) -> None:
        """Take one step of the coefficients; the residuals are stale until the next refresh."""
        cells, bandwidth = self.cells, _BANDWIDTH * self.spread
        self.steps += 1
        if new_gram:
            self._update_gram()
        self._gradient_sums.fill(0)
        moments.add_gradient(cells, bandwidth, self._gradient_sums, self._node_scores)
        gradient = self._gradient_sums @ self._ones
        joint = restricted and self._structure is not None
        direction = self._joint_direction(gradient) if joint else gradient @ self._inverse
        step = direction * (self._reach * self.spread)[:, :, None]

        self._slope_sums.fill(0)
        moments.add_slope_after(cells, bandwidth, step.astype(np.float32), self._slope_sums)
        before, after = (gradient * step).sum(axis=2), self._slope_sums @ self._ones
        if joint:
            before, after = before.sum(axis=0), after.sum(axis=0)
        # The secant's root, trusted only a little beyond the point that was tried.
        length = np.maximum(before, 0) / np.maximum(before - after, np.abs(before) / 2 + 1e-30)
        cells.coefs[:] += step * length[..., None]
        growth = np.where(before > _NEGLIGIBLE_GAIN, np.sqrt(np.maximum(length, 0.1)), 1.0)
        self._reach = np.minimum(np.maximum(self._reach * growth, 0.05), 100.0)
        if cells.centred:
            cells.intercepts[:] += self._node_scores * (self.spread / self._counts[:, None])
        if joint:
            self._project()

    def sampling_error(
        self, score_root: Floats, sparsities: Floats, rng: np.random.Generator
    ) -> Floats:
        """Draw the coefficients' error at these groups from its sandwich distribution.

        ``score_root`` is a square root of the scores' covariance across quantiles.
        """
        noise = score_root @ rng.standard_normal(self.cells.coefs.shape)
        gradient = (sparsities @ noise[..., None])[..., 0] @ symmetric_power(self._gram, 0.5)
        return self._joint_direction(gradient) if self._structure else gradient @ self._inverse

    def _update_gram(self) -> None:
        self._gram_sums.fill(0)
        moments.add_gram(self.cells, self._gram_sums)
        lower = self._gram_sums @ self._ones
        self._gram = lower + lower.swapaxes(1, 2)
        diagonal = np.einsum("gdd->gd", self._gram)
        diagonal *= 0.5 + _RIDGE
        diagonal += _RIDGE * diagonal.min(axis=1, keepdims=True) + 1e-4
        self._inverse = np.linalg.inv(self._gram)

    def _joint_direction(self, gradient: Floats) -> Floats:
        """Return the preconditioned gradient among the moves that the structure allows."""
        assert isinstance(self._structure, FactorStructure)
        n_groups, n_taus, n_terms = gradient.shape
        jacobian = self._structure.jacobian(*self._factors, self.task.problem.layout.n_covariates)
        weighted = self._gram @ jacobian.reshape(n_taus, n_groups, n_terms, -1)
        transposed = jacobian.swapaxes(1, 2)
        hessian = transposed @ weighted.reshape(jacobian.shape)
        diagonal = np.einsum("kdd->kd", hessian)
        diagonal += _RIDGE * diagonal + 1e-9
        pull = transposed @ gradient.swapaxes(0, 1).reshape(n_taus, -1, 1)
        direction = jacobian @ np.linalg.solve(hessian, pull)
        return direction.reshape(n_taus, n_groups, n_terms).swapaxes(0, 1)

    def _project(self) -> None:
        assert isinstance(self._structure, FactorStructure)
        by_tau = self.cells.coefs.swapaxes(0, 1)
        self._factors = self._structure.project(by_tau, self.task.problem.layout)

    def _restrict(self) -> None:
        self._project()
        self._reach[:] = self._reach.mean(axis=0)
        self._set_bandwidth()
        self.settle(2)

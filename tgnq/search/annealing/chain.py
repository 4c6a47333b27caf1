"""A float32 workspace on standardised data whose coefficients track its memberships."""

import numpy as np
from scipy.linalg import block_diag

from tgnq._util.typing import Floats, Ints
from tgnq.core.structures import FactorStructure
from tgnq.search.annealing.periods import PeriodStep
from tgnq.search.kernels import moments
from tgnq.search.kernels.workspace import Workspace, aligned_zeros
from tgnq.search.task import Task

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


def _zeroed(sums: Floats) -> Floats:
    sums.fill(0)
    return sums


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
        self._node_scores = np.zeros(self.cells.node_effects.shape, np.float32)
        self._counts = np.where(problem.arrays.observed, problem.arrays.unit.sum(axis=1), 1)
        self._periods = None if self.cells.period_effects is None else PeriodStep(task, self.cells)
        # Each step's length estimates one over the residual density there.
        self._reach = np.ones((n_groups, n_taus))
        self._structure = problem.structure if problem.restricted else None
        self._score_size = np.sqrt(problem.taus * (1 - problem.taus)).sum()
        self.steps = 0
        self._set_bandwidth()
        self.settle(2, restricted=False)
        if self._structure is not None:
            self._restrict()

    @property
    def loss(self) -> float:
        """The summed check loss at the last refresh."""
        return float(self.node_losses.sum())

    @property
    def bandwidth(self) -> float:
        return _BANDWIDTH * self.spread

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
        per_cell = np.sort((self.node_losses / self._counts)[self.task.problem.arrays.observed])
        typical = max(per_cell[len(per_cell) // 2], 0.1 * per_cell.sum() / len(per_cell))
        spread = 1.25 * float(typical / self._score_size)
        # Steps grow with the spread, so without a ceiling one bad step could feed the next.
        self.spread = min(max(spread, 1e-5), 10.0)

    def step(self, restricted: bool = True, new_gram: bool = True) -> None:
        """Take one step of the coefficients; the residuals are stale until the next refresh."""
        cells, bandwidth = self.cells, self.bandwidth
        self.steps += 1
        if new_gram:
            self._update_gram()
        self._gradient_sums.fill(0)
        periods, period_step = self._periods, None
        scores = None if periods is None else _zeroed(periods.scores)
        moments.add_gradient(cells, bandwidth, self._gradient_sums, self._node_scores, scores)
        gradient = self._gradient_sums @ self._ones
        restricted = restricted and self._structure is not None
        joint = restricted or periods is not None
        if joint:
            pull = gradient.swapaxes(0, 1).reshape(gradient.shape[1], -1)
            direction = self._joint_direction(
                periods.partialled(pull) if periods else pull, restricted
            )
        else:
            direction = gradient @ self._inverse
        step = direction * (self._reach * self.spread)[:, :, None]

        if periods is not None:
            period_step = periods.step(step, self._reach[0] * self.spread)
        slopes = _zeroed(self._slope_sums)
        moments.add_slope_after(cells, bandwidth, step.astype(np.float32, "C"), period_step, slopes)
        before, after = (gradient * step).sum(axis=2), self._slope_sums @ self._ones
        if joint:
            before, after = before.sum(axis=0), after.sum(axis=0)
        if scores is not None and period_step is not None:
            before += (scores * period_step).sum(axis=(1, 2))
        # The secant's root, trusted only a little beyond the point that was tried.
        length = np.maximum(before, 0) / np.maximum(before - after, np.abs(before) / 2 + 1e-30)
        cells.coefs[:] += step * length[..., None]
        cells.node_effects[:] += self._node_scores * self.spread
        if periods and cells.period_effects is not None and period_step is not None:
            period_step *= length[:, None, None]
            cells.period_effects[:] += period_step
            cells.node_effects[:] -= periods.shared_with_nodes(period_step)
        growth = np.where(before > _NEGLIGIBLE_GAIN, np.sqrt(np.maximum(length, 0.1)), 1.0)
        self._reach = np.minimum(np.maximum(self._reach * growth, 0.05), 100.0)
        if restricted:
            self._project()

    @property
    def parameters(self) -> list[Floats]:
        """A copy of the slopes and of any period effects."""
        return [a.copy() for a in (self.cells.coefs, self.cells.period_effects) if a is not None]

    @parameters.setter
    def parameters(self, saved: list[Floats]) -> None:
        self.cells.coefs[:] = saved[0]
        if self.cells.period_effects is not None:
            self.cells.period_effects[:] = saved[1]

    def perturb(self, error: Floats) -> None:
        """Add to the slopes, and let the period effects follow."""
        self.cells.coefs[:] += error
        if self._periods is not None and self.cells.period_effects is not None:
            self.cells.period_effects[:] += self._periods.following(error)

    def sampling_error(
        self, score_root: Floats, sparsities: Floats, rng: np.random.Generator
    ) -> Floats:
        """Draw the coefficients' error at these groups from its sandwich distribution.

        ``score_root`` is a square root of the scores' covariance across quantiles.
        """
        noise = score_root @ rng.standard_normal(self.cells.coefs.shape)
        whitened = (sparsities @ noise[..., None])[..., 0]
        if self._periods is not None:
            root = symmetric_power(block_diag(*self._gram) - self._absorbed, 0.5)
            pull = whitened.swapaxes(0, 1).reshape(-1, len(root)) @ root
            return self._joint_direction(pull, self._structure is not None)
        gradient = whitened @ symmetric_power(self._gram, 0.5)
        if self._structure is None:
            return gradient @ self._inverse
        return self._joint_direction(gradient.swapaxes(0, 1).reshape(len(score_root), -1), True)

    def _update_gram(self) -> None:
        by_period = None if self._periods is None else _zeroed(self._periods.regressor_sums)
        moments.add_gram(self.cells, _zeroed(self._gram_sums), by_period)
        if self._periods is not None:
            self._absorbed = self._periods.absorbed_gram()
        lower = self._gram_sums @ self._ones
        self._gram = lower + lower.swapaxes(1, 2)
        diagonal = np.einsum("gdd->gd", self._gram)
        diagonal *= 0.5 + _RIDGE
        diagonal += _RIDGE * diagonal.min(axis=1, keepdims=True) + 1e-4
        self._inverse = np.linalg.inv(self._gram)

    def _joint_direction(self, pull: Floats, restricted: bool) -> Floats:
        """Precondition a (K, G·D) gradient among the moves that the structure allows."""
        n_groups, n_taus, n_terms = self.cells.coefs.shape
        if restricted and isinstance(self._structure, FactorStructure):
            n_covariates = self.task.problem.layout.n_covariates
            jacobian = self._structure.jacobian(*self._factors, n_covariates)
        else:
            jacobian = np.tile(np.eye(pull.shape[1]), (n_taus, 1, 1))
        weighted = self._gram @ jacobian.reshape(n_taus, n_groups, n_terms, -1)
        transposed = jacobian.swapaxes(1, 2)
        hessian = transposed @ weighted.reshape(jacobian.shape)
        if self._periods is not None:
            hessian -= transposed @ self._absorbed @ jacobian
        diagonal = np.einsum("kdd->kd", hessian)
        diagonal += _RIDGE * diagonal + 1e-9
        direction = jacobian @ np.linalg.solve(hessian, transposed @ pull[..., None])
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

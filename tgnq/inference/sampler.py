"""One chain of memberships and coefficients near an optimum."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tgnq._util.typing import Floats, Ints
from tgnq.core.estimate import Estimate
from tgnq.search.annealing.standardised import Standardised
from tgnq.search.kernels.moves import Side
from tgnq.search.kernels.workspace import probabilities
from tgnq.search.starts import Labels
from tgnq.search.task import Task
from tgnq.search.walks import NETTED_BURN_IN, IndependentWalk, NettedWalk
from tgnq.search.workers import stream
from tgnq.solvers.coefficient_step import refit
from tgnq.solvers.orthogonal import orthogonalise
from tgnq.solvers.problem import absorbed_covariates

_BURN_IN_SHARE = 0.2
_THINNING = 3


@dataclass(frozen=True, eq=False)
class Draws:
    """What a chain visited, with the group numbers of the reference estimate."""

    rows: Ints  # (S, N)
    cols: Ints  # (S, N)
    coefs: Floats  # (S, K, G, D): the optimum at each draw's groups
    losses: Floats  # (S,)
    sampled: Floats  # (S, K, G, D): each optimum plus a draw of its sampling error
    row_probabilities: Floats  # (N, G)
    col_probabilities: Floats  # (N, H)
    anchor: Estimate  # the exact refit at the last draw


@dataclass(frozen=True, eq=False)
class Sampler:
    """Gibbs sampling from the composite loss taken as a log likelihood."""

    task: Task
    data: Standardised
    reference: Estimate
    temperatures: tuple[float, float]  # of rows and columns, in the units of the response
    is_netted: bool  # whether the nodes' scores are dependent
    n_draws: int
    seed: int

    def __call__(self, job: tuple[int, Labels]) -> Draws:
        rng = stream(self.seed, "average", job[0])
        kind = NettedWalk if self.is_netted else IndependentWalk
        walk = kind.starting(self.data, job[1], self.temperatures)
        chain, problem = walk.chain, self.task.problem
        burn_in = int(_BURN_IN_SHARE * _THINNING * self.n_draws)
        for _ in range(max(burn_in, NETTED_BURN_IN) if self.is_netted else burn_in):
            walk.advance(rng)

        rows, cols = np.empty((2, self.n_draws, problem.arrays.n_nodes), np.int8)
        coefs, sampled, losses = [], [], np.empty(self.n_draws)
        chances = [np.zeros(side.costs.shape) for side in (chain.rows, chain.cols)]
        for s in range(self.n_draws):
            for _ in range(_THINNING):
                error = walk.advance(rng)
            row_order = _matching(self.reference.rows, chain.rows, self.task.row_nodes)
            col_order = _matching(self.reference.cols, chain.cols, self.task.col_nodes)
            col_order = row_order if chain.tied else col_order
            rows[s] = row_order.argsort()[chain.rows.labels]
            cols[s] = col_order.argsort()[chain.cols.labels]
            chances[0] += _chances(chain.rows, walk.cost_units[0])[:, row_order]
            chances[1] += _chances(chain.cols, walk.cost_units[1])[:, col_order]
            terms = problem.layout.with_columns(col_order)
            pair = np.array([chain.cells.coefs, chain.cells.coefs + error])
            optimum, drawn = self.data.original(pair[:, row_order][..., terms])
            coefs.append(self.identified(optimum, rows[s]))
            sampled.append(drawn)
            losses[s] = chain.loss

        # The exact refit shows what smoothing costs, which is much the same at every draw.
        last = rows[-1].astype(np.int64), cols[-1].astype(np.int64)
        anchor = refit(problem, *last, replace(self.reference, coefs=coefs[-1]))
        chain.settle(4)
        settled = self.data.original(chain.cells.coefs[row_order][:, :, terms])
        exact = np.array(coefs) + (anchor.coefs - self.identified(settled, rows[-1]))
        row_chances, col_chances = (total / self.n_draws for total in chances)
        col_chances = row_chances if chain.tied else col_chances
        return Draws(rows, cols, exact, losses, np.array(sampled), row_chances, col_chances, anchor)

    @cached_property
    def _node_designs(self) -> Floats | None:
        """Each node's covariates squeezed to P rows; None if any node alone identifies them."""
        arrays = self.task.problem.arrays
        x = arrays.within_nodes(arrays.x)
        triangles = np.asarray(np.linalg.qr(x.swapaxes(1, 2), mode="r"))
        if triangles.shape[1] == triangles.shape[2]:
            pivots = np.abs(np.einsum("npp->np", triangles))
            if (pivots > 1e-8 * np.linalg.norm(triangles, axis=1))[arrays.observed].all():
                return None
        return triangles.transpose(2, 0, 1)

    @cached_property
    def _absorbed(self) -> Floats:
        return absorbed_covariates(self.task.problem.arrays)

    def identified(self, coefs: Floats, rows: Ints) -> Floats:
        """Zero the covariates that a group cannot estimate, as exact fits do, keeping its fit."""
        problem = self.task.problem
        for g in range(problem.G if self._node_designs is not None else 0):
            assert self._node_designs is not None
            columns = self._node_designs[:, rows == g].reshape(len(self._node_designs), -1)
            basis, loadings, kept = orthogonalise(columns)
            if not kept.all():
                slopes = coefs[:, g, problem.layout.covariates]
                fitted = basis @ (slopes @ columns).T / columns.shape[1]
                slopes[:, kept], slopes[:, ~kept] = np.linalg.solve(loadings, fitted).T, 0.0
        slopes = coefs[:, :, problem.layout.covariates]
        slopes -= slopes[:, :1] @ self._absorbed
        return coefs


def _matching(reference: Ints, side: Side, counted: np.ndarray) -> Ints:
    """Return, for each group of the reference, the chain's group that overlaps it most."""
    from scipy.optimize import linear_sum_assignment

    n_groups = len(side.sizes)
    if not (side.rest >= 0).any():
        return np.arange(n_groups)
    pairs = (reference * n_groups + side.labels)[counted]
    overlap = np.bincount(pairs, minlength=n_groups**2).reshape(n_groups, n_groups)
    return linear_sum_assignment(overlap, maximize=True)[1]


def _chances(side: Side, temperature: float) -> Floats:
    certain = np.eye(len(side.sizes))[side.labels]
    movable = (side.rest >= 0) & (side.sizes[side.labels] > 1)
    return np.where(movable[:, None], probabilities(side, temperature), certain)

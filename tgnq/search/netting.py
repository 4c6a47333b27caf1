"""The loss net of what a period's nodes share, by which column moves are judged.

A column move shifts all of a node's followers at once, so a shock that they share swamps its
cost. The loss is therefore expanded to second order about the present fit, and in each period
the shared shocks are profiled out as random effects: generalised least squares on the scores.
The shocks' loadings only choose the weights. What the weights miss shows in the sums within
periods, which set the temperature and the coefficients' error.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag

from tgnq._util.limits import require_memory
from tgnq._util.parallel import check_cancelled
from tgnq._util.typing import Bools, Floats
from tgnq.core.arrays import PanelArrays
from tgnq.core.loss import check_loss
from tgnq.core.structures import FactorStructure
from tgnq.search.annealing.chain import symmetric_power
from tgnq.search.dependence import (
    BANDWIDTH,
    Dependence,
    forget_columns,
    period_levels,
    scores,
    widths,
)
from tgnq.search.kernels import netted_moves
from tgnq.search.kernels.workspace import Workspace, padded

# Nodes differ in their own temperature, so the common one leaves probabilities a few points too
# sure in simulations.
ALLOWANCE = 1.1
_SIGNALS_AT_ONCE = 200_000
_LEAST_OWN_SHARE = 0.05  # of a node's variance
_MOST_PERSISTENCE = 0.9
# A row group's density is pulled to the pooled one by this many cells.
_PRIOR_CELLS = 100
_LEAST_FREE = 0.01  # of the cells, however many the effects seem to take


class Netting:
    """The weights and the temperature for one workspace, which must be refreshed for each use."""

    def __init__(self, space: Workspace, temperature: float) -> None:
        self.space, self.temperature = space, temperature
        self.side = space.rows if space.tied else space.cols
        forget_columns(space)
        self.measure()
        self._sweep(Expansion(self), np.zeros(space.cells.coefs.shape), self._staying)
        space.refresh()

    def judge(self, row_temperature: float) -> None:
        """Set the side's costs, in units of the temperature, and move nothing."""
        expansion, temperature = Expansion(self), self.temperature
        self._sweep(expansion, expansion.step(), self._staying)
        self.side.costs[:] = self.side.costs / temperature + self._own_costs(row_temperature)

    def redraw(
        self,
        expansion: "Expansion",
        row_temperature: float,
        log_priors: Floats,
        rng: np.random.Generator,
    ) -> None:
        """Redraw each column's group, at coefficients drawn for the netted loss.

        The side's costs are left in units of the temperature, with each node's ``log_priors``
        taken off. The residuals are stale.
        """
        own, temperature = self._own_costs(row_temperature) - log_priors, self.temperature
        handicaps = own - self.side.log_shares - rng.gumbel(size=own.shape)
        self._sweep(expansion, expansion.drawn_change(rng), temperature * handicaps)
        self.side.costs[:] = self.side.costs / temperature + own

    def measure(self) -> None:
        """Set the weights from the present residuals."""
        unit, arrays = self.space.cells.unit, self.space.task.problem.arrays
        self.widths, loadings = widths(self.space), Dependence.of(self.space).loadings
        self.scaling = self.widths**-0.5
        self.spreads = np.where(unit > 0, self.widths, 0) ** 0.5
        own = np.maximum(1 - (loadings**2).sum(axis=1), _LEAST_OWN_SHARE)
        noise = own @ (self.spreads**2).sum(axis=1) / arrays.nobs
        shocks = self.spreads.T[:, :, None] * (loadings / np.sqrt(noise))
        # A period effect is a shock of unbounded variance.
        n_labels = sum(block.n_labels for block in arrays.fixed_effects.periods)
        require_memory(40 * n_labels * unit.size, "Netting effects by label", "Use fewer labels.")
        levels = np.reshape(list(period_levels(self.space)), (-1, *unit.shape))
        effects = (levels * self.scaling).T
        lengths = np.linalg.norm(effects, axis=1, keepdims=True)
        effects /= np.where(lengths > 0, lengths, 1)
        columns = np.concatenate([shocks, effects], axis=2)
        precisions = np.repeat([1.0, 1e-9], [shocks.shape[2], effects.shape[2]])
        roots = np.linalg.cholesky(columns.swapaxes(1, 2) @ columns + np.diag(precisions))
        basis = np.linalg.inv(roots) @ columns.swapaxes(1, 2)
        self.basis = np.ascontiguousarray(basis.transpose(2, 1, 0), unit.dtype)

    @property
    def _staying(self) -> Floats:
        return np.where(np.eye(len(self.side.sizes))[self.side.labels], 0.0, np.inf)

    def _own_costs(self, row_temperature: float) -> Floats:
        """Return what each group costs a node itself, where its one group sets its row too."""
        if not self.space.tied:
            return np.zeros(self.side.costs.shape)
        cells = self.space.cells
        own, taus = cells.coefs[self.side.labels], self.space.task.problem.taus[:, None]
        moved = (cells.residuals + (own - coefs) @ cells.design for coefs in cells.coefs)
        losses = [check_loss(residuals, taus).sum(axis=(1, 2)) for residuals in moved]
        return np.column_stack(losses) / row_temperature

    def _sweep(self, expansion: "Expansion", change: Floats, handicaps: Floats) -> None:
        """Move each column to its group of least cost plus handicap; this uses the expansion up."""
        if not (self.side.rest >= 0).any():
            return
        quadratic, links = expansion.quadratic(change), self.space.task.links
        blocks = links.starts[:-1] * quadratic.scaled.size // _SIGNALS_AT_ONCE
        for first, stop in pairwise([0, *np.flatnonzero(np.diff(blocks)) + 1, len(blocks)]):
            check_cancelled()
            signals = _as_rows(self.space.signals(links, first, stop))
            netted_moves.sweep(
                quadratic, links, self.side, int(first), int(stop), signals, handicaps
            )
        self._set_temperature(*quadratic.moments.reshape(3, -1))

    def _set_temperature(self, means: Floats, variances: Floats, covariances: Floats) -> None:
        # Each move counts by the chance that it is mistaken, not by its size.
        sizes = means + 1e-6 * self.temperature
        weights = (np.exp(-means / (4 * self.temperature)) + 1e-6) / sizes * (means > 0)
        if (variance := weights @ variances) > 0:
            persistence = np.clip(weights @ covariances / variance, 0, _MOST_PERSISTENCE)
            long_run = variance * (1 + persistence) / (1 - persistence)
            self.temperature = ALLOWANCE * float(long_run / (2 * weights @ means))

    @cached_property
    def free_share(self) -> float:
        """The share of the cells that the absorbed effects cannot fit exactly."""
        arrays = self.space.task.problem.arrays
        return max(1 - _pinned(arrays, arrays.used) / arrays.nobs, _LEAST_FREE)

    @cached_property
    def exposures(self) -> Floats:
        """How much each cell counts in column moves. The density that matters is theirs."""
        arrays, unit = self.space.task.problem.arrays, self.space.cells.unit
        total = 1e-3 * arrays.used
        for term in arrays.network_terms:
            squares = term.mean_weights.power(2) @ np.square(term.sender, dtype=float) * arrays.used
            total += squares * (arrays.nobs / (squares.sum() or 1.0))
        return padded(total * (arrays.nobs / total.sum()), unit.dtype)


class Expansion:
    """The netted loss about a workspace's present fit, in units where its curvature is one."""

    def __init__(self, netting: Netting) -> None:
        self.netting, space = netting, netting.space
        self.problem, self.cells, self.rows = space.task.problem, space.cells, space.labels[0]
        self.members = np.eye(self.problem.G, dtype=self.cells.unit.dtype)[:, self.rows]
        self.roots = np.sqrt(self._densities()).astype(self.members.dtype)[..., None]  # (G, K, 1)
        self.errors = np.stack(list(scores(space, netting.widths)), axis=1)
        self.errors *= netting.spreads[:, None]
        self.errors /= self.roots[self.rows]
        self.design = self.cells.design * netting.scaling[:, None]

    def step(self) -> Floats:
        """Return the (G, K, D) change that takes the coefficients to the netted loss's optimum."""
        return self._solved(np.ones(self.errors.shape[2]))

    def sampling_error(self, rng: np.random.Generator) -> Floats:
        """Draw that optimum's error, by giving each period's scores one random multiplier."""
        filled = self.cells.unit.any(axis=0)
        multipliers = rng.standard_normal(filled.size)
        return self._solved(multipliers - multipliers[filled].mean())

    def drawn_change(self, rng: np.random.Generator) -> Floats:
        """Draw a change of the coefficients, with the column groups' differences shrunk.

        Under a flat prior, labels and differences that fit noise would sustain each other. So the
        differences keep only the share by which they outweigh a draw of their error.
        """
        step, error, other = self.step(), self.sampling_error(rng), self.sampling_error(rng)
        differences, size = self._differences(self.cells.coefs + step)
        noise = self._differences(other)[1]
        kept = size / (size + noise) if noise > 0 else 1.0
        lost = (1 - kept) * differences + (1 - np.sqrt(kept)) * self._differences(error)[0]
        return step + error - lost

    def quadratic(self, change: Floats) -> netted_moves.Quadratic:
        dtype, basis, layout = self.members.dtype, self.netting.basis, self.problem.layout
        self.errors -= (change * self.roots).astype(dtype)[self.rows] @ self.design
        (n_nodes, n_taus, n_periods), G, M = self.errors.shape, self.problem.G, layout.n_terms
        theta = ((self.cells.coefs + change) * self.roots)[..., layout.network]
        return netted_moves.Quadratic(
            errors=_as_rows(self.errors),
            shocks=_as_rows(np.einsum("nrt,nkt->rkt", basis, self.errors)),
            basis=_as_rows(basis),
            scaling=self.netting.scaling,
            theta=np.ascontiguousarray(theta, dtype).reshape(G, n_taus, M, layout.H),
            rows=self.rows,
            design=_as_rows(self.cells.design),
            moments=np.zeros((3, n_nodes, layout.H)),
            with_errors=np.zeros((G * M * n_taus, n_periods), dtype),
            with_basis=np.zeros((G * M * basis.shape[1], n_periods), dtype),
            with_itself=np.zeros((G, M, M)),
            scaled=np.zeros((M, n_periods), dtype),
            gains=np.zeros((1, n_periods), dtype),
            part=np.zeros((1, n_periods), dtype),
        )

    def _densities(self) -> Floats:
        """Return, by row group and τ, the density at zero of residuals over their widths."""
        exposures = self.netting.exposures
        sizes = np.abs(self.cells.residuals) / self.netting.widths[:, None]
        arrays = self.problem.arrays
        near = (sizes < BANDWIDTH) & (self.cells.unit[:, None] > 0)
        # Ties put an atom at zero, which is no density, and so does each absorbed effect.
        ties, n_near = (near & (sizes <= 1e-8)).sum(axis=(0, 2)), near.sum(axis=(0, 2))
        pinned = [_pinned(arrays, near[:, k, : arrays.n_periods]) for k in range(near.shape[1])]
        free = (1 - np.maximum(ties, pinned) / n_near.clip(1)).clip(_LEAST_FREE)
        free /= self.netting.free_share
        counts = self.members @ np.einsum("nkt,nt->nk", near, exposures) * free
        totals = self.members @ exposures.sum(axis=1, keepdims=True)
        pooled = (counts.sum(axis=0) + 1) / (totals.sum() + 1)
        if arrays.fixed_effects.periods:
            # What these absorb is netted exactly only if all nodes have the same scaling.
            counts, totals = np.zeros_like(counts), np.zeros_like(totals)
        return (counts + _PRIOR_CELLS * pooled) / (totals + _PRIOR_CELLS) / (2 * BANDWIDTH)

    @cached_property
    def _pulls(self) -> Floats:
        """The netted errors times the regressors, summed within periods: (K, G·D, T)."""
        basis = self.netting.basis
        shocks = np.einsum("nrt,nkt->rkt", basis, self.errors)
        netted = self.errors - np.einsum("nrt,rkt->nkt", basis, shocks)
        sums = [
            np.einsum("nkt,ndt->kdt", netted[own], self.design[own]) for own in self.members > 0
        ]
        return np.hstack(sums, dtype=float)

    def _solved(self, multipliers: Floats) -> Floats:
        change = self._inverses @ (self._pulls @ multipliers)[..., None]
        return change.reshape(len(change), self.problem.G, -1).swapaxes(0, 1) / self.roots

    def _differences(self, coefs: Floats) -> tuple[Floats, float]:
        """Return the part of the coefficients that one column group cannot mimic, and its size."""
        flat = (coefs * self.roots).swapaxes(0, 1).reshape(coefs.shape[1], -1)
        flat = flat - flat @ self._hessian @ self._merged_inverse
        differences = flat.reshape(len(flat), len(coefs), -1).swapaxes(0, 1) / self.roots
        return differences, max(float((flat @ self._hessian * flat).sum()), 0.0)

    @cached_property
    def _gram(self) -> Floats:
        by_node = self.design @ self.design.swapaxes(1, 2)
        return block_diag(*np.tensordot(self.members.astype(float), by_node, 1))

    @cached_property
    def _hessian(self) -> Floats:
        """The (G·D, G·D) Hessian, which in these units is the same at every quantile."""
        basis = self.netting.basis
        along = [
            np.einsum("nrt,ndt->drt", basis[own], self.design[own]) for own in self.members > 0
        ]
        shared = np.vstack(along, dtype=float).reshape(len(self._gram), -1)
        return self._gram - shared @ shared.T

    @cached_property
    def _inverses(self) -> Floats:
        """The inverse Hessian at each quantile, among the changes that the structure allows."""
        structure, layout = self.problem.structure, self.problem.layout
        if not (self.problem.restricted and isinstance(structure, FactorStructure)):
            return self._inverse_along(np.eye(len(self._gram)))
        theta = layout.theta(self.cells.coefs.swapaxes(0, 1)).astype(float)
        tangents = structure.jacobian(*structure.nearest_factors(theta), layout.n_covariates)
        return self._inverse_along(tangents * self.roots.repeat(layout.width, 0).swapaxes(0, 1))

    @cached_property
    def _merged_inverse(self) -> Floats:
        """The inverse Hessian among coefficients that are alike for all column groups."""
        layout = self.problem.layout
        terms = np.eye(layout.n_terms).repeat(layout.H, axis=0)
        merged = block_diag(terms, np.eye(layout.n_covariates))
        return self._inverse_along(np.kron(np.eye(self.problem.G), merged))

    def _inverse_along(self, tangents: Floats) -> Floats:
        lengths = np.sqrt((tangents * (self._gram @ tangents)).sum(axis=-2, keepdims=True))
        tangents = tangents / np.where(lengths > 0, lengths, 1)
        transposed = tangents.swapaxes(-1, -2)
        return tangents @ symmetric_power(transposed @ self._hessian @ tangents, -1) @ transposed


def _pinned(arrays: PanelArrays, cells: Bools) -> int:
    """Return how many of these cells the absorbed effects could fit exactly."""
    count = 0
    for block in arrays.fixed_effects:
        levels = np.broadcast_to(block.levels(cells.shape), cells.shape)
        count += int(np.minimum(np.bincount(levels[cells]), block.width).sum())
    return count


def _as_rows(values: Floats) -> Floats:
    return np.ascontiguousarray(values).reshape(-1, values.shape[-1])

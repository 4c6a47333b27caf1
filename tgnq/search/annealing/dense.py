"""Column sweeps on a dense network, by the loss's expansion to second order.

There a move shifts very many followers, each very little. So the expansion is close, and it needs
only sums by row group, which matrix products give many times faster than a visit to every edge.
It serves while the annealer is warm; the check loss itself decides the last sweeps.
"""

import numpy as np

from tgnq._util.jit import kernel
from tgnq._util.parallel import check_cancelled
from tgnq._util.typing import Floats
from tgnq.core.arrays import PanelArrays
from tgnq.search.annealing.chain import Chain
from tgnq.search.kernels.moves import Side, choose, is_due
from tgnq.solvers.problem import Problem

# Sparser or smaller networks are swept sooner edge by edge.
_LEAST_DENSITY = 0.4
_LEAST_SWEEP = 2e7
# Of equal weight, or their equivalent. With fewer, a move shifts a follower too far.
_LEAST_FOLLOWEES = 50


def is_dense(problem: Problem) -> bool:
    arrays, graph = problem.arrays, problem.arrays.graph
    if problem.structure.tied or graph.nnz * arrays.n_periods * len(problem.taus) < _LEAST_SWEEP:
        return False
    return all(_is_spread_thin(arrays, m) for m in range(len(arrays.network_terms)))


def _is_spread_thin(arrays: PanelArrays, m: int) -> bool:
    weights = arrays.network_terms[m].weights
    if weights.history is not None or weights.edges.nnz < _LEAST_DENSITY * arrays.n_nodes**2:
        return False
    sums, squares = (weights.edges.power(p).sum(axis=1) for p in (1, 2))
    return bool(np.mean(sums**2 >= _LEAST_FOLLOWEES * squares) > 0.9)


class DenseColumns:
    """Takes the place of a chain's own ``sweep_cols``."""

    def __init__(self, chain: Chain) -> None:
        terms, cells = chain.task.problem.arrays.network_terms, chain.cells
        # Node effects take their part of a signal. The fullest node's stand for everyone's.
        fullest = np.argmax((cells.unit > 0).sum(axis=1))
        basis, unit = cells.basis[fullest], cells.unit[fullest]
        self._sender = sender = cells.sender - (cells.sender * unit) @ basis.T @ basis
        self._chain = chain
        self._weights = np.array([t.weights.edges.astype(np.float32).toarray() for t in terms])
        self._products = sender[:, None] @ sender.swapaxes(1, 2)  # (M, M, N, N)
        self._rows = np.full(len(chain.rows.labels), -1)

    def sweep(self, temperature: float, rng: np.random.Generator | None, rest: int) -> int:
        check_cancelled()
        chain, layout = self._chain, self._chain.task.problem.layout
        if (self._rows != chain.rows.labels).any():
            self._follow_rows()
        theta = np.ascontiguousarray(layout.theta(chain.cells.coefs.swapaxes(0, 1)), float)
        noise = chain.gumbel(chain.cols, rng)
        expansion = self._pulls(), self._densities(), self._overlaps
        moved = _sweep(*expansion, theta, chain.cols, temperature, noise, rest)
        if moved:
            self._rebuild_design()
            chain.refresh()
        return moved

    def _follow_rows(self) -> None:
        """Set the (G, M, M, N, N) sums over a group's cells of one signal times another."""
        self._rows = self._chain.labels[0]
        self._members = np.eye(self._chain.task.problem.G, dtype=np.float32)[:, self._rows]
        by_group = (self._weights[:, own > 0] for own in self._members)
        self._overlaps = np.array([w.swapaxes(1, 2)[:, None] @ w for w in by_group])
        self._overlaps *= self._products

    def _pulls(self) -> Floats:
        """Return the (G, K, M, N) sums of the smoothed scores times each column's signal."""
        cells = self._chain.cells
        scores = cells.residuals * np.float32(0.5 / self._chain.bandwidth)
        np.clip(scores, -0.5, 0.5, out=scores)
        scores += cells.taus[:, None] - 0.5
        pulls = []
        for weights, sender, reweight in zip(
            self._weights, self._sender, cells.reweight, strict=True
        ):
            by_edge = (scores * reweight[:, None]).reshape(-1, scores.shape[2]) @ sender.T
            by_edge = by_edge.reshape(*scores.shape[:2], -1) * weights[:, None]
            pulls.append(np.tensordot(self._members, by_edge, 1))
        return np.stack(pulls, axis=2).astype(float)

    def _densities(self) -> Floats:
        """Return the (G, K) mean curvature of a cell's loss, which is zero if it is not used."""
        cells, bandwidth = self._chain.cells, self._chain.bandwidth
        near = (np.abs(cells.residuals) < bandwidth).astype(np.float32)
        by_node = (near @ np.square(cells.reweight[0])[..., None])[..., 0]
        n_periods = self._chain.task.problem.arrays.n_periods
        n_cells = self._members.sum(axis=1, keepdims=True) * n_periods
        return (self._members @ by_node / (2 * bandwidth * n_cells.clip(1))).astype(float)

    def _rebuild_design(self) -> None:
        chain, cells, layout = self._chain, self._chain.cells, self._chain.task.problem.layout
        for m, weights in enumerate(self._weights):
            part = cells.design[:, layout.term(m)]
            for h in range(layout.H):
                own = chain.cols.labels == h
                part[:, h] = weights[:, own] @ cells.sender[m, own] * cells.reweight[m]
            if cells.basis.size:
                part -= part @ cells.basis.swapaxes(1, 2) @ (cells.basis * cells.unit[:, None])


@kernel
def _sweep(
    pulls: Floats,
    densities: Floats,
    overlaps: Floats,
    theta: Floats,
    side: Side,
    temperature: float,
    noise: Floats,
    longest_rest: int,
) -> int:
    """Redraw each due column's group in turn, and keep the pulls in step. θ is (K, M, G, H)."""
    (n_groups, n_taus, n_terms, n_nodes), moved = pulls.shape, 0
    for j in range(n_nodes):
        if not is_due(side, j):
            continue
        old = side.labels[j]
        for h in range(len(side.sizes)):
            side.costs[j, h] = 0.0
            for g, k, m in np.ndindex(n_groups, n_taus, n_terms):
                slope = -pulls[g, k, m, j]
                for n in range(n_terms):
                    gap = theta[k, n, g, h] - theta[k, n, g, old]
                    slope += densities[g, k] * gap * overlaps[g, m, n, j, j] / 2
                side.costs[j, h] += slope * (theta[k, m, g, h] - theta[k, m, g, old])
        new = choose(side, j, temperature, noise, longest_rest)
        if new == old:
            continue
        moved += 1
        for g, k, m, n in np.ndindex(n_groups, n_taus, n_terms, n_terms):
            shift = densities[g, k] * (theta[k, m, g, new] - theta[k, m, g, old])
            for other in range(n_nodes):
                pulls[g, k, n, other] -= shift * overlaps[g, m, n, j, other]
    return moved

"""How a change spreads through B₁(τ), B₂(τ), …, with τ held fixed (eq. 2.2, at any order)."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from tgnq._util.limits import require_memory
from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.estimate import NodeCoefficients
from tgnq.core.network import NetworkTerm

_MOST_NODES_FOR_DENSE = 200
_POWER_STEPS = 4000
_PROOF_STEPS = 30


@dataclass(frozen=True, eq=False)
class Spillovers:
    """Each node's influence, as (K, N) arrays.

    Attributes
    ----------
    sent
        The change, summed over a node's followers, that a rise of one causes directly, at any lag.
    received
        The same change in a node, when all its followees rise by one.
    total_sent, total_received
        The column and row sums of the responses over all steps, which include a node's effect
        on itself. NaN where the spectral radius is not below one.
    """

    sent: Floats
    received: Floats
    total_sent: Floats
    total_received: Floats


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """The part of a fit that is linear in the response's lags, with the last period's networks."""

    coefs: NodeCoefficients
    terms: tuple[NetworkTerm, ...]
    covariate_filters: (
        Floats  # (P + S, L): each own regressor's weights on the lags of the response
    )
    sender_filters: Floats  # (M, L)

    def with_coefs(self, coefs: NodeCoefficients, observed: Bools) -> Self:
        """Return the system at these coefficients, with zeros for the nodes never observed."""
        pairs = zip(coefs.edges, self.terms, strict=True)
        edges = tuple(theta * observed[term.weights.followers] for theta, term in pairs)
        nodes = coefs.nodes * observed[:, None]
        return replace(self, coefs=replace(coefs, edges=edges, nodes=nodes))

    def direct(self, k: int, weights: Floats) -> sparse.csr_array:
        """Return a weighted sum of the network terms' W ∘ Θ at the k-th quantile."""
        parts = [
            term.weights.at(term.in_force[-1], weight * edges[k])
            for term, edges, weight in zip(self.terms, self.coefs.edges, weights, strict=True)
        ]
        return sum(parts[1:], parts[0])

    def lag_matrices(self, k: int) -> list[sparse.csr_array]:
        """Return B₁ to B_L."""
        own = (self.coefs.own[k] @ self.covariate_filters).T
        pairs = zip(self.sender_filters.T, own, strict=True)
        return [self.direct(k, weights) + sparse.diags_array(nu) for weights, nu in pairs]

    def companion(self, k: int) -> sparse.csr_array:
        """Return the matrix that advances the last L periods, stacked newest first."""
        matrices = self.lag_matrices(k)
        if len(matrices) == 1:
            return matrices[0]
        top = sparse.hstack(matrices)
        return sparse.vstack(
            [top, sparse.eye_array(top.shape[1] - top.shape[0], top.shape[1])], "csr"
        )


def spectral_radius(matrix: sparse.csr_array) -> float:
    """Return the largest modulus of an eigenvalue."""
    from scipy.sparse.csgraph import connected_components

    # Only cycles add eigenvalues to the diagonal, and long chains mislead iterative methods.
    n_parts, part = connected_components(matrix != 0, connection="strong")
    sizes = np.bincount(part, minlength=n_parts)
    radius = np.abs(matrix.diagonal()[sizes[part] == 1]).max(initial=0.0)
    order = np.argsort(part, kind="stable")
    ordered, ends = matrix[order][:, order], np.cumsum(sizes)
    for end, size in zip(ends[sizes > 1], sizes[sizes > 1], strict=True):
        radius = max(radius, _irreducible_radius(ordered[end - size : end, end - size : end]))
    return float(radius)


def impulse_response(matrix: sparse.csr_array, shock: Floats, steps: int) -> Floats:
    """Return the (steps + 1, N) responses under a companion matrix, starting with the shock."""
    require_memory(8 * (steps + 1) * len(shock), f"A response over {steps} steps", "Lower steps.")
    responses = np.empty((steps + 1, len(shock)))
    state = np.pad(shock, (0, matrix.shape[0] - len(shock)))
    for step in range(steps + 1):
        responses[step], state = state[: len(shock)], matrix @ state
    return responses


def spillovers(system: LinearSystem) -> Spillovers:
    """Return the influence that each node sends and receives at each τ."""
    sums = np.full((4, *system.coefs.nodes.shape[:2]), np.nan)
    for k in range(sums.shape[1]):
        direct = system.direct(k, system.sender_filters.sum(axis=1))
        sums[0, k], sums[1, k] = direct.sum(axis=0), direct.sum(axis=1)
        matrices: list[Any] = system.lag_matrices(k)
        if sums.shape[2] <= _MOST_NODES_FOR_DENSE:
            matrices = [matrix.toarray() for matrix in matrices]
        if _is_plainly_stable(matrices) or spectral_radius(system.companion(k)) < 1:
            total = sum(matrices[1:], matrices[0])
            sums[2, k], sums[3, k] = _summed_powers(total.T), _summed_powers(total)
    return Spillovers(*sums)


def group_flows(system: LinearSystem, rows: Ints, cols: Ints, G: int, H: int) -> Floats:
    """Return the (K, G, H) sums of w_ij θ_ij over the edges from row group g to column group h."""
    weights, quantiles = system.sender_filters.sum(axis=1), range(len(system.coefs.nodes))
    return np.array(
        [np.eye(G)[rows].T @ (system.direct(k, weights) @ np.eye(H)[cols]) for k in quantiles]
    )


def _is_plainly_stable(matrices: list[Any]) -> bool:
    """Try to prove stability without eigenvalues: Σ|B_l| shrinks some positive vector."""
    bound = sum(map(abs, matrices[1:]), abs(matrices[0]))
    vector = np.ones(bound.shape[0])
    for _ in range(_PROOF_STEPS):
        image = bound @ vector
        if (image < (1 - 1e-9) * vector).all():
            return True
        vector = np.minimum(1 + image, 1e100)
    return False


def _irreducible_radius(matrix: sparse.csr_array) -> float:
    from scipy.sparse.linalg import ArpackError, eigs

    n = matrix.shape[0]
    if n <= _MOST_NODES_FOR_DENSE:
        return float(np.abs(np.linalg.eigvals(matrix.toarray())).max())
    vector = np.random.default_rng(0).uniform(0.5, 1.5, n)
    try:
        values = eigs(matrix, 2, v0=vector, ncv=30, maxiter=100, tol=1e-10)[0]
    except ArpackError:
        # Many eigenvalues share the largest modulus, as on a ring: measure the rate of growth.
        growth = np.empty(_POWER_STEPS)
        for step in range(_POWER_STEPS):
            vector = matrix @ vector
            growth[step] = np.linalg.norm(vector)
            if growth[step] == 0:
                return 0.0
            vector /= growth[step]
        return float(np.exp(np.log(growth[_POWER_STEPS // 2 :]).mean()))
    return float(np.abs(values).max())


def _summed_powers(matrix: sparse.sparray | Floats) -> Floats:
    """Return (B + B² + …) · 1; iteratively if B is sparse, since its factors would fill in."""
    from scipy.sparse.linalg import gmres

    n = matrix.shape[0]
    if isinstance(matrix, np.ndarray):
        return np.linalg.solve(np.eye(n) - matrix, matrix.sum(axis=1))
    system = sparse.eye_array(n, format="csr") - matrix
    total, failed = gmres(system, matrix @ np.ones(n), rtol=1e-10, restart=40, maxiter=200)
    return np.full(n, np.nan) if failed else total

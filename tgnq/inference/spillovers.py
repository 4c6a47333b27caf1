"""How a change spreads through B(τ) = W ∘ Θ(τ) + diag ν(τ), with τ held fixed."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tgnq._util.limits import require_memory
from tgnq._util.typing import Floats, Ints
from tgnq.core.estimate import NodeCoefficients
from tgnq.core.network import NetworkTerm

_MOST_NODES_FOR_DENSE = 200
_POWER_STEPS = 4000


@dataclass(frozen=True, eq=False)
class Spillovers:
    """Each node's influence, as (K, N) arrays.

    Attributes
    ----------
    sent
        The change, summed over a node's followers, one period after it rises by one.
    received
        The change in a node one period after all its followees rise by one.
    total_sent, total_received
        The column and row sums of B + B² + …, which include a node's effect on itself. NaN
        where the spectral radius is not below one.
    """

    sent: Floats
    received: Floats
    total_sent: Floats
    total_received: Floats


def transition_matrix(
    coefs: NodeCoefficients, term: NetworkTerm, own_lag: int | None, k: int
) -> sparse.csr_array:
    """Return B at the k-th quantile (eq. 2.2); ``own_lag`` is the column of ``lag(y)``."""
    matrix = term.times(coefs.edges[0][k]).copy()
    if own_lag is None:
        return matrix
    return sparse.csr_array(matrix + sparse.diags_array(coefs.nodes[k, :, own_lag]))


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
    """Return the (steps + 1, N) responses Bˢ · shock, starting with the shock itself."""
    require_memory(8 * (steps + 1) * len(shock), f"A response over {steps} steps", "Lower steps.")
    responses = np.empty((steps + 1, len(shock)))
    responses[0] = shock
    for step in range(steps):
        responses[step + 1] = matrix @ responses[step]
    return responses


def spillovers(coefs: NodeCoefficients, term: NetworkTerm, own_lag: int | None) -> Spillovers:
    """Return the influence that each node sends and receives at each τ."""
    sums = np.full((4, *coefs.nodes.shape[:2]), np.nan)
    for k in range(sums.shape[1]):
        direct = term.times(coefs.edges[0][k])
        sums[0, k], sums[1, k] = direct.sum(axis=0), direct.sum(axis=1)
        matrix = transition_matrix(coefs, term, own_lag, k)
        if abs(matrix).sum(axis=1).max() < 1 or spectral_radius(matrix) < 1:
            sums[2, k], sums[3, k] = _summed_powers(matrix.T), _summed_powers(matrix)
    return Spillovers(*sums)


def group_flows(
    coefs: NodeCoefficients, term: NetworkTerm, rows: Ints, cols: Ints, G: int, H: int
) -> Floats:
    """Return the (K, G, H) sums of w_ij θ_ij over the edges from row group g to column group h."""
    pairs = rows[term.followers] * H + cols[term.weights.indices]
    flows = [np.bincount(pairs, term.weights.data * theta, G * H) for theta in coefs.edges[0]]
    return np.reshape(flows, (-1, G, H))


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


def _summed_powers(matrix: sparse.sparray) -> Floats:
    """Return (B + B² + …) · 1 iteratively, since a sparse factorisation would fill in."""
    from scipy.sparse.linalg import gmres

    n = matrix.shape[0]
    system = sparse.eye_array(n, format="csr") - matrix
    total, failed = gmres(system, matrix @ np.ones(n), rtol=1e-10, restart=40, maxiter=200)
    return np.full(n, np.nan) if failed else total

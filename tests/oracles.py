"""Independent answers, written for clarity rather than speed."""

from itertools import product

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from tgnq.core.network import NetworkTerm, Weights
from tgnq.solvers.elimination import Part
from tgnq.solvers.intercepts import Intercepts


def check_loss(residuals, tau):
    return np.maximum(tau * residuals, (tau - 1) * residuals)


def highs_fit(x, y, tau):
    """Return the coefficients that HiGHS finds for the primal programme."""
    n, p = x.shape
    cost = np.r_[np.zeros(p), np.full(n, tau), np.full(n, 1 - tau)]
    constraints = sparse.hstack([sparse.csr_array(x), sparse.eye_array(n), -sparse.eye_array(n)])
    bounds = [(None, None)] * p + [(0, None)] * (2 * n)
    answer = linprog(cost, A_eq=constraints, b_eq=y, bounds=bounds, method="highs")
    assert answer.success
    return answer.x[:p]


def highs_loss(x, y, tau):
    return check_loss(y - x @ highs_fit(x, y, tau), tau).sum()


def network_term(weights, sender):
    """Return the term of a fixed network on complete data."""
    return NetworkTerm.of(
        Weights(sparse.csr_array(weights)), sender, np.zeros(sender.shape[1], int)
    )


def dense_design(arrays, cols, n_cols):
    """Return the (N, T, H + P) regressors, from a dense network."""
    sums = [
        (term.weights.edges.toarray() * (cols == h)) @ term.sender * term.reweight
        for term in arrays.network_terms
        for h in range(n_cols)
    ]
    return np.dstack([*sums, *arrays.x.transpose(1, 0, 2)])


def node_losses(arrays, taus, coefs, rows, cols):
    """Return each node's check loss, summed over quantiles and periods."""
    design = dense_design(arrays, cols, arrays.layout_of(coefs).H)
    residuals = arrays.y - np.einsum("ntd,knd->knt", design, coefs[:, rows])
    return check_loss(residuals, np.asarray(taus)[:, None, None]).sum(axis=(0, 2))


def partitions(n, n_groups):
    """Yield every split of n nodes into exactly that many groups, once."""
    for labels in product(range(n_groups), repeat=n):
        if list(dict.fromkeys(labels)) == list(range(n_groups)):
            yield np.array(labels)


def random_panel(seed, n_nodes, n_periods, density=0.4, missing=0):
    """Return y, X and W of a small panel with node differences, in which all are followed."""
    rng = np.random.default_rng(seed)
    w = (rng.random((n_nodes, n_nodes)) < density) * (1 - np.eye(n_nodes))
    w[np.arange(n_nodes), (np.arange(n_nodes) + 1) % n_nodes] = 1
    x = rng.normal(size=(n_nodes, n_periods, 1))
    y = rng.normal(size=(n_nodes, n_periods + 1))
    y[:, 1:] += x[:, :, 0] * rng.normal(size=(n_nodes, 1))
    y[rng.integers(n_nodes, size=missing), rng.integers(n_periods, size=missing)] = np.nan
    return y, x, w


def highs_model_loss(arrays, taus, rows, cols, n_cols):
    """Return the least mean check loss of the general model at given groups."""
    design = dense_design(arrays, cols, n_cols)
    total = 0.0
    for g in np.unique(rows):
        cells = arrays.used & (rows == g)[:, None]
        total += sum(highs_loss(design[cells], arrays.y[cells], tau) for tau in taus)
    return total / (arrays.nobs * len(taus))


def dummies_of(labels):
    """The solver's form of an intercept for each label."""
    return Intercepts([Part("node", labels, np.ones(len(labels)))])

"""Starting memberships: random, from node-level regressions, or by splitting a smaller fit."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from tgnq._util.parallel import check_cancelled
from tgnq._util.typing import Bools, Floats, Ints
from tgnq.search.task import Task

INITS = ("auto", "random", "kmeans", "laplacian")

Labels = tuple[Ints, Ints]


def starting_groups(task: Task, init: str, index: int, rng: np.random.Generator) -> Labels:
    """Return the ``index``-th start of that kind; unless random, the data must be standardised."""
    problem = task.problem
    if init == "random":
        drawn = [rng.integers(n, size=problem.arrays.n_nodes) for n in (problem.G, problem.H)]
        return without_empty_groups(task, drawn[0], drawn[1], rng)
    traits = _laplacian_traits if init == "laplacian" else _regression_traits
    susceptibility, influence = traits(task, index)
    rows = _cluster(susceptibility, problem.G, task.row_nodes, rng)
    cols = _cluster(influence[:, None], problem.H, task.col_nodes, rng)
    return without_empty_groups(task, rows, cols, rng)


def without_empty_groups(task: Task, rows: Ints, cols: Ints, rng: np.random.Generator) -> Labels:
    """Give each empty group a random half of the largest one."""
    rows = _filled(rows, task.problem.G, task.row_nodes, rng)
    return task.completed(rows, _filled(cols, task.problem.H, task.col_nodes, rng))


def _filled(labels: Ints, n_groups: int, movable: Bools, rng: np.random.Generator) -> Ints:
    labels = labels.astype(np.int64)
    for group in range(n_groups):
        sizes = np.bincount(labels[movable], minlength=n_groups)
        if sizes[group] == 0:
            largest = np.flatnonzero(movable & (labels == sizes.argmax()))
            labels[rng.permutation(largest)[: len(largest) // 2]] = group
    return labels


def _cluster(traits: Floats, n_groups: int, movable: Bools, rng: np.random.Generator) -> Ints:
    from scipy.cluster.vq import ClusterError, kmeans2

    labels = np.zeros(len(traits), np.int64)
    if 1 < n_groups <= movable.sum():
        # k-means++ needs distinct points.
        points = traits[movable] + 1e-9 * rng.standard_normal(traits[movable].shape)
        try:
            labels[movable] = kmeans2(points, n_groups, minit="++", missing="raise", seed=rng)[1]
        except ClusterError:
            labels[movable] = points[:, 0].argsort().argsort() * n_groups // len(points)
    return labels


class _PooledDesign:
    """The covariates and the whole network term, orthonormal over all cells."""

    def __init__(self, task: Task) -> None:
        arrays = self.arrays = task.problem.arrays
        self.term = arrays.network_terms[0]
        self.network_term = self.received(np.ones(arrays.n_nodes))
        terms = np.concatenate([arrays.x, self.network_term[:, None]], axis=1)
        values, vectors = np.linalg.eigh(np.einsum("ndt,net->de", terms, terms, optimize=True))
        kept = values > 1e-10 * values.max()
        self.terms = (vectors[:, kept] / np.sqrt(values[kept])).T @ terms
        self.rest = self.unexplained(arrays.y)

    def received(self, influence: Floats) -> Floats:
        return self.arrays.within_nodes(
            self.term.received(influence[self.term.weights.edges.indices])
        )

    def sent(self, values: Floats) -> Floats:
        """The adjoint of ``received``."""
        return self.term.sent(self.arrays.within_nodes(values))

    def unexplained(self, values: Floats) -> Floats:
        return values - np.einsum("ndt,nt->d", self.terms, values) @ self.terms

    def influence_information(self) -> float:
        """Return about what the data say of a typical node's influence, as a sum of squares."""
        reach = self.term.mean_weights.power(2).sum(axis=0)
        return float((reach * self.term.sender.var(axis=1)).mean() * self.arrays.n_periods) or 1.0


def _regression_traits(task: Task, index: int) -> tuple[Floats, Floats]:
    """Return each node's ridge coefficients, and its ridge effect on what they leave."""
    design = _PooledDesign(task)
    terms, n_nodes = design.terms, len(design.terms)
    ridge = np.eye(terms.shape[1]) * 0.1 / n_nodes
    own = np.linalg.solve(terms @ terms.swapaxes(1, 2) + ridge, terms @ design.rest[:, :, None])
    explained = (own * terms).sum(axis=1)
    penalty = design.influence_information() * (0.03, 0.1, 0.3, 1.0)[index % 4]
    influence = _least_squares(
        lambda b: design.sent(design.unexplained(design.received(b))) + penalty * b,
        design.sent(design.rest - 0.5 * explained),
    )
    level = design.rest.mean(axis=1, keepdims=True)
    # Successive starts cluster on all coefficients, on the level alone, and on both.
    slopes = own[:, :, 0] / np.sqrt(design.rest.size)
    return (slopes, level, np.hstack([slopes, level]))[index % 3], influence


def _laplacian_traits(task: Task, index: int) -> tuple[Floats, Floats]:
    """Return node-level α and β of the additive model, smoothed over the undirected network.

    They minimise the squared residuals plus λ(α'Lα + β'Lβ), with L the graph Laplacian.
    """
    design = _PooledDesign(task)
    adjacency = (design.arrays.graph + design.arrays.graph.T).sign()
    degrees = adjacency.sum(axis=1)
    laplacian = (sparse.diags_array(degrees + 0.01) - adjacency) / max(degrees.mean(), 1)
    penalty = design.influence_information() * (0.1, 0.3, 1.0, 0.03)[index % 4]

    def adjoint(values: Floats) -> Floats:
        return np.concatenate([(design.network_term * values).sum(axis=1), design.sent(values)])

    def normal_equations(effects: Floats) -> Floats:
        alpha, beta = effects.reshape(2, -1)
        fitted = design.unexplained(alpha[:, None] * design.network_term + design.received(beta))
        return adjoint(fitted) + penalty * np.concatenate([laplacian @ alpha, laplacian @ beta])

    alpha, beta = _least_squares(normal_equations, adjoint(design.rest)).reshape(2, -1)
    return alpha[:, None], beta


def _least_squares(normal_equations: Callable[[Floats], Floats], moments: Floats) -> Floats:
    from scipy.sparse.linalg import LinearOperator, cg

    operator = LinearOperator((len(moments),) * 2, normal_equations, dtype=float)
    solved, _ = cg(operator, moments, rtol=1e-3, maxiter=100, callback=lambda _: check_cancelled())
    return solved

"""A fit at given groups, seen as ordinary quantile regressions on orthogonal designs.

Sandwiches are formed in these coordinates, so that no scale or shift of a regressor costs
accuracy, and are mapped back to the coefficients at the end.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from tgnq._util.typing import Floats, Ints
from tgnq.core.estimate import Estimate
from tgnq.core.structures import FactorStructure
from tgnq.solvers.problem import Problem
from tgnq.solvers.regression import orthogonalise

# quantreg's threshold for a zero, but relative to the residuals' size.
_ZERO = float(np.sqrt(np.finfo(float).eps))
_ROUNDING = 1e-13


@dataclass(frozen=True)
class _Group:
    """The n used cells of one row group."""

    basis: Floats  # (r, n): orthogonal, with unit mean square
    loadings: Floats  # (r, D): the estimable regressors are loadings.T @ basis
    residuals: Floats  # (K, n)
    periods: Ints  # (n,)
    sizes: Ints  # the number of cells of each node
    magnitude: float  # of the terms whose difference is a residual


class Regression:
    """One row group, or all of them where α and β tie them together.

    Attributes
    ----------
    groups
        The row groups that it covers.
    residuals : (K, n)
        Exactly zero where the fit passes through a cell.
    tolerance : (K,)
        The size below which a difference of fitted values is rounding error.
    periods : (n,)
        The period of each cell.
    sizes
        With fixed effects, the number of cells of each node, in order; otherwise None.
    lifts
        For each τ, the matrix that maps the design's coefficients to the model's.
    """

    def __init__(
        self, problem: Problem, estimate: Estimate, terms: list[Floats], groups: list[int]
    ):
        parts = [_group(problem, estimate, terms, g) for g in groups]
        self.groups, self._bases = groups, [part.basis for part in parts]
        self.residuals = _joined([part.residuals for part in parts])
        self.periods = _joined([part.periods for part in parts])
        self.n = len(self.periods)
        sizes = _joined([part.sizes for part in parts])
        self.sizes = sizes if problem.arrays.fixed_effects else None

        self.tolerance = np.full(len(problem.taus), _ROUNDING * max(p.magnitude for p in parts))
        for k, residuals in enumerate(self.residuals):
            size = np.abs(residuals)
            self.tolerance[k] += _ZERO * size.mean()
            residuals[size <= self.tolerance[k]] = 0.0

        self._shares = [np.sqrt(len(part.periods) / self.n) for part in parts]
        loadings = block_diag(*(s * p.loadings for s, p in zip(self._shares, parts, strict=True)))
        if problem.restricted:
            tangents = [_tangent(problem, theta, groups) for theta in estimate.coefs]
            maps = [_coordinates(loadings, tangent) for tangent in tangents]
        else:
            rotation, lift = _coordinates(loadings, np.eye(loadings.shape[1]))
            maps = [(np.eye(len(loadings)), lift @ rotation)] * len(problem.taus)
        self._rotations, self.lifts = zip(*maps, strict=True)
        self._restricted = problem.restricted

    @property
    def n_slopes(self) -> int:
        return max(len(rotation) for rotation in self._rotations)

    @property
    def n_parameters(self) -> int:
        return self.n_slopes + (0 if self.sizes is None else len(self.sizes))

    def design(self, k: int) -> Floats:
        """Return orthogonal (p, n) regressors of unit mean square, linearised at the k-th τ."""
        if not self._restricted:
            return self._bases[0]
        ends = np.cumsum([len(basis) for basis in self._bases])
        blocks = np.split(self._rotations[k], ends[:-1], axis=1)
        pieces = zip(blocks, self._shares, self._bases, strict=True)
        return np.hstack([block / share @ basis for block, share, basis in pieces])

    def gram(self, k: int, other: int) -> Floats:
        """Return ``design(k) @ design(other).T`` without forming either."""
        return self.n * self._rotations[k] @ self._rotations[other].T


def regressions(problem: Problem, estimate: Estimate) -> Iterator[Regression]:
    """Yield the regressions one at a time, so that only one is in memory."""
    terms = [term.by_group(estimate.cols, problem.H) for term in problem.arrays.network_terms]
    filled = np.unique(estimate.rows[problem.arrays.observed]).tolist()
    for groups in [filled] if problem.restricted else [[g] for g in filled]:
        yield Regression(problem, estimate, terms, groups)


def node_sums(values: Floats, sizes: Ints) -> Floats:
    """Sum the last axis over each node's run of cells."""
    return np.add.reduceat(values, np.cumsum(sizes) - sizes, axis=-1)


def _group(problem: Problem, estimate: Estimate, terms: list[Floats], g: int) -> _Group:
    arrays = problem.arrays
    nodes = np.flatnonzero((estimate.rows == g) & arrays.observed)
    used = arrays.used[nodes]
    sizes, y = used.sum(axis=1), arrays.y[nodes][used]
    sources = [source for part in (*terms, arrays.x) for source in part.swapaxes(0, 1)]
    columns = np.empty((len(sources), len(y)))
    for column, source in zip(columns, sources, strict=True):
        column[:] = source[nodes][used]

    coefs = estimate.coefs[:, g]
    residuals = -coefs @ columns
    residuals += y
    largest = np.maximum(columns.max(axis=1), -columns.min(axis=1))
    magnitude = float(np.abs(y).max() + (np.abs(coefs) @ largest).max())
    lengths = np.sqrt(np.einsum("pn,pn->p", columns, columns))
    if estimate.effects.nodes is not None:
        residuals -= np.repeat(estimate.effects.nodes[:, nodes], sizes, axis=1)
        columns -= np.repeat(node_sums(columns, sizes) / sizes, sizes, axis=1)
    columns[~estimate.estimable[g]] = 0.0
    basis, _, _ = orthogonalise(columns, lengths)
    periods = np.nonzero(used)[1].astype(np.int32)
    return _Group(basis, basis @ columns.T / len(y), residuals, periods, sizes, magnitude)


def _tangent(problem: Problem, coefs: Floats, groups: list[int]) -> Floats:
    """Return the derivative of these groups' coefficients by the structure's free parameters."""
    structure, n_covariates = problem.structure, problem.arrays.n_covariates
    assert isinstance(structure, FactorStructure)
    alpha, beta = structure.nearest_factors(problem.layout.theta(coefs))
    jacobian = structure.jacobian(alpha, beta, n_covariates)
    jacobian = np.delete(jacobian, structure.anchors(alpha), axis=1)
    return np.vstack([np.split(jacobian, problem.G)[g] for g in groups])


def _coordinates(loadings: Floats, tangent: Floats) -> tuple[Floats, Floats]:
    """Return orthonormal rows that span the model, and the map from them to the coefficients."""
    model = loadings @ tangent
    if not len(model):
        return np.zeros((0, 0)), np.zeros((len(tangent), 0))
    basis, triangle, kept = orthogonalise(model.T)
    rotation = basis / np.sqrt(len(model))
    lift = tangent[:, kept] @ np.linalg.inv(triangle * np.sqrt(len(model)))
    return rotation, lift


def _joined(pieces: list[np.ndarray]) -> np.ndarray:
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=-1)

"""Regressors in the form that solvers and sandwiches want: orthogonal, and of full rank.

Each row group keeps its own columns, so a joint regression never holds their zeros.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag, lapack

from tgnq._util.typing import Bools, Floats
from tgnq.solvers.intercepts import Intercepts
from tgnq.solvers.orthogonal import gram_schmidt

# Of a direction's sum of squares, the share below which period effects have absorbed it.
_ABSORBED = 1e-11
# Beside the largest, a Cholesky pivot below this calls for the slower pseudo-inverse.
_SMALL_PIVOT = 1e-5


class GroupColumns:
    """Row groups' (D, n_g) regressors, each made orthogonal to the others and to node dummies."""

    def __init__(self, parts: Sequence[Floats], intercepts: Intercepts | None = None) -> None:
        self.intercepts, self.cells = intercepts, _runs([part.shape[1] for part in parts])
        self.n = self.cells[-1].stop
        self.bases, self.loadings, self.kept, self.node_means = [], [], [], []
        for cells, part in zip(self.cells, parts, strict=True):
            lengths = None
            if intercepts is not None:
                lengths = np.linalg.norm(part, axis=1)
                means = intercepts.sums(part, cells) / intercepts.squares
                means[:, intercepts.of_nodes :] = 0.0
                part = part - intercepts.spread(means, cells)
                self.node_means.append(means)
            basis, loadings, kept = gram_schmidt(part, lengths)
            self.bases.append(basis)
            self.loadings.append(loadings)
            self.kept.append(kept)
        self.rows = _runs([len(basis) for basis in self.bases])

    def design(self, tangent: Floats | None = None) -> "Design":
        """Return the design in q parameters, of which the groups' coefficients are ``tangent @``.

        By default they are the coefficients themselves. Of collinear ones the first are kept.
        """
        has_periods = self.intercepts is not None and self.intercepts.has_periods
        means = np.vstack(self.node_means) if self.node_means else None
        if tangent is None and len(self.bases) == 1 and not has_periods:
            return Design(self, None, self.loadings[0], self.kept[0], means)
        model = block_diag(*self.loadings)
        if tangent is not None:
            model, means = model @ tangent, None if means is None else tangent.T @ means
        scaled = model * np.sqrt(self.sizes / self.n)[:, None]
        left = self._unabsorbed @ scaled if has_periods else scaled
        _, loadings, kept = gram_schmidt(left.T, np.linalg.norm(scaled, axis=0))
        loadings *= np.sqrt(len(model))
        mixing = np.linalg.solve(loadings[:, kept].T, model[:, kept].T)
        return Design(self, mixing, loadings, kept, means)

    @cached_property
    def sizes(self) -> Floats:
        """The sum of squares of each orthogonal column."""
        return np.concatenate([np.full(len(b), float(b.shape[1])) for b in self.bases])

    @cached_property
    def dummy_sums(self) -> Floats:
        return self.sums(self.bases)

    def sums(self, by_group: Sequence[Floats]) -> Floats:
        """Return each group's columns times the dummies."""
        assert self.intercepts is not None
        return np.vstack(list(map(self.intercepts.sums, by_group, self.cells)))

    @cached_property
    def _unabsorbed(self) -> Floats:
        """A square root of the normalised columns' Gram matrix, the intercepts partialled out."""
        assert self.intercepts is not None
        sums = self.dummy_sums / np.sqrt(self.sizes)[:, None]
        explained = self.intercepts.unweighted(sums) @ sums.T
        values, vectors = np.linalg.eigh(np.eye(len(sums)) - explained)
        return (vectors * np.sqrt(np.where(values > _ABSORBED, values, 0.0))).T


@dataclass(frozen=True, eq=False)
class Design:
    """p regressors and any intercepts; parameters are the slopes, then the intercepts.

    Once the intercepts are partialled out, the regressors are orthogonal with unit mean square.
    """

    columns: GroupColumns
    mixing: Floats | None  # (p, all groups' columns); None if the regressors are those columns
    loadings: Floats  # (p, q): from the model's parameters to the slopes
    kept: Bools  # (q,): the parameters that are estimable
    node_means: Floats | None  # (q, intercepts): what was taken from their columns

    @property
    def intercepts(self) -> Intercepts | None:
        return self.columns.intercepts

    @property
    def n_slopes(self) -> int:
        return len(self.loadings)

    @property
    def n_parameters(self) -> int:
        return self.n_slopes + (self.intercepts.count if self.intercepts else 0)

    def dense(self) -> Floats:
        """Return the (p, n) regressors."""
        columns = self.columns
        if self.mixing is None:
            return columns.bases[0]
        pairs = zip(columns.rows, columns.bases, strict=True)
        return np.hstack([self.mixing[:, rows] @ basis for rows, basis in pairs])

    def partialled(self, means: Floats) -> Floats:
        """Return the (p, n) regressors less their fit on the dummies."""
        return self.dense() - self.intercepts.spread(means) if self.intercepts else self.dense()

    def fitted(self, parameters: Floats) -> Floats:
        """Return the (..., n) fit of the slopes, and of the intercepts if they are given."""
        columns, (slopes, rest) = self.columns, _cut(parameters, self.n_slopes)
        slopes = slopes if self.mixing is None else slopes @ self.mixing
        pairs = zip(columns.rows, columns.bases, strict=True)
        fitted = np.hstack([slopes[..., rows] @ basis for rows, basis in pairs])
        return fitted + self.intercepts.spread(rest) if self.intercepts and rest.size else fitted

    def moments(self, values: Floats) -> Floats:
        """Return the sums of ``values`` times each regressor and dummy."""
        pairs = zip(self.columns.bases, self.columns.cells, strict=True)
        sums = self._mixed(np.concatenate([basis @ values[cells] for basis, cells in pairs]))
        return np.concatenate([sums, self.intercepts.sums(values)]) if self.intercepts else sums

    def hessian(self, weights: Floats) -> "Hessian":
        columns = self.columns
        scaled = [b * weights[cells] for b, cells in zip(columns.bases, columns.cells, strict=True)]
        gram = np.zeros((columns.rows[-1].stop,) * 2)
        for rows, a, b in zip(columns.rows, scaled, columns.bases, strict=True):
            gram[rows, rows] = a @ b.T
        gram = self._mixed(self._mixed(gram).T)
        if self.intercepts is None:
            return Hessian(gram, np.zeros((len(gram), 0)), lambda moments: moments)
        sums = self._mixed(columns.sums(scaled))
        solve = self.intercepts.normal_equations(weights)
        means = solve(sums)
        return Hessian(gram - means @ sums.T, means, solve)

    def products(self, means: Floats, other: "Design", other_means: Floats) -> Floats:
        """Return (X - Z m)'(X₂ - Z m₂) of two designs on the same columns, forming neither."""
        columns = self.columns
        gram = self._mixed(other._mixed(np.diag(columns.sizes)).T)
        if self.intercepts is None:
            return gram
        dummies: sparse.csr_array = self.intercepts.matrix
        theirs = other._mixed(columns.dummy_sums) - other_means @ (dummies.T @ dummies)
        return gram - self._mixed(columns.dummy_sums) @ other_means.T - means @ theirs.T

    def _mixed(self, values: Floats) -> Floats:
        return values if self.mixing is None else self.mixing @ values


@dataclass(frozen=True, eq=False)
class Hessian:
    """A design's weighted Gram matrix, with the intercepts eliminated."""

    slopes: Floats  # (p, p)
    means: Floats  # (p, intercepts): each regressor's weighted fit on the dummies
    solve_intercepts: Callable[[Floats], Floats]

    @cached_property
    def _inverse(self) -> Floats:
        factor, failed = lapack.dpotrf(self.slopes, lower=1)
        pivots = factor.diagonal()
        if failed or not pivots.size or pivots.min() < _SMALL_PIVOT * pivots.max():
            return np.linalg.pinv(self.slopes, rcond=1e-15, hermitian=True)
        root = lapack.dtrtri(factor, lower=1)[0]
        return np.asarray(root.T @ root)

    def solve(self, moments: Floats) -> Floats:
        """Solve the normal equations in all parameters."""
        of_slopes, of_dummies = _cut(moments, len(self.slopes))
        slopes = self._inverse @ (of_slopes - self.means @ of_dummies)
        return np.concatenate([slopes, self.solve_intercepts(of_dummies) - slopes @ self.means])


def _cut(values: Floats, at: int) -> tuple[Floats, Floats]:
    return values[..., :at], values[..., at:]


def _runs(lengths: list[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(lengths, initial=0))]

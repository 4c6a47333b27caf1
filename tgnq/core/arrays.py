"""The unlabelled panel: all that the solvers, the search and inference see."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.effects import FixedEffects
from tgnq.core.layout import Layout
from tgnq.core.network import NetworkTerm
from tgnq.core.permuted import permuted


@dataclass(frozen=True, eq=False)
class PanelArrays:
    """N nodes over T response periods, with time as the last axis. No entry is NaN.

    A formula with no network term has one without edges, so that no layer needs a special case.
    With ``weights``, the response and every regressor are already multiplied by them: since
    ρ(w r) = w ρ(r), the plain loss of these arrays is the weighted one.
    """

    y: Floats  # (N, T), zero where not used
    x: Floats  # (N, P, T): every regressor but the network terms; zero where not used
    used: Bools  # (N, T): the cells that enter the loss
    network_terms: tuple[NetworkTerm, ...]
    fixed_effects: FixedEffects = field(default_factory=FixedEffects)
    weights: Floats | None = None  # (N, T), zero where not used

    @property
    def n_nodes(self) -> int:
        return self.y.shape[0]

    @property
    def n_periods(self) -> int:
        return self.y.shape[1]

    @property
    def n_covariates(self) -> int:
        return self.x.shape[1]

    @cached_property
    def nobs(self) -> int:
        return int(self.used.sum())

    @property
    def unit(self) -> Floats | Bools:
        """The regressor of an intercept: each cell's weight."""
        return self.used if self.weights is None else self.weights

    @cached_property
    def total_weight(self) -> float:
        return float(self.unit.sum())

    def unweighted(self, values: Floats) -> Floats:
        """Return (..., N, T) values, such as predictions, without the cells' weights."""
        return values if self.weights is None else values / np.where(self.used, self.weights, 1)

    @cached_property
    def observed(self) -> Bools:
        """Nodes with a row in the loss: the row group of any other is unidentified."""
        return np.asarray(self.used.any(axis=1))

    @cached_property
    def followed(self) -> Bools:
        """Nodes that reach an observed follower: any other's column group is unidentified."""
        return np.logical_or.reduce([term.reaches(self.observed) for term in self.network_terms])

    @cached_property
    def graph(self) -> sparse.csr_array:
        """Who follows whom in any term, with the weights added up."""
        first, *others = (term.mean_weights for term in self.network_terms)
        return sum(others, first)

    def layout(self, H: int) -> Layout:
        return Layout(H, len(self.network_terms), self.n_covariates)

    def layout_of(self, coefs: Floats) -> Layout:
        return self.layout((coefs.shape[-1] - self.n_covariates) // len(self.network_terms))

    def regressors(self, cols: Ints, H: int) -> Floats:
        """Return the (N, D, T) design of eq. 2.6."""
        return np.hstack([*(term.by_group(cols, H) for term in self.network_terms), self.x])

    @property
    def slopes(self) -> Floats:
        """The (N, S, T) regressors on which each node has its own slope."""
        block = self.fixed_effects.nodes
        if block is None or block.slopes is None:
            return np.zeros((self.n_nodes, 0, self.n_periods))
        return block.slopes

    @property
    def own_regressors(self) -> Floats:
        """The (N, P + S, T) covariates without their weights, then the ``slopes``."""
        x = self.unweighted(self.x.swapaxes(0, 1)).swapaxes(0, 1)
        return np.hstack([x, self.slopes]) if self.slopes.size else x

    def node_basis(self, nodes: slice | Ints = slice(None)) -> Floats:
        """Return (n, R, T) regressors that span the nodes' effects, orthonormal under ``unit``."""
        unit = self.unit[nodes]
        if not self.fixed_effects.nodes:
            return np.zeros((len(unit), 0, self.n_periods))
        basis = np.hstack([self.used[nodes][:, None], self.slopes[nodes]]).astype(float)
        for r, column in enumerate(basis.swapaxes(0, 1)):
            size = (unit * column**2).sum(axis=1, keepdims=True)
            for earlier in [*basis.swapaxes(0, 1)[:r]] * 2:  # again, for what cancellation leaves
                column -= (unit * column * earlier).sum(axis=1, keepdims=True) * earlier
            left = (unit * column**2).sum(axis=1, keepdims=True)
            column /= np.sqrt(np.where(left > 1e-20 * size, left, np.inf))
        return basis

    def within_nodes(self, values: Floats, nodes: slice | Ints = slice(None)) -> Floats:
        """Take from these nodes' (n, ..., T) values what node effects would absorb."""
        if not self.fixed_effects.nodes:
            return values
        basis, values = self.node_basis(nodes), np.asarray(values)
        rows = values.reshape(len(values), -1, self.n_periods)
        fitted = (rows @ basis.swapaxes(1, 2)) @ (basis * self.unit[nodes][:, None])
        return values - fitted.reshape(values.shape)

    def periods(self, window: slice | Ints) -> Self:
        """Return the panel over some of its periods."""
        y, x, used = (
            self.y[:, window].copy(),
            self.x[..., window].copy(),
            self.used[:, window].copy(),
        )
        weights = None if self.weights is None else self.weights[:, window].copy()
        terms = tuple(term.periods(window) for term in self.network_terms)
        return type(self)(y, x, used, terms, self.fixed_effects.cut(periods=window), weights)

    def only(self, cells: Bools) -> Self:
        """Return the panel with just these cells left in the loss. All still send."""
        weights = None if self.weights is None else self.weights * cells
        terms = tuple(replace(term, reweight=term.reweight * cells) for term in self.network_terms)
        y, x, used = self.y * cells, self.x * cells[:, None], self.used & cells
        return replace(self, y=y, x=x, used=used, weights=weights, network_terms=terms)

    def halves_by_node(self) -> list[Bools]:
        """Split each node's own cells in the loss into the earlier and the later half."""
        is_early = 2 * self.used.cumsum(axis=1) <= self.used.sum(axis=1, keepdims=True)
        return [self.used & is_early, self.used & ~is_early]

    def reordered(self, order: Ints) -> Self:
        """Return the panel with node ``order[i]`` in place i."""
        y, x, used = permuted(self.y, order), permuted(self.x, order), self.used[order]
        weights = None if self.weights is None else self.weights[order]
        terms = tuple(term.reordered(order) for term in self.network_terms)
        return type(self)(y, x, used, terms, self.fixed_effects.cut(nodes=order), weights)

"""Plain records of a fit: what the search and averaging return, and results present and save.

K counts quantiles, G row groups, H column groups, M network terms, P the other regressors and D
all of a group's coefficients; `Layout` says which is which. Groups count from zero.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.arrays import PanelArrays
from tgnq.core.effects import Effects


@dataclass(frozen=True, eq=False)
class Estimate:
    """Memberships with their coefficients."""

    rows: Ints  # (N,), arbitrary where the node is not observed
    cols: Ints  # (N,), arbitrary where the node is not followed
    coefs: Floats  # (K, G, D); zero where not estimable
    estimable: Bools  # (G, D)
    loss: float
    effects: Effects = field(default_factory=Effects)


@dataclass(frozen=True)
class SearchOptions:
    """The options of ``TGNQ.fit`` that decide its result."""

    seed: int = 0
    algorithm: str = "anneal"
    effort: str = "default"
    init: str = "auto"
    solver: str = "native"
    solver_options: Mapping[str, Any] | None = field(default_factory=dict)
    proposals: str = "native"
    refine: bool = True


@dataclass(frozen=True, eq=False)
class Fit:
    """The outcome of a search, with canonical group numbers."""

    estimate: Estimate
    options: SearchOptions
    solver_name: str
    search_loss: float  # before refinement
    optima_rows: Ints  # (S, N): where each start ended, best first
    optima_cols: Ints  # (S, N)
    fixed_rows: bool = False  # given by the user
    fixed_cols: bool = False
    from_start: bool = False  # a descent from an earlier fit, in place of a search
    refined: bool = False
    moved_rows: int = 0  # by refinement
    moved_cols: int = 0
    row_doubt: float = 0.0  # expected share of nodes in the wrong group
    col_doubt: float = 0.0
    converged: bool = True
    messages: tuple[str, ...] = ()  # from the solver and the proposer


@dataclass(frozen=True, eq=False)
class NodeCoefficients:
    """Coefficients by node and by edge: the form that a mixture of groupings also has."""

    edges: tuple[Floats, ...]  # (K, E) for each network term: θ of each stored weight
    nodes: Floats  # (K, N, P)
    effects: Effects

    @classmethod
    def of(cls, estimate: Estimate, arrays: PanelArrays) -> "NodeCoefficients":
        coefs, rows, layout = estimate.coefs, estimate.rows, arrays.layout_of(estimate.coefs)
        edges = tuple(
            layout.theta(coefs)[:, m, rows[weights.followers], estimate.cols[weights.edges.indices]]
            for m, weights in enumerate(term.weights for term in arrays.network_terms)
        )
        return cls(edges, coefs[:, rows, layout.covariates], estimate.effects)

    @property
    def own(self) -> Floats:
        """The (K, N, P + S) coefficients of the panel's ``own_regressors``."""
        slopes = [values[..., 1:] for values in self.effects.of_nodes.values.values()]
        return np.concatenate([self.nodes, *slopes], axis=2)

    def predict(self, arrays: PanelArrays) -> Floats:
        """Return the (K, N, T) conditional quantiles (eq. 2.1), times each cell's weight."""
        quantiles = self.effects.add_to(
            np.einsum("knp,npt->knt", self.nodes, arrays.x), arrays.fixed_effects, arrays.unit
        )
        for term, edges in zip(arrays.network_terms, self.edges, strict=True):
            for at_tau, theta in zip(quantiles, edges, strict=True):
                at_tau += term.received(theta)
        return quantiles


@dataclass(frozen=True, eq=False)
class Average:
    """The outcome of averaging over memberships, with the group numbers of its ``Fit``."""

    estimate: Estimate  # the likeliest groups and the mean coefficients
    anchors: tuple[Estimate, ...]  # exact refits at a few draws, for the sandwich
    between: Floats  # covariance of the flattened coefficients across draws
    row_probabilities: Floats  # (N, G)
    col_probabilities: Floats  # (N, H)
    mixture: NodeCoefficients  # mean over draws and distinct optima, for forecasts
    rhat: float  # largest potential scale reduction over the network effects
    chains: int  # those pooled for inference
    draws: int  # per chain
    optima: int  # distinct optima that forecasts mix over
    temperature: float  # the higher of the rows' and the columns'
    seed: int

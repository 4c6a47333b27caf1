"""Plain records of a fit: what the search and averaging return, and results present and save.

K counts quantiles, G row groups, H column groups and P the other regressors. Groups count
from zero. A formula with no network term has H = 1 and a network column that is not estimable.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.arrays import PanelArrays

DEFAULT_TAUS = (0.1, 0.3, 0.5, 0.7, 0.9)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Memberships with their coefficients."""

    rows: Ints  # (N,), arbitrary where the node is not observed
    cols: Ints  # (N,), arbitrary where the node is not followed
    coefs: Floats  # (K, G, H + P): network effects first; zero where not estimable
    estimable: Bools  # (G, H + P)
    loss: float
    intercepts: Floats | None = None  # (K, N), with node fixed effects


@dataclass(frozen=True)
class SearchOptions:
    """The options of ``TGNQ.fit`` that decide its result."""

    seed: int = 0
    algorithm: str = "anneal"
    effort: str = "default"
    init: str = "auto"
    solver: str = "native"
    solver_options: dict[str, Any] = field(default_factory=dict)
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
    refined: bool = False
    moved_rows: int = 0  # by refinement
    moved_cols: int = 0
    row_doubt: float = 0.0  # expected share of nodes in the wrong group
    col_doubt: float = 0.0
    converged: bool = True
    messages: tuple[str, ...] = ()  # from the solver and the proposer


@dataclass(frozen=True, eq=False)
class NodeEffects:
    """Coefficients by node and by edge: the form that a mixture of groupings also has."""

    edges: Floats  # (K, E): θ of each stored entry of the network
    nodes: Floats  # (K, N, P)
    intercepts: Floats  # (K, N), zero without fixed effects

    @classmethod
    def of(cls, estimate: Estimate, arrays: PanelArrays) -> "NodeEffects":
        coefs, rows = estimate.coefs, estimate.rows
        n_cols = coefs.shape[2] - arrays.n_covariates
        intercepts = estimate.intercepts
        return cls(
            coefs[:, rows[arrays.followers], estimate.cols[arrays.network.indices]],
            coefs[:, rows, n_cols:],
            np.zeros((len(coefs), len(rows))) if intercepts is None else intercepts,
        )

    def weighted_network(self, network: sparse.csr_array, k: int) -> sparse.csr_array:
        """Return W ∘ Θ at the k-th quantile."""
        entries = (network.data * self.edges[k], network.indices, network.indptr)
        return sparse.csr_array(entries, shape=network.shape)

    def predict(self, arrays: PanelArrays) -> Floats:
        """Return the (K, N, T) conditional quantiles (eq. 2.1); ignore cells not ``used``."""
        quantiles = np.einsum("knp,npt->knt", self.nodes, arrays.x) + self.intercepts[:, :, None]
        for k, at_tau in enumerate(quantiles):
            at_tau += arrays.reweight * (self.weighted_network(arrays.network, k) @ arrays.sender)
        return quantiles


@dataclass(frozen=True, eq=False)
class Average:
    """The outcome of averaging over memberships, with the group numbers of its ``Fit``."""

    estimate: Estimate  # the likeliest groups and the mean coefficients
    anchors: tuple[Estimate, ...]  # exact refits at a few draws, for the sandwich
    between: Floats  # covariance of the flattened coefficients across draws
    row_probabilities: Floats  # (N, G)
    col_probabilities: Floats  # (N, H)
    effects: NodeEffects  # mean over draws and distinct optima, for forecasts
    rhat: float  # largest potential scale reduction over the network effects
    chains: int  # those pooled for inference
    draws: int  # per chain
    optima: int  # distinct optima that forecasts mix over
    temperature: float  # the higher of the rows' and the columns'
    seed: int


def check_loss(residuals: Floats, taus: Floats | float) -> Floats:
    """Return ρ_τ of each residual; ``taus`` must broadcast against them."""
    return residuals * (taus - (residuals < 0))

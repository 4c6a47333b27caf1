"""The unlabelled panel: all that the solvers, the search and inference see."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from tgnq._util.typing import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class PanelArrays:
    """N nodes over T response periods, with time as the last axis. No entry is NaN.

    Attributes
    ----------
    y : (N, T)
        The response; zero where ``used`` is False.
    x : (N, P, T)
        Every regressor but the network term, ``lag(y)`` included; zero where not used.
    used : (N, T)
        The cells that enter the loss.
    sender : (N, T)
        The lagged response that a node passes to its followers; zero where it is missing.
    reweight : (N, T)
        Spreads the weight of a node's missing followees over the observed ones: one
        when none is missing, zero where not used.
    network : (N, N)
        Row i holds the weights of those whom i follows, with sorted indices and no
        diagonal. It has no entries when the formula has no network term.
    fixed_effects
        Whether each node has its own intercept at each quantile.
    """

    y: Floats
    x: Floats
    used: Bools
    sender: Floats
    reweight: Floats
    network: sparse.csr_array
    fixed_effects: bool = False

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

    @cached_property
    def observed(self) -> Bools:
        """Nodes with a row in the loss: the row group of any other is unidentified."""
        return np.asarray(self.used.any(axis=1))

    @cached_property
    def followed(self) -> Bools:
        """Nodes that reach an observed follower: any other's column group is unidentified."""
        has_follower = abs(self.network).T @ self.observed.astype(float) > 0
        return has_follower & (self.sender != 0).any(axis=1)

    def network_terms(self, cols: Ints, n_groups: int) -> Floats:
        """Return the (N, H, T) sums of followees' lagged responses by column group (eq. 2.6)."""
        w = self.by_column
        # Rows and column groups become one axis, so that a single product gives every sum.
        slots = w.indices.astype(np.int64) * n_groups + np.repeat(cols, np.diff(w.indptr))
        split = sparse.csc_array((w.data, slots, w.indptr), (self.n_nodes * n_groups, self.n_nodes))
        terms = (split @ self.sender).reshape(self.n_nodes, n_groups, self.n_periods)
        terms *= self.reweight[:, None, :]
        return terms

    @cached_property
    def by_column(self) -> sparse.csc_array:
        """The network, stored so that each node's followers are together."""
        return self.network.tocsc()

    @cached_property
    def followers(self) -> Ints:
        """The row of each stored entry of ``network``."""
        return np.repeat(np.arange(self.n_nodes), np.diff(self.network.indptr))

    def periods(self, window: slice) -> Self:
        """Return the panel over a run of its periods."""
        names = ("y", "x", "used", "sender", "reweight")
        cut = {name: np.ascontiguousarray(getattr(self, name)[..., window]) for name in names}
        return replace(self, **cut)  # type: ignore[arg-type]

    def reordered(self, order: Ints) -> Self:
        """Return the panel with node ``order[i]`` in place i."""
        names = ("y", "x", "used", "sender", "reweight")
        network = self.network[order][:, order]
        network.sort_indices()
        return replace(self, network=network, **{n: getattr(self, n)[order] for n in names})

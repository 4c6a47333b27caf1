"""One network term: who follows whom, and what they are sent."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from tgnq._util.typing import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class NetworkTerm:
    """The term Σ_j w_ij θ_ij sender_jt of eq. 2.1.

    Attributes
    ----------
    weights : (N, N)
        Row i holds the weights of those whom i follows, with sorted indices and no diagonal.
    sender : (N, T)
        What a node passes to its followers in each period; zero where it is missing.
    reweight : (N, T)
        Spreads the weight of a node's missing followees over the observed ones: one when
        none is missing, zero in cells that are not used.
    """

    weights: sparse.csr_array
    sender: Floats
    reweight: Floats

    @cached_property
    def followers(self) -> Ints:
        return followers_of(self.weights)

    @cached_property
    def _by_column(self) -> sparse.csc_array:
        return self.weights.tocsc()

    def times(self, edge_effects: Floats) -> sparse.csr_array:
        """Return W ∘ Θ, given θ for each stored entry."""
        w = self.weights
        return sparse.csr_array((w.data * edge_effects, w.indices, w.indptr), shape=w.shape)

    def received(self, edge_effects: Floats | None = None) -> Floats:
        """Return the (N, T) term, by default with every θ at one."""
        weights = self.weights if edge_effects is None else self.times(edge_effects)
        return self.reweight * (weights @ self.sender)

    def sent(self, values: Floats) -> Floats:
        """Return, for each node, the sum of its followers' (N, T) values times what it adds."""
        return (self.sender * (self.weights.T @ (self.reweight * values))).sum(axis=1)

    def by_group(self, cols: Ints, n_groups: int) -> Floats:
        """Return the (N, H, T) sums of what followees send, by column group (eq. 2.6)."""
        w, n_nodes = self._by_column, len(cols)
        # Rows and column groups become one axis, so that a single product gives every sum.
        slots = w.indices.astype(np.int64) * n_groups + np.repeat(cols, np.diff(w.indptr))
        split = sparse.csc_array((w.data, slots, w.indptr), (n_nodes * n_groups, n_nodes))
        sums = (split @ self.sender).reshape(n_nodes, n_groups, -1)
        sums *= self.reweight[:, None, :]
        return sums

    def reaches(self, observed: Bools) -> Bools:
        """Return which nodes send something to an observed follower."""
        return (self.weights.T @ observed.astype(float) > 0) & (self.sender != 0).any(axis=1)

    def periods(self, window: slice | Ints) -> Self:
        sender, reweight = (a[:, window].copy() for a in (self.sender, self.reweight))
        return replace(self, sender=sender, reweight=reweight)

    def reordered(self, order: Ints) -> "NetworkTerm":
        weights = self.weights[order][:, order]
        weights.sort_indices()
        return NetworkTerm(weights, self.sender[order], self.reweight[order])


def followers_of(weights: sparse.csr_array) -> Ints:
    """Return the row of each stored entry."""
    return np.repeat(np.arange(weights.shape[0]), np.diff(weights.indptr))


def spread_weights(weights: sparse.csr_array, known: Bools) -> Floats:
    """Return the (N, T) factor that moves missing followees' weight to the known ones.

    It is infinite where a node follows others and none of them is known.
    """
    factor = np.ones(known.shape)
    periods = np.flatnonzero(~known.all(axis=0))
    lost = weights @ (~known[:, periods]).astype(float)
    kept = weights @ known[:, periods].astype(float)
    with np.errstate(divide="ignore"):
        factor[:, periods] += np.divide(lost, kept, out=lost, where=lost > 0)
    return factor

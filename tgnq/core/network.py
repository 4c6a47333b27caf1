"""One network term: who follows whom, and what they are sent."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self, cast

import numpy as np
from scipy import sparse

from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.permuted import permuted

# A matrix this full, and this large, is multiplied sooner as a dense one.
_DENSE_SHARE, _DENSE_EDGES = 0.15, 40_000


@dataclass(frozen=True, eq=False)
class Weights:
    """A weight matrix, or a succession of them, stored sparsely.

    Attributes
    ----------
    edges : (N, N)
        Row i holds the weights of those whom i follows, with sorted indices and no diagonal.
        With a ``history`` it holds every edge of any date, and its values do not count.
    history : (dates, E)
        The weight of each stored entry of ``edges`` at each date; None if they never change.
    """

    edges: sparse.csr_array
    history: sparse.csr_array | None = None

    @classmethod
    def of_dates(cls, matrices: list[sparse.csr_array]) -> Self:
        edges = sum(matrices[1:], matrices[0]).sign()
        ends = np.cumsum([0, *(matrix.nnz for matrix in matrices)])
        places = np.concatenate([places_among(edges, matrix) for matrix in matrices])
        values = np.concatenate([matrix.data for matrix in matrices])
        return cls(edges, sparse.csr_array((values, places, ends), (len(matrices), edges.nnz)))

    @property
    def n_dates(self) -> int:
        return 1 if self.history is None else self.history.shape[0]

    @cached_property
    def followers(self) -> Ints:
        return followers_of(self.edges)

    def at(self, date: int, theta: Floats | None = None) -> sparse.csr_array:
        """Return W at one of its dates, or W ∘ Θ given θ for each stored entry."""
        w = self.edges
        if self.history is None:
            scaled = w.data if theta is None else w.data * theta
            return sparse.csr_array((scaled, w.indices, w.indptr), shape=w.shape)
        stored = slice(*self.history.indptr[date : date + 2])
        places, values = self.history.indices[stored], self.history.data[stored]
        values = values if theta is None else values * theta[places]
        return sparse.csr_array((values, (self.followers[places], w.indices[places])), w.shape)

    def reordered(self, order: Ints) -> Self:
        """Return the network with node ``order[i]`` in place i."""
        dates = range(self.n_dates)
        matrices = [self.at(date)[order][:, order].sorted_indices() for date in dates]
        return type(self)(matrices[0]) if self.history is None else self.of_dates(matrices)


@dataclass(frozen=True, eq=False)
class NetworkTerm:
    """The term Σ_j w_ij θ_ij sender_jt of eq. 2.1."""

    weights: Weights
    sender: Floats  # (N, T): what a node passes to its followers; zero where it is missing
    known: Bools  # (N, T): where it is not
    # (N, T): spreads the weight of a node's missing followees over the known ones. Like every
    # regressor, it is multiplied by the cell's own weight, which is zero if the cell is not used.
    # With nothing missing it is the panel's own `unit`, which may be boolean.
    reweight: Floats
    in_force: Ints  # (T,): the date of the weights in each period

    @classmethod
    def of(cls, weights: Weights, sent: Floats, in_force: Ints) -> Self:
        """Build the term from values with NaN where missing.

        ``reweight`` is infinite where a node follows others and none of them is known.
        """
        known, reweight = ~np.isnan(sent), np.ones(sent.shape)
        term = cls(weights, np.where(known, sent, 0.0), known, reweight, in_force)
        for date, spell in term.spells():
            gaps = spell.start + np.flatnonzero(~known[:, spell].all(axis=0))
            if len(gaps):
                lost, kept = (
                    weights.at(date) @ (1.0 * cells[:, gaps]) for cells in (~known, known)
                )
                with np.errstate(divide="ignore"):
                    reweight[:, gaps] += np.divide(lost, kept, out=lost, where=lost > 0)
        return term

    def within(self, unit: Floats | Bools) -> Self:
        """Return the term times each cell's weight."""
        if (self.reweight == 1).all():
            return replace(self, reweight=cast(Floats, unit))
        finite: Floats = np.where(np.isinf(self.reweight), 0.0, self.reweight)
        return replace(self, reweight=np.multiply(finite, unit))

    def filled_on(self, weights: Weights, unit: Floats | Bools) -> Self:
        """Return the term on other weights, with the senders' gaps filled in."""
        sent = filled_in(np.where(self.known, self.sender, np.nan))
        return self.of(weights, sent, self.in_force).within(unit)

    def spells(self) -> Iterator[tuple[int, slice]]:
        """Yield each date of the weights with a run of periods in which they hold."""
        changes = np.flatnonzero(np.diff(self.in_force)) + 1
        for first, stop in pairwise([0, *changes, len(self.in_force)]):
            yield self.in_force[first], slice(first, stop)

    @cached_property
    def mean_weights(self) -> sparse.csr_array:
        """The weights averaged over the periods, without edges that are never in force."""
        history = self.weights.history
        if history is None:
            return self.weights.edges
        shares = np.bincount(self.in_force, minlength=history.shape[0]) / len(self.in_force)
        mean = self.weights.edges.copy()
        mean.data = shares @ history
        mean.eliminate_zeros()
        return mean

    def received(self, theta: Floats | None = None) -> Floats:
        """Return the (N, T) term, given θ for each stored edge or else with every θ at one."""
        return self.reweight * self._product(lambda date: self.weights.at(date, theta), self.sender)

    def sent(self, values: Floats) -> Floats:
        """Return, for each node, the sum of its followers' (N, T) values times what it adds."""
        back = self._product(lambda date: self.weights.at(date).T, self.reweight * values)
        return (self.sender * back).sum(axis=1)

    def by_group(self, cols: Ints, n_groups: int) -> Floats:
        """Return the (N, H, T) sums of what followees send, by column group (eq. 2.6)."""

        def split(date: int) -> sparse.csc_array | Floats:
            # Rows and column groups become one axis, so that a single product gives every sum.
            w = self._by_column if self.weights.history is None else self.weights.at(date).tocsc()
            slots = w.indices.astype(np.int64) * n_groups + np.repeat(cols, np.diff(w.indptr))
            tall = sparse.csc_array((w.data, slots, w.indptr), (len(cols) * n_groups, len(cols)))
            is_dense = w.nnz > max(_DENSE_SHARE * np.prod(tall.shape), _DENSE_EDGES)
            return tall.toarray() if is_dense and self.weights.history is None else tall

        sums = self._product(split, self.sender).reshape(len(cols), n_groups, -1)
        sums *= self.reweight[:, None, :]
        return sums

    @cached_property
    def _by_column(self) -> sparse.csc_array:
        return self.weights.edges.tocsc()

    def _product(self, matrix: Callable[[int], sparse.sparray | Floats], values: Floats) -> Floats:
        parts = [matrix(date) @ values[:, spell] for date, spell in self.spells()]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def reaches(self, observed: Bools) -> Bools:
        """Return which nodes send something to an observed follower."""
        return (self.mean_weights.T @ observed.astype(float) > 0) & (self.sender != 0).any(axis=1)

    def periods(self, window: slice | Ints) -> "NetworkTerm":
        sender, reweight = self.sender[:, window].copy(), self.reweight[:, window].copy()
        return NetworkTerm(
            self.weights, sender, self.known[:, window], reweight, self.in_force[window]
        )

    def reordered(self, order: Ints) -> "NetworkTerm":
        by_cell = permuted(self.sender, order), self.known[order], permuted(self.reweight, order)
        return NetworkTerm(self.weights.reordered(order), *by_cell, self.in_force)


def filled_in(sent: Floats) -> Floats:
    """Fill each gap with its node's mean plus its period's; a wholly empty period stays so."""
    known = ~np.isnan(sent)
    if known.all() or not known.any():
        return sent
    by_node = np.ma.masked_invalid(sent).mean(axis=1, keepdims=True).filled(np.nanmean(sent))
    by_period = np.ma.masked_invalid(sent - by_node).mean(axis=0).filled(np.nan)
    return np.where(known, sent, by_node + by_period)


def followers_of(matrix: sparse.csr_array) -> Ints:
    """Return the row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def places_among(whole: sparse.csr_array, part: sparse.csr_array) -> Ints:
    """Return where each stored entry of ``part`` is among those of ``whole``."""
    keys = (followers_of(matrix) * matrix.shape[1] + matrix.indices for matrix in (whole, part))
    return np.searchsorted(next(keys), next(keys))

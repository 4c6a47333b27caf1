"""The network of a panel that has none: everyone follows everyone with the same label."""

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.checks import suggestion
from tgnq._util.limits import MAX_COMPLETE_EDGES, require_memory
from tgnq._util.typing import Ints
from tgnq.data.edges import Edges
from tgnq.data.lattice import Lattice
from tgnq.errors import NetworkError, TooLargeError


def complete_edges(lattice: Lattice, within: str | None) -> tuple[Edges, Ints, pd.Index | None]:
    """Return the edges, each one's date, and the dates; None unless the labels change."""
    labels = _labels(lattice, within)
    changes = np.flatnonzero(np.r_[True, np.diff(labels, axis=1).any(axis=0)])
    sizes = [np.bincount(codes[codes >= 0]).astype(float) for codes in labels[:, changes].T]
    n_edges = sum((size * (size - 1)).sum() for size in sizes)
    if n_edges > MAX_COMPLETE_EDGES:
        raise TooLargeError(
            f"This complete network has {n_edges:,.0f} edges; the limit is {MAX_COMPLETE_EDGES:,}. "
            "Write net(within=...) with finer labels, or use learn_network()."
        )
    require_memory(100 * n_edges, "The complete network", "Use net(within=...), or fewer nodes.")
    pairs = [_pairs(codes) for codes in labels[:, changes].T]
    dates = np.repeat(np.arange(len(pairs)), [len(pair[0]) for pair in pairs])
    sources, targets = np.hstack(pairs)
    return Edges(sources, targets, None), dates, lattice.times[changes] if len(pairs) > 1 else None


def _labels(lattice: Lattice, within: str | None) -> Ints:
    """Return (N, 1 or T) codes, with -1 for a node that has no label yet."""
    if within is None:
        return np.zeros((len(lattice.nodes), 1), np.int64)
    if within not in lattice:
        raise NetworkError(
            f"within={within} must name a column of labels.{suggestion(within, lattice.names)}"
        )
    column = lattice.column(within)
    column = column.by_node() or column
    values = pd.DataFrame(np.where(column.missing, np.nan, column.values)).ffill(axis=1)
    codes = pd.factorize(values.to_numpy().ravel())[0].reshape(values.shape)
    return np.broadcast_to(codes, (len(lattice.nodes), codes.shape[1]))


def _pairs(codes: Ints) -> Ints:
    nodes = np.flatnonzero(codes >= 0)
    shape = len(codes), max(codes.max(), 0) + 1
    members = sparse.csr_array((np.ones(len(nodes), bool), (nodes, codes[nodes])), shape)
    pairs = np.array((members @ members.T).nonzero())
    return pairs[:, pairs[0] != pairs[1]]

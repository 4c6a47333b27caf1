"""Telling distances from weights by their geometry: no detour is shorter than the direct way."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.checks import warn
from tgnq._util.wording import option

_SLACK = 0.02  # for rounding, as a share of the longest distance
_SAMPLED = 40  # the nodes that detours pass through, and the neighbours of each
_TELLING = 10  # so many short cuts do not all fail to appear by chance


class _ShortCuts(NamedTuple):
    """The numbers of detours that are shorter than the direct way."""

    found: int
    by_chance: float  # if the direct ways were drawn at random from all the values


def warn_of_distances(edges: pd.DataFrame, source: str) -> None:
    """Warn if an edge list's weights, which nobody has called weights, may be distances."""
    if _are_distances(edges):
        warn(
            f"{source} looks like a table of distances, which as weights would count far nodes "
            f"most. Invert them, or confirm with {option('weight', True)}."
        )


def _are_distances(edges: pd.DataFrame) -> bool:
    values = edges["weight"].to_numpy()
    is_loop = (edges["source"] == edges["target"]).to_numpy()
    if values[is_loop].any() or not _are_varied(values[~is_loop]):
        return False
    lengths = _lengths(edges[values != 0])
    n_nodes, totals = lengths.shape[0], lengths.sum(axis=1)
    if n_nodes < 4 or np.allclose(totals[totals > 0], 1, atol=0.01):
        return False  # too few to tell, or shares
    short_cuts = _short_cuts(lengths)
    if short_cuts.found > short_cuts.by_chance / 20:  # roads allow a few
        return False
    # Weights of much the same size have no short cuts either, so something more must speak.
    lists_own_zeros = 2 * is_loop.sum() > n_nodes and values[~is_loop].all()
    return lists_own_zeros or short_cuts.by_chance >= _TELLING or _is_full_and_symmetric(lengths)


def _are_varied(values: np.ndarray) -> bool:
    """Whether there are two or more lengths, and no value that cannot be one."""
    lengths = values[values != 0]
    return len(lengths) > 0 and 0 < lengths.min() < lengths.max() < np.inf


def _lengths(edges: pd.DataFrame) -> sparse.csr_array:
    """Return the values as a matrix. If no pair is listed both ways, each holds for both."""
    edges = edges.drop_duplicates(["source", "target"])
    codes, nodes = pd.factorize(pd.concat([edges["source"], edges["target"]]))
    places = tuple(codes.reshape(2, -1))
    lengths = sparse.csr_array((edges["weight"].to_numpy(float), places), shape=(len(nodes),) * 2)
    return lengths if lengths.multiply(lengths.T).nnz else lengths + lengths.T


def _is_full_and_symmetric(lengths: sparse.csr_array) -> bool:
    n_nodes = lengths.shape[0]
    is_full = lengths.nnz == n_nodes * (n_nodes - 1)
    return is_full and abs(lengths - lengths.T).max() <= 1e-5 * lengths.max()


def _short_cuts(lengths: sparse.csr_array) -> _ShortCuts:
    ordered, inward = np.sort(lengths.data), sparse.csr_array(lengths.T)
    n_nodes = lengths.shape[0]
    found, by_chance = 0, 0.0
    for via in range(0, n_nodes, max(n_nodes // _SAMPLED, 1)):
        (starts, first_legs), (ends, second_legs) = _row(inward, via), _row(lengths, via)
        direct = lengths[starts][:, ends].toarray()
        detours = (first_legs[:, None] + second_legs)[direct > 0] + _SLACK * ordered[-1]
        found += int((direct[direct > 0] > detours).sum())
        by_chance += (1 - np.searchsorted(ordered, detours, side="right") / len(ordered)).sum()
    return _ShortCuts(found, by_chance)


def _row(matrix: sparse.csr_array, node: int) -> tuple[np.ndarray, np.ndarray]:
    """Return some of a node's neighbours, and the values of its edges to them."""
    stored = slice(matrix.indptr[node], matrix.indptr[node + 1])
    return matrix.indices[stored][:_SAMPLED], matrix.data[stored][:_SAMPLED]

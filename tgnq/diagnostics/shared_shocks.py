"""Tests for shocks that period effects leave: unequal loadings, and shocks that neighbours share.

Both pass for spillovers when they last. The tests read (N, T) residuals from which least squares
has taken the regressors, node effects and period effects.
"""

import numpy as np

from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.arrays import PanelArrays

_LAGS = 2
# Of the surprise's sum of squares, the share that slopes may leave and still be said to hold it.
_HELD = 1e-6


def loadings_are_modelled(arrays: PanelArrays) -> bool:
    """Whether each node has its own slope on the period's mean response."""
    y = arrays.unweighted(arrays.y)
    mean = y.sum(axis=0) / np.maximum(arrays.used.sum(axis=0), 1)
    centred = (mean - mean[arrays.used.any(axis=0)].mean()) * arrays.unit
    # With gaps, common(y) is over a few more nodes than this mean is.
    slack = _HELD if arrays.used.all() else 0.05
    return bool((arrays.within_nodes(centred) ** 2).sum() < slack * (centred**2).sum())


def loading_sums(residuals: Floats, arrays: PanelArrays, used: Bools, blocks: list[Ints]) -> Floats:
    """Return sums by node and block of time, of mean zero if all feel the common shock alike.

    They add up residuals times the surprise in the other nodes' mean response. That is centred in
    each block, or else the error in a node's own level would tie its blocks together.
    """
    surprises, sums = _surprises(arrays), np.zeros((len(used), len(blocks)))
    for b, block in enumerate(blocks):
        products = residuals[:, block] * _centred(surprises[:, block], used[:, block], axis=1)
        sums[:, b] = _centred(products, used[:, block], axis=0).sum(axis=1)
    sizes = np.sqrt((used * residuals**2).sum(axis=1, keepdims=True))
    return np.asarray(sums / np.where(sizes > 1e-9 * sizes.max(), sizes, np.inf))


def _centred(values: Floats, used: Bools, axis: int) -> Floats:
    counts = np.maximum(used.sum(axis, keepdims=True), 1)
    return np.asarray(used * (values - (used * values).sum(axis, keepdims=True) / counts))


def _surprises(arrays: PanelArrays) -> Floats:
    """Return the other nodes' mean response, less its regression on the overall mean's lags."""
    used = arrays.used
    y = _centred(arrays.unweighted(arrays.y), used, axis=1)
    totals, counts = y.sum(axis=0), used.sum(axis=0)
    mean = totals / np.maximum(counts, 1)
    lags = [np.r_[np.zeros(lag), mean[:-lag]] for lag in range(1, _LAGS + 1)]
    past = np.column_stack([np.ones(len(mean)), *lags]) * (counts > 0)[:, None]
    expected = past @ np.linalg.lstsq(past, mean)[0]
    return np.asarray((totals - y) / np.maximum(counts - used, 1) - expected)


def neighbour_products(residuals: Floats, arrays: PanelArrays, used: Bools) -> tuple[Floats, float]:
    """Return each period's weighted mean of s_i s_j over the edges, less that over all pairs.

    s is the residual's sign about its node's median. With effects by label, an edge within a
    label is set against that label's pairs, since the effects push all of those apart.
    Also return the spread of their mean among networks that link nodes at random. Where pairs
    differ, as under unequal loadings, more periods do not shrink that.
    """
    medians = np.ma.median(np.ma.array(residuals, mask=~used), axis=1, keepdims=True).filled(0)
    gaps = (residuals - medians) * used
    signs = np.sign(gaps) * (np.abs(gaps) > 1e-9 * np.abs(gaps).max())
    graph, blocks = arrays.graph, arrays.fixed_effects.periods.blocks
    labels = blocks[0].labels if blocks and blocks[0].labels is not None else np.zeros((1, 1), int)
    excess = (signs * (graph @ signs)).sum(axis=0)
    for label in np.unique(labels):
        members = 1.0 * (used & (labels == label))
        own, size = signs * members, members.sum(axis=0)
        pair_mean = (own.sum(axis=0) - own) / np.maximum(size - 1, 1)
        excess -= (own * pair_mean * (graph @ members)).sum(axis=0)
    weights = (used * (graph @ (1.0 * used))).sum(axis=0)
    linked, total = weights > 0, max(weights.sum(), 1e-300)
    return excess[linked] * linked.sum() / total, _chance_error(signs, arrays) / total


def _chance_error(signs: Floats, arrays: PanelArrays) -> float:
    nodes = np.flatnonzero(signs.any(axis=1))
    signs, graph = signs[nodes], arrays.graph[nodes][:, nodes]
    n_pairs = max(len(nodes) * (len(nodes) - 1), 1)
    gram = signs @ signs.T if len(signs) < signs.shape[1] else signs.T @ signs
    of_pairs = (gram**2).sum() - ((signs**2).sum(axis=1) ** 2).sum()
    of_weights = (graph + graph.T).power(2).sum() / 2 - 2 * graph.sum() ** 2 / n_pairs
    return float(np.sqrt(max(of_weights * of_pairs, 0) / n_pairs))

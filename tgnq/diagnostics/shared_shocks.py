"""Tests for shocks that period effects leave: unequal loadings, and shocks that neighbours share.

Both pass for spillovers when they last. The tests read (N, T) residuals from which least squares
has taken the regressors, node effects and period effects.
"""

import numpy as np

from tgnq._util.typing import Bools, Floats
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


def loading_products(residuals: Floats, arrays: PanelArrays, used: Bools) -> Floats:
    """Return products whose mean is zero in every node, if all feel the common shock alike.

    Each is a residual times the surprise in the other nodes' mean response.
    """
    products = residuals * _surprises(arrays) * used
    products -= used * products.sum(axis=0) / np.maximum(used.sum(axis=0), 1)
    sizes = np.sqrt((products**2).sum(axis=1, keepdims=True))
    return np.asarray(products / np.where(sizes > 0, sizes, 1))


def _surprises(arrays: PanelArrays) -> Floats:
    """Return the other nodes' mean response, less its regression on the overall mean's lags."""
    used, y = arrays.used, arrays.unweighted(arrays.y)
    y = used * (y - y.sum(axis=1, keepdims=True) / np.maximum(used.sum(axis=1, keepdims=True), 1))
    totals, counts = y.sum(axis=0), used.sum(axis=0)
    mean = totals / np.maximum(counts, 1)
    lags = [np.r_[np.zeros(lag), mean[:-lag]] for lag in range(1, _LAGS + 1)]
    past = np.column_stack([np.ones(len(mean)), *lags]) * (counts > 0)[:, None]
    expected = past @ np.linalg.lstsq(past, mean)[0]
    return np.asarray((totals - y) / np.maximum(counts - used, 1) - expected)


def neighbour_products(residuals: Floats, arrays: PanelArrays, used: Bools) -> Floats:
    """Return each period's weighted mean of s_i s_j over the edges, less that over all pairs.

    s is the residual's sign about its node's median. With effects by label, an edge within a
    label is set against that label's pairs, since the effects push all of those apart.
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
    linked = weights > 0
    return np.asarray(excess[linked] * linked.sum() / max(weights.sum(), 1e-300))

"""Positions for the nodes of a network that has none."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path

from tgnq._util.typing import Floats

_PIVOTS = 50
_MOST_NODES_TO_REFINE = 500
_REFINEMENTS = 60


def placed(graph: sparse.csr_array) -> Floats:
    """Return (N, 2) points whose distances follow those in the graph, its parts side by side."""
    links = sparse.csr_matrix(graph != 0)
    labels = connected_components(links, directed=False)[1]
    parts = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    points, corner = np.zeros((len(labels), 2)), np.zeros(2)
    row_height = 0.0
    for part in sorted(parts, key=len, reverse=True):
        side = np.sqrt(len(part))
        if corner[0] + side > 1.25 * np.sqrt(len(labels)):
            corner, row_height = np.array([0, corner[1] + row_height]), 0.0
        inside = _connected(links[part][:, part]) if len(part) > 1 else np.zeros((1, 2))
        inside -= (inside.max(axis=0) + inside.min(axis=0)) / 2
        points[part] = corner + side * (0.5 + 0.42 * inside / (np.abs(inside).max() or 1))
        corner[0], row_height = corner[0] + side, max(row_height, side)
    return points * [1, -1]


def _connected(links: sparse.csr_matrix) -> Floats:
    """Scale the path lengths to a few nodes into the plane; in a small graph, then fit them all."""
    n, rng = links.shape[0], np.random.default_rng(0)
    pivots = rng.permutation(n)[:_PIVOTS]
    squares = shortest_path(links, directed=False, unweighted=True, indices=pivots).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    vectors, values, _ = np.linalg.svd(squares, full_matrices=False)
    points = vectors[:, :2] * np.sqrt(values[:2])
    points += rng.normal(0, 0.02 * points.std(), points.shape)  # parts nodes with the same links
    if n > _MOST_NODES_TO_REFINE:
        return np.asarray(points)
    lengths = shortest_path(links, directed=False, unweighted=True)
    weights = np.divide(1, lengths**2, out=np.zeros((n, n)), where=lengths > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / n)
    for _ in range(_REFINEMENTS):  # stress majorisation
        apart = np.hypot(*(axis[:, None] - axis for axis in points.T))
        pulls = weights * lengths / np.maximum(apart, 1e-12)
        points = inverse @ (pulls.sum(axis=1, keepdims=True) * points - pulls @ points)
    return np.asarray(points)

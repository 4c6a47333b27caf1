"""Minimising the loss over the column groups of a few nodes' followees, coefficients held."""

import numpy as np

from tgnq._util.parallel import check_cancelled
from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.network import followers_of
from tgnq.search.kernels import moves
from tgnq.search.kernels.workspace import Workspace, new_side
from tgnq.search.task import links_of

_BLOCKS_BETWEEN_CHECKS = 64


def enumerable(n_groups: int, most_vectors: float) -> int:
    """Return the most labels that have no more than ``most_vectors`` labellings."""
    return int(np.log(max(most_vectors, 1)) / np.log(max(n_groups, 2)) + 1e-9)


class OwnChoices:
    """Lets every node pick its followees' column groups for itself (eq. 2.9)."""

    def __init__(self, space: Workspace, free: Bools) -> None:
        arrays = space.task.problem.arrays
        network, n_nodes = arrays.graph, arrays.n_nodes
        followers = followers_of(network)
        edges = np.flatnonzero(free[network.indices] & arrays.observed[followers])
        # Each edge becomes a column of its own, so that the nodes' problems separate.
        columns = np.arange(len(edges))
        self.links = links_of(network, edges, followers[edges], columns, network.indices[edges])
        self.starts = np.searchsorted(self.links.followers, np.arange(n_nodes + 1))
        self._space = space

    def minimise(self, most_enumerated: int, nodes: Ints) -> tuple[Ints, Floats]:
        """Return a label for each edge and the losses of ``nodes``; spoils the residuals."""
        space = self._space
        blocks = np.column_stack([self.starts[nodes], self.starts[nodes + 1], nodes, nodes + 1])
        labels = space.cols.labels[self.links.sources]
        return _minimise(space.cells, self.links, labels, blocks, most_enumerated)


def followers_profile(space: Workspace, j: int, most_enumerated: int) -> tuple[Floats, bool]:
    """Return, by column group of j, its followers' least loss over their other followees.

    Also return whether the labels were few enough to enumerate.
    """
    task, cells = space.task, space.cells
    followers = task.links.followers[task.links.starts[j] : task.links.starts[j + 1]]
    graph, layout = task.problem.arrays.graph, task.problem.layout
    edges = np.concatenate([np.arange(*graph.indptr[i : i + 2]) for i in followers])
    # With j last, the others are one range of columns.
    ranks = np.where(graph.indices[edges] == j, graph.shape[0], graph.indices[edges])
    sources, columns = np.unique(ranks, return_inverse=True)
    sources[-1] = j
    places = np.repeat(np.arange(len(followers)), np.diff(graph.indptr)[followers])
    links = links_of(graph, edges, places, columns, sources)

    signals, labels = space.signals(task.links, j, j + 1), space.cols.labels[sources]
    reweight, rows = space.reweight_of(followers), cells.rows[followers]
    unit, basis = cells.unit[followers], cells.basis[followers]
    theirs = cells._replace(rows=rows, reweight=reweight, unit=unit, basis=basis)
    theta = layout.theta(cells.coefs[rows]).swapaxes(1, 2)  # (followers, K, M, H)
    block = np.array([[0, len(sources) - 1, 0, len(followers)]])
    profile = np.empty(task.problem.H)
    for h in range(task.problem.H):
        gaps = theta[..., h] - theta[..., labels[-1]]
        part = theirs._replace(residuals=cells.residuals[followers] - gaps @ signals)
        profile[h] = _minimise(part, links, labels, block, most_enumerated)[1][0]
    return profile, len(sources) - 1 <= most_enumerated


def _minimise(
    cells: moves.Cells, links: moves.Links, labels: Ints, blocks: Ints, most_enumerated: int
) -> tuple[Ints, Floats]:
    side = new_side(labels, len(cells.sums), np.ones(len(labels), bool))
    cells, losses = cells._replace(design=cells.design[:0]), np.empty(len(blocks))
    blocks, side.rest[:] = blocks.astype(np.int64), labels
    for first in range(0, len(blocks), _BLOCKS_BETWEEN_CHECKS):
        check_cancelled()
        some = slice(first, first + _BLOCKS_BETWEEN_CHECKS)
        moves.minimise_blocks(cells, links, side, blocks[some], most_enumerated, losses[some])
    return side.rest, losses

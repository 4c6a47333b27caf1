"""What a search is asked to find."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from tgnq._util.typing import Bools, Ints
from tgnq.core.arrays import PanelArrays
from tgnq.core.network import followers_of, places_among
from tgnq.search.kernels.moves import Links, Spells
from tgnq.solvers.problem import Problem


def links_of(
    graph: sparse.csr_array, edges: Ints, followers: Ints, columns: Ints, sources: Ints
) -> Links:
    """Arrange some stored entries of the graph by their ``columns``, which carry ``sources``."""
    order = np.argsort(columns, kind="stable")
    starts = np.r_[0, np.cumsum(np.bincount(columns, minlength=len(sources)))]
    followers, edges = followers[order].astype(np.int64), edges[order].astype(np.int64)
    weights = graph.data[edges].astype(np.float64)
    return Links(starts.astype(np.int64), followers, weights, edges, sources.astype(np.int64))


@dataclass(frozen=True, eq=False)
class Task:
    """A problem, and the memberships that the user has fixed."""

    problem: Problem
    fixed_rows: Ints | None = None
    fixed_cols: Ints | None = None

    @property
    def rows_free(self) -> bool:
        return self.fixed_rows is None and self.problem.G > 1

    @property
    def cols_free(self) -> bool:
        """Whether column groups are searched on their own; tied ones follow the rows."""
        return self.fixed_cols is None and self.problem.H > 1 and not self.problem.structure.tied

    @property
    def is_free(self) -> bool:
        return self.rows_free or self.cols_free

    @cached_property
    def row_nodes(self) -> Bools:
        """The nodes whose row group matters to the loss."""
        arrays = self.problem.arrays
        return arrays.observed | (arrays.followed & self.problem.structure.tied)

    @property
    def col_nodes(self) -> Bools:
        return self.problem.arrays.followed

    @cached_property
    def links(self) -> Links:
        graph = self.problem.arrays.graph
        edges, nodes = np.arange(graph.nnz), np.arange(graph.shape[0])
        return links_of(graph, edges, followers_of(graph), graph.indices, nodes)

    @cached_property
    def spells(self) -> Spells | None:
        """None if there is one network that never changes, whose weights the links hold."""
        arrays, pieces = self.problem.arrays, []
        if len(arrays.network_terms) == 1 and arrays.network_terms[0].weights.history is None:
            return None
        for m, term in enumerate(arrays.network_terms):
            for date, spell in term.spells():
                matrix = term.weights.at(date)
                stop = -1 if spell == slice(0, arrays.n_periods) else spell.stop
                spans = np.tile([[m], [spell.start], [stop]], matrix.nnz)
                pieces.append((places_among(arrays.graph, matrix), spans, matrix.data))
        edges, spans, weights = (np.concatenate(p, axis=-1) for p in zip(*pieces, strict=True))
        order, starts = np.argsort(edges), np.r_[0, np.cumsum(np.bincount(edges))]
        terms, firsts, stops = np.ascontiguousarray(spans[:, order], np.int64)
        return Spells(starts.astype(np.int64), terms, firsts, stops, weights[order])

    @cached_property
    def profiles(self) -> tuple[Ints, Ints]:
        """Each node's profile, and a node of each. A profile's nodes share all period effects."""
        arrays = self.problem.arrays
        labels = [block.labels for block in arrays.fixed_effects if block.labels is not None]
        if not labels:
            return np.zeros(arrays.n_nodes, np.int64), np.zeros(1, np.int64)
        numbers: dict[bytes, int] = {}
        rows = (row.tobytes() for row in np.hstack(labels))
        profiles = np.array([numbers.setdefault(row, len(numbers)) for row in rows], np.int64)
        return profiles, np.unique(profiles, return_index=True)[1]

    def completed(self, rows: Ints, cols: Ints) -> tuple[Ints, Ints]:
        """Return the labels with the fixed and tied ones put in."""
        rows = rows if self.fixed_rows is None else self.fixed_rows
        cols = cols if self.fixed_cols is None else self.fixed_cols
        return rows, rows if self.problem.structure.tied else cols

    def on(self, arrays: PanelArrays) -> "Task":
        return replace(self, problem=replace(self.problem, arrays=arrays))

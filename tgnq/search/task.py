"""What a search is asked to find."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from tgnq._util.typing import Bools, Ints
from tgnq.core.arrays import PanelArrays
from tgnq.search.kernels.moves import Links
from tgnq.solvers.problem import Problem


def links_of(by_column: sparse.csc_array, sources: Ints) -> Links:
    starts, followers = by_column.indptr.astype(np.int64), by_column.indices.astype(np.int64)
    return Links(starts, followers, by_column.data.astype(np.float64), sources.astype(np.int64))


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
        arrays = self.problem.arrays
        return links_of(arrays.graph.tocsc(), np.arange(arrays.n_nodes))

    def completed(self, rows: Ints, cols: Ints) -> tuple[Ints, Ints]:
        """Return the labels with the fixed and tied ones put in."""
        rows = rows if self.fixed_rows is None else self.fixed_rows
        cols = cols if self.fixed_cols is None else self.fixed_cols
        return rows, rows if self.problem.structure.tied else cols

    def on(self, arrays: PanelArrays) -> "Task":
        return replace(self, problem=replace(self.problem, arrays=arrays))

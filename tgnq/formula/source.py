"""The columns behind a panel, from which it can be built again as it stood at an earlier time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tgnq.data.columns import Column
from tgnq.data.lattice import Lattice
from tgnq.formula.future import Future
from tgnq.formula.memory import Memory, restored
from tgnq.formula.pipeline import learn_sample, remake_sample
from tgnq.formula.recipe import Recipe
from tgnq.formula.rows import SelectedCells
from tgnq.formula.sample import Sample
from tgnq.formula.values import RESPONSE


@dataclass(frozen=True, eq=False)
class Source:
    """A lattice that holds the formula's columns, and nothing else of the user's data."""

    lattice: Lattice
    columns: Mapping[str, Column]

    @classmethod
    def of(cls, lattice: Lattice, memory: Memory) -> Self:
        columns = {name: lattice.column(name) for name in memory.columns}
        bare = replace(
            lattice,
            names=list(columns),
            read=columns.__getitem__,
            row_cells=None,
            row_index=None,
            peek=None,
        )
        return cls(bare, columns)

    def to_fit(self, recipe: Recipe, whole: Sample, first: int, end: int) -> tuple[Recipe, Sample]:
        """Return the sample whose loss has the periods from ``first`` to before ``end``.

        Whatever the formula learns from data, such as a scale, knots or levels, it learns anew
        from the periods before ``end``. Of ``whole``, only the subset and the weights are read.
        """
        lattice, old = self._between(0, end), recipe.memory
        memory = Memory(vectors=set(old.vectors), variables=dict(old.variables))
        scope = {text: restored(text, value) for text, value in old.variables.items()}
        subset = whole.selected[:, :end] & (np.arange(end) >= first)
        cells = SelectedCells(subset, None if whole.weights is None else whole.weights[:, :end])
        names = recipe.node_name, recipe.time_name
        fresh = Recipe(recipe.formula, *names, recipe.step, memory, networks=recipe.networks)
        return fresh, learn_sample(fresh, lattice, scope, {}, cells)

    def to_predict(self, recipe: Recipe, end: int) -> Sample:
        """Return the sample of the periods before ``end``, with what ``recipe`` has learnt."""
        return remake_sample(recipe, self._between(0, end))

    def future(self, recipe: Recipe, sample: Sample, origin: int, steps: int) -> Future:
        """Return the periods after ``origin``: their covariates are known, their response not."""
        first = 0 if recipe.remembered else max(origin + 1 - max(recipe.depth, 1), 0)
        lattice = self._between(first, origin + 1 + steps)
        columns = {}
        for name in recipe.lags.keys() & self.columns.keys() - {RESPONSE}:
            column = lattice.column(name)
            columns[name] = column.holding(np.broadcast_to(column.values, lattice.shape))
        lattice = replace(lattice, names=list(columns), present=None)
        return Future(
            lattice.times[-steps:], recipe, lattice, columns, sample.response[:, : origin + 1]
        )

    def _between(self, first: int, end: int) -> Lattice:
        columns = {
            name: column.holding(column.values[:, first:end])
            if column.values.shape[1] > 1
            else column
            for name, column in self.columns.items()
        }
        times, present = self.lattice.times[first:end], self.lattice.present
        present = None if present is None else present[:, first:end]
        return replace(self.lattice, times=times, read=columns.__getitem__, present=present)

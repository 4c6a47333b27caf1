"""The period effects' share of the annealer's coefficient step.

They drop out of the slopes' Newton step, as in a within estimator, and then follow the slopes.
Alternating between the two would crawl, since a network term is close to a period's mean.
Nodes with the same labels throughout share a profile, and kernels sum by profile and period.
"""

import numpy as np

from tgnq._util.typing import Floats
from tgnq.search.kernels.moves import Cells
from tgnq.search.kernels.workspace import aligned_zeros
from tgnq.search.task import Task
from tgnq.solvers.elimination import Part
from tgnq.solvers.intercepts import Intercepts


class PeriodStep:
    def __init__(self, task: Task, cells: Cells) -> None:
        assert cells.period_effects is not None
        (n_groups, _, n_terms), (n_taus, *by_profile) = (
            cells.coefs.shape,
            cells.period_effects.shape,
        )
        self.regressor_sums = aligned_zeros((n_groups, n_terms, *by_profile), np.float32)
        self.scores = aligned_zeros((n_taus, *by_profile), np.float32)
        self._cells, counts = cells, np.zeros(by_profile)
        np.add.at(counts, cells.profiles, cells.unit.astype(float) ** 2)
        arrays, firsts, parts = task.problem.arrays, task.profiles[1], []
        for block in arrays.fixed_effects.periods:
            levels = np.zeros(by_profile, np.int64)
            by_cell = np.broadcast_to(block.levels(arrays.used.shape), arrays.used.shape)
            levels[:, : arrays.n_periods] = by_cell[firsts]
            parts.append(Part(block.name, levels.ravel(), np.ones(levels.size)))
        self._dummies = Intercepts(parts)
        self._solve = self._dummies.normal_equations(counts.ravel())

    def _means(self, sums: Floats) -> Floats:
        """Return the least-squares fit by profile and period, given sums by the same."""
        return self._dummies.spread(self._solve(self._dummies.sums(sums)))

    def absorbed_gram(self) -> Floats:
        """Take in new ``regressor_sums``; return what the effects take of the Gram matrix."""
        sums = self.regressor_sums.reshape(-1, self._dummies.n)
        self._regressor_means = self._means(sums)
        return sums @ self._regressor_means.T

    def partialled(self, gradient: Floats) -> Floats:
        """Return the slopes' (K, G·D) gradient with the period effects kept at their best."""
        return gradient - self.scores.reshape(len(gradient), -1) @ self._regressor_means.T

    def following(self, change: Floats) -> Floats:
        """Return the change of period effects that offsets a (G, K, D) one of slopes."""
        by_tau = change.swapaxes(0, 1).reshape(change.shape[1], -1)
        return -(by_tau @ self._regressor_means).reshape(self.scores.shape)

    def step(self, slopes: Floats, lengths: Floats) -> Floats:
        """Return their step beside that of the slopes; ``lengths`` are one over the densities."""
        own = lengths[:, None] * self._means(self.scores.reshape(len(lengths), -1))
        step = aligned_zeros(self.scores.shape, np.float32)
        step[:] = self.following(slopes) + own.reshape(step.shape)
        return step

    def shared_with_nodes(self, step: Floats) -> Floats:
        """Return the (N, K, R) part of a step that node effects could make: it is made once."""
        cells, by_profile = self._cells, step.swapaxes(0, 1)
        by_node = by_profile if len(by_profile) == 1 else by_profile[cells.profiles]
        return by_node @ (cells.basis * cells.unit[:, None]).swapaxes(1, 2)

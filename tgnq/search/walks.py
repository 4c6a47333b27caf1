"""One iteration of a chain, for independent shocks and for shared ones."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from tgnq._util.typing import Floats, Ints
from tgnq.core.estimate import Estimate
from tgnq.search.annealing.chain import Chain
from tgnq.search.annealing.standardised import Standardised
from tgnq.search.kernels.workspace import Workspace, probabilities
from tgnq.search.netting import ALLOWANCE, Expansion, Netting
from tgnq.search.ordering import canonical
from tgnq.search.starts import Labels, without_empty_groups
from tgnq.search.task import Task
from tgnq.search.temperature import score_covariance, sparsities, temperatures
from tgnq.search.workers import stream
from tgnq.solvers.coefficient_step import refit

# What the prior on group shares weighs beside the nodes. Under a light prior a weakly
# separated group withers, and its coefficients run wild.
_PRIOR_WEIGHT = 1.0
_FIRST_MEASUREMENT = 4
# A fit that has followed shared shocks starts a chain far from the likely groups.
NETTED_BURN_IN = 24
_TALLIED = 16


class Walk(ABC):
    """Draws coefficients about their optimum, then groups, and refits."""

    def __init__(self, chain: Chain, row_temperature: float, col_temperature: float) -> None:
        self.chain, self.row_temperature = chain, ALLOWANCE * row_temperature
        # What the rows' and the columns' costs are divided by to give probabilities.
        self.cost_units = self.row_temperature, col_temperature

    @classmethod
    def starting(cls, data: Standardised, labels: Labels, heats: tuple[float, float]) -> Self:
        """Return a walk from these groups. The temperatures are in the units of the response."""
        chain = Chain(data.task, *labels)
        chain.settle(8)
        return cls(chain, *(temperature / data.scale for temperature in heats))

    def advance(self, rng: np.random.Generator) -> Floats:
        """Take one iteration, and return the error that it drew for the coefficients."""
        chain, error = self.chain, self._redraw(rng)
        chain.refresh()
        chain.step()
        chain.refresh()
        chain.step(new_gram=False)
        return error

    @abstractmethod
    def _redraw(self, rng: np.random.Generator) -> Floats:
        """Draw the error and the groups, and leave the coefficients as they were."""


def _log_shares(sizes: Ints, rng: np.random.Generator) -> Floats:
    """Draw groups' shares given their sizes, which run along the last axis."""
    return np.log(rng.standard_gamma(sizes + _PRIOR_WEIGHT * sizes.mean(-1, keepdims=True) + 1))


class IndependentWalk(Walk):
    """Judges every move by the check loss."""

    def __init__(self, chain: Chain, row_temperature: float, col_temperature: float) -> None:
        super().__init__(chain, row_temperature, col_temperature)
        self._col_temperature, self._sparsities = col_temperature, sparsities(chain)
        self._score_root = np.linalg.cholesky(score_covariance(chain.task.problem.taus))

    def _redraw(self, rng: np.random.Generator) -> Floats:
        chain, optimum = self.chain, self.chain.parameters
        error = chain.sampling_error(self._score_root, self._sparsities, rng)
        chain.perturb(error)
        for side in (chain.rows, chain.cols):
            side.log_shares[:] = _log_shares(side.sizes, rng)
        chain.sweep_rows(self.row_temperature, rng)
        chain.sweep_cols(self._col_temperature, rng)
        chain.parameters = optimum
        return error


class NettedWalk(Walk):
    """Judges column moves net of shared shocks. A row move shifts one node, and needs no more."""

    def __init__(self, chain: Chain, row_temperature: float, col_temperature: float) -> None:
        super().__init__(chain, row_temperature, col_temperature)
        self.cost_units = 1.0 if chain.tied else self.row_temperature, 1.0
        self._netting = Netting(chain, col_temperature)
        self._iterations, self._next_measurement = 0, _FIRST_MEASUREMENT

    def _redraw(self, rng: np.random.Generator) -> Floats:
        chain, netting = self.chain, self._netting
        chain.refresh()
        # The weights follow the chain away from its start, ever more rarely.
        self._iterations += 1
        if self._iterations == self._next_measurement:
            self._next_measurement *= 2
            netting.measure()
        expansion = Expansion(netting)
        error = expansion.sampling_error(rng)
        chain.rows.log_shares[:] = _log_shares(chain.rows.sizes, rng)
        if chain.task.rows_free and not chain.tied:
            optimum = chain.parameters
            chain.perturb(error)
            moved = chain.sweep_rows(self.row_temperature, rng)
            chain.parameters = optimum
            if moved:
                chain.refresh()
                expansion = Expansion(netting)
        netting.redraw(expansion, self.row_temperature, self._column_priors(rng), rng)
        return error

    def _column_priors(self, rng: np.random.Generator) -> Floats:
        """Draw the column groups' log shares within each row group, and return each node's.

        Shared shocks leave little evidence on a node's column group. Its row group is far surer,
        and the two are often related.
        """
        rows, cols = self.chain.rows, self.chain.cols
        if not self.chain.task.cols_free:
            return np.zeros(cols.costs.shape)
        sizes, movable = np.zeros((len(rows.sizes), len(cols.sizes)), int), cols.rest >= 0
        np.add.at(sizes, (rows.labels[movable], cols.labels[movable]), 1)
        return _log_shares(sizes, rng)[rows.labels]


def with_netted_columns(task: Task, estimate: Estimate, seed: int) -> Estimate:
    """Return the fit at the column groups that a short walk finds likeliest net of shared shocks.

    The task's column groups must be free, and its nodes in the order of their data.
    """
    heats, rng = temperatures(Workspace.at(task, estimate)), stream(seed, "netted", 0)
    walk = NettedWalk.starting(Standardised.of(task), (estimate.rows, estimate.cols), heats)
    tally = np.zeros(walk.chain.cols.costs.shape)
    for iteration in range(NETTED_BURN_IN + _TALLIED):
        walk.advance(rng)
        if iteration >= NETTED_BURN_IN:
            tally += probabilities(walk.chain.cols, walk.cost_units[1])
    labels = without_empty_groups(task, estimate.rows, tally.argmax(axis=1), rng)
    return canonical(task, refit(task.problem, *labels, estimate))

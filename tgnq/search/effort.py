"""How much searching and sampling each level of ``effort`` buys."""

import math
from dataclasses import dataclass, replace

from tgnq.search.annealing.dense import is_dense
from tgnq.search.annealing.schedule import Schedule
from tgnq.solvers.problem import Problem

# Multiplications in a sweep beyond which runs are cut back: with that much data the
# basins are few, and what a reheat gains is far below the sampling error.
_LARGE_SWEEP = 4e7
# Residuals that the refinement may visit however short the search: about a second's work.
_LEAST_REFINEMENT = 2e9
_DENSE_SAVING = 16  # about how many times cheaper an expanded sweep of the columns is

Rounds = list[list[Schedule]]


@dataclass(frozen=True)
class Plan:
    starts: int  # annealing runs from scratch
    sweeps: int  # in each of them
    rounds: int  # of reheating the best, at most
    patience: int  # rounds without a gain that end the search
    exact_fits: int  # in the tabu search of a tiny network
    descents: int  # starts of Algorithm 1
    enhancements: int  # the best of them go through Algorithm 2
    chains: int  # of membership averaging
    draws: int
    polish_share: float = 1.0  # of the rounds

    def for_problem(self, problem: Problem) -> "Plan":
        arrays = problem.arrays
        per_period = (
            arrays.graph.nnz * problem.H + arrays.n_nodes * problem.G * problem.layout.width
        )
        share = min(_LARGE_SWEEP / (per_period * arrays.n_periods * len(problem.taus)), 1.0)
        return replace(
            self,
            starts=max(2 * round(share * self.starts / 2), 2, self.starts // 3),
            rounds=int(share * self.rounds + 0.25),
            chains=max(2 * round(share * self.chains / 2), 2),
        )

    def refinement_visits(self, problem: Problem) -> int:
        """Return the visits to a link that cost as much as the sweeps of the starts."""
        arrays = problem.arrays
        per_sweep = arrays.graph.nnz + arrays.n_nodes * problem.G * problem.layout.width / problem.H
        # The refinement works in double precision, at half the speed.
        like_search = self.starts * self.sweeps * per_sweep / 2
        like_search /= _DENSE_SAVING if is_dense(problem) else 1
        return int(max(like_search, _LEAST_REFINEMENT / (arrays.n_periods * len(problem.taus))))

    def in_grid(self, cols_free: bool) -> "Plan":
        """Neighbours' optima stand in for some starts; without column sweeps all is cheap."""
        if not cols_free:
            return replace(self, starts=2 * self.starts, patience=2 * self.patience)
        return replace(
            self, starts=max(2 * self.starts // 3, 2), polish_share=0.35, patience=self.patience + 1
        )

    def cold(self, index: int) -> Schedule:
        """Starts alternate between a schedule for clear groups and one for a rugged loss."""
        return Schedule(self.sweeps, 0.35, *((0.6, 1.0) if index % 2 else (0.45, 0.0)))

    @property
    def warm(self) -> Schedule:
        """For a start that already holds structure, which must not be lost."""
        return Schedule(self.sweeps * 2 // 3, 0.2, 0.3)

    def reheats(self, cols_free: bool) -> Rounds:
        """Reheat the columns while the rows stay cold; then the reverse, or warm both."""
        cols, rows = (
            Schedule(self.warm.sweeps, *acceptance)
            for acceptance in ((0.03, 0.6, 1.0), (0.4, 0.05))
        )
        if not cols_free:
            return [[self.cold(0), rows, self.cold(1), self.warm]] * self.rounds
        return [[cols, rows if number % 3 == 1 else self.warm] for number in range(self.rounds)]

    @property
    def polishes(self) -> Rounds:
        """Brief runs at low temperature that settle the last few nodes."""
        short = self.sweeps // 4
        rounds = math.ceil(self.polish_share * self.rounds)
        return [[Schedule(short, 0.04, 0.08), Schedule(short, 0.08, 0.16)] * 2] * rounds


PLANS = {
    "fast": Plan(2, 90, 1, 1, 100, descents=3, enhancements=1, chains=4, draws=20),
    "default": Plan(6, 150, 8, 2, 1000, descents=10, enhancements=3, chains=6, draws=100),
    "thorough": Plan(16, 400, 20, 5, 5000, descents=30, enhancements=6, chains=12, draws=200),
}

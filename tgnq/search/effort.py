"""How much searching each level of ``effort`` buys."""

from dataclasses import dataclass

from tgnq.problem import Problem
from tgnq.search.anneal import Schedule


@dataclass(frozen=True)
class Plan:
    starts: int
    sweeps: int
    rounds: int
    descents: int
    enhancements: int
    leaders: int = 2
    chains: int = 6
    draws: int = 150

    def for_problem(self, problem: Problem) -> "Plan":
        return self

    @property
    def cold_runs(self) -> list[Schedule]:
        return [Schedule(self.sweeps, 0.35, 0.45)] * self.starts

    def warm_runs(self, count: int) -> list[Schedule]:
        return [Schedule(self.sweeps, 0.2, 0.3)] * count

    @property
    def reheats(self) -> list[list[Schedule]]:
        return [[Schedule(self.sweeps // 2, 0.1, 0.2)] * 4] * self.rounds


PLANS = {
    "fast": Plan(2, 80, 0, 3, 1),
    "default": Plan(4, 200, 2, 10, 3),
    "thorough": Plan(16, 500, 4, 30, 6),
}

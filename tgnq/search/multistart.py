"""Each algorithm's runs from several starts, and the choice among their ends."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from tgnq._util.typing import Ints
from tgnq.core.estimate import Estimate, SearchOptions
from tgnq.search.annealing.schedule import Optimum, Schedule, anneal
from tgnq.search.annealing.standardised import Standardised
from tgnq.search.effort import PLANS, Rounds
from tgnq.search.ordering import rising_rows
from tgnq.search.paper.enhanced import enhance, make_proposer
from tgnq.search.paper.vanilla import descend
from tgnq.search.starts import Labels, starting_groups, without_empty_groups
from tgnq.search.tabu import is_tiny, partition_key, tabu_search
from tgnq.search.task import Task
from tgnq.search.workers import Workers, stream
from tgnq.solvers.coefficient_step import refit
from tgnq.solvers.problem import EngineLog

ALGORITHMS = ("anneal", "vanilla", "enhanced")
# These words seed each stage's random stream: another would change every user's results.
_STREAMS = {"reheat": "melt", "polish": "stir"}

# An annealing run: its stage and index, which seed it; its start, if given; its schedule.
_Job = tuple[str, int, Labels | None, Schedule]
_Found = TypeVar("_Found", Optimum, Estimate)


class Multistart:
    def __init__(self, task: Task, options: SearchOptions, workers: Workers) -> None:
        self.task, self.options, self.workers = task, options, workers
        self.plan = PLANS[options.effort].for_problem(task.problem)
        default = "random" if options.algorithm == "anneal" else "kmeans"
        self.init = default if options.init == "auto" else options.init

    def run(self, smaller: Sequence[Estimate]) -> tuple[Estimate, list[Labels]]:
        """Return the best estimate, no worse than any ``smaller`` one, and where starts ended."""
        task = self.task
        if not task.is_free:
            labels = task.completed(*np.zeros((2, task.problem.arrays.n_nodes), np.int64))
            return refit(task.problem, *labels), [labels]
        rng = stream(self.options.seed, "split", 0)
        splits = [without_empty_groups(task, e.rows, e.cols, rng) for e in smaller]
        if self.options.algorithm == "anneal":
            optima = self._annealed(splits)
            if is_tiny(task):
                walked = tabu_search(task, optima, self.plan.exact_fits, rng)
                optima[0] = walked.rows, walked.cols
            rows, cols = optima[0]
            if task.problem.arrays.fixed_effects.periods:
                # With the reference group already first, numbering the groups needs no refit.
                rows = rising_rows(task, rows).argsort()[rows]
            best = descend(task, *task.completed(rows, cols))
        else:
            estimates = self._descended(splits)
            best, optima = estimates[0], [(e.rows, e.cols) for e in estimates]
        for labels, parent in zip(splits, smaller, strict=True):
            if best.loss > parent.loss:
                best = descend(task, *labels, _widened(task, parent, *labels))
        return best, optima

    def _annealed(self, splits: list[Labels]) -> list[Labels]:
        plan = self.plan.in_grid(self.task.cols_free) if splits else self.plan
        run = partial(_anneal_run, Standardised.of(self.task).task, self.options.seed, self.init)
        jobs: list[_Job] = [
            ("start", i, None, plan.cold(i) if self.init == "random" else plan.warm)
            for i in range(plan.starts)
        ]
        jobs += [("split", i, labels, plan.warm) for i, labels in enumerate(splits)]
        ends: list[Optimum] = sorted(self.workers.run(run, jobs, "Annealing"), key=_loss)
        leaders = self._distinct(ends)[:2]
        unanimous = len(self._distinct(ends[: max(2 * len(ends) // 3, 2)])) == 1
        if not (unanimous or is_tiny(self.task)):
            reheats = plan.reheats(self.task.cols_free)
            leaders = self._reheated(run, leaders, "reheat", reheats, plan.patience)
            leaders = self._reheated(run, leaders, "polish", plan.polishes, 2 * plan.patience)
        return [optimum.labels for optimum in [leaders[0], *ends[1:]]]

    def _reheated(
        self,
        run: Callable[[_Job], Optimum],
        leaders: list[Optimum],
        stage: str,
        rounds: Rounds,
        patience: int,
    ) -> list[Optimum]:
        """Anneal the best two again, round by round, until the best stops changing."""
        quiet = 0
        for number, schedules in enumerate(rounds):
            best, starts = leaders[0], [leaders[0]] * len(schedules)
            if number % 2:
                starts[-1] = leaders[-1]
            jobs = [
                (f"{_STREAMS[stage]} {number}", i, start.labels, schedule)
                for i, (start, schedule) in enumerate(zip(starts, schedules, strict=True))
            ]
            ends = self.workers.run(run, jobs, f"Annealing ({stage} {number + 1})")
            leaders = self._distinct(leaders + ends)[:2]
            quiet = quiet + 1 if len(self._distinct([best, leaders[0]])) == 1 else 0
            if quiet >= patience:
                break
        return leaders

    def _descended(self, splits: list[Labels]) -> list[Estimate]:
        options, data = self.options, Standardised.of(self.task).task
        starts = [
            starting_groups(data, self.init, i, stream(options.seed, "start", i))
            for i in range(self.plan.descents)
        ]
        estimates = self._exactly(_descent_run, [*starts, *splits], "Algorithm 1")
        if options.algorithm == "enhanced":
            estimates, count = self._distinct(estimates), self.plan.enhancements
            chosen = list(enumerate(estimates[:count]))
            estimates[:count] = self._exactly(
                partial(_enhanced_run, options), chosen, "Algorithm 2"
            )
        return estimates

    def _exactly(self, function: Any, jobs: Sequence[Any], label: str) -> list[Estimate]:
        outcomes = self.workers.run(partial(function, self.task), jobs, label)
        for _, log in outcomes:
            # A run on another machine wrote to its own copy of the log.
            self.task.problem.log.add(tuple(log.messages), log.converged)
        return sorted((estimate for estimate, _ in outcomes), key=_loss)

    def _distinct(self, found: list[_Found]) -> list[_Found]:
        """Return the best of each set that share a partition, best first."""
        kept: dict[bytes, _Found] = {}
        for one in sorted(found, key=_loss):
            kept.setdefault(partition_key(self.task, one.rows, one.cols), one)
        return list(kept.values())


def _anneal_run(task: Task, seed: int, init: str, job: _Job) -> Optimum:
    stage, index, labels, schedule = job
    rng = stream(seed, stage, index)
    return anneal(task, *(labels or starting_groups(task, init, index, rng)), schedule, rng)


def _descent_run(task: Task, labels: Labels) -> tuple[Estimate, EngineLog]:
    return descend(task, *labels), task.problem.log


def _enhanced_run(
    options: SearchOptions, task: Task, job: tuple[int, Estimate]
) -> tuple[Estimate, EngineLog]:
    rng = stream(options.seed, "enhance", job[0])
    return enhance(task, job[1], make_proposer(options.proposals), rng), task.problem.log


def _widened(task: Task, parent: Estimate, rows: Ints, cols: Ints) -> Estimate:
    """Return a smaller fit's coefficients under groups that split its own."""
    problem = task.problem
    row_origins, col_origins = np.zeros(problem.G, int), np.zeros(problem.H, int)
    row_origins[rows[task.row_nodes]] = parent.rows[task.row_nodes]
    col_origins[cols[task.col_nodes]] = parent.cols[task.col_nodes]
    terms = problem.arrays.layout_of(parent.coefs).with_columns(col_origins)
    return replace(parent, rows=rows, cols=cols, coefs=parent.coefs[:, row_origins][:, :, terms])


def _loss(found: Optimum | Estimate) -> float:
    return found.loss

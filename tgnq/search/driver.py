"""Runs a whole search: starts in parallel, the exact finish, refinement and numbering."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from tgnq.estimate import Estimate, Fit, SearchOptions
from tgnq.parallel import run_tasks, single_threaded_blas
from tgnq.problem import EngineLog, Problem
from tgnq.search.anneal import Optimum, Schedule, anneal
from tgnq.search.chain import Standardised
from tgnq.search.effort import PLANS, Plan, Rounds
from tgnq.search.enhanced import enhance, make_proposer
from tgnq.search.ordering import canonical, in_data_order, reordered
from tgnq.search.refinement import refined_groups
from tgnq.search.starts import Labels, starting_groups, without_empty_groups
from tgnq.search.tabu import is_tiny, partition_key, tabu_search
from tgnq.search.temperature import doubts
from tgnq.search.vanilla import descend
from tgnq.search.workspace import Task

ALGORITHMS = ("anneal", "vanilla", "enhanced")

# Below this many residuals a sweep is mostly Python, which threads cannot share.
_SMALLEST_THREADED = 60_000

# An annealing run: its stage and index, which seed it; its start, if given; its schedule.
_Job = tuple[str, int, Labels | None, Schedule]
_Found = TypeVar("_Found", Optimum, Estimate)


@dataclass(frozen=True)
class Workers:
    """Where tasks run, which never changes their results."""

    n_jobs: int = -1
    client: Any = None
    progress: bool | None = None

    def run(self, function: Any, tasks: Sequence[Any], label: str, **more: Any) -> list[Any]:
        where = {"n_jobs": self.n_jobs, "client": self.client, "progress": self.progress}
        return run_tasks(function, tasks, label=label, **where, **more)

    @property
    def at_once(self) -> int:
        """About how many runs of a default search share this machine's memory."""
        return min(self.n_jobs if self.n_jobs > 0 else os.cpu_count() or 1, 4)

    def suited_to(self, problem: Problem) -> "Workers":
        small = problem.arrays.nobs * len(problem.taus) < _SMALLEST_THREADED
        return replace(self, n_jobs=1) if small and self.n_jobs == -1 else self


def search(
    task: Task, options: SearchOptions, workers: Workers, smaller: Sequence[Estimate] = ()
) -> Fit:
    """Return the best fit found, unrefined. Its loss exceeds that of none of ``smaller``."""
    with single_threaded_blas():
        task, order = in_data_order(task)
        smaller = [reordered(estimate, order) for estimate in smaller]
        best, optima = _Search(task, options, workers.suited_to(task.problem)).run(smaller)
        row_doubt, col_doubt = doubts(task, best)
    back, log = order.argsort(), task.problem.log
    return Fit(
        estimate=reordered(canonical(task, best), back),
        options=options,
        solver_name=task.problem.solver.name,
        search_loss=best.loss,
        optima_rows=np.array([rows[back] for rows, _ in optima]),
        optima_cols=np.array([cols[back] for _, cols in optima]),
        fixed_rows=task.fixed_rows is not None,
        fixed_cols=task.fixed_cols is not None,
        row_doubt=row_doubt,
        col_doubt=col_doubt,
        converged=log.converged,
        messages=tuple(sorted(log.messages)),
    )


def task_of(problem: Problem, fit: Fit) -> Task:
    """Return the task that a fit solved."""
    rows, cols = fit.estimate.rows, fit.estimate.cols
    return Task(problem, rows if fit.fixed_rows else None, cols if fit.fixed_cols else None)


def finish(problem: Problem, fit: Fit) -> Fit:
    """Refine the memberships and refit, if the options ask for it and it applies."""
    task = task_of(problem, fit)
    applies = task.is_free and not problem.structure.tied
    if fit.refined or not fit.options.refine or not applies:
        return fit
    with single_threaded_blas():
        task, order = in_data_order(task)
        before = reordered(fit.estimate, order)
        rows, cols = refined_groups(task, before)
        moved_rows, moved_cols = int((rows != before.rows).sum()), int((cols != before.cols).sum())
        if moved_rows or moved_cols:
            after = canonical(task, task.problem.refit(rows, cols, before))
            fit = replace(fit, estimate=reordered(after, order.argsort()))
    return replace(
        fit,
        refined=True,
        moved_rows=moved_rows,
        moved_cols=moved_cols,
        converged=fit.converged and problem.log.converged,
        messages=tuple(sorted({*fit.messages, *problem.log.messages})),
    )


class _Search:
    def __init__(self, task: Task, options: SearchOptions, workers: Workers) -> None:
        self.task, self.options, self.workers = task, options, workers
        self.plan: Plan = PLANS[options.effort].for_problem(task.problem)

    def run(self, smaller: Sequence[Estimate]) -> tuple[Estimate, list[Labels]]:
        """Return the best estimate, and where the starts ended."""
        task, nobody = self.task, np.zeros(self.task.problem.arrays.n_nodes, np.int64)
        if not task.is_free:
            labels = task.completed(nobody, nobody)
            return task.problem.refit(*labels), [labels]
        rng = _stream(self.options.seed, "split", 0)
        splits = [without_empty_groups(task, e.rows, e.cols, rng) for e in smaller]
        if self.options.algorithm == "anneal":
            optima = self.annealed(splits)
            if is_tiny(task):
                walked = tabu_search(task, optima, self.plan.exact_fits, rng)
                optima[0] = walked.rows, walked.cols
            best = descend(task, *optima[0])
        else:
            estimates = self.descended(splits)
            best, optima = estimates[0], [(e.rows, e.cols) for e in estimates]
        for labels, parent in zip(splits, smaller, strict=True):
            if best.loss > parent.loss:
                best = descend(task, *labels, _widened(task, parent, *labels))
        return best, optima

    def annealed(self, splits: list[Labels]) -> list[Labels]:
        plan, options = self.plan, self.options
        init = "random" if options.init == "auto" else options.init
        run = partial(_anneal_run, Standardised.of(self.task).task, options.seed, init)
        schedule = plan.cold if init == "random" else plan.warm
        jobs: list[_Job] = [("start", i, None, schedule) for i in range(plan.starts)]
        jobs += [("split", i, labels, plan.warm) for i, labels in enumerate(splits)]
        ends: list[Optimum] = sorted(self.workers.run(run, jobs, "Annealing"), key=_loss)
        leaders = self.distinct(ends)[:2]
        unanimous = len(self.distinct(ends[: max(2 * len(ends) // 3, 2)])) == 1
        if not (unanimous or is_tiny(self.task)):
            melts = plan.melts(self.task.cols_free)
            leaders = self.reheated(run, leaders, "melt", melts, plan.patience)
            leaders = self.reheated(run, leaders, "stir", plan.stirs, 2 * plan.patience)
        return [optimum.labels for optimum in [leaders[0], *ends[1:]]]

    def reheated(
        self, run: Any, leaders: list[Optimum], stage: str, rounds: Rounds, patience: int
    ) -> list[Optimum]:
        """Anneal the best two again, round by round, until the best stops changing."""
        quiet = 0
        for number, schedules in enumerate(rounds):
            best, starts = leaders[0], [leaders[0]] * len(schedules)
            if number % 2:
                starts[-1] = leaders[-1]
            jobs = [
                (f"{stage} {number}", i, start.labels, schedule)
                for i, (start, schedule) in enumerate(zip(starts, schedules, strict=True))
            ]
            leaders = self.distinct(leaders + self.workers.run(run, jobs, "Reheating"))[:2]
            quiet = quiet + 1 if len(self.distinct([best, leaders[0]])) == 1 else 0
            if quiet >= patience:
                break
        return leaders

    def descended(self, splits: list[Labels]) -> list[Estimate]:
        options = self.options
        init = "kmeans" if options.init == "auto" else options.init
        data = Standardised.of(self.task).task
        starts = [
            starting_groups(data, init, i, _stream(options.seed, "start", i))
            for i in range(self.plan.descents)
        ]
        estimates = self.exactly(_descent_run, [*starts, *splits], "Algorithm 1")
        if options.algorithm == "enhanced":
            chosen = list(enumerate(self.distinct(estimates)[: self.plan.enhancements]))
            enhanced = self.exactly(partial(_enhanced_run, options), chosen, "Algorithm 2")
            estimates = enhanced + self.distinct(estimates)[len(chosen) :]
        return estimates

    def distinct(self, found: list[_Found]) -> list[_Found]:
        """Return the best of each set that share a partition, best first."""
        kept: dict[bytes, _Found] = {}
        for one in sorted(found, key=_loss):
            kept.setdefault(partition_key(self.task, one.rows, one.cols), one)
        return list(kept.values())

    def exactly(self, function: Any, jobs: Sequence[Any], label: str) -> list[Estimate]:
        outcomes = self.workers.run(partial(function, self.task), jobs, label)
        for _, log in outcomes:
            # A task on another machine wrote to its own copy of the log.
            self.task.problem.log.add(tuple(log.messages), log.converged)
        return sorted((estimate for estimate, _ in outcomes), key=_loss)


def _anneal_run(task: Task, seed: int, init: str, job: _Job) -> Optimum:
    stage, index, labels, schedule = job
    rng = _stream(seed, stage, index)
    return anneal(task, *(labels or starting_groups(task, init, index, rng)), schedule, rng)


def _descent_run(task: Task, labels: Labels) -> tuple[Estimate, EngineLog]:
    return descend(task, *labels), task.problem.log


def _enhanced_run(
    options: SearchOptions, task: Task, job: tuple[int, Estimate]
) -> tuple[Estimate, EngineLog]:
    rng = _stream(options.seed, "enhance", job[0])
    return enhance(task, job[1], make_proposer(options.proposals), rng), task.problem.log


def _widened(task: Task, parent: Estimate, rows: np.ndarray, cols: np.ndarray) -> Estimate:
    """Return a smaller fit's coefficients under groups that split its own."""
    problem = task.problem
    row_origins, col_origins = np.zeros(problem.G, int), np.zeros(problem.H, int)
    row_origins[rows[task.row_nodes]] = parent.rows[task.row_nodes]
    col_origins[cols[task.col_nodes]] = parent.cols[task.col_nodes]
    terms = np.r_[col_origins, np.arange(-problem.arrays.n_covariates, 0)]
    return replace(parent, rows=rows, cols=cols, coefs=parent.coefs[:, row_origins][:, :, terms])


def _stream(seed: int, stage: str, index: int) -> np.random.Generator:
    return np.random.default_rng([seed, index, *stage.encode()])


def _loss(found: Optimum | Estimate) -> float:
    return found.loss

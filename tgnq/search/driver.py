"""A whole search, from a task to a numbered fit, and its refinement."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tgnq._util.parallel import single_threaded_blas
from tgnq.core.estimate import Estimate, Fit, SearchOptions
from tgnq.search.effort import PLANS
from tgnq.search.multistart import Multistart
from tgnq.search.ordering import canonical, in_data_order, reordered
from tgnq.search.paper.profiles import Budget
from tgnq.search.paper.refinement import refined_groups
from tgnq.search.paper.vanilla import descend
from tgnq.search.starts import without_empty_groups
from tgnq.search.task import Task
from tgnq.search.temperature import doubts
from tgnq.search.workers import Workers, stream
from tgnq.solvers.coefficient_step import refit
from tgnq.solvers.problem import Problem


def search(
    task: Task,
    options: SearchOptions,
    workers: Workers,
    smaller: Sequence[Estimate] = (),
    start: Estimate | None = None,
    judges: bool = True,
) -> Fit:
    """Return the best fit found, unrefined. Its loss exceeds that of none of ``smaller``.

    With a ``start``, Algorithm 1 descends from its groups and nothing else is tried. Unless it
    ``judges`` them, the groups are said to be in no doubt.
    """
    with single_threaded_blas():
        task, order = in_data_order(task)
        smaller = [reordered(estimate, order) for estimate in smaller]
        if start is None:
            best, optima = Multistart(task, options, workers.suited_to(task.problem)).run(smaller)
        else:
            best = _descended(task, reordered(start, order), options.seed)
            optima = [(best.rows, best.cols)]
        row_doubt, col_doubt = doubts(task, best) if judges else (0.0, 0.0)
        numbered = canonical(task, best)
    back, log = order.argsort(), task.problem.log
    return Fit(
        estimate=reordered(numbered, back),
        options=options,
        solver_name=task.problem.solver.name,
        search_loss=best.loss,
        optima_rows=np.array([rows[back] for rows, _ in optima]),
        optima_cols=np.array([cols[back] for _, cols in optima]),
        fixed_rows=task.fixed_rows is not None,
        fixed_cols=task.fixed_cols is not None,
        from_start=start is not None,
        row_doubt=row_doubt,
        col_doubt=col_doubt,
        converged=log.converged,
        messages=tuple(sorted(log.messages)),
    )


def _descended(task: Task, start: Estimate, seed: int) -> Estimate:
    problem = task.problem
    labels = without_empty_groups(task, start.rows, start.cols, stream(seed, "split", 0))
    fits = start.coefs.shape == (len(problem.taus), problem.G, problem.layout.width)
    return descend(task, *labels, start if fits else None)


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
    budget = Budget(PLANS[fit.options.effort].for_problem(problem).refinement_visits(problem))
    with single_threaded_blas():
        task, order = in_data_order(task)
        before = reordered(fit.estimate, order)
        rows, cols = refined_groups(task, before, budget)
        moved_rows, moved_cols = int((rows != before.rows).sum()), int((cols != before.cols).sum())
        if moved_rows or moved_cols:
            after = canonical(task, refit(task.problem, rows, cols, before))
            fit = replace(fit, estimate=reordered(after, order.argsort()))
    return replace(
        fit,
        refined=True,
        refinement_cut_short=budget.cut_short,
        moved_rows=moved_rows,
        moved_cols=moved_cols,
        converged=fit.converged and problem.log.converged,
        messages=tuple(sorted({*fit.messages, *problem.log.messages})),
    )

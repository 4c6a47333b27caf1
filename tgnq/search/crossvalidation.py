"""Cross-validation of the grid over blocks of time, which unlike the QIC counts the memberships."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tgnq._util.checks import whole_number
from tgnq._util.parallel import Store
from tgnq._util.typing import Ints
from tgnq._util.wording import argument, option
from tgnq.core.arrays import PanelArrays
from tgnq.core.estimate import Estimate, SearchOptions
from tgnq.errors import DataError, OptionError
from tgnq.search.annealing.schedule import Optimum
from tgnq.search.blocks import error_of_mean, filled_periods, time_blocks
from tgnq.search.brief import RUNS, brief_groups
from tgnq.search.dependence import shares_shocks
from tgnq.search.selection import Size, held_out_losses, next_smaller
from tgnq.search.task import Task
from tgnq.search.workers import Workers
from tgnq.solvers.coefficient_step import refit

_FOLDS = 5
_FEWEST_PERIODS = 5


@dataclass(frozen=True)
class Validation:
    """Each size's loss on periods left out, and the standard error of its gap to the lowest."""

    folds: int
    losses: Mapping[Size, float]
    errors: Mapping[Size, float]

    @property
    def selected(self) -> Size:
        """The size with the fewest groups among those within one error of the lowest loss."""
        lowest = min(self.losses.values()) * (1 + 1e-9)
        tied = [s for s, loss in self.losses.items() if loss - self.errors[s] <= lowest]
        return min(tied, key=lambda size: (sum(size), self.losses[size]))


def checked_folds(criterion: str, folds: Any, arrays: PanelArrays) -> int:
    """Return the number of blocks of time, or zero if there is no cross-validation."""
    if criterion != "cv":
        if folds is not None:
            raise OptionError(
                f"{argument('folds')} is an option of {option('criterion', 'cv')}, not of "
                f"{criterion!r}."
            )
        return 0
    folds = _FOLDS if folds is None else whole_number("folds", folds, least=2)
    if (n_periods := len(filled_periods(arrays))) < max(folds, _FEWEST_PERIODS):
        raise DataError(
            f"Cross-validation needs at least {_FEWEST_PERIODS} periods, and one for each of the "
            f"{folds} folds; the panel has {n_periods}. Use fewer folds, or "
            f"{option('criterion', 'qic')}."
        )
    return folds


def cross_validate(
    task: Task,
    sizes: Sequence[Size],
    folds: int,
    options: SearchOptions,
    workers: Workers,
    checkpoint: Store | None = None,
) -> Validation:
    """Score each size on each block of time, with groups and coefficients from the others."""
    records = workers.suited_to(task.problem).run(
        partial(_score_block, task, sizes, options),
        time_blocks(task.problem.arrays, folds),
        "Cross-validation",
        checkpoint=checkpoint and checkpoint.sub(f"{folds}-folds"),
    )
    totals, weights = (np.hstack([r[name] for r in records]) for name in ("totals", "weights"))
    if np.count_nonzero(weights) < 2:
        raise DataError(
            "No node is observed in two blocks of time, so there is nothing to cross-validate. "
            f"Use more folds, or {option('criterion', 'qic')}."
        )
    by_period = totals[:, weights > 0] / weights[weights > 0].mean()
    losses = by_period.mean(axis=1)
    errors = map(error_of_mean, by_period - by_period[losses.argmin()])
    by_size = (dict(zip(sizes, values, strict=True)) for values in (losses.tolist(), errors))
    return Validation(folds, *by_size)


def _score_block(
    task: Task, sizes: Sequence[Size], options: SearchOptions, block: Ints
) -> dict[str, Any]:
    """Return each size's summed loss in each period of the block, and the weight behind it.

    Nothing here starts from the fits to all periods, which have seen the block.
    """
    arrays, taus = task.problem.arrays, task.problem.taus
    task = task.on(arrays.periods(np.setdiff1d(filled_periods(arrays), block)))
    scored, seen = arrays.periods(block), task.problem.arrays.observed
    weights = scored.unit[seen].sum(axis=0) * float(len(taus))
    totals = np.zeros((len(sizes), len(block)))
    if weights.any():
        for total, fit in zip(totals, _fits(task, sizes, options), strict=True):
            total += held_out_losses(fit, scored, seen, taus).sum(axis=(0, 1))
    return {"totals": totals, "weights": weights}


def _fits(task: Task, sizes: Sequence[Size], options: SearchOptions) -> Iterator[Estimate]:
    """Search up the grid by splitting groups, then down it by dissolving them.

    Without the way down, a spare group would often win only by finding the better optimum.
    """
    tasks = {size: replace(task, problem=task.problem.resized(*size)) for size in sizes}
    smaller, seed = {size: next_smaller(size, sizes) for size in sizes}, options.seed
    found: dict[Size, Optimum] = {}
    for size in sorted(sizes):
        starts = [found[other].labels for other in smaller[size]]
        found[size] = brief_groups(tasks[size], seed, RUNS[options.effort] + 1, starts)
    for size in sorted(sizes, reverse=True):
        if larger := [found[other].labels for other in sizes if size in smaller[other]]:
            again = brief_groups(tasks[size], seed, 0, larger)
            found[size] = min(found[size], again, key=lambda optimum: optimum.loss)
    _share_columns(tasks, found, seed)
    return (refit(tasks[size].problem, *found[size].labels) for size in sizes)


def _share_columns(tasks: Mapping[Size, Task], found: dict[Size, Optimum], seed: int) -> None:
    """Under shared shocks, give all sizes of one H the column groups of that with most rows.

    Each search then fits its columns to the shocks in its own way. That luck would outweigh what
    a spare row group costs, and so decide G.
    """
    tallest = {H: (G, H) for G, H in sorted(tasks)}
    shorter = [size for size in tasks if size != tallest[size[1]] and tasks[size].cols_free]
    if not shorter:
        return
    problem = tasks[max(tasks)].problem
    if shares_shocks(problem, refit(problem, *found[max(tasks)].labels)):
        for size in shorter:
            rows, cols = found[size].rows, found[tallest[size[1]]].cols
            held = replace(tasks[size], fixed_cols=cols)
            found[size] = brief_groups(held, seed, 0, [(rows, cols)])

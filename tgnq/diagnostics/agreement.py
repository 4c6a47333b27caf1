"""How far two groupings of the same nodes agree, and how stable a fit's groups are."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tgnq._util.typing import Bools, Ints
from tgnq.core.estimate import Estimate, Fit, SearchOptions
from tgnq.search.blocks import filled_periods, time_blocks
from tgnq.search.driver import finish, search
from tgnq.search.task import Task
from tgnq.search.workers import Workers, stream

_OTHER_SEEDS = 2
_FEWEST_PERIODS = 4


@dataclass(frozen=True)
class Agreement:
    side: str
    between: str  # "seeds" or "halves"
    same_group: float
    adjusted_rand: float


def same_group(first: Ints, second: Ints) -> float:
    """Return the share of nodes in the same group, under the numbering that makes it largest."""
    from scipy.optimize import linear_sum_assignment

    counts = _crossed(first, second)
    return float(counts[linear_sum_assignment(counts, maximize=True)].sum() / len(first))


def adjusted_rand(first: Ints, second: Ints) -> float:
    """Return Hubert and Arabie's index: one for the same partition, zero on average by chance."""
    counts = _crossed(first, second)
    both, in_first, in_second, pairs = (
        float((n * (n - 1)).sum()) for n in (counts, counts.sum(1), counts.sum(0), counts.sum())
    )
    chance, most = in_first * in_second / max(pairs, 1), (in_first + in_second) / 2
    return (both - chance) / (most - chance) if most > chance else 1.0


def rival_disagreement(optima: Ints, nodes: Bools) -> float:
    """Return the share of nodes that the search's runners-up put elsewhere than its best end.

    The worse half of the ends is left out, since a start that got stuck is no rival.
    """
    rivals = optima[1 : 1 + len(optima) // 2] if nodes.any() else ()
    return float(np.mean([1 - same_group(optima[0, nodes], r[nodes]) for r in rivals] or [0.0]))


def stability(task: Task, fit: Fit, seed: int, workers: Workers) -> list[Agreement]:
    """Repeat the fit's search with other seeds, and on each half of the periods."""
    arrays = task.problem.arrays
    can_halve = len(filled_periods(arrays)) >= _FEWEST_PERIODS
    windows = [None] * _OTHER_SEEDS + (time_blocks(arrays, 2) if can_halve else [])
    seeds = stream(seed, "stability", 0).integers(2**31, size=len(windows)).tolist()
    refit = partial(_searched, task, replace(fit.options, proposals="native"))
    jobs = list(zip(windows, seeds, strict=True))
    found = workers.suited_to(task.problem).run(refit, jobs, "Stability") if task.is_free else []
    own = _groups(task, fit.estimate)
    pairs = {"seeds": [(own, other) for other in found[:_OTHER_SEEDS]]}
    pairs["halves"] = [tuple(found[_OTHER_SEEDS:])] * can_halve
    agreements = []
    for side in ["row"] * task.rows_free + ["col"] * task.cols_free:
        for between, compared in pairs.items():
            labels = [np.array([one[side], other[side]]) for one, other in compared]
            labels = [both[:, known] for both in labels if (known := both.min(axis=0) >= 0).any()]
            if labels:
                means = np.mean([[same_group(*two), adjusted_rand(*two)] for two in labels], axis=0)
                agreements.append(Agreement(side, between, *means.tolist()))
    return agreements


def _searched(task: Task, options: SearchOptions, job: tuple[Ints | None, int]) -> dict[str, Ints]:
    window, seed = job
    task = task if window is None else task.on(task.problem.arrays.periods(window))
    fit = search(task, replace(options, seed=seed), Workers(1))
    return _groups(task, finish(task.problem, fit).estimate)


def _groups(task: Task, estimate: Estimate) -> dict[str, Ints]:
    """Return each side's groups, with -1 where they are unidentified."""
    return {
        "row": np.where(task.row_nodes, estimate.rows, -1),
        "col": np.where(task.col_nodes, estimate.cols, -1),
    }


def _crossed(first: Ints, second: Ints) -> np.ndarray:
    counts = np.zeros((first.max() + 1, second.max() + 1))
    np.add.at(counts, (first, second), 1)
    return counts

"""A permutation test of the network, with Besag and Clifford's (1991) early stop.

It is exact because the real network is searched just as each shuffled one is: from scratch, with
the same schedule, and with no help from the fit.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from tgnq._util.typing import Floats, Ints
from tgnq.core.arrays import PanelArrays
from tgnq.search.brief import brief_fit
from tgnq.search.ordering import in_data_order
from tgnq.search.task import Task
from tgnq.search.workers import Workers, stream

Shuffle = Callable[[Ints], PanelArrays]

_FEWEST_RIVALS = 10


@dataclass(frozen=True, eq=False)
class Placebos:
    loss: float  # with the real network
    losses: Floats  # with each shuffled one, until the test stopped
    rivals: int  # of those, how many fit at least as well
    p_value: float


def permutation_test(
    task: Task,
    shuffle: Shuffle,
    strata: Ints,
    permutations: int,
    early_stop: bool,
    seed: int,
    runs: int,
    workers: Workers,
) -> Placebos:
    """Compare the loss with that on shuffled networks.

    The early stop comes once so many fit as well that the p-value would exceed 0.1.
    """
    workers = workers.suited_to(task.problem)
    enough = max(_FEWEST_RIVALS, -(-(permutations + 1) // 10)) if early_stop else permutations + 1
    search = partial(
        _loss, task, shuffle, partial(permutation, in_data_order(task)[1], strata), seed, runs
    )
    losses: list[float] = []
    rivals = np.zeros(0, int)
    while len(losses) <= permutations and len(rivals) < enough:
        # Searches past the stop are discarded, so the result does not depend on the batches.
        width = len(losses) if workers.client else workers.threads
        stop = min(len(losses) + max(enough - len(rivals), width) + (not losses), permutations + 1)
        label = f"Shuffles {max(len(losses), 1)} to {stop - 1} of at most {permutations}"
        losses += workers.run(search, range(len(losses), stop), label)
        rivals = 1 + np.flatnonzero(np.array(losses[1:]) <= losses[0] * (1 + 1e-9))[:enough]
    if len(rivals) == enough:
        drawn = int(rivals[-1])
        return Placebos(losses[0], np.array(losses[1 : drawn + 1]), enough, enough / drawn)
    p_value = (len(rivals) + 1) / (permutations + 1)
    return Placebos(losses[0], np.array(losses[1:]), len(rivals), p_value)


def permutation(order: Ints, strata: Ints, seed: int, index: int) -> Ints:
    """Return the index-th shuffle of the nodes within their strata; the first moves none."""
    labels = np.arange(len(order))
    if index:
        # Drawn in the data's order, so that the nodes' names do not matter.
        drawn = stream(seed, "shuffle", index).permutation(order)
        places, nodes = (one[strata[one].argsort(kind="stable")] for one in (order, drawn))
        labels[places] = nodes
    return labels


def _loss(
    task: Task, shuffle: Shuffle, draw: Callable[[int, int], Ints], seed: int, runs: int, index: int
) -> float:
    # With fixed effects, the error of the annealer's own loss would hide a modest network.
    return brief_fit(task.on(shuffle(draw(seed, index))), seed, runs).loss

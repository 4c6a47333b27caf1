"""The annealed search: Gibbs sweeps at temperatures that fall to zero."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tgnq._util.typing import Ints
from tgnq.search.annealing.chain import Chain
from tgnq.search.annealing.dense import DenseColumns, is_dense
from tgnq.search.kernels.moves import Side
from tgnq.search.task import Task

_LONGEST_REST = 4
_GRAM_EVERY = 4
_WARMING_SHARE = 0.15

_ColumnSweep = Callable[[float, np.random.Generator | None, int], int]


@dataclass(frozen=True)
class Schedule:
    """How long a run is, and the share of moves that its highest temperature accepts."""

    sweeps: int
    row_acceptance: float
    col_acceptance: float
    cooling_exponent: float = 0.0  # above zero: faster at first, and rows before columns


@dataclass(frozen=True, eq=False)
class Optimum:
    rows: Ints
    cols: Ints
    loss: float  # on the standardised data

    @property
    def labels(self) -> tuple[Ints, Ints]:
        return self.rows, self.cols


def anneal(
    task: Task, rows: Ints, cols: Ints, schedule: Schedule, rng: np.random.Generator
) -> Optimum:
    """Anneal from these groups. The task's data must be standardised."""
    chain = Chain(task, rows, cols)
    dense = DenseColumns(chain) if task.cols_free and is_dense(task.problem) else None
    sweep_cols = dense.sweep if dense else chain.sweep_cols
    warming = max(int(_WARMING_SHARE * schedule.sweeps), 5)
    row_temperature = col_temperature = chain.spread
    for _ in range(warming):
        _sweep(chain, sweep_cols, row_temperature, col_temperature, rng, 0)
        row_temperature = _tuned(chain.rows, row_temperature, schedule.row_acceptance)
        col_temperature = _tuned(chain.cols, col_temperature, schedule.col_acceptance)
    for share in np.linspace(1, 0, schedule.sweeps - warming, endpoint=False):
        row_share, col_share = (
            share ** (1 + schedule.cooling_exponent),
            share ** (1 + schedule.cooling_exponent / 2),
        )
        heats = row_share * row_temperature, col_share * col_temperature
        _sweep(chain, sweep_cols, *heats, rng, _LONGEST_REST)
    if dense:
        _quench(chain, dense.sweep)
    _quench(chain, chain.sweep_cols)
    return Optimum(*chain.labels, chain.loss)


def _quench(chain: Chain, sweep_cols: _ColumnSweep) -> None:
    for side in (chain.rows, chain.cols):
        np.minimum(side.rest, 0, out=side.rest)
    for _ in range(50):
        # On a large network the last few moves are left to the exact finish.
        if _sweep(chain, sweep_cols, 0.0, 0.0, None, 0) <= len(chain.node_losses) // 500:
            break
    chain.settle(2)


def _sweep(
    chain: Chain,
    sweep_cols: _ColumnSweep,
    row_temperature: float,
    col_temperature: float,
    rng: np.random.Generator | None,
    rest: int,
) -> int:
    moved = chain.sweep_rows(row_temperature, rng, rest) + sweep_cols(col_temperature, rng, rest)
    chain.rescale()
    chain.step(new_gram=rest == 0 or chain.steps % _GRAM_EVERY == 0)
    return moved


def _tuned(side: Side, temperature: float, acceptance: float) -> float:
    movable = side.rest >= 0
    if not movable.any():
        return temperature
    costs = side.costs[movable].T.copy()  # NumPy reduces a short last axis slowly
    gaps, target = costs - costs.min(axis=0), acceptance * (1 - 1 / len(costs))
    for _ in range(2):
        doubt = 1 - (1 / np.exp(-gaps / temperature).sum(axis=0)).mean()
        temperature *= min(max(target / max(doubt, 1e-9), 0.5), 2.0) ** 0.7
    return temperature

"""Blocks of consecutive periods, and the error of a mean over periods."""

import numpy as np

from tgnq._util.typing import Floats, Ints
from tgnq.core.arrays import PanelArrays

_MOST_PERSISTENCE = 0.9


def filled_periods(arrays: PanelArrays) -> Ints:
    """Return the periods that have a cell in the loss."""
    return np.flatnonzero(arrays.used.any(axis=0))


def time_blocks(arrays: PanelArrays, count: int) -> list[Ints]:
    return np.array_split(filled_periods(arrays), count)


def error_of_mean(series: Floats) -> float:
    """Return the standard error of the mean of one value a period, which clusters by time.

    It is widened, as for an AR(1), where successive values are positively correlated.
    """
    centred = series - series.mean()
    squares = float(centred @ centred)
    if squares == 0:
        return 0.0
    persistence = np.clip(centred[1:] @ centred[:-1] / squares, 0, _MOST_PERSISTENCE)
    variance = squares / (len(series) - 1) * (1 + persistence) / (1 - persistence)
    return float(np.sqrt(variance / len(series)))

"""The sample: what is known of each cell.

Three things differ, and whoever needs one asks for it here. A cell is *observed* if it has a
response. It is *in the loss* if it is also selected, and has all its regressors. It *sends* where
a network term knows its value, in the loss or not. Subsets, zero weights, gaps, entries and exits
are all said in these terms. `PanelArrays` carries the last two to the layers below.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.arrays import PanelArrays
from tgnq.data.columns import Column

USED, ABSENT = 0, -1
INITIAL, OUTSIDE, WEIGHTLESS = "initial period", "outside the subset", "zero weight"
NO_FOLLOWEE = "no followee observed"


@dataclass(frozen=True, eq=False)
class Sample:
    """The data of a panel. All but ``arrays`` include the periods that only supply lags."""

    arrays: PanelArrays
    times: pd.Index
    response: Floats  # NaN where missing
    status: Ints  # USED, ABSENT, or the reason for dropping the row, counted from 1
    reasons: tuple[str, ...]
    history: dict[str, Column]  # the variables that forecasts and shuffles read again
    weights: Floats | None = None  # of the selected cells, complete or not

    @property
    def start(self) -> int:
        return len(self.times) - self.arrays.n_periods

    @property
    def observed(self) -> Bools:
        return np.asarray(~np.isnan(self.response))

    @property
    def selected(self) -> Bools:
        """The observed cells that the user wants in the loss, whether they can enter it or not."""
        return self.observed & ~self.dropped_for(INITIAL, OUTSIDE, WEIGHTLESS)

    @property
    def in_loss(self) -> Bools:
        return np.pad(self.arrays.used, [(0, 0), (self.start, 0)])

    @property
    def dropped(self) -> dict[str, int]:
        """Rows of the data that are not used, by the first reason that applies."""
        return count_dropped(self.status, self.reasons)

    def dropped_for(self, *reasons: str) -> Bools:
        return np.isin(self.status, [i for i, one in enumerate(self.reasons, 1) if one in reasons])

    def head(self, n_periods: int) -> Self:
        end = self.start + n_periods
        return replace(
            self,
            arrays=self.arrays.periods(slice(n_periods)),
            times=self.times[:end],
            response=self.response[:, :end],
            status=self.status[:, :end],
            history={name: c.holding(c.values[:, :end]) for name, c in self.history.items()},
            weights=None if self.weights is None else self.weights[:, :end],
        )

    def trimmed(self) -> Self:
        """End with the last selected cell. Later periods hold the future, as if cut off."""
        n_periods = int(np.flatnonzero(self.selected.any(axis=0))[-1]) + 1 - self.start
        return self.head(n_periods) if n_periods < self.arrays.n_periods else self

    def from_first_in_loss(self) -> Self:
        """Let all the periods before the first cell in the loss only supply lags."""
        first = int(self.arrays.used.any(axis=0).argmax())
        return replace(self, arrays=self.arrays.periods(slice(first, None)))

    def lost_to_empty_periods(self, depth: int) -> int:
        """Count the selected cells outside the loss whose lags reach a period with no data."""
        observed = self.observed.any(axis=0)
        empty = np.r_[0, np.cumsum(~observed & (np.cumsum(observed) > 0))]
        periods = np.arange(len(self.times))
        is_near = empty[periods] > empty[np.maximum(periods - depth, 0)]
        return int((self.selected & ~self.in_loss)[:, is_near].sum()) if is_near.any() else 0


def count_dropped(status: Ints, reasons: tuple[str, ...] | list[str]) -> dict[str, int]:
    counts = np.bincount(status[status > USED], minlength=len(reasons) + 1)[1:]
    return {reason: int(n) for reason, n in zip(reasons, counts, strict=True) if n}

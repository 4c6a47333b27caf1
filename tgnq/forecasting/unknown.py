"""Nodes that the fit cannot forecast: what their followers read instead, and why they are NaN.

A node with no value at the origin has left, and its weight goes to the other followees, as in the
fit. One that is observed there is not absent, only unknown.
"""

import numpy as np

from tgnq._util.checks import a_few, warn
from tgnq._util.typing import Bools, Floats
from tgnq.core.arrays import PanelArrays
from tgnq.formula.future import Future


class StandIns:
    """Fills unknown quantiles with those of the node's own recent values, and remembers where."""

    def __init__(self, future: Future, taus: Floats) -> None:
        recent, live = future.recent, future.live
        self._quantiles = np.full((len(taus), 1, len(recent)), np.nan)
        self._quantiles[:, 0, live] = np.nanquantile(recent[live], taus, axis=1)
        self.unknown = np.zeros((len(recent), len(future.times)), bool)

    def filled(self, quantiles: Floats, step: int) -> Floats:
        """Return the (K, S, N) quantiles to draw from. What rests on a stand-in stays unknown."""
        lacking = np.isnan(quantiles[0]).any(axis=0)
        stands_in = lacking & ~np.isnan(self._quantiles[0, 0])
        self.unknown[stands_in, step:] = True
        return np.where(stands_in, self._quantiles, quantiles) if stands_in.any() else quantiles


def explain(unknown: Bools, arrays: PanelArrays, future: Future) -> None:
    """Name the nodes that lack a forecast at some of the (N, steps), by the first reason."""
    left, parts = np.asarray(unknown.any(axis=1)), []
    if not left.any():
        return
    x, _ = next(future.regressors())
    for applies, reason in (
        (~arrays.observed, "no row in the loss, and so no coefficients"),
        (~future.live, "no value in the last period"),
        (np.isnan(x[0]).any(axis=1), "a regressor that rests on a missing value"),
        (unknown[:, 0], "no followee observed"),
        (left, "a missing value that a later step needs"),
    ):
        if (named := left & applies).any():
            parts.append(f"{a_few(future.nodes[named])} ({reason})")
        left = left & ~named
    message = f"The forecast is NaN for {'; '.join(parts)}."
    if (unknown[:, :-1].any(axis=1) & future.live).any():
        message += (
            " For the other nodes' later steps, those observed in the last period are drawn from "
            f"their own last {future.recent.shape[1]} periods."
        )
    warn(message)

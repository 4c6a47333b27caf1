"""Tails beyond the outermost fitted quantiles, shaped like those of the fit's residuals."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tgnq._util.typing import Floats
from tgnq.core.arrays import PanelArrays
from tgnq.core.estimate import NodeCoefficients

# A fitted quantile passes through some responses, and rounding must not put those beyond it.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class EmpiricalTails:
    """How far responses fell beyond their outermost quantiles, pooled over all cells.

    A cell's unit is the range of its quantiles plus its node's mean absolute residual. The range
    alone can be near zero, where quantiles cross or counts tie.
    """

    floors: Floats  # (N,)
    excesses: tuple[Floats, Floats]  # below and above, each rising from zero

    @classmethod
    def of(cls, coefs: NodeCoefficients, arrays: PanelArrays) -> Self:
        quantiles, used = arrays.unweighted(coefs.predict(arrays)), arrays.used
        y, low, high = arrays.unweighted(arrays.y), quantiles.min(axis=0), quantiles.max(axis=0)
        floors = (used * np.abs(y - (low + high) / 2)).sum(axis=1) / np.maximum(used.sum(axis=1), 1)
        units = high - low + floors[:, None]
        excesses = np.array([low - y, y - high])[:, used] / np.where(units > 0, units, 1)[used]
        below, above = (np.r_[0.0, np.sort(excess[excess > _ROUNDING])] for excess in excesses)
        return cls(floors, (below, above))

    def applied(self, values: Floats, quantiles: Floats, taus: Floats, levels: Floats) -> Floats:
        """Replace the (S, N) values whose levels lie beyond the sorted (K, S or 1, N) quantiles."""
        low, high = quantiles[0], quantiles[-1]
        depths = 1 - levels / taus.min(), 1 - (1 - levels) / (1 - taus.max())
        below, above = (
            (high - low + self.floors) * np.interp(depth, np.linspace(0, 1, len(excess)), excess)
            for depth, excess in zip(depths, self.excesses, strict=True)
        )
        return np.select([depths[0] > 0, depths[1] > 0], [low - below, high + above], values)

"""Forecasts that need no model, for a backtest to beat."""

import numpy as np

from tgnq._util.typing import Floats

BASELINES = ("historical", "persistence")


def baselines(past: Floats, latest: Floats, taus: Floats, steps: int) -> dict[str, Floats]:
    """Return (K, N, origins, steps) quantiles, from the (N, T) ``past`` and each origin's value.

    "historical" is each node's own quantiles. "persistence" is its value at the origin, plus the
    quantiles of its changes over as many periods.
    """
    changes = [_by_node(past[:, step:] - past[:, :-step], taus) for step in range(1, steps + 1)]
    persistence = latest[:, :, None] + np.stack(changes, axis=-1)[:, :, None]
    historical = np.broadcast_to(_by_node(past, taus)[:, :, None, None], persistence.shape)
    return {"historical": historical, "persistence": persistence}


def _by_node(values: Floats, taus: Floats) -> Floats:
    quantiles = np.full((len(taus), len(values)), np.nan)
    if (seen := ~np.isnan(values).all(axis=1)).any():
        quantiles[:, seen] = np.nanquantile(values[seen], taus, axis=1)
    return quantiles

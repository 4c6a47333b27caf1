"""A panel whose nodes share part of every shock."""

import numpy as np
import xarray as xr

N = 48
ROWS, COLS = np.arange(N) % 2, np.arange(N) // 2 % 2


def shocked(seed=0, followees=12, T=240, share=0.6, rows=ROWS):
    """Return the data. Column group 0 has an effect of 0.5 and column group 1 of -0.2."""
    rng = np.random.default_rng(seed)
    network = np.zeros((N, N))
    for i, row in enumerate(network):
        row[rng.choice(np.delete(np.arange(N), i), followees, replace=False)] = 1 / followees
    y = rng.normal(size=(N, T)) * np.sqrt(1 - share) + rng.normal(size=T) * np.sqrt(share)
    for t in range(1, T):
        y[:, t] += rows + 0.2 * y[:, t - 1] + network @ ((0.5 - 0.7 * COLS) * y[:, t - 1])
    return xr.Dataset({"y": (("node", "time"), y), "W": (("node", "target"), network)})


def agreement(labels, true=COLS):
    """Return the share of nodes in the right one of two groups, however they are numbered."""
    return 0.5 + abs(np.mean(labels == true) - 0.5)

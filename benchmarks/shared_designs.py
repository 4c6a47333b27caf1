"""The panels of ``shared_averaging.py``, whose nodes share shocks."""

from typing import NamedTuple

import numpy as np
import xarray as xr

import tgnq

PLAIN = "y ~ lag(y) + net(W)"
THETA = np.array([[0.6, 0.0], [0.3, -0.3]])
LEVELS, OWN_LAGS = np.array([0.0, 1.0]), np.array([0.1, 0.4])
SECTORS = 6
BURN_IN = 30


class Sample(NamedTuple):
    model: tgnq.TGNQ
    rows: np.ndarray
    cols: np.ndarray


class Design(NamedTuple):
    """Up to two equal groups on each side. Half of a shock's variance is shared, on average."""

    followees: int = 20  # N - 1 is the complete network
    # common: one shock, felt alike; loadings: felt unequally; persistent: an AR(1) of 0.7;
    # sectors: half of it is the sector's, where nodes follow most; local: spread by the network.
    shocks: str = "common"
    effects: str = ""
    N: int = 60
    T: int = 300
    G: int = 2
    H: int = 2
    structure: str = "general"
    patchy: bool = False  # a tenth of the cells are missing, and the rest have unequal weights
    taus: tuple[float, ...] = (0.1, 0.3, 0.5, 0.7, 0.9)
    cov_type: str = "cluster"

    def draw(self, seed):
        rng = np.random.default_rng([seed, 2])
        rows, cols = rng.permutation(self.N) % self.G, rng.permutation(self.N) % self.H
        cols = rows if self.structure == "oneway" else cols
        sectors = np.arange(self.N) % SECTORS
        network = self._network(sectors, rng)
        transition = network * THETA[np.ix_(rows, cols)] + np.diag(OWN_LAGS[rows])
        y = self._shocks(network, sectors, rng) + LEVELS[rows, None]
        for t in range(1, y.shape[1]):
            y[:, t] += transition @ y[:, t - 1]
        y, dims = y[:, BURN_IN:], ("node", "time")
        y[rng.random(y.shape) < 0.1 * self.patchy] = np.nan
        data = xr.Dataset({"y": (dims, y), "w": (dims, rng.uniform(0.2, 3, y.shape))})
        model = tgnq.TGNQ.from_formula(
            " + ".join(filter(None, [PLAIN, self.effects])),
            data.assign(sector=("node", sectors)),
            networks={"W": network},
            taus=self.taus,
            structure=self.structure,
            weights="w" if self.patchy else None,
        )
        return Sample(model, rows, cols)

    def _network(self, sectors, rng):
        keys = rng.random((self.N, self.N)) + 2 * np.eye(self.N)
        if self.shocks == "sectors":
            keys -= 0.5 * (sectors[:, None] == sectors)
        return (keys.argsort(axis=1).argsort(axis=1) < self.followees) / self.followees

    def _shocks(self, network, sectors, rng):
        length = BURN_IN + self.T + 1
        own, shared = rng.normal(size=(self.N, length)), rng.normal(size=length)
        if self.shocks == "loadings":
            shared = rng.uniform(0.2, 1.8, (self.N, 1)) * shared
        elif self.shocks == "persistent":
            for t in range(1, length):
                shared[t] = 0.7 * shared[t - 1] + np.sqrt(1 - 0.7**2) * shared[t]
        elif self.shocks == "sectors":
            shared = (shared + rng.normal(size=(SECTORS, length))[sectors]) / np.sqrt(2)
        elif self.shocks == "local":
            shared = np.sqrt(self.followees) * network @ own
        return (own + shared) / np.sqrt(2)

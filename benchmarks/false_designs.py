"""The panels on which ``false_findings.py`` counts rejections."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import sparse

import tgnq

PLAIN = "y ~ lag(y) + net(W)"
NODES = PLAIN + " + fe(node)"
TWO_WAY = NODES + " + fe(time)"
THETA = {"one": [[0.3, 0.3], [0.15, 0.15]], "two": [[0.5, 0.0], [0.3, -0.1]]}
BURN_IN = 30


class Design(NamedTuple):
    """Two equal row groups, with intercepts 0 and 1 and own lags 0.1 and 0.5, or else one."""

    truth: str  # none, one, two, levels, shock or both; or paper2 and paper3, its scenario 1
    formula: str = PLAIN
    N: int = 100
    T: int = 80
    degree: int = 8
    noise: str = "normal"  # t3; or spread, which grows with the node's last response
    one_row_group: bool = False  # every node is like the first group
    missing: float = 0.0
    weighted: bool = False
    taus: tuple[float, ...] = (0.1, 0.3, 0.5, 0.7, 0.9)
    structure: str = "general"
    G: int = 2
    H: int = 2

    @property
    def variant(self):
        """How it differs from the base, in words."""
        changed = {k: v for k, v in self._asdict().items() if v != self._field_defaults.get(k, v)}
        formula = changed.pop("formula", "").removeprefix(PLAIN).strip()
        words = [k.replace("_", " ") if v is True else f"{k}={v}" for k, v in changed.items()]
        return ", ".join(filter(None, [formula, *words]))

    def model(self, seed):
        if self.truth.startswith("paper"):
            return tgnq.simulate.panel(G=int(self.truth[-1]), N=self.N, T=self.T, seed=seed).model()
        rng = np.random.default_rng([seed, 1])
        networks = {"W": self._network(rng), "V": self._network(rng)}
        y = self._responses(networks["W"], rng)
        y[rng.random(y.shape) < self.missing] = np.nan
        dims = "node", "time"
        data = xr.Dataset({"y": (dims, y), "w": (dims, rng.uniform(0.2, 3, y.shape))})
        options = {"taus": self.taus, "structure": self.structure, "networks": networks}
        weights = "w" if self.weighted else None
        return tgnq.TGNQ.from_formula(self.formula, data, weights=weights, **options)

    def _network(self, rng):
        N, degree = self.N, self.degree
        steps = np.array([rng.choice(N - 1, degree, replace=False) + 1 for _ in range(N)])
        pairs = np.arange(N).repeat(degree), ((np.arange(N)[:, None] + steps) % N).ravel()
        return sparse.csr_array((np.full(N * degree, 1 / degree), pairs), (N, N))

    def _responses(self, network, rng):
        N = self.N
        rows, cols = (rng.permutation(N) % 2 for _ in range(2))
        rows = rows * (not self.one_row_group)
        theta = np.array(THETA.get(self.truth, np.zeros((2, 2))))
        spread = network.multiply(theta[np.ix_(rows, cols)]).tocsr()
        level = rows + 0.5 * rng.normal(size=N) * (self.truth in ("levels", "both"))
        own, y, common = np.array([0.1, 0.5])[rows], np.zeros((N, BURN_IN + self.T + 1)), 0.0
        for t in range(1, y.shape[1]):
            last = y[:, t - 1]
            common = 0.7 * common + 0.5 * rng.normal() * (self.truth in ("shock", "both"))
            shocks = rng.standard_t(3, N) if self.noise == "t3" else rng.normal(size=N)
            if self.noise == "spread":
                shocks *= np.exp(0.2 * np.clip(last, -4, 4) + 0.4 * np.sin(t / 6))
            y[:, t] = level + own * last + spread @ last + common + shocks
        return y[:, BURN_IN:]

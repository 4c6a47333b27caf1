"""False spillovers where neighbours share shocks: the two controls, and the two checks."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from studies import Study, main

import tgnq
from tgnq.results.checks.residual_advice import findings

LEVEL = 0.05
TWO_WAY = "y ~ lag(y) + net(W) + fe(node) + fe(time)"
CONTROLLED = "y ~ lag(y) + net(W) + fe(node, slopes=lag(common(y), 0:2)) + fe(sector:time)"
SHOCKS = "equal", "loadings", "alike", "sectors", "instant"
SECTORS, BURN_IN = 6, 30


class Design(NamedTuple):
    """A node follows four of its own sector and two others. All feel a factor that lasts."""

    # equal: all load 1; loadings: at random; alike: by sector; sectors: each has a lasting shock
    # too; instant: a shock reaches the followers within its period.
    shocks: str
    theta: float = 0.0
    formula: str = CONTROLLED
    N: int = 60
    T: int = 200

    def model(self, seed):
        rng = np.random.default_rng([seed, 3])
        sectors = np.arange(self.N) % SECTORS
        network = self._network(sectors, rng)
        own_lags = np.where(rng.permutation(self.N) % 2, 0.15, 0.45)
        y = self._shocks(network, sectors, rng) + rng.normal(0, 0.5, (self.N, 1))
        for t in range(1, y.shape[1]):
            y[:, t] += own_lags * y[:, t - 1] + self.theta * network @ y[:, t - 1]
        data = xr.Dataset({"y": (("node", "time"), y[:, BURN_IN:]), "sector": ("node", sectors)})
        options = {"networks": {"W": network}, "taus": (0.1, 0.5)}
        return tgnq.TGNQ.from_formula(self.formula, data, **options)

    def _network(self, sectors, rng):
        network = np.zeros((self.N, self.N))
        for i, row in enumerate(network):
            alike = (sectors == sectors[i]) & (np.arange(self.N) != i)
            row[rng.choice(np.flatnonzero(alike), 4, replace=False)] = 1 / 6
            row[rng.choice(np.flatnonzero(sectors != sectors[i]), 2, replace=False)] = 1 / 6
        return network

    def _shocks(self, network, sectors, rng):
        length = BURN_IN + self.T + 1
        own, loadings = 0.8 * rng.standard_t(5, (self.N, length)), np.ones(self.N)
        if self.shocks == "loadings":
            loadings = rng.uniform(0.2, 1.8, self.N)
        elif self.shocks == "alike":
            loadings = 0.2 + 0.32 * sectors + rng.normal(0, 0.1, self.N)
        elif self.shocks == "sectors":
            own += lasting(rng.normal(0, 0.4, (SECTORS, length)))[sectors]
        elif self.shocks == "instant":
            own += 0.7 * network @ own
        return own + loadings[:, None] * lasting(rng.normal(0, 0.6, (1, length)))


def lasting(shocks):
    for t in range(1, shocks.shape[1]):
        shocks[:, t] += 0.7 * shocks[:, t - 1]
    return shocks


def effects(design, res):
    table = res.with_cov("cluster").averaged().tidy().query("term == 'net(W)'")
    return {
        "starred": (table["p_value"] < LEVEL).mean(),
        "bias": table["estimate"].mean() - design.theta,
        "coverage": table.eval(f"conf_low <= {design.theta} <= conf_high").mean(),
    }


def at_a_spare_group(design, seed):
    """Fit two column groups, where there is one."""
    return effects(design, design.model(seed).fit(2, 2, seed=seed, effort="fast"))


def at_the_true_size(design, seed):
    return effects(design, design.model(seed).fit(2, 1, seed=seed, effort="fast"))


def at_the_chosen_size(design, seed):
    best = design.model(seed).select(2, [1, 2], criterion="cv", seed=seed, effort="fast").best
    return effects(design, best) | {"column_groups": best.H > 1}


def checks(design, seed):
    """Return whether each check rejects; one that the formula has met cannot."""
    found = findings(design.model(seed).fit(2, 1, seed=seed, effort="fast"))
    names = "loadings", "local_shocks"
    return {name: name in found and found[name].p_value <= LEVEL for name in names}


PARTS = {
    "checks": Study(
        checks,
        [
            *(Design(shocks, formula=TWO_WAY) for shocks in SHOCKS),
            Design("equal", 0.2, TWO_WAY),
            *(Design(shocks) for shocks in ("alike", "sectors")),
        ],
        100,
    ),
    "controls": Study(at_a_spare_group, [*map(Design, SHOCKS)], 100),
    "bias": Study(at_the_true_size, [Design("alike", 0.2), Design("sectors", 0.2)], 100),
    "two_way": Study(at_the_chosen_size, [Design("alike", formula=TWO_WAY)], 20),
}

if __name__ == "__main__":
    main("shared_shocks", __doc__, PARTS, seed=22)

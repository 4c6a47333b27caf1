"""Bias and coverage of an own lag beside node effects in short panels, with the jackknife."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from studies import Study, main

import tgnq

OWN_LAG, BURN_IN = 0.5, 30


class Design(NamedTuple):
    T: int
    staggered: bool = False  # each node is seen for T of 2 T periods
    shared: bool = False  # half of a shock's variance is common, and the model has fe(time)
    N: int = 100

    def model(self, seed):
        rng, span = np.random.default_rng([seed, 4]), self.T * (1 + self.staggered) + 1
        y = rng.normal(size=(self.N, BURN_IN + span)) + rng.normal(size=(self.N, 1))
        y += self.shared * rng.normal(size=BURN_IN + span)
        for t in range(1, y.shape[1]):
            y[:, t] += OWN_LAG * y[:, t - 1]
        y, age = y[:, BURN_IN:], np.arange(span) - rng.integers(span - self.T, size=(self.N, 1))
        y[(age < 0) | (age > self.T)] = np.nan
        formula = "y ~ lag(y) + fe(node)" + " + fe(time)" * self.shared
        return tgnq.TGNQ.from_formula(formula, xr.Dataset({"y": (("node", "time"), y)}), taus=0.5)


def intervals(design, seed):
    plain, record = design.model(seed).fit(1), {}
    for name, res in (("plain", plain), ("jackknife", plain.jackknife())):
        row = res.tidy().query("term == 'lag(y)'").iloc[0]
        record[f"{name}_bias"] = row["estimate"] - OWN_LAG
        record[f"{name}_coverage"] = row["conf_low"] <= OWN_LAG <= row["conf_high"]
    return record


DESIGNS = [Design(T, *kind) for T in (10, 20) for kind in ((), (True,), (False, True))]

if __name__ == "__main__":
    main("jackknife", __doc__, {"coverage": Study(intervals, DESIGNS, 400)}, seed=21)

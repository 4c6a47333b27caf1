"""Inference from few periods: the jackknife, each covariance's intervals, and joint tests."""

import re
from typing import NamedTuple

import numpy as np
import xarray as xr
from studies import Study, main

import tgnq

OWN_LAG, BURN_IN = 0.5, 30
TAUS = (0.1, 0.25, 0.5)
COV_TYPES = ("nid", "kernel", "iid", "cluster")


class Design(NamedTuple):
    T: int
    staggered: bool = False  # each node is seen for T of 2 T periods
    shared: bool = False  # half of a shock's variance is common, and the model has fe(time)
    N: int = 100

    def model(self, seed, own_lag):
        """Without an own lag, the regressor is an outside one whose coefficient is one."""
        rng, span = np.random.default_rng([seed, 4]), self.T * (1 + self.staggered) + 1
        y = rng.normal(size=(self.N, BURN_IN + span)) + rng.normal(size=(self.N, 1))
        y += self.shared * rng.normal(size=BURN_IN + span)
        for t in range(1, y.shape[1]):
            y[:, t] += own_lag * y[:, t - 1]
        y, age = y[:, BURN_IN:], np.arange(span) - rng.integers(span - self.T, size=(self.N, 1))
        y[(age < 0) | (age > self.T)] = np.nan
        x = np.where(age > 0, rng.normal(size=y.shape), np.nan)
        term, y = ("lag(y)", y) if own_lag else ("x", y + x)
        data = xr.Dataset({"y": (("node", "time"), y), "x": (("node", "time"), x)})
        formula = f"y ~ {term} + fe(node)" + " + fe(time)" * self.shared
        return tgnq.TGNQ.from_formula(formula, data, taus=TAUS)


def judged(name, res, truth):
    record = {}
    for row in res.tidy().itertuples():
        record[f"{name}_bias_{row.tau}"] = row.estimate - truth
        record[f"{name}_coverage_{row.tau}"] = row.conf_low <= truth <= row.conf_high
    return record


def intervals(design, seed):
    plain = design.model(seed, OWN_LAG).fit(1)
    return judged("plain", plain, OWN_LAG) | judged("jackknife", plain.jackknife(), OWN_LAG)


def covariances(design, seed):
    res = design.model(seed, 0).fit(1)
    records = (judged(name, res.with_cov(name), 1) for name in COV_TYPES)
    return {key: value for one in records for key, value in one.items() if "coverage" in key}


class Joint(NamedTuple):
    T: int
    cov_type: str


def joint_test(design, seed):
    """Test that four slopes are the same at five quantiles, with half of all variance shared."""
    rng = np.random.default_rng([seed, 5])
    draws = rng.normal(size=(5, 60, design.T)) + rng.normal(size=(5, 1, design.T))
    data = xr.Dataset({k: (("node", "time"), v) for k, v in zip("yabcd", draws, strict=True)})
    res = tgnq.TGNQ.from_formula("y ~ a + b + c + d", data).fit(1, cov_type=design.cov_type)
    test = res.test_equal_quantiles()
    # The note ends in Hotelling's p-value, unless it says that there is no test.
    noted = re.search(r"gives (\S+)\.$", test.note)
    by_note = float(noted[1]) if noted else 1.0 if test.note else test.p_value
    return {"chi_squared": test.p_value < 0.05, "by_note": by_note < 0.05}


DESIGNS = [Design(T, *kind) for T in (10, 20) for kind in ((), (True,), (False, True))]
LONGER = [Design(T, shared=shared) for T in (10, 20, 70) for shared in (False, True)]
JOINT = [Joint(T, cov_type) for T in (40, 80, 200) for cov_type in ("cluster", "driscoll-kraay")]
PARTS = {
    "joint": Study(joint_test, JOINT, 400),
    "jackknife": Study(intervals, DESIGNS, 400),
    "errors": Study(covariances, LONGER, 400),
}

if __name__ == "__main__":
    main("short_panels", __doc__, PARTS, seed=21)

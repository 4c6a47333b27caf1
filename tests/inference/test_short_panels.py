"""Errors beside absorbed effects that have few cells each."""

import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm

from tgnq import TGNQ


def model(n_nodes, n_periods, tau, effects="fe(node)", seed=3):
    x, shocks = np.random.default_rng(seed).normal(size=(2, n_nodes, n_periods))
    data = xr.Dataset({"y": (("node", "time"), x + shocks), "x": (("node", "time"), x)})
    return TGNQ.from_formula(f"y ~ x + {effects}", data, taus=tau)


@pytest.mark.parametrize("cov_type", ["nid", "kernel", "iid"])
@pytest.mark.parametrize("effects", ["fe(node)", "fe(node) + fe(time)"])
@pytest.mark.parametrize(
    ("n_periods", "tau"),
    [(20, 0.5), (20, 0.25), (14, 0.31), (21, 0.5)],
    ids=["loose intercepts", "loose, with close refits", "close refits", "neither"],
)
def test_errors_are_near_the_formula_for_normal_shocks(cov_type, effects, n_periods, tau):
    res = model(400, n_periods, tau, effects).fit(1, cov_type=cov_type)
    expected = np.sqrt(tau * (1 - tau) / (400 * (n_periods - 1))) / norm.pdf(norm.ppf(tau))
    assert 0.82 < res.bse.item() / expected < 1.25


def test_in_a_tail_the_jackknifes_errors_match_its_spread_over_panels():
    fits = [model(60, 20, 0.1, seed=seed).fit(1).jackknife() for seed in range(120)]
    spread = np.std([res.params.item() for res in fits])
    assert 0.82 < np.median([res.bse.item() for res in fits]) / spread < 1.25

import numpy as np
import pytest

from tgnq import TGNQ
from tgnq.errors import DataError


def autoregression(n_nodes, n_periods):
    rng = np.random.default_rng(0)
    levels, y = rng.normal(size=n_nodes), np.zeros((n_nodes, n_periods + 31))
    for t in range(1, y.shape[1]):
        y[:, t] = levels + 0.5 * y[:, t - 1] + rng.normal(size=n_nodes)
    return y[:, 30:]


def fit(y):
    return TGNQ(y, None, None, taus=0.5, fixed_effects=True).fit(1)


def test_it_is_twice_the_estimate_less_the_mean_of_the_halves():
    y = autoregression(50, 10)
    whole, first, second = (fit(part).params.item() for part in (y, y[:, :6], y[:, 5:]))
    assert fit(y).jackknife().params.item() == pytest.approx(2 * whole - (first + second) / 2)


def test_it_removes_most_of_the_short_panel_bias():
    res = fit(autoregression(1500, 14))
    assert res.params.item() < 0.42
    assert res.jackknife().params.item() == pytest.approx(0.5, abs=0.035)


def test_too_few_periods():
    with pytest.raises(DataError, match="at least 6 periods"):
        fit(autoregression(20, 5)).jackknife()

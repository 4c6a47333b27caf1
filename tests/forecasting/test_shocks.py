"""Joint forecasts of a Gaussian process with a common shock, whose sums have known quantiles."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import tgnq
from tgnq.errors import DataError, OptionError

N, T, SHARE = 12, 1500, 0.5
OWN, NETWORK, COMMON = 0.2, 0.2, 0.4
W = np.roll(np.eye(N), 1, axis=1)
B = OWN * np.eye(N) + NETWORK * W + COMMON / N
COVARIANCE = SHARE + (1 - SHARE) * np.eye(N)
NODES = [f"n{i}" for i in range(N)]


def simulated(covariance=COVARIANCE):
    y = np.random.default_rng(0).multivariate_normal(np.zeros(N), covariance, T, method="cholesky")
    for t in range(1, T):
        y[t] += B @ y[t - 1]
    variables = {"y": (("node", "time"), y.T), "W": (("node", "target"), W)}
    return xr.Dataset(variables, {"node": NODES, "target": NODES, "time": np.arange(T)})


def fit(data, formula="y ~ lag(y) + net(W) + lag(common(y))", **options):
    return tgnq.TGNQ.from_formula(formula, data, **options).fit(1, 1)


def deviations(forecast):
    return (forecast.sel(tau=0.9) - forecast.sel(tau=0.1)).to_numpy() / (2 * stats.norm.ppf(0.9))


def true_deviations(weights, steps, covariance=COVARIANCE):
    loadings = [weights @ np.linalg.matrix_power(B, step) for step in range(steps)]
    return np.sqrt(np.cumsum([row @ covariance @ row for row in loadings]))


@pytest.fixture(scope="module")
def res():
    return fit(simulated())


@pytest.mark.parametrize(
    ("shocks", "covariance"), [("joint", COVARIANCE), ("independent", np.eye(N))]
)
def test_sums_spread_as_the_shocks_imply(res, shocks, covariance):
    weights = {"mean": np.full(N, 1 / N), "hedge": np.eye(N)[0] - np.eye(N)[5]}
    found = res.forecast(5, shocks=shocks, aggregate=pd.DataFrame(weights, NODES), paths=4000)
    assert found.dims == ("tau", "aggregate", "time")
    for name, values in weights.items():
        expected = true_deviations(values, 5, covariance)
        np.testing.assert_allclose(deviations(found.sel(aggregate=name)), expected, rtol=0.09)


def test_a_node_keeps_its_first_step_and_later_gains_the_common_shock(res):
    joint, apart = (res.forecast(5, shocks=name, paths=4000) for name in ("joint", "independent"))
    xr.testing.assert_equal(joint.isel(time=0), apart.isel(time=0))
    expected = true_deviations(np.eye(N)[0], 5)
    np.testing.assert_allclose(deviations(joint).mean(axis=0), expected, rtol=0.04)
    assert deviations(apart)[:, -1].mean() < 0.9 * expected[-1]


@pytest.mark.parametrize("covariance", [COVARIANCE, np.eye(N)])
def test_cells_outside_the_loss_neither_thin_nor_invent_dependence(covariance):
    data = simulated(covariance)
    kept = np.random.default_rng(1).random((N, T)) < 0.5
    data["weight"] = ("node", "time"), kept * np.arange(1.0, N + 1)[:, None]
    found = fit(data, weights="weight").forecast(2, shocks="joint", aggregate="sum", paths=4000)
    expected = true_deviations(np.ones(N), 2, covariance)
    np.testing.assert_allclose(deviations(found), expected, rtol=0.09)


def test_every_spelling_of_the_weights_agrees(res):
    expected = res.forecast(2, aggregate="sum", paths=50)
    assert expected.dims == ("tau", "time")
    xr.testing.assert_allclose(res.forecast(2, aggregate="mean", paths=50) * N, expected)
    weights = pd.Series(np.arange(N), pd.Index(NODES, name="node"))
    expected = res.forecast(2, aggregate=weights.to_numpy(), paths=50)
    for given in (weights[::-1], dict(weights[1:]), list(weights), weights.to_xarray()):
        xr.testing.assert_allclose(res.forecast(2, aggregate=given, paths=50), expected)


def test_a_node_without_a_forecast_is_never_dropped_in_silence():
    data = simulated().isel(time=slice(100))
    data["y"][3, -1] = np.nan
    res = fit(data)
    # On a ring, the node that has left is the only followee of another.
    with pytest.warns(tgnq.TGNQWarning) as said:
        found = res.forecast(2, shocks="joint", aggregate="mean")
    assert "'n2', 'n3'. The mean is over the other 10 nodes" in str(said[-1].message)
    others = dict.fromkeys([*NODES[:2], *NODES[4:]], 1 / 10)
    xr.testing.assert_allclose(found, res.forecast(2, shocks="joint", aggregate=others))
    with pytest.raises(DataError, match="no forecast for 'n3'"):
        res.forecast(2, aggregate={"n3": 1, "n4": 1})


def test_every_term_and_averaged_fits_take_joint_shocks():
    formula = (
        "y ~ lag(y, 1:2) + net(W) + net(W, stage=2) + lag(ewm(abs(diff(y)), 3)) + fe(node)"
        " + lag(slag(rolling(y, 3), W)) + lag(common(y))"
    )
    model = tgnq.TGNQ.from_formula(formula, simulated().isel(time=slice(300)))
    res = model.fit(row_groups=np.arange(N) % 2, col_groups=np.arange(N) // 6).averaged()
    found = res.forecast(3, shocks="joint", aggregate="mean")
    np.testing.assert_allclose(deviations(found), true_deviations(np.full(N, 1 / N), 3), rtol=0.2)


def test_few_periods_draw_a_warning():
    with pytest.warns(tgnq.TGNQWarning, match="only 9 period"):
        fit(simulated().isel(time=slice(10))).forecast(2, shocks="joint", paths=20)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shocks": "common"}, "shocks must be"),
        ({"tails": "heavy"}, "tails must be"),
        ({"aggregate": "total"}, "aggregate must be"),
        ({"aggregate": ["n1", "n2"]}, "dict.fromkeys"),
        ({"aggregate": {"Ohio": 1}}, "weights for 'Ohio'"),
        ({"aggregate": {"n1": np.nan}}, "finite number"),
        ({"aggregate": {"n1": "2"}}, "finite number"),
        ({"aggregate": {"n1": 0}}, "no node a weight"),
    ],
)
def test_bad_options_are_refused(res, options, message):
    with pytest.raises(OptionError, match=message):
        res.forecast(2, **options)


def test_empirical_tails_follow_skewed_shocks_where_normal_ones_do_not():
    data = simulated()
    data["y"][:] = -np.random.default_rng(2).exponential(size=(N, T))
    res, levels = fit(data, "y ~ lag(y)"), np.array([0.01, 0.1, 0.5, 0.99])
    normal, empirical, joint = (
        res.forecast(2, taus=levels, **options).mean("node")
        for options in ({}, {"tails": "empirical"}, {"shocks": "joint"})
    )
    for found in (*empirical.T, *joint.T):
        np.testing.assert_allclose(found, np.log(levels), rtol=0.05, atol=0.02)
    assert (normal[0] > 0.9 * np.log(0.01)).all()
    np.testing.assert_allclose(normal[1:3, 0], empirical[1:3, 0])


def test_joint_forecasts_do_not_hang_on_the_last_digits():
    data = tgnq.simulate.panel(N=12, T=30).data

    def forecast(factor):
        model = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W)", data.assign(y=factor * data.y))
        return model.fit(1, 1).forecast(2, paths=200, shocks="joint", aggregate="sum") / factor

    for factor in (3, 7):
        np.testing.assert_allclose(forecast(factor), forecast(1), rtol=1e-9)

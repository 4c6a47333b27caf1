"""Predictions, dynamics, tables and files of fits with the further terms."""

import json
import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tgnq
from tests.by_hand import NETWORK_TERMS, REGRESSORS, World
from tgnq import simulate
from tgnq.errors import DataError, FormulaError

WORLD = World(0, 14, 40, missing=0)
BASE = ["lag(y)", "net(W)"]
FORECASTABLE = [term for term in (*REGRESSORS, *NETWORK_TERMS) if term != "common(y)"]


@pytest.mark.parametrize("term", FORECASTABLE)
def test_each_term_carries_into_predictions_and_forecasts_after_saving(term, tmp_path):
    frame = WORLD.frame
    # The sample ends just before the dated network's last change.
    WORLD.at_groups([*BASE, term], subset="time < 11").save(tmp_path / "fit.nc")
    res = tgnq.load(tmp_path / "fit.nc")
    predicted = res.predict(frame, rearrange=True)
    xr.testing.assert_allclose(res.predict(frame).sel(time=slice(10)), res.fittedvalues)
    first = res.forecast(1, frame[frame.time == 11])
    np.testing.assert_allclose(first[..., 0], predicted.sel(time=11), atol=1e-9)

    whole = WORLD.model([*BASE, term])._panel.arrays
    future = res._panel.future(4, frame[frame.time.between(11, 14)])
    regressors = future.regressors()
    for step, t in enumerate(range(11 - WORLD.T, 15 - WORLD.T)):
        paths = np.stack([WORLD.y[:, t - 1] + 1, WORLD.y[:, t - 1]])
        x, senders = regressors.send(paths) if step else next(regressors)
        np.testing.assert_allclose(x[-1], whole.x[..., t], atol=1e-12)
        for m, network in enumerate(whole.network_terms):
            np.testing.assert_allclose(senders[m, -1], network.sender[:, t])
            assert future.in_force[step, m] == network.in_force[t]


def test_periods_without_an_effect_cannot_be_predicted():
    res, frame = WORLD.at_groups([*BASE, "fe(time)"], subset="time < 30"), WORLD.frame
    inside = res.predict(frame[frame.time.between(10, 20)])
    xr.testing.assert_allclose(inside, res.fittedvalues.sel(time=inside.time))
    with pytest.raises(DataError, match=r"Cannot predict '30'.*lag\(common\(y\)\)"):
        res.predict(frame)
    with pytest.raises(FormulaError, match=r"lag\(common\(y\)\)"):
        res.forecast(1)
    with pytest.raises(FormulaError, match=r"lag\(common\(y\)\)"):
        WORLD.at_groups([*BASE, "common(y)"]).forecast(1)


def test_dynamics_count_every_linear_lag():
    terms = ["lag(y)", "lag(diff(y), 2)", "net(W)", "net(D, time='year', lag=2)", "net(W, of=x)"]
    res, N = WORLD.at_groups(terms, weights="w"), WORLD.N
    theta = res.network_effects.sel(tau=0.3).values[:, WORLD.rows][:, :, WORLD.cols]
    W, D = (a / a.sum(axis=1)[:, None] for a in (WORLD.W, WORLD.D[11]))
    own, change = (np.diag(res.params[0.3, :, term].to_numpy()[WORLD.rows]) for term in terms[:2])
    B = [own + W * theta[0], change + D * theta[1], -change]
    for lag, expected in enumerate(B, 1):
        np.testing.assert_allclose(
            res.transition_matrix(0.3, lag=lag).toarray(), expected, atol=1e-12
        )
    with pytest.warns(tgnq.TGNQWarning, match="first of 3 lags"):
        assert res.transition_matrix(0.3).shape == (N, N)
    companion = np.vstack([np.hstack(B), np.eye(2 * N, 3 * N)])
    assert res.spectral_radius(0.3) == pytest.approx(np.abs(np.linalg.eigvals(companion)).max())
    expected = [np.linalg.matrix_power(companion, step)[:N, 3] for step in range(6)]
    np.testing.assert_allclose(res.impulse_response(3, 5, tau=0.3)[0].T, expected, atol=1e-12)
    found, total = res.spillovers().sel(tau=0.3), np.linalg.inv(np.eye(N) - sum(B)) - np.eye(N)
    np.testing.assert_allclose(found.total_sent, total.sum(axis=0), atol=1e-8)
    np.testing.assert_allclose(found.sent, (W * theta[0] + D * theta[1]).sum(axis=0))


def test_terms_that_are_not_linear_lags_are_named():
    res = WORLD.at_groups([*BASE, "lag(ewm(y, 3))", "net(W, of=abs(y))"])
    with pytest.warns(tgnq.TGNQWarning, match=r"'lag\(ewm\(y, 3\)\)', 'net\(W, of=abs\(y\)\)'"):
        res.spectral_radius()


@pytest.mark.parametrize("term", ["lag(rolling(y, 4))", "lag(ewm(abs(diff(y)), 3))"])
def test_a_simulated_response_is_drawn_from_its_own_quantiles(term):
    world = World(1, 40, 60, missing=0)
    terms = [*BASE, term, "net(D, time='year', lag=2)", "fe(node)", "fe(time)"]
    res, frame = world.at_groups(terms, weights="w"), world.frame
    drawn = simulate.from_fit(res, frame, seed=3)
    quantiles = res.predict(frame.assign(y=drawn.values.ravel()), rearrange=True)
    levels = np.random.default_rng(3).random((len(quantiles.time), world.N)).T
    below = drawn.sel(time=quantiles.time).values < quantiles.values
    np.testing.assert_array_equal(below, levels < np.array(res.taus)[:, None, None])


def test_tables_tests_and_plots_name_each_network_term():
    res = WORLD.at_groups([*BASE, "net(V, lag=[1, 2])", "fe(time)"], weights="w")
    names = ["net(W)", "net(V, lag=1)", "net(V, lag=2)"]
    tidy = res.tidy().dropna(subset="col_group")
    by_term = tidy.set_index(["term", "tau", "row_group", "col_group"])["estimate"]
    np.testing.assert_array_equal(by_term[names], res.network_effects.values.ravel())
    xr.testing.assert_equal(res.theta, res.network_effects.sel(term="net(W)", drop=True))
    text = res.summary().as_text()
    assert all(f"Network effects: {name}" in text for name in names)
    assert "by period and quantile" in text
    assert "net(V, lag=2)[2]" in tgnq.compare([res, WORLD.at_groups(BASE)]).as_text()
    test = res.wald_test("net(V, lag=2)[g=2, h=1, tau=0.3] = 0")
    assert test.p_value == pytest.approx(res.pvalues[0.3, 2, "net(V, lag=2)[1]"])
    assert (res.test_equal_columns().df, res.test_additivity().df) == (12, 6)
    figure = res.plot_network_effects(term=names[2])
    curve = figure.axes[1].lines[-1].get_ydata()
    np.testing.assert_array_equal(curve, res.network_effects[2, :, 0, 1])
    assert res.plot_blocks(term=names[1]).axes[3].get_xlabel() == f"θ of {names[1]}"
    plt.close("all")


def test_a_plot_says_which_coefficients_are_differences_from_group_1():
    data = tgnq.datasets.load_us_income()
    model = tgnq.TGNQ.from_formula("y ~ lag(y) + war + fe(time)", data)
    figure = model.fit(row_groups={state: i % 2 for i, state in enumerate(data.node.values)}).plot()
    assert [ax.get_title() for ax in figure.axes[1:]] == ["lag(y)", "war, less group 1's"]
    plt.close("all")


@pytest.mark.filterwarnings("ignore::tgnq.TGNQWarning")
def test_everything_survives_a_file(tmp_path):
    world, terms = World(2), [*BASE, "net(D, time='year')", "slag(x, V)", "fe(node)", "fe(time)"]
    model = world.model(terms, weights="w", subset="w > 0.3")
    res = model.fit(2, 2, effort="fast")
    for original in (res, res.averaged(), res.jackknife(), model.select(2, [1, 2], effort="fast")):
        original.save(tmp_path / "fit.nc")
        loaded = tgnq.load(tmp_path / "fit.nc")
        assert loaded.summary().as_text() == original.summary().as_text()
        loaded, original = (getattr(it, "best", it) for it in (loaded, original))
        xr.testing.assert_identical(loaded.predict(world.frame), original.predict(world.frame))
        xr.testing.assert_identical(loaded.time_effects, original.time_effects)
        pd.testing.assert_series_equal(
            loaded.with_cov("cluster").bse, original.with_cov("cluster").bse
        )


@pytest.mark.filterwarnings("ignore::tgnq.TGNQWarning")
def test_englands_daily_mobility_networks():
    path = Path(os.environ.get("TGNQ_DATA_DIR", "")) / "england_covid.json"
    if not path.exists():
        pytest.skip("TGNQ_DATA_DIR does not point at a folder that holds england_covid.json")
    file = json.loads(path.read_text())
    y, mapping = np.log1p(file["y"]).T, file["edge_mapping"]
    days = {}
    for day, pairs in mapping["edge_index"].items():
        days[int(day)] = np.zeros((len(y), len(y)))
        days[int(day)][*np.transpose(pairs)] = mapping["edge_weight"][day]
    data = xr.Dataset({"y": (("node", "time"), y)})
    model = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W, time='day')", data, networks={"W": days})
    flows = days[29] * (1 - np.eye(len(y)))
    expected = flows @ y[:, 29] / np.maximum(flows.sum(axis=1), 1e-9)
    np.testing.assert_allclose(model.panel["net(W, time='day')"].sel(time=30), expected)
    assert model.fit(2, 2, effort="fast").loss < model.fit(2, 1, effort="fast").loss

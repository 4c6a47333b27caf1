"""Backtests against fits made by hand on data that stop at the origin."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tgnq
from tgnq.errors import FormulaError, OptionError

SAMPLE = tgnq.simulate.panel(G=2, N=16, T=40, mean_degree=4, seed=3)
TAUS = [0.2, 0.5, 0.8]
QUICK = {"effort": "fast", "paths": 20}
LEARNT = "y ~ lag(ewm(scale(y), 2)) + net(W) + lag(scale(x)) + lag(x > x.mean())"


@pytest.fixture(scope="module")
def data():
    rng, y = np.random.default_rng(0), SAMPLE.data.y
    extras = {"x": rng.normal(size=y.shape), "w": rng.uniform(1, 3, y.shape)}
    given = SAMPLE.data[["y", "W"]].assign({k: (y.dims, v) for k, v in extras.items()})
    return given.assign_coords(time=np.arange(y.sizes["time"]))


def model(data, formula="y ~ lag(y) + net(W)", **options):
    return tgnq.TGNQ.from_formula(formula, data, taus=TAUS, **options)


def from_origin(backtest, origin, name="quantile"):
    steps = backtest.dataset["step"]
    return backtest.dataset[name].sel(time=origin + steps, step=steps).to_numpy()


@pytest.mark.parametrize(
    ("formula", "weights"),
    [(LEARNT, None), ("y ~ lag(y, 1:2) + net(W) + x + time + fe(node)", "w")],
)
def test_forecasts_are_those_of_a_fit_to_the_data_up_to_the_origin(data, formula, weights):
    options = {"start": 30, "steps": 3, "refit_every": 4, "warm_start": False}
    backtest = model(data, formula, weights=weights).backtest(2, 1, **options, **QUICK)
    assert backtest.fits["origin"].tolist() == [29, 33, 37]
    for origin in (29, 33):
        res = model(data.sel(time=slice(origin)), formula, weights=weights).fit(2, 1, effort="fast")
        expected = res.forecast(3, data[["x"]], paths=20, seed=origin)
        np.testing.assert_allclose(from_origin(backtest, origin), expected, atol=1e-6)
    between = res.predict(data, rearrange=True).sel(time=36)
    np.testing.assert_allclose(backtest.predictions.sel(time=36, step=1), between, atol=1e-6)
    assert "later values of x as known" in backtest.as_text()


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        (LEARNT, {"G": 2, "H": 2}),
        ("scale(y) ~ lag(scale(y)) + net(W)", {"G": 2, "H": 1, "window": 15, "steps": 3}),
        (tgnq.forecast_formula(), {"G": [1, 2], "H": 1, "steps": 2}),
        ("y ~ lag(y) + net(W)", {"G": [1, 2], "H": 1, "combine": True, "steps": 2}),
    ],
)
def test_changing_the_future_changes_no_forecast(data, formula, options):
    rng, origin = np.random.default_rng(1), 34
    noise = {k: data[k].copy(data=rng.normal(9, 5, data[k].shape)) for k in ("x", "y")}
    noise["y"][0] = np.nan
    changed = data.assign({k: data[k].where(data.time <= origin, noise[k]) for k in noise})
    first, second = (
        model(one, formula).backtest(start=30, refit_every=4, **options, **QUICK)
        for one in (data, changed)
    )
    pd.testing.assert_frame_equal(first.fits[:2], second.fits[:2])
    for name in ("quantile", "historical", "persistence"):
        for before in range(29, origin + 1):
            same = from_origin(first, before, name), from_origin(second, before, name)
            assert np.isfinite(same).all()
            np.testing.assert_allclose(*same, atol=1e-9)
    assert not np.allclose(from_origin(first, origin + 1), from_origin(second, origin + 1))


@pytest.mark.filterwarnings("ignore:Joint shocks are rough")
def test_a_window_a_warm_start_and_the_baselines(data):
    backtest = model(data).backtest(
        2, 2, start=30, steps=2, window=12, refit_every=5, shocks="joint", **QUICK
    )
    first, later = (model(data, subset=f"{origin - 12} < time <= {origin}") for origin in (29, 34))
    res = later.fit(start=first.fit(2, 2, effort="fast"))
    assert backtest.fits["nobs"].tolist() == [16 * 12] * 2
    np.testing.assert_allclose(
        from_origin(backtest, 34), res.forecast(2, paths=20, seed=34, shocks="joint"), atol=1e-6
    )
    past = data.y.sel(time=slice(23, 34))
    historical, persistence = (from_origin(backtest, 36, k) for k in ("historical", "persistence"))
    np.testing.assert_allclose(historical[..., 1], past.quantile(TAUS, "time"))
    changes = (past - past.shift(time=2)).quantile(TAUS, "time")
    np.testing.assert_allclose(persistence[..., 1], changes + data.y.sel(time=36))


def test_threads_and_dask_give_the_same_backtest(data, capsys):
    distributed = pytest.importorskip("distributed")
    options = {"G": 2, "H": 1, "refit_every": 3, "steps": 2} | QUICK
    serial = model(data).backtest(**options, n_jobs=1, progress=True)
    assert "Backtest" in capsys.readouterr().err
    xr.testing.assert_identical(serial.dataset, model(data).backtest(**options, n_jobs=2).dataset)
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        spread = model(data).backtest(**options, client=client)
    xr.testing.assert_identical(serial.dataset, spread.dataset)


def test_frames_dates_arrays_and_the_callers_variables_agree(data):
    expected = model(data, "y ~ lag(y) + net(W) + I(2 * x)").backtest(1, 1, start=33, steps=2)
    dated = data.assign_coords(time=pd.date_range("2020-01-01", periods=40))
    frame = dated[["y", "x"]].to_dataframe().reset_index().sample(frac=1, random_state=0)
    context = {"v": frame.pop("x").to_numpy(), "twice": lambda v: 2 * v, "W": data.W}
    long = model(frame, "y ~ lag(y) + net(W) + twice(v)", context=context)
    y, X = data.y.transpose("node", "time").to_numpy().copy(), data.x.transpose("node", "time")
    arrays = tgnq.TGNQ(y, X.to_numpy()[:, 1:], data.W.to_numpy(), taus=TAUS, intercept=True)
    y[:] = 0  # the model has its own copy
    for one, start in ((pickle.loads(pickle.dumps(long)), "2020-02-03"), (arrays, 33)):
        found = one.backtest(1, 1, start=start, steps=2)
        np.testing.assert_allclose(found.predictions, expected.predictions, atol=1e-6)


def test_nodes_and_levels_that_the_fit_has_not_seen_get_no_forecast(data):
    late = data.y.where((data.node != data.node[0]) | (data.time >= 31))
    era = np.where(data.time == 38, "new", np.where(data.time % 2, "odd", "even"))
    given = data.assign(y=late, era=("time", era))
    backtest = model(given, "y ~ lag(y) + era").backtest(1, 1, start=30, refit_every=5)
    known = backtest.predictions.notnull().all(["tau", "step"])
    assert known.time[known.isel(node=0)].values.tolist() == [35, 36, 37, 39]
    assert known.time[~known.isel(node=1)].values.tolist() == [38]
    assert "No forecast could be made for 19 outcomes" in backtest.as_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 99}, "start must be"),
        ({"start": "soon"}, "start must be"),
        ({"start": None}, "start must be"),
        ({"start": 2}, "fewer than 2 periods"),
        ({"start": 39, "steps": 3}, "past the data"),
        ({"refit_every": 0}, "refit_every"),
        ({"window": 1}, "window"),
        ({"criterion": "holdout"}, "criterion"),
        ({"refit": 2}, "Did you mean"),
        ({"G": [1, 2], "window": 3}, "origin 31: Cross-validation"),
    ],
)
def test_bad_options_are_named(data, options, message):
    with pytest.raises(tgnq.TGNQError, match=message):
        model(data).backtest(**{"G": 1, "H": 1} | options)


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ lag(y) + fe(time)",
        "y ~ lag(y) + common(y)",
        "y ~ lag(y.groupby(node).transform('mean'))",
        "exp(y) ~ lag(y)",
    ],
)
def test_a_formula_that_would_read_the_future_is_refused(data, formula):
    with pytest.raises(FormulaError):
        model(data, formula).backtest(1, 1, steps=2)


def test_one_level_can_be_backtested_one_step_only(data):
    median = tgnq.TGNQ.from_formula("y ~ lag(y)", data, taus=0.5)
    assert len(median.backtest(1).table) == 1
    with pytest.raises(OptionError, match="several taus"):
        median.backtest(1, steps=2)


@pytest.mark.parametrize("form", ["dataset", "frame", "arrays"])
def test_overwriting_the_data_after_building_the_model_changes_no_backtest(data, form):
    def built():
        y, x = (data[name].transpose("node", "time").to_numpy().copy() for name in "yx")
        if form == "arrays":
            return tgnq.TGNQ(y, x[:, 1:], data.W.to_numpy(), taus=TAUS), (y, x)
        given = data.assign(y=(("node", "time"), y), x=(("node", "time"), x))
        if form == "frame":
            keys = dict(zip(("node", "time"), np.indices(y.shape).reshape(2, -1), strict=True))
            given = pd.DataFrame(keys | {"y": y.ravel(), "x": x.ravel()}, copy=False)
        return model(given, "y ~ lag(y) + net(W) + lag(x)", networks={"W": data.W}), (y, x)

    (untouched, _), (overwritten, inputs) = built(), built()
    for values in inputs:
        values[:] = 7
    first, second = (one.backtest(1, 1, start=35, steps=2) for one in (untouched, overwritten))
    xr.testing.assert_identical(first.dataset, second.dataset)


def test_later_edges_reach_no_one_step_forecast(data):
    rng, W = np.random.default_rng(0), data.W.to_pandas().stack().rename("weight")
    early = W[W > 0].rename_axis(["source", "target"]).reset_index().assign(since=0)
    late = early.assign(target=rng.permutation(early["target"]), since=35)
    late = late.query("source != target").drop_duplicates(["source", "target"])
    first, second = (
        model(data, "y ~ lag(y) + net(V, time='since')", networks={"V": edges})
        .backtest(2, 2, start=30, refit_every=3, **QUICK)
        .predictions
        for edges in (early, pd.concat([early, late]))
    )
    np.testing.assert_allclose(first.sel(time=slice(35)), second.sel(time=slice(35)), atol=1e-9)
    assert not np.allclose(first.sel(time=36), second.sel(time=36))

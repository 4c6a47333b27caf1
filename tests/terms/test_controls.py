"""Effects by label and period, and each node's own slopes, against explicit dummies."""

import numpy as np
import pytest

import tgnq
from tests.by_hand import World
from tests.inference.test_covariance import powell
from tests.terms.test_exact import in_r
from tgnq.errors import DataError, FormulaError

BASE = ["lag(y)", "net(W)"]
SECTORS, LOADINGS = "fe(sector:time)", "fe(node, slopes=lag(common(y), 0:2))"
TRENDS = "fe(node, slopes=time)"
CONTROLS = [
    [SECTORS],
    [SECTORS, "fe(node)"],
    [SECTORS, "fe(time)"],
    [TRENDS],
    ["fe(node, slopes=x)", "fe(time)"],
    [LOADINGS],
    [LOADINGS, "fe(time)"],
    [LOADINGS, SECTORS],
    ["fe(node, slopes=[time, lag(common(y))])", SECTORS],
]


@pytest.mark.parametrize("awkward", [False, True])
@pytest.mark.parametrize("controls", CONTROLS, ids=" + ".join)
def test_the_controls_reach_the_loss_of_highs(controls, awkward):
    world, terms = World(1, 18, 24), [*BASE, *controls, *["net(D, time='year')"] * awkward]
    options = {"weights": "w", "subset": "w < 2.8", "formula_engine": "patsy"} if awkward else {}
    res = world.at_groups(terms, **options)
    expected = world.least_loss(terms, awkward, world.w < 2.8 if awkward else True)
    assert res.loss == pytest.approx(expected, rel=1e-8)
    score = res.score()
    shares = score["weight" if awkward else "nobs"]
    assert float(score.weighted(shares).mean()) == pytest.approx(expected, rel=1e-8)


def test_labels_may_change_over_time():
    world, terms = World(2, 18, 20), [*BASE, SECTORS, "fe(node)"]
    world.sector[:6, 10:] = (world.sector[:6, 10:] + 1) % 3
    assert world.at_groups(terms).loss == pytest.approx(world.least_loss(terms), rel=1e-8)


@pytest.mark.parametrize(("solver", "slack"), [("smoothed", 0.12), ("quantreg", 1e-5)])
def test_other_solvers_fit_the_controls(solver, slack, monkeypatch):
    if solver == "quantreg":
        monkeypatch.setenv("TGNQ_R_BRIDGE", "rscript")
        in_r("invisible(0)")
    world, terms = World(2, 24, 30), [*BASE, LOADINGS, SECTORS]
    res = world.model(terms).fit(solver=solver, row_groups=world.rows, col_groups=world.cols)
    assert 1 - 1e-8 < res.loss / world.least_loss(terms) < 1 + slack


def test_the_reported_effects_add_up_to_the_fitted_quantiles():
    world = World(3, 18, 24, missing=0)
    res = world.at_groups(["lag(y)", "fe(node, slopes=x)", SECTORS])
    own = res.params[0.3].unstack().fillna(0).to_numpy()[world.rows, -1:]
    total = own * world.y[:, :-1] + res.time_effects[0] + res.fixed_effects[0]
    total += res.node_slopes[0].to_numpy() * world.x[:, 1:]
    np.testing.assert_allclose(total, res.fittedvalues[0], atol=1e-9)


def test_the_kernel_covariance_matches_a_dense_sandwich():
    world, terms = World(5, 24, 40), [*BASE, LOADINGS, SECTORS]
    res = world.at_groups(terms, weights="w", taus=0.4).with_cov("kernel")
    design, used = world.design(terms)
    x = design[used] * world.w[used, None]
    residuals = res.resid.values[0][used[:, 2:]] * world.w[used]
    pulls = np.linalg.pinv((x.T * powell(residuals, 0.4)) @ x, hermitian=True) @ x.T
    expected = np.sqrt(0.4 * 0.6 * (pulls**2).sum(axis=1))
    names = ["lag(y)", "net(W)[1]", "net(W)[2]"]
    np.testing.assert_allclose(res.bse[0.4, 2][names], expected[5:8], rtol=1e-4)


def test_a_trend_carries_on_in_forecasts_and_on_later_data():
    world = World(4, missing=0)
    world.y += np.arange(world.N)[:, None] * np.arange(world.T)
    res = world.at_groups([*BASE, TRENDS], subset="time < 19")
    later = res.predict(world.frame.query("time >= 18"), rearrange=True)
    np.testing.assert_allclose(res.forecast(1)[..., 0], later[..., 0], atol=1e-9)
    assert np.abs(later.mean("tau") - world.y[:, 19:]).mean() < 3


def test_every_later_step_runs_with_both_controls(tmp_path):
    model = World(6, 24, 40).model([*BASE, LOADINGS, SECTORS])
    grid = model.select([1, 2], [1, 2], criterion="cv", effort="fast", cov_type="cluster")
    assert grid.selected == (1, 1)
    averaged = grid[2, 2].averaged(draws=20)
    averaged.save(tmp_path / "fit.nc")
    loaded = tgnq.load(tmp_path / "fit.nc")
    assert loaded.node_slopes.equals(averaged.node_slopes)
    np.testing.assert_allclose(loaded.fittedvalues, averaged.fittedvalues)
    table = loaded.diagnose(permutations=19, strata="sector").table
    assert table.loc[["node_effects", "common_shocks", "loadings"], "passed"].all()


def test_too_few_periods_for_a_nodes_slopes_are_named():
    with pytest.raises(DataError, match="slopes"):
        World(0, 12, 6, missing=0).model([*BASE, LOADINGS])


def test_labels_with_one_node_each_are_named():
    world = World(0)
    with pytest.raises(DataError, match="label"):
        world.sector = np.tile(np.arange(world.N)[:, None], world.T)
        world.model([*BASE, SECTORS])


def test_node_and_time_in_one_call_names_both_readings():
    with pytest.raises(FormulaError, match=r"fe\(node\) \+ fe\(time\).*slopes=time"):
        World(0).model([*BASE, "fe(node, time)"])

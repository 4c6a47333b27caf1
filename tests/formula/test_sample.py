"""Cells outside the loss, and functions that read other rows."""

import numpy as np
import pytest
import xarray as xr

import tgnq
from tgnq.errors import FormulaError, TooLargeError

N, PLAIN = 12, "y ~ lag(y) + net(W)"
NEXT = np.roll(np.eye(N), 1, axis=1)
W = NEXT + NEXT @ NEXT

pytestmark = pytest.mark.filterwarnings("ignore::tgnq.TGNQWarning")


def panel(T=150, levels=0.0):
    rng = np.random.default_rng(0)
    y, x = 0.3 * rng.normal(size=(2, N, T))
    for t in range(1, T):
        y[:, t] += levels + 0.2 * y[:, t - 1] + 0.3 * W @ y[:, t - 1]
    return xr.Dataset({"y": (("node", "time"), y[:, 30:]), "x": (("node", "time"), x[:, 30:])})


def fit(formula, data, **options):
    return tgnq.TGNQ.from_formula(formula, data, **{"networks": {"W": W}} | options).fit(1, 1)


def test_followees_outside_the_subset_go_on_sending():
    data = panel(levels=np.tile([0.0, 4.0], N // 2))
    median = fit(PLAIN, data, subset="node % 2 == 0").forecast(6).sel(tau=0.5)
    assert median[1::2].isnull().all()
    np.testing.assert_allclose(median[::2], data.y[::2].mean(), atol=0.6)


def test_a_node_that_leaves_costs_only_its_own_follower_a_forecast():
    data = panel()
    data["y"][5, -10:] = np.nan
    res = fit(PLAIN, data, networks={"W": NEXT})
    with pytest.warns(tgnq.TGNQWarning, match="no value in the last period"):
        lacking = res.forecast(5).isnull().any(["tau", "time"])
    assert np.flatnonzero(lacking).tolist() == [4, 5]


def test_dynamics_come_from_the_terms_however_many_cells_are_missing():
    data = panel(400)
    data["y"] = data.y.where(np.random.default_rng(1).random(data.y.shape) > 0.2)
    res = fit("y ~ lag(y, [1, 52]) + net(W)", data)
    np.testing.assert_allclose(res.spillovers()["received"][:, 0], res.theta[:, 0, 0])
    seasonal = res.transition_matrix(0.5, lag=52).diagonal()
    np.testing.assert_allclose(seasonal, res.params.loc[0.5, 1, "lag(y, 52)"])
    with pytest.raises(TooLargeError, match="steps"):
        res.impulse_response(0, 10**9)


def test_the_jackknife_leaves_terms_that_a_half_cannot_separate():
    data = panel()
    data = data.assign(y=data.y + data.x, post=("time", np.arange(120) >= 50))
    res = fit("y ~ lag(y) + x + x:post + fe(node)", data)
    with pytest.warns(tgnq.TGNQWarning, match="uncorrected"):
        changed = (res.jackknife().params != res.params).groupby("term").any()
    assert changed[changed].index.tolist() == ["lag(y)"]


def test_a_function_of_other_rows_is_found_by_what_it_does():
    context = {"centred": lambda values: values - values.mean(), "halved": lambda v: v / 2}
    model = tgnq.TGNQ.from_formula("y ~ lag(centred(y))", panel(), context=context)
    with pytest.raises(FormulaError, match="depends on other rows"):
        model.fit(1).forecast(2)
    assert fit("y ~ lag(halved(y))", panel(), context=context).forecast(2).notnull().all()


def test_an_effect_that_period_effects_nearly_absorb_is_named():
    data = panel()
    data["y"][[1, 4], [20, 50]] = np.nan
    with pytest.warns(tgnq.TGNQWarning, match=r"net\(\)"):
        tgnq.TGNQ.from_formula("y ~ lag(y) + net() + fe(time)", data).fit(1, 1)


def test_counts_that_are_mostly_zero_hit_their_low_quantiles_at_the_right_rate():
    counts = np.random.default_rng(0).poisson(0.5, (N, 200)).astype(float)
    model = tgnq.TGNQ.from_formula("y ~ lag(y)", xr.Dataset({"y": (("node", "time"), counts)}))
    table = model.backtest(1).table.query("tau <= 0.5")
    np.testing.assert_allclose(table["hit_rate"], table["tau"])

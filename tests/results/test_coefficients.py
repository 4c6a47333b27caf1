import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tgnq
from tgnq.errors import OptionError


def test_tidy_has_a_labelled_row_for_each_coefficient(res):
    tidy = res.tidy(alpha=0.1)
    assert " ".join(tidy) == (
        "tau row_group col_group term estimate std_error statistic p_value conf_low conf_high"
    )
    assert len(tidy) == 5 * 2 * (2 + 4)
    assert tidy["col_group"].notna().equals(tidy["term"] == "net(W)")
    low, high = stats.norm.interval(0.9, tidy["estimate"], tidy["std_error"])
    np.testing.assert_allclose(tidy[["conf_low", "conf_high"]].T, [low, high])
    z = tidy["estimate"] / tidy["std_error"]
    np.testing.assert_allclose(tidy["p_value"], 2 * stats.norm.sf(abs(z)))


@pytest.mark.filterwarnings("error")
def test_every_view_gives_the_same_coefficient(res):
    row = res.tidy().query("tau == 0.7 and row_group == 2 and col_group == 1").squeeze()
    key = 0.7, 2, "net(W)[1]"
    assert res.params[key] == res.theta.sel(tau=0.7, row_group=2, col_group=1) == row["estimate"]
    assert res.params.loc[0.7, 2]["net(W)[1]"] == row["estimate"]
    assert res.bse[key] == np.sqrt(res.cov_params().loc[key, key]) == row["std_error"]
    assert res.conf_int().loc[key, "conf_high"] == row["conf_high"]
    assert res.pvalues[key] == row["p_value"]


def test_changing_what_is_returned_leaves_the_fit_alone(res):
    before = res.summary().as_text()
    res.theta.values[:] = 0
    res.transition_matrix(0.5).data[:] = 0
    memberships = res.memberships
    memberships["row_group"] = 1
    assert res.summary().as_text() == before


def test_covariance_is_computed_once_and_only_when_needed(res, fit_at_truth, monkeypatch):
    from tgnq.results.fits import base

    calls, real = [], base.covariance
    monkeypatch.setattr(base, "covariance", lambda *a, **k: calls.append(a[2]) or real(*a, **k))
    clustered = fit_at_truth().with_cov("cluster")
    assert clustered.params.equals(res.params)
    assert calls == []
    clustered.summary()
    assert not np.allclose(clustered.bse, res.with_cov("iid").bse)
    assert calls == ["cluster", "iid"]
    assert res.cov_type == "nid"


@pytest.mark.parametrize(
    ("structure", "combine", "first"), [("additive", np.add, 0), ("multiplicative", np.multiply, 1)]
)
def test_alpha_and_beta_make_up_theta(fit_at_truth, structure, combine, first):
    res = fit_at_truth(structure=structure)
    np.testing.assert_allclose(combine(res.alpha, res.beta), res.theta)
    np.testing.assert_allclose(res.alpha.sel(row_group=1), first)
    # With the first α fixed, β is the first row group's θ.
    numbers = ["estimate", "std_error"]
    first_row = res.tidy().query("row_group == 1 and term == 'net(W)'")
    np.testing.assert_allclose(res.factors().query("term == 'beta'")[numbers], first_row[numbers])
    assert "beta[2]" in str(res.summary())


def test_fixed_effects_and_their_jackknife(fit_at_truth, data):
    res = fit_at_truth("y ~ lag(y) + net(W) + x1 + fe(node)")
    assert list(res.fixed_effects["node"].values) == list(data["node"].values)
    # A median intercept leaves at most half of a node's residuals on either side.
    assert ((res.resid.sel(tau=0.5) > 1e-9).mean("time") <= 0.5).all()
    corrected = res.jackknife()
    assert not np.allclose(corrected.params, res.params)
    assert 1 < (corrected.bse / res.bse).mean() < 1.5
    assert corrected.score().mean() == pytest.approx(corrected.loss)
    assert "jackknife" in str(corrected.summary())


def test_a_model_with_no_network_reports_no_network_effect(fit_at_truth):
    res = fit_at_truth("y ~ lag(y) + x1")
    assert set(res.tidy()["term"]) == {"Intercept", "lag(y)", "x1"}
    assert np.isfinite(res.cov_params()).all(axis=None)
    assert "olumn group" not in str(res.summary())
    assert res.alpha is None
    assert res.fixed_effects is None


def test_a_dummy_constant_in_one_group_is_named(fit_at_truth, sample, data, prose):
    dummy = (sample.row_groups.to_numpy() == 1) & (np.arange(30) % 2 == 0)
    res = fit_at_truth("y ~ lag(y) + net(W) + city", data.assign(city=("node", dummy * 1.0)))
    missing = res.tidy().query("estimate.isna()")
    assert set(zip(missing["term"], missing["row_group"], strict=True)) == {("city", 2)}
    assert "city in row group 2" in prose(res.summary())
    assert np.isfinite(res.predict()).all()


def test_a_node_that_nobody_follows_has_no_column_group(fit_at_truth, data, prose):
    cut = data.copy(deep=True)
    cut["W"][:, 1] = 0
    with pytest.warns(tgnq.TGNQWarning, match="50%"):
        res = fit_at_truth(panel=cut)
    assert list(res.memberships.query("col_group.isna()").index) == ["50%"]
    assert res.params.notna().all()
    assert res.membership_table("group").to_numpy().sum() == 29
    assert "reaches a follower: '50%'" in prose(res.summary())


def test_pickles_load_in_a_new_process(res, averaged, grid):
    script = (
        "import pickle, sys; fits = pickle.load(sys.stdin.buffer); fits.append(fits[2].best);"
        "pickle.dump(([str(f.summary()) for f in fits], fits[1].predict()), sys.stdout.buffer)"
    )
    fits = [res.with_cov("kernel"), averaged, grid]
    run = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(fits), capture_output=True, check=True
    )
    summaries, predictions = pickle.loads(run.stdout)
    assert summaries == [str(fit.summary()) for fit in [*fits, grid.best]]
    assert predictions.identical(averaged.predict())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda res: res.tidy(alpha=95), "alpha must lie"),
        (lambda res: res.conf_int("0.05"), "alpha must lie"),
        (lambda res: res.with_cov("clustre"), "Did you mean 'cluster'"),
        (lambda res: res.with_cov("nid", lags=2), "lags"),
        (lambda res: res.factors(), "additive"),
        (lambda res: res.jackknife().averaged(), "original fit"),
    ],
)
def test_bad_arguments(res, call, message):
    with pytest.raises(OptionError, match=message):
        call(res)


def test_memberships_are_by_the_users_labels(res, sample, data):
    expected = pd.concat([sample.row_groups, sample.col_groups], axis=1)
    assert res.memberships.to_dict() == expected.set_axis(data["node"].values).to_dict()

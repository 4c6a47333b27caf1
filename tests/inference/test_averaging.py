import importlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tgnq
from tests.shared_shocks import N, agreement, shocked
from tgnq import TGNQ, simulate
from tgnq.errors import OptionError
from tgnq.inference.averaging import average

pytestmark = pytest.mark.filterwarnings("ignore:The chains disagree")


@pytest.fixture(scope="module")
def uncertain():
    return simulate.panel(N=60, T=35).model().fit(2, 2)


def test_certain_groups_change_almost_nothing():
    res = simulate.panel(N=40, T=400).model().fit(2, 2)
    averaged = res.averaged()
    assert (abs(averaged.params - res.params) < 0.1 * res.bse).all()
    np.testing.assert_allclose(averaged.bse, res.bse, rtol=0.02)
    assert averaged.rhat < 1.2
    assert "averaged()" not in res.summary().as_text()


def test_uncertain_groups_widen_the_intervals(uncertain):
    averaged, network = uncertain.averaged(), uncertain.tidy()["term"] == "net(W)"
    ratios = (averaged.tidy()["std_error"] / uncertain.tidy()["std_error"])[network]
    assert ratios.mean() > 1.15
    assert "averaged()" in uncertain.summary().as_text()


def test_doubtful_nodes_are_the_misplaced_ones():
    stated, right = [], []
    for seed in range(6):
        sample = simulate.panel(N=100, T=50, seed=seed)
        chances = sample.model().fit(2, 2, effort="fast").averaged().membership_probabilities["col"]
        stated += list(chances.max("col_group").values)
        right += list(chances.argmax("col_group").values + 1 == sample.col_groups)
    stated, right = np.array(stated), np.array(right)
    assert right.mean() == pytest.approx(stated.mean(), abs=0.03)
    assert right[stated < 0.8].mean() < 0.8 < 0.97 < right[stated > 0.95].mean()


def test_the_numbering_of_other_optima_does_not_matter(uncertain):
    fit = uncertain._fit
    swapped = replace(fit, optima_rows=1 - fit.optima_rows, optima_cols=1 - fit.optima_cols)
    one, other = (average(uncertain._problem, f) for f in (fit, swapped))
    assert np.abs(one.col_probabilities - other.col_probabilities).mean() < 0.04
    assert np.abs(one.row_probabilities - other.row_probabilities).mean() < 0.04


def test_the_same_seed_gives_the_same_result_on_any_threads(uncertain):
    one, two, other = (
        uncertain.averaged(draws=10, seed=seed, n_jobs=n) for seed, n in ((1, 1), (1, 2), (2, 1))
    )
    pd.testing.assert_frame_equal(one.tidy(), two.tidy(), check_exact=True)
    assert not one.params.equals(other.params)


def test_chains_that_disagree_warn():
    res = simulate.panel(N=60, T=30).model().fit(4, 4, effort="fast")
    with pytest.warns(tgnq.TGNQWarning, match="chains disagree"):
        assert res.averaged(draws=5).rhat > 1.2


@pytest.mark.parametrize("extra", ["", " + fe(node)"])
@pytest.mark.parametrize("structure", ["general", "additive", "multiplicative", "oneway"])
def test_every_structure_averages(structure, extra):
    sample = simulate.panel(N=30, T=60, oneway=structure == "oneway")
    model = TGNQ.from_formula(
        sample.formula + extra, sample.data, structure=structure, taus=[0.3, 0.7]
    )
    res = model.fit(2, 2, effort="fast")
    averaged = res.averaged()
    np.testing.assert_allclose(averaged.membership_probabilities["row"].sum("row_group"), 1)
    assert (abs(averaged.params - res.params) < 3 * averaged.bse).all()
    assert float(averaged.score().mean()) == pytest.approx(res.loss, rel=0.02)
    if structure == "multiplicative":
        np.testing.assert_allclose(averaged.theta, averaged.alpha * averaged.beta)


def test_given_groups_stay_put():
    sample = simulate.panel(N=40, T=30)
    averaged = sample.model().fit(H=2, row_groups=sample.row_groups).averaged(draws=10)
    expected = np.eye(2)[sample.row_groups - 1]
    np.testing.assert_array_equal(averaged.membership_probabilities["row"], expected)


def test_a_dummy_that_one_group_lacks_leaves_the_intercept_alone():
    sample = simulate.panel(N=40, T=200)
    rare = (sample.row_groups == 1) & (sample.row_groups.index % 2 == 0)
    data = sample.data.assign(common=("node", 1.0 - rare))
    model = TGNQ.from_formula("y ~ lag(y) + net(W) + x1 + x2 + common", data)
    res = model.fit(H=2, row_groups=sample.row_groups)
    averaged = res.averaged()
    assert res.params.isna().sum() == 5
    pd.testing.assert_series_equal(averaged.params.isna(), res.params.isna())
    assert (abs(averaged.params - res.params) / res.bse).max() < 0.5


def under_shocks(data, extra="", **options):
    model = TGNQ.from_formula("y ~ lag(y) + net(W)" + extra, data, taus=[0.3, 0.7], **options)
    res = model.fit(2, 2, effort="fast")
    return res, res.averaged(chains=2)


def stated_and_true(averaged):
    chances = averaged.membership_probabilities["col"].to_numpy()
    return chances.max(axis=1).mean(), agreement(chances.argmax(axis=1))


@pytest.mark.parametrize("structure", ["general", "additive", "multiplicative"])
def test_columns_are_found_beneath_a_shared_shock(structure):
    res, averaged = under_shocks(shocked(share=0.8), structure=structure)
    stated, true = stated_and_true(averaged)
    assert true > 0.9 > agreement(res._fit.estimate.cols)
    assert stated == pytest.approx(true, abs=0.06)
    effects = averaged.tidy().query("term == 'net(W)'")
    errors = effects["estimate"] - np.where(effects["col_group"] == 1, 0.5, -0.2)
    assert (errors.abs() < 3 * effects["std_error"]).all()


@pytest.mark.parametrize("extra", ["", " + fe(time)"])
def test_a_complete_network_leaves_the_columns_in_doubt(extra):
    stated, _ = stated_and_true(under_shocks(shocked(followees=N - 1, T=100), extra)[1])
    assert stated < 0.72


def test_tied_groups_with_gaps_and_node_effects_under_a_shared_shock():
    data = shocked(T=100)
    data["y"] = data["y"].where(np.random.default_rng(0).random(data["y"].shape) > 0.1)
    res, averaged = under_shocks(data, " + fe(node)", structure="oneway")
    chances = averaged.membership_probabilities
    np.testing.assert_array_equal(chances["row"], chances["col"])
    assert float(averaged.score().mean()) == pytest.approx(res.loss, rel=0.03)


def test_shared_shocks_cluster_the_default_errors(uncertain):
    averaged = under_shocks(shocked(T=60))[1]
    pd.testing.assert_series_equal(averaged.bse, averaged.with_cov("cluster").bse)
    assert "clustered by time" in " ".join(averaged.summary().as_text().split())
    assert "cluster" not in uncertain.averaged(draws=5).summary().as_text()


def test_the_order_of_nodes_does_not_matter_under_shared_shocks():
    data, order = shocked(T=60), np.random.default_rng(0).permutation(N)
    one, other = (under_shocks(d)[1] for d in (data, data.isel(node=order, target=order)))
    chances = (res.membership_probabilities["col"].to_numpy() for res in (one, other))
    np.testing.assert_allclose(next(chances)[order], next(chances), atol=1e-6)


@pytest.mark.parametrize("options", [{"chains": 1}, {"draws": 2}, {"seed": -1}, {"draws": 2.5}])
def test_bad_options(uncertain, options):
    with pytest.raises(OptionError, match=next(iter(options))):
        uncertain.averaged(**options)


def test_effects_by_small_labels_do_not_make_a_spare_column_group_sure(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    model = importlib.import_module("shared_shocks").Design("equal", T=100).model(0)
    chances = model.fit(2, 2, effort="fast").averaged().membership_probabilities["col"]
    assert chances.max("col_group").mean() < 0.7

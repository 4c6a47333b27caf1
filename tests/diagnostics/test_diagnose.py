import io
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tgnq
from tgnq.errors import OptionError
from tgnq.results.checks.residual_advice import findings

PLAIN = "y ~ lag(y) + net(W)"
CHECKS = [
    "node_effects",
    "common_shocks",
    "loadings",
    "local_shocks",
    "dynamics",
    "network",
    "row_groups",
    "col_groups",
    "stability",
]


def fit(data, formula=PLAIN, G=1, H=1, **options):
    return tgnq.TGNQ.from_formula(formula, data, **options).fit(G, H, effort="fast")


def prose(report):
    return " ".join(str(report).split())


@pytest.fixture(scope="module")
def real(draw):
    res = fit(draw(3, theta=(0.6, -0.4), step=2, T=120), G=2, H=2)
    return res, res.diagnose(permutations=19)


def test_a_true_model_passes(real):
    res, report = real
    table = report.table
    assert (list(table.index), list(table)) == (
        CHECKS,
        ["statistic", "p_value", "passed", "advice"],
    )
    assert table["passed"].all() and not table["advice"].any()
    assert table.loc["network", "p_value"] == report.network.p_value == 0.05
    assert table.loc["col_groups", "p_value"] == res.test_groups("col").p_value
    assert table.loc["stability", "statistic"] == report.agreement["adjusted_rand"].min()
    assert len(report.agreement) == 4
    assert "Residual check" not in str(res.summary())


def test_it_exports_like_a_summary(real):
    report = real[1]
    numbers = pd.read_csv(io.StringIO(report.as_csv()), index_col="check")
    np.testing.assert_allclose(numbers["p_value"], report.table["p_value"])
    assert r"\% of loss saved" in report.as_latex()
    assert "Common shocks" in report.as_html() and "| Stability" in report.as_markdown()
    assert report.as_text().isascii()
    assert str(pickle.loads(pickle.dumps(report))) == str(report)


def test_loaded_and_averaged_results_have_the_same_diagnosis(real, tmp_path):
    real[0].averaged(chains=2, draws=8).save(tmp_path / "fit.nc")
    again = tgnq.load(tmp_path / "fit.nc").diagnose(permutations=19, n_jobs=2)
    pd.testing.assert_frame_equal(again.table, real[1].table)


def test_structure_fitted_to_noise_fails_with_advice(draw):
    table = fit(draw(1), G=2, H=2).diagnose(permutations=19).table
    assert list(table.index[~table["passed"]]) == CHECKS[5:]
    assert list(table["advice"] != "") == list(~table["passed"])
    assert "use H=1" in table.loc["col_groups", "advice"]


@pytest.mark.parametrize(
    ("truth", "name", "cure"),
    [
        ({"levels": 0.5}, "node_effects", "fe(node)"),
        ({"shock": 0.5}, "common_shocks", "fe(time)"),
        ({"second_lag": 0.3}, "dynamics", "lag(y, 2)"),
    ],
)
def test_an_omission_sets_off_its_own_check_and_the_advice_cures_it(draw, truth, name, cure):
    data = draw(2, **truth)
    res = fit(data)
    assert [n for n, found in findings(res).items() if found.p_value < 0.05] == [name]
    assert cure in prose(res.summary())
    assert "Residual check" not in str(fit(data, f"y ~ net(W) + lag(y) + {cure}").summary())


@pytest.mark.parametrize(
    ("name", "cure"),
    [
        ("loadings", "fe(node, slopes=lag(common(y), 0:2))"),
        ("local_shocks", "fe(sector:time)"),
    ],
)
def test_shocks_that_period_effects_leave_are_found_and_cured(draw, name, cure):
    data, rng, sectors = draw(T=150), np.random.default_rng(0), np.arange(30) % 3
    within = (sectors[:, None] == sectors) * (rng.random((30, 30)) < 0.5) * (1 - np.eye(30))
    shared = {
        "loadings": rng.uniform(0, 2, (30, 1)) * rng.normal(size=150),
        "local_shocks": 0.7 * rng.normal(size=(3, 150))[sectors],
    }
    data = data.assign(y=data.y + shared[name], W=(data.W.dims, within), sector=("node", sectors))
    table = fit(data, f"{PLAIN} + fe(node) + fe(time)").diagnose(permutations=19).table
    assert not table.loc[name, "passed"] and cure in table.loc[name, "advice"]
    assert "may be shared shocks, whatever the shuffle" in table.loc["network", "advice"]
    others = " + fe(time)" if name == "loadings" else " + fe(node)"
    assert "Residual check" not in str(fit(data, f"{PLAIN} + {cure}{others}").summary())


def test_the_residual_checks_hold_their_level(draw):
    fits = (fit(draw(seed, T=30), taus=0.8) for seed in range(60))
    p_values = np.array([[found.p_value for found in findings(res).values()] for res in fits])
    assert ((p_values < 0.05).sum(axis=0) <= 6).all()
    assert 0.4 < p_values[:, 1].mean() < 0.7


def test_short_panels_with_node_effects_show_no_false_dynamics(draw):
    res = fit(draw(levels=1, N=600, T=12), "y ~ lag(y) + fe(node)", taus=0.5)
    assert findings(res)["dynamics"].p_value > 0.05


def test_groups_that_stand_in_for_node_effects_are_doubted(draw):
    report = fit(draw(levels=1), "y ~ lag(y)", G=2).diagnose()
    assert "stand in for the node effects" in report.table.loc["row_groups", "advice"]
    assert "passed, see note" in str(report)
    not_run = report.table.index[report.table["passed"].isna()]
    assert list(not_run) == ["local_shocks", "network", "col_groups"]


def test_a_missing_group_fails(draw):
    table = fit(draw(theta=(0.6, -0.6), T=150)).diagnose(permutations=19).table
    assert not table.loc["col_groups", "passed"] and "larger H" in table.loc["col_groups", "advice"]
    assert table.loc["stability", "passed"] is pd.NA


def test_a_short_panel_is_checked_as_far_as_it_can_be(draw):
    table = fit(draw(T=4), G=2, H=2).diagnose(permutations=19).table
    assert list(table.index[table["passed"].notna()]) == ["network", "stability"]
    assert "at least 12 periods" in table.loc["row_groups", "advice"]


@pytest.mark.parametrize("response", ["np.sign(y)", "0 * y + x"])
def test_ties_and_exact_fits(draw, response):
    data = draw(T=20)
    data["z"] = np.sign(data.y) if "sign" in response else data.x
    table = fit(data, "z ~ x + net(W)", 2, 2).diagnose(permutations=19).table
    assert not table.loc[["network", "row_groups", "col_groups"], "passed"].any()


def test_every_kind_of_term_at_once(draw):
    data = draw(theta=(0.6, -0.4), levels=1, shock=1, N=20, T=26)
    data["y"][3, :15] = data["y"][5, 20] = np.nan
    data["w"] = 1 + abs(data.x)
    dated = np.stack([data.W, data.V], axis=2)
    data = data.assign(D=(("node", "target", "date"), dated)).assign_coords(date=[0, 13])
    formula = "y ~ lag(y) + net(W) + net(D, time='date', of=x) + slag(x, V) + fe(node) + fe(time)"
    model = tgnq.TGNQ.from_formula(formula, data, taus=0.5, weights="w", subset="time != 9")
    report = model.fit(2, 2, effort="fast").diagnose(permutations=19)
    assert report.table["passed"].notna().all() and report.table["passed"].iloc[:2].all()
    assert report.table["p_value"].iloc[2:6].between(0, 1).all()
    grid = model.select([1, 2], 1, criterion="cv", folds=2, effort="fast")
    assert (grid.table["cv_loss"] / grid.table["loss"]).between(1, 2).all()


def test_bad_options(real):
    with pytest.raises(OptionError, match="alpha"):
        real[0].diagnose(5)
    with pytest.raises(OptionError, match="Use at least 99"):
        real[0].diagnose(0.01, permutations=19)


def test_the_summary_says_that_errors_are_conditional(real, draw):
    caveat = "Network effects; errors conditional on estimated groups"
    assert caveat in str(real[0].summary()) and caveat not in str(fit(draw()).summary())


def test_the_summarys_doubt_counts_rival_optima(real):
    res = pickle.loads(pickle.dumps(real[0]))
    cols = res._fit.estimate.cols
    res._fit = replace(res._fit, optima_cols=np.array([cols, cols ^ (np.arange(30) < 12)]))
    assert "40% of nodes may be in the wrong column group" in prose(res.summary())

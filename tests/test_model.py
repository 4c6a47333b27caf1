import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tgnq
from tests.oracles import highs_model_loss, random_panel
from tgnq import TGNQ, simulate
from tgnq.errors import OptionError, TooLargeError

FORMULA = "y ~ lag(y) + net(W) + x1 + x2"
SAMPLE = simulate.panel(N=30, T=30)
FRAME = SAMPLE.data[["y", "x1", "x2"]].to_dataframe().reset_index()


def quick_fit(frame=FRAME, edges=SAMPLE.edges, **options):
    model = TGNQ.from_formula(FORMULA, frame, networks={"W": edges}, taus=[0.25, 0.7], **options)
    return model.fit(2, 2, effort="fast")


@pytest.fixture(scope="module")
def reference():
    return quick_fit()


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6))
def test_relabelled_nodes_and_shuffled_rows_give_the_same_fit(reference, seed):
    names = dict(enumerate(f"n{i}" for i in np.random.default_rng(seed).permutation(30)))
    frame = FRAME.assign(node=FRAME["node"].map(names)).sample(frac=1, random_state=seed)
    edges = SAMPLE.edges.assign(
        **{end: SAMPLE.edges[end].map(names) for end in ("source", "target")}
    )
    res = quick_fit(frame, edges.sample(frac=1, random_state=seed))
    np.testing.assert_array_equal(res.memberships.loc[list(names.values())], reference.memberships)
    pd.testing.assert_frame_equal(res.tidy(), reference.tidy(), rtol=1e-6)


@settings(max_examples=12)
@given(y_power=st.integers(-8, 8), x_power=st.integers(-9, 9), shift=st.sampled_from([0, 1e6]))
def test_units_rescale_the_coefficients_and_leave_the_groups(reference, y_power, x_power, shift):
    y_unit, x_unit = 10.0**y_power, 10.0**x_power
    res = quick_fit(
        FRAME.assign(y=FRAME["y"] * y_unit, x1=FRAME["x1"] * x_unit, x2=FRAME["x2"] + shift)
    )
    pd.testing.assert_frame_equal(res.memberships, reference.memberships)
    tidy, expected = (r.tidy().query("term != 'Intercept'") for r in (res, reference))
    units = tidy["term"].map({"x1": y_unit / x_unit, "x2": y_unit}).fillna(1.0)
    for column in ("estimate", "std_error"):
        np.testing.assert_allclose(tidy[column] / units, expected[column], rtol=1e-5)


def test_patsy_and_arrays_give_the_same_fit(reference):
    pd.testing.assert_frame_equal(quick_fit(formula_engine="patsy").tidy(), reference.tidy())
    x = np.dstack([SAMPLE.data[name][:, 1:] for name in ("x1", "x2")])
    model = TGNQ(SAMPLE.data["y"].values, x, SAMPLE.network, taus=[0.7, 0.25], intercept=True)
    np.testing.assert_allclose(model.fit(2.0, 2, effort="fast").params, reference.params)


def test_the_callers_local_network_is_used(reference):
    W = SAMPLE.edges
    res = TGNQ.from_formula(FORMULA, FRAME, taus=[0.25, 0.7]).fit(2, 2, effort="fast")
    W["weight"] = 0.0
    assert res.loss == reference.loss
    np.testing.assert_array_equal(res.predict(FRAME), reference.predict())


def awkward_panel(kind):
    y, x, w = random_panel(0, 14, 12)
    if kind == "counts":
        y = np.clip(np.round(y), 0, 2)
    elif kind == "mostly zero":
        y = (y > 1.8).astype(float)
    elif kind == "constant node":
        y[0] = 1.0
    elif kind == "outlier":
        y[3, 5] = 1e9
    elif kind == "high level":
        y += 1e6
    elif kind == "exact":
        for t in range(12):
            y[:, t + 1] = 0.5 * y[:, t] + x[:, t, 0]
    return y, x, w


@pytest.mark.parametrize("structure", ["general", "multiplicative"])
@pytest.mark.parametrize("algorithm", ["anneal", "enhanced"])
@pytest.mark.parametrize(
    "kind", ["counts", "mostly zero", "constant node", "outlier", "high level", "exact"]
)
def test_awkward_responses_give_a_finite_repeatable_fit(kind, algorithm, structure):
    model = TGNQ(*awkward_panel(kind), taus=[0.1, 0.5], intercept=True, structure=structure)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        res, again = (model.fit(2, 2, algorithm=algorithm, effort="fast") for _ in range(2))
        res.summary().as_text()
        warnings.simplefilter("ignore", tgnq.TGNQWarning)
        assert np.isfinite(res.averaged(draws=4).predict()).all()
    assert res.loss == again.loss
    assert np.isfinite(res.predict()).all()
    if structure == "general" and kind not in ("outlier", "high level"):
        estimate = res._fit.estimate
        exact = highs_model_loss(model._panel.arrays, res.taus, estimate.rows, estimate.cols, 2)
        assert res.loss == pytest.approx(exact, rel=1e-9, abs=1e-12)


def test_isolated_nodes_warn_once_and_leave_no_missing_estimate():
    y, x, w = random_panel(0, 20, 30)
    w[3], w[:, 5] = 0, 0
    with pytest.warns(tgnq.TGNQWarning) as caught:
        res = TGNQ(y, x, w).fit(2, 2, effort="fast")
    assert len(caught) == 1
    assert list(np.flatnonzero(res.memberships["col_group"].isna())) == [5]
    assert res.params.notna().all()


def test_a_model_without_a_network_has_row_groups_only():
    model = TGNQ.from_formula("y ~ lag(y) + x1", FRAME)
    assert set(model.fit(2, effort="fast").tidy()["term"]) == {"Intercept", "lag(y)", "x1"}
    with pytest.raises(OptionError, match=r"no net\(\) term"):
        model.fit(2, 2)


def test_a_model_of_the_network_alone():
    model = TGNQ.from_formula("y ~ 0 + net(W)", SAMPLE.data, taus=0.5)
    for algorithm in ("anneal", "enhanced"):
        res = model.fit(2, 2, algorithm=algorithm, effort="fast")
        assert res.loss < model.fit(1, 1).loss
    assert len(res.averaged(draws=30).params) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"G": 31}, "more than the 30 observed nodes"),
        ({"H": 31}, "more than the 30 nodes with a follower"),
        ({"G": 2.5}, "whole number"),
        ({"G": float("nan")}, "whole number"),
        ({"G": [1, 2]}, "whole number"),
        ({"G": 0}, "at least 1"),
        ({"H": None}, "Give H"),
        ({"algorithm": "aneal"}, "Did you mean 'anneal'"),
        ({"effort": 3}, "effort must be"),
        ({"seed": -1}, "seed must be"),
        ({"refine": "no"}, "True or False"),
        ({"init": "laplacian"}, "additive"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"cov_type": "hac"}, "cov_type"),
        ({"G": 3, "row_groups": SAMPLE.row_groups}, "holds 2 groups"),
        ({"row_groups": SAMPLE.row_groups.where(SAMPLE.row_groups.index > 0)}, "no group for 0"),
    ],
)
def test_bad_fit_options_are_refused_before_any_work(options, message, monkeypatch):
    monkeypatch.setattr("tgnq.model.search", None)
    with pytest.raises(OptionError, match=message):
        SAMPLE.model().fit(**{"G": 2, "H": 2} | options)


@pytest.mark.parametrize("taus", [0, 1.0, [0.5, 0.5], [], "0.5", [0.1, float("nan")], None])
def test_bad_taus(taus):
    with pytest.raises(OptionError, match="taus"):
        SAMPLE.model(taus=taus)


def test_oneway_has_one_number_of_groups():
    with pytest.raises(OptionError, match="H equals G"):
        SAMPLE.model("oneway").fit(2, 3)
    with pytest.raises(OptionError, match="enhanced"):
        SAMPLE.model("oneway").fit(2, algorithm="enhanced")


def test_limits(monkeypatch):
    with pytest.raises(TooLargeError, match="at most 199"):
        SAMPLE.model(taus=np.linspace(0.01, 0.99, 500))
    model = simulate.panel(N=60, T=10).model()
    with pytest.raises(TooLargeError, match="at most 50"):
        model.fit(51, 1)
    with pytest.raises(TooLargeError, match="at most 50"):
        model.select(range(1, 10**12))
    monkeypatch.setattr("tgnq._util.limits._available_memory", lambda: 1000)
    with pytest.raises(TooLargeError, match=r"needs about .* GB"):
        model.fit(2, 2)


def test_progress_is_silent_off_a_terminal(capsys):
    SAMPLE.model().fit(2, 2, effort="fast")
    assert capsys.readouterr() == ("", "")
    SAMPLE.model().fit(2, 2, effort="fast", progress=True)
    assert "Annealing" in capsys.readouterr().err

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tgnq
from tgnq.errors import OptionError


def with_fit(res, **changes):
    return tgnq.TGNQResults(res._panel, res.taus, res.structure, replace(res._fit, **changes))


def test_it_states_the_facts_in_ascii(res, prose):
    text = prose(res.summary())
    for fact in ("Observations: 1,170", "Rows dropped: 30", "Solver: native", "Covariance: nid"):
        assert fact in text
    assert f"{res.loss:#.6g}" in text
    assert text.isascii()


def test_each_number_is_in_its_place(res):
    sizes, network, _, second = (table.to_frame() for table in res.summary(alpha=0.1).tables)
    counts = pd.crosstab(res.memberships["row_group"], res.memberships["col_group"], margins=True)
    np.testing.assert_array_equal(sizes.iloc[:, 1:].astype(int), counts)
    key = 0.3, 2, "net(W)[1]"
    assert network["1"][3].replace("*", "") == f"{res.params[key]:.3f} ({res.bse[key]:.3f})"
    low, high = res.conf_int(0.1).loc[key]
    assert second["tau = 0.3"][1] == f"[{low:.3f}, {high:.3f}]"


def test_one_quantile_gets_a_regression_table(res):
    table = res.summary(tau=0.5, stars=False, digits=5).tables[2].to_frame()
    expected = res.tidy().query("tau == 0.5 and row_group == 1")
    np.testing.assert_allclose(table["Estimate"].astype(float), expected["estimate"], atol=1e-5)
    np.testing.assert_allclose(table["P>|z|"].astype(float), expected["p_value"], atol=1e-3)


def test_its_csv_is_the_tidy_table(res):
    read = pd.read_csv(io.StringIO(res.summary().as_csv()), dtype={"col_group": "Int64"})
    pd.testing.assert_frame_equal(read, res.tidy())


def test_a_tiny_coefficient_stays_readable(fit_at_truth, res, data):
    scaled = fit_at_truth(panel=data.assign(x1=data["x1"] * 1e9))
    table = scaled.summary(tau=0.5, stars=False).tables[2].to_frame().set_index("")
    expected = res.params[0.5, 1, "x1"] / 1e9
    assert float(table.loc["x1", "Estimate"]) == pytest.approx(expected, rel=0.01, abs=0)


def test_many_quantiles_are_thinned(fit_at_truth, prose):
    summary = fit_at_truth(taus=np.arange(1, 20) / 20).summary()
    assert "5 of 19 quantiles" in prose(summary)
    assert summary.to_frame()["tau"].nunique() == 19


def test_notes_follow_the_state_of_the_fit(searched, prose):
    alone = {name: getattr(searched._fit, name)[:1] for name in ("optima_rows", "optima_cols")}
    sure = with_fit(searched, row_doubt=0, col_doubt=0, **alone)
    assert "averaged()" not in prose(sure.summary())
    weak = prose(with_fit(searched, row_doubt=0, col_doubt=0.2, **alone).summary())
    assert "20% of nodes may be in the wrong column group" in weak
    assert "averaged()" in weak
    assert "did not converge" in prose(with_fit(searched, converged=False).summary())


def test_it_says_why_inference_is_impossible(model, data, prose):
    short = tgnq.TGNQ.from_formula(model.formula, data.isel(time=slice(6)))
    res = short.fit(H=1, row_groups=np.arange(30) == 0)
    assert res.bse.loc[:, 2].isna().all()
    text = prose(res.summary())
    assert "No standard errors in row group 2" in text
    assert "nan" not in text + prose(res.summary(tau=0.5))


@pytest.mark.parametrize("bad", [{"tau": 0.2}, {"tau": []}, {"spread": "se"}, {"stars": "no"}])
def test_bad_arguments(res, bad):
    with pytest.raises(OptionError, match=next(iter(bad))):
        res.summary(**bad)

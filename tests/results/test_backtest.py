import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.stats import binom, chi2

import tgnq
from tgnq.errors import OptionError

DATA = tgnq.datasets.load_us_income()
DATA["y"][3, 70] = np.nan


def backtest(formula="y ~ lag(y) + net(W)", start=1980, weights=None, taus=(0.1, 0.5, 0.9)):
    model = tgnq.TGNQ.from_formula(formula, DATA, taus=taus, weights=weights)
    return model.backtest(1, 1, start=start, steps=2, paths=20, refit_every=None)


@pytest.fixture(scope="module")
def one():
    return backtest()


@pytest.mark.parametrize("weights", [None, "income"])
def test_the_table_is_the_arithmetic_of_the_predictions(weights):
    found = backtest(weights=weights)
    row = found.table.set_index(["step", "tau"]).loc[2, 0.9]
    y = DATA.y.where(DATA.y.shift(time=1).notnull()).sel(time=slice(1981, None))
    w = (DATA.income if weights else DATA.income * 0 + 1).sel(time=y.time)
    errors = {k: y - found.dataset[k].sel(tau=0.9, step=2) for k in ("quantile", "historical")}
    errors["historical"] = errors["historical"].where(errors["quantile"].notnull())
    loss = {k: np.maximum(0.9 * e, -0.1 * e).weighted(w).mean() for k, e in errors.items()}
    assert row["nobs"] == errors["quantile"].count()
    assert row["loss"] == pytest.approx(float(loss["quantile"]))
    assert row["vs_historical"] == pytest.approx(float(loss["quantile"] / loss["historical"]))
    hits = (errors["quantile"] <= 0).where(errors["quantile"].notnull())
    assert row["hit_rate"] == pytest.approx(float(hits.weighted(w).mean()))


def test_the_loss_the_score_and_the_summary_agree(one):
    score = one.score()
    assert score.dims == ("tau", "time", "step")
    assert one.loss == pytest.approx(float(score.weighted(score["nobs"]).mean()))
    assert one.summary().to_frame().equals(one.table)
    assert f"{one.loss:.5f}" in one.as_latex()
    assert tgnq.Backtest(one.dataset).table.equals(one.table)


def test_compare_tests_the_losses_of_the_periods_that_both_have(one):
    other = backtest("y ~ lag(y) + net(W) + lag(ewm(y, 5))", start=1985)
    report = tgnq.compare({"plain": one, "memory": other, "again": one}, tau=0.5)
    table = report.to_frame().set_index(["step", "model"])
    scores = [b.score().sel(tau=0.5, step=1, time=slice(1985, None)) for b in (other, one)]
    expected = stats.ttest_rel(*(score * score["nobs"] for score in scores))
    assert table.loc[(1, "memory"), ["statistic", "p_value"]].tolist() == pytest.approx(
        expected[:2]
    )
    assert table.loc[(2, "again"), ["ratio", "p_value"]].tolist() == [1, 1]
    assert "Diebold-Mariano" in report.as_text()


def test_compare_refuses_what_cannot_be_compared(one):
    fit = tgnq.TGNQ.from_formula("y ~ lag(y)", DATA).fit(1)
    for others, options, message in [
        ([backtest("I(2 * y) ~ 1")], {}, "different outcomes"),
        ([backtest(taus=(0.2, 0.8))], {}, "share no forecast"),
        ([fit], {}, "backtests alone"),
        ([one], {"tau": 0.3}, "shared levels"),
        ([one], {"data": DATA}, "Leave data out"),
    ]:
        with pytest.raises(OptionError, match=message):
            tgnq.compare([one, *others], **options)


def test_the_plots_draw_the_tables_numbers(one):
    calibration, loss = one.plot(step=1).axes
    rates = one.table.query("step == 2")
    np.testing.assert_allclose(calibration.lines[2].get_ydata(), rates["hit_rate"] - rates["tau"])
    total = one.score().sel(step=1).mean("tau").sum()
    assert loss.lines[0].get_ydata()[-1] == pytest.approx(float(total))
    assert len(one.plot("loss").axes) == 1
    with pytest.raises(OptionError, match="2 steps"):
        one.plot(step=3)
    plt.close("all")


def test_tests_by_node_equal_the_textbook_formulas():

    sample = tgnq.simulate.panel(N=12, T=120, mean_degree=4)
    backtest = sample.model(taus=(0.2, 0.6)).backtest(1, 1, start=0.3, steps=2, paths=50)
    table, node = backtest.by_node.set_index(["node", "step", "tau"]), sample.data.node[3].item()
    for step in (1, 2):
        own = backtest.dataset.sel(node=node, step=step, tau=0.2).dropna("time", subset=["actual"])
        hits = (own["actual"] < own["quantile"]).to_series().astype(float)
        row = table.loc[node, step, 0.2]
        assert (row["nobs"], row["hit_rate"]) == (len(hits), hits.mean())
        hits, quantiles = hits.iloc[::step], own["quantile"].to_series().iloc[::step]
        ratio = 2 * np.diff(binom.logpmf(hits.sum(), len(hits), [0.2, hits.mean()]))[0]
        known = pd.concat([quantiles, *map(hits.shift, range(1, 5))], axis=1).iloc[4:]
        fitted = sm.OLS(hits.iloc[4:].to_numpy() - 0.2, sm.add_constant(known.to_numpy())).fit()
        dq = (fitted.fittedvalues**2).sum() / 0.16
        expected = [ratio, chi2.sf(ratio, 1), dq, chi2.sf(dq, 6)]
        np.testing.assert_allclose(row[["kupiec", "kupiec_p", "dq", "dq_p"]], expected, atol=1e-9)

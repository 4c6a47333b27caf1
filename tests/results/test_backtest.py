import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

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

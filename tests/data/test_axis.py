"""Awkward calendars, and what is set beside them. tests/properties draws their combinations."""

import numpy as np
import pandas as pd
import pytest

import tgnq
from tgnq.errors import DataError

NODES = list("abc")
DATED = "y ~ net(D, time='date')"


def panel(times):
    cells = pd.MultiIndex.from_product([NODES, times], names=["node", "time"])
    return pd.DataFrame(
        {"y": np.random.default_rng(0).normal(size=len(cells))}, cells
    ).reset_index()


def rings(dates):
    """Each node follows the next at the first date, the one before at the second, and so on."""
    turns = (np.roll(NODES, -1 - i % 2) for i in range(len(dates)))
    parts = [pd.DataFrame({"source": NODES, "target": turn}) for turn in turns]
    return pd.concat(part.assign(date=date) for part, date in zip(parts, dates, strict=True))


def followed_by_a(times, dates):
    """Return whom a follows in each period but the last, as the model reads it."""
    data = panel(times)
    term = tgnq.TGNQ.from_formula(DATED, data, networks={"D": rings(dates)}).panel
    (sent,) = (term[name] for name in term if name.startswith("net"))
    from_b = sent.sel(node="a").data == data.query("node == 'b'")["y"].to_numpy()[:-1]
    return "".join(np.where(from_b, "b", "c"))


@pytest.mark.parametrize(
    ("times", "dates"),
    [
        ([20151, 20152, 20153, 20154, 20161, 20162, 20163], [2015, 2016]),
        ([*range(201509, 201513), 201601, 201602, 201603], [2015, 2016]),
        (pd.Categorical(list("pqrstuv"), ordered=True), ["p", "t"]),
        (
            pd.date_range("2021-10-30 23:00", periods=7, freq="h", tz="Europe/Berlin"),
            pd.to_datetime(["2021-10-30 21:00", "2021-10-31 01:00"], utc=True),
        ),
    ],
)
def test_a_date_takes_effect_in_its_own_period(times, dates):
    assert followed_by_a(times, dates) == "bbbbcc"


def test_dates_that_never_hold_are_named():
    with pytest.warns(tgnq.TGNQWarning, match="add them up by period"):
        followed_by_a(range(2000, 2005), pd.date_range("2000", periods=16, freq="QS"))


def test_holidays_that_cost_many_rows_name_the_option():
    days = pd.bdate_range("2021-01-04", periods=200).delete(np.arange(30, 200, 25))
    with pytest.warns(tgnq.TGNQWarning, match="rows are dropped.*freq='observed'"):
        tgnq.TGNQ.from_formula("y ~ lag(rolling(y, 22))", panel(days))


def test_nodes_may_date_a_months_end_differently():
    data = panel(pd.date_range("2019-01-31", periods=24, freq="ME"))
    data.loc[data["node"] == "a", "time"] = pd.date_range("2019-01-31", periods=24, freq="BME")
    assert tgnq.TGNQ.from_formula("y ~ lag(y)", data).fit(1).nobs == 3 * 23


def test_with_no_calendar_the_future_dates_come_from_exog():
    days = pd.bdate_range("2021-01-04", periods=43).delete(10)
    formula = "y ~ lag(y) + I(time.dt.weekday == 0)"
    res = tgnq.TGNQ.from_formula(formula, panel(days[:40]), freq="observed").fit(1)
    assert res.forecast(2, pd.DataFrame({"time": days[40:]})).indexes["time"].equals(days[40:])
    with pytest.raises(DataError, match="periods to forecast"):
        res.forecast(2, pd.DataFrame({"time": days[:2]}))


@pytest.mark.parametrize("spelling", ["%b %Y", "%Ym%m", "%Y-%m", "%Y%m", "%d %b %Y", "%Y-%m-%d"])
def test_text_in_a_frame_has_its_calendar(spelling):
    months = pd.date_range("2014-09", periods=9, freq="MS").delete(5)
    assert tgnq.TGNQ.from_formula("y ~ lag(y)", panel(months.strftime(spelling))).fit(1).nobs == 18

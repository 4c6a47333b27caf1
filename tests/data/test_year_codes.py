"""Calendars that restart each year keep their lag over the new year."""

import numpy as np
import pandas as pd
import pytest

import tgnq
from tgnq.data.times import time_axis
from tgnq.errors import DataError, TGNQWarning

pytestmark = pytest.mark.filterwarnings("error::tgnq.errors.TGNQWarning")


def codes(form, counts, kind=int, years=(2018, 2019, 2020)):
    return [kind(form.format(year, count)) for year in years for count in counts]


def model_of(times, through_file=None, **options):
    frame = pd.DataFrame({"node": np.repeat([1, 2], len(times)), "time": list(times) * 2})
    frame["y"] = np.random.default_rng(0).normal(size=len(frame))
    if through_file:
        frame.to_csv(through_file, index=False)
        frame = tgnq.read_panel(through_file)
    return tgnq.TGNQ.from_formula("y ~ lag(y)", frame, **options)


DAYS = pd.date_range("2019-12-20", "2021-01-10")
CALENDARS = {
    "20181": codes("{}{}", range(1, 5)),
    "20180": codes("{}{}", range(4)),
    "halves": codes("{}{}", (1, 2)),
    "terms": codes("{}{}", (1, 2, 3)),
    "2018.1": codes("{}.{}", range(1, 5), float),
    "2018.01": codes("{}.{:02}", range(1, 13), float),
    "months": codes("{}{:02}", range(1, 13)),
    "quarter ends": codes("{}{:02}", (3, 6, 9, 12)),
    "13 periods": codes("{}{:02}", range(1, 14)),
    "dekads": codes("{}{:02}", range(1, 37)),
    "weeks": codes("{}{:02}", range(1, 53)),
    "ISO weeks": [int(f"{day:%G%V}") for day in DAYS[::7]],
    "weeks from 0": sorted({int(f"{day:%Y%U}") for day in DAYS}),
    "days of the year": [int(f"{day:%Y%j}") for day in DAYS],
    "packed days": [int(f"{day:%Y%m%d}") for day in DAYS],
    "packed business days": [int(f"{day:%Y%m%d}") for day in DAYS if day.day_of_week < 5],
    "2018-1": codes("{}-{}", range(1, 5), str),
    "2018-52": codes("{}-{:02}", range(1, 53), str),
    "2018.10 as text": codes("{}.{}", range(1, 13), str),
    "2018H1": codes("{}H{}", (1, 2), str),
    "2018P13": codes("{}P{}", range(1, 14), str),
    "Stata's weeks": codes("{}w{}", range(1, 53), str, (2020, 2021)),
}


@pytest.mark.parametrize("name", CALENDARS)
@pytest.mark.parametrize("in_file", [False, True])
def test_no_lag_is_lost(tmp_path, name, in_file):
    times = CALENDARS[name]
    used = model_of(times, tmp_path / "p.csv" if in_file else None).panel["used"]
    assert used.shape == (2, len(times) - 1)
    assert used.all()


@pytest.mark.parametrize("name", ["20181", "2018.1", "weeks", "dekads", "packed days"])
def test_gaps_are_filled_and_the_future_continues_in_the_same_code(name):
    times = pd.Index(CALENDARS[name])
    axis, places, step = time_axis(times[:-3].delete([1, len(times) - 6]), None, 1, "time")
    assert list(axis) == list(times[:-3])
    assert places[1] == 2
    assert list(step.after(axis, -1, np.arange(1, 4))) == list(times[-3:])


def test_a_saved_fit_remembers_the_calendar(tmp_path):
    model_of(CALENDARS["20181"]).fit(G=1, H=1).save(tmp_path / "fit.nc")
    assert tgnq.load(tmp_path / "fit.nc").forecast(2)["time"].values.tolist() == [20211, 20212]


@pytest.mark.parametrize("in_file", [False, True])
def test_two_digits_up_to_four_may_be_months(tmp_path, in_file):
    given = codes("{}{:02}", range(1, 5)), tmp_path / "p.csv" if in_file else None
    with pytest.warns(TGNQWarning, match="freq='Q'.*freq='M'"):
        assert model_of(*given).panel["used"].sum() == 2 * 11
    assert model_of(*given, freq="Q").panel["used"].sum() == 2 * 11
    assert model_of(*given, freq="M").panel["used"].sum() == 2 * 9


@pytest.mark.parametrize(
    "times",
    [
        codes("{}{:02}", range(1, 13), years=(17, 18, 19)),
        codes("{}-{:02}", (6, 7, 8), str),
        codes("{}-{:02}", range(1, 5), str, (2018, 2019)),
        [day for day in DAYS[:40] if day.day_of_week < 6],
        [hour for hour in pd.date_range("2020-01-06", periods=99, freq="h") if 8 < hour.hour < 17],
    ],
)
def test_lags_that_go_missing_at_regular_intervals_are_pointed_out(times):
    with pytest.warns(TGNQWarning, match="freq="):
        model_of(times)
    assert model_of(times, freq="observed").panel["used"].all()


def test_plain_counters_and_decimal_years_stay_plain():
    for times, size in (
        (np.delete(np.arange(20140, 20180), [7, 19, 22]), 1),
        (np.delete(2015 + np.arange(30) / 10, 7), 0.1),
        (np.delete(2015 + np.arange(12) / 4, 7), 0.25),
    ):
        step = time_axis(pd.Index(times), None, 1, "time")[2]
        assert (step.unit, step.size) == ("number", pytest.approx(size))


def test_flagged_numbers_in_a_frame_are_not_categories():
    frame = pd.DataFrame({"node": 1, "time": range(9), "y": np.arange(9) ** 1.5, "x": "1.5 p"})
    with pytest.raises(DataError, match=r"looks numeric.*'1\.5 p'"):
        tgnq.TGNQ.from_formula("y ~ lag(y) + x", frame)

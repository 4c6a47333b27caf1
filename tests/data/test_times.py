import numpy as np
import pandas as pd
import pytest

from tests.small_panel import reloaded
from tgnq.data.labels import positions_in
from tgnq.errors import DataError, OptionError, TGNQWarning, TooLargeError


def dates(freq, start="2021-03-08", **options):
    return pd.date_range(start, periods=10, freq=freq, **options)


def retimed(frame, times):
    return frame.assign(time=pd.Series(times).iloc[frame.time].array)


AXES = [
    (dates("D"), "1 day"),
    (dates("B"), "1 business day"),
    (dates("W"), "7 days"),
    (dates("4W"), "28 days"),
    (dates("ME"), "1 month"),
    (dates("MS"), "1 month"),
    (dates("BME"), "1 month"),
    (dates("BMS"), "1 month"),
    (dates("MS") + pd.Timedelta(days=14), "1 month"),
    (dates("QE"), "1 quarter"),
    (dates("YS"), "1 year"),
    (dates("5YE"), "5 years"),
    (dates("15min"), "15 minutes"),
    (dates("D", tz="America/New_York"), "1 day"),
    (dates("h", "2021-03-13 22:00", tz="America/New_York"), "1 hour"),
    (pd.period_range("2020Q3", periods=10, freq="Q"), "1 quarter"),
    (pd.period_range("2020-11", periods=10, freq="M"), "1 month"),
    (pd.timedelta_range(0, periods=10, freq="2h"), "2 hours"),
    (pd.Index(range(1950, 2000, 5)), "5"),
    (pd.Index(2000 + np.arange(10) / 4), "0.25"),
]


@pytest.mark.parametrize(("times", "step"), AXES)
def test_the_step_is_inferred_across_a_gap_and_continues(build, frame, wide, times, step):
    panel = build("y ~ lag(y)", retimed(frame[frame.time != 2], times))
    assert panel.step == step
    assert list(panel.times) == list(times[1:8])
    assert list(panel.arrays.used[0]) == [True, False, False, True, True, True, True]
    np.testing.assert_array_equal(panel.arrays.x[:, 1, 3:], wide("y")[:, 3:7])
    assert list(panel.future(2).times) == list(times[8:])
    assert list(reloaded(panel).future(2).times) == list(times[8:])


@pytest.mark.parametrize(
    ("times", "step"),
    [
        (dates("D").date, "1 day"),
        (dates("D").astype(str), "1 day"),
        (dates("MS").strftime("%Y-%m"), "1 month"),
        (dates("QS").to_period("Q").astype(str), "1 quarter"),
        (dates("MS").strftime("%b %Y"), "1 month"),
        (dates("D").strftime("%d/%m/%Y"), "1 day"),
        ([f"wave {k}" for k in range(5, 13)], "1"),
        (np.round(2000 + np.arange(10) / 12, 3), "0.08328571429"),
        (
            pd.Categorical(list("zyxwvutsrq"), list("zyxwvutsrq"), True),
            "consecutive observed times",
        ),
    ],
)
def test_other_spellings_of_time(build, frame, assert_same, times, step):
    panel = build(data=retimed(frame, times))
    assert panel.step == step
    assert_same(panel, build())


@pytest.mark.parametrize(
    ("times", "freq", "nobs"),
    [
        (dates("B"), "D", 24),
        (dates("B"), pd.Timedelta(days=1), 24),
        (dates("ME"), "M", 28),
        (dates("QS").to_period("Q"), "Q", 28),
        (dates("B").delete(3), "B", 24),
        (dates("B").delete(3), "observed", 28),
        (dates("B").delete(3), pd.offsets.CustomBusinessDay(holidays=["2021-03-11"]), 28),
        ([0, 1, 2, 4, 6, 8, 10, 12], 1, 8),
        ([f"wave {k}" for k in range(5, 13)], "observed", 28),
    ],
)
def test_freq_sets_the_step(build, frame, times, freq, nobs):
    assert build(data=retimed(frame, times), freq=freq).arrays.nobs == nobs


@pytest.mark.parametrize("freq", ["fortnight", 0, -1, True, np.nan, 1, "-1D", np.ones(2), "SME"])
def test_a_freq_that_cannot_apply_is_refused(build, frame, freq):
    with pytest.raises(OptionError, match="freq"):
        build(data=retimed(frame, dates("D")), freq=freq)


@pytest.mark.parametrize(
    ("times", "freq", "message"),
    [
        (dates("D"), "B", "2021-03-12 and 2021-03-13 are not a whole number"),
        (dates("D"), "MS", "not a whole number"),
        (dates("D", "2021-03-01").strftime("%d/%m/%Y"), None, "ambiguous.*to_datetime"),
        ([0, 2, 5, 7, 10, 12, 15, 17], None, "unevenly spaced"),
        ([*dates("D").astype(str)[:7], "2021-13-01"], None, "cannot be read"),
    ],
)
def test_times_off_any_step_are_explained(build, frame, times, freq, message):
    with pytest.raises(DataError, match=message):
        build(data=retimed(frame, times), freq=freq)


def test_a_stray_time_that_shortens_the_step_is_pointed_out(build, frame):
    with pytest.warns(TGNQWarning, match="closest are 1975 and 1976"):
        build(data=retimed(frame, [1950, 1955, 1960, 1965, 1970, 1975, 1976, 1977]))


@pytest.mark.parametrize(
    ("times", "slip"),
    [
        (range(2001, 2009), 20080),
        (range(2001, 2009), 10**17),
        (dates("D"), pd.Timestamp("2201-03-15")),
        (dates("s"), pd.Timestamp("2012-03-08")),
    ],
)
def test_a_mistyped_year_is_refused_and_shown(build, frame, times, slip):
    data = retimed(frame, times)
    data.loc[31, "time"] = slip
    with pytest.raises(TooLargeError, match=str(slip)[:10]):
        build(data=data)


def test_a_smaller_slip_is_pointed_out(build, frame):
    with pytest.warns(TGNQWarning, match="from 2007 to 2080"):
        build(data=retimed(frame, [*range(2001, 2008), 2080]))


def test_observed_text_keeps_its_labels_and_follows_the_calendar(build, frame, assert_same):
    months = list(dates("MS").strftime("%b %Y"))
    panel = build(data=retimed(frame, months), freq="observed")
    assert list(panel.times) == months[1:8]
    assert_same(panel, build())


def test_a_zone_written_in_text_is_kept(build, frame):
    moments = dates("h", tz="Asia/Shanghai")
    assert list(build(data=retimed(frame, moments.astype(str))).times) == list(moments[1:8])


def test_text_is_matched_with_the_dates_that_it_spells():
    months = pd.period_range("2014-01", periods=3, freq="M")
    assert list(positions_in(months, pd.Index(["Mar 2014", "Jan 2014"]))) == [2, 0]

import pandas as pd
import pytest

from tgnq import read_panel
from tgnq.errors import FileError


@pytest.fixture
def times(tmp_path):
    def write_and_read(entries, **options):
        path = tmp_path / "panel.csv"
        path.write_text("node;time\n" + "".join(f"a;{entry}\n" for entry in entries), "utf-8")
        return read_panel(path, **options)["time"].tolist()

    return write_and_read


DAYS = list(pd.date_range("2014-01-30", periods=4))


@pytest.mark.parametrize(
    "spelling",
    [
        *["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d/%m/%y"],
        *["%d %b %Y", "%B %d, %Y", "%d-%b-%y", "%d%b%Y", "%a, %d %B %Y", "%Y年%m月%d日"],
        *["%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00:00 AM", "%Y-%m-%d 00:00:00+08:00"],
    ],
)
def test_spellings_of_days(times, spelling):
    assert times([day.strftime(spelling) for day in DAYS]) == DAYS


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        *[
            (entries, list(pd.period_range("2014Q4", periods=2, freq="Q")))
            for entries in (["2014Q4", "2015Q1"], ["Q4 2014", "Q1 2015"], ["2014-q4", "2015-q1"])
        ],
        *[
            (entries, list(pd.period_range("2014-12", periods=2, freq="M")))
            for entries in (
                ["2014-12", "2015-01"],
                ["2014m12", "2015m1"],
                ["201412", "201501"],
                ["Dec 2014", "January 2015"],
                ["12.2014", "01.2015"],
            )
        ],
        (["2014-W52", "2015-W01"], list(pd.to_datetime(["2014-12-22", "2014-12-29"]))),
        (["wave9", "wave10"], [9, 10]),
        (["1999", "2000.0"], [1999, 2000]),
        (["2014,25", "2014,5"], [2014.25, 2014.5]),
    ],
)
def test_other_times(times, entries, expected):
    assert times(entries) == expected


def test_day_or_month_first(times):
    entries = ["01/02/2014", "01/03/2014"]
    with pytest.raises(FileError, match=r"'01/02/2014' is ambiguous.*dayfirst=True"):
        times(entries)
    assert times(entries, dayfirst=True)[0] == pd.Timestamp("2014-02-01")
    assert times(entries, dayfirst=False)[0] == pd.Timestamp("2014-01-02")
    assert times([*entries, "01/13/2014"])[0] == pd.Timestamp("2014-01-02")


def test_a_year_in_front_with_two_digits(times):
    entries = [day.strftime("%y-%m-%d") for day in DAYS]
    with pytest.raises(FileError, match=r"ambiguous.*date_format"):
        times(entries)
    assert times(entries, date_format="%y-%m-%d") == DAYS


def test_serial_numbers(times):
    assert times([41669, 41670, 41671, 41672], date_format="excel") == DAYS


def test_daylight_saving_keeps_steps_even(times):
    days = times(["2014-03-30 00:00+01:00", "2014-03-31 00:00+02:00"])
    hours = times(["2014-03-30 01:00+01:00", "2014-03-30 03:00+02:00"])
    assert (days[1] - days[0], hours[1] - hours[0]) == (pd.Timedelta("1D"), pd.Timedelta("1h"))


@pytest.mark.parametrize(
    ("entries", "shown"),
    [
        (["2014-02-27", "2014-02-28", "2014-02-30"], "row 4.*'2014-02-30' is not a date"),
        (["13/01/2014", "14/01/2014", "01/15/2014"], "row 4.*'01/15/2014' is not a date"),
        (["2014-01-01", "2014-01-02", "214-01-03"], "row 4.*'214-01-03' is not a date"),
        (["1", "2", "three"], "row 4.*'three' is not a number"),
        (["2014Q4", "2014Q5"], "'2014Q5' is not a date"),
        (["31/12/60", "30/11/60"], "no century"),
        (["Jan-14", "Feb-14"], "date_format"),
    ],
)
def test_bad_times_are_shown(times, entries, shown):
    with pytest.raises(FileError, match=shown):
        times(entries)

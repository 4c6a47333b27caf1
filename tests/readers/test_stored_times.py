"""The times that R and Stata store."""

import numpy as np
import pandas as pd
import pytest

import tgnq
from tgnq import read_panel
from tgnq.errors import TGNQWarning
from tgnq.readers import stata

pytestmark = pytest.mark.filterwarnings("error")

# A zoo or an xts is a matrix with attributes, so neither package is needed to write one.
SCRIPT = r"""
days <- c("2021-03-12", "2021-03-15", "2021-04-06")
values <- matrix(1:6 + 0.5, 3, dimnames = list(NULL, c("a", "b")))
at <- function(clock, zone) as.POSIXct(paste(days, clock), tz = zone)
zoo <- function(index) structure(values, index = index, class = "zoo")
xts <- function(times, zone, shown = c("POSIXct", "POSIXt"), ...) {
  index <- structure(as.numeric(times), tzone = zone, tclass = shown)
  structure(values, index = index, class = c("xts", "zoo"), ...)
}
frame <- function(times) {
  panel <- data.frame(node = "a", y = values[, 1])
  panel$time <- times
  panel
}
closes <- at("16:00", "America/New_York")
midnights <- at("00:00", "Pacific/Auckland")
local <- as.POSIXlt(closes)
overflowing <- as.POSIXlt(closes - 40 * 86400, tz = "UTC")
overflowing$mday <- overflowing$mday + 40L
twice <- as.POSIXlt(.POSIXct(1636261200 + 3600 * 0:2, "America/New_York"))
objects <- list(
  xts_closes = xts(closes, "America/New_York"),
  xts_midnights = xts(midnights, "Pacific/Auckland"),
  xts_dates = xts(at("00:00", "UTC"), "UTC", "Date"),
  xts_utc = xts(at("00:00", "UTC"), "UTC"),
  xts_old = xts(midnights, NULL, NULL, .indexTZ = "Pacific/Auckland", .indexCLASS = "Date"),
  xts_no_zone = xts(at("00:00", "Europe/Berlin"), ""),
  zoo_ct = zoo(closes), zoo_lt = zoo(local), zoo_lt_no_zone = zoo(strptime(days, "%F")),
  frame_ct = frame(closes), frame_lt = frame(local), frame_overflowing = frame(overflowing),
  frame_twice = frame(twice)
)
saveRDS(objects, "times.rds")
"""
DAYS = pd.to_datetime(["2021-03-12", "2021-03-15", "2021-04-06"])
CLOSES = (DAYS + pd.Timedelta(hours=16)).tz_localize("America/New_York")


@pytest.fixture(scope="module")
def times_of(written_by_r):
    folder = written_by_r(SCRIPT)

    def read(name):
        data = read_panel(folder / "times.rds", table=name)
        return [time.isoformat() for time in data.loc[data["node"] == "a", "time"]]

    return read


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *[(name, CLOSES) for name in ("xts_closes", "zoo_ct", "zoo_lt", "frame_ct", "frame_lt")],
        *[(name, DAYS) for name in ("xts_dates", "xts_utc", "xts_old", "zoo_lt_no_zone")],
        ("xts_midnights", DAYS.tz_localize("Pacific/Auckland")),
        ("frame_overflowing", CLOSES.tz_convert("UTC")),
        ("frame_twice", pd.date_range("2021-11-07", periods=4, freq="h", tz=CLOSES.tz)[1:]),
    ],
)
def test_r_times_keep_their_day_and_zone(times_of, name, expected):
    assert times_of(name) == [time.isoformat() for time in expected]


def test_days_without_a_zone_are_guessed_aloud(times_of):
    with pytest.warns(TGNQWarning, match="no time zone.*2021-03-12"):
        assert times_of("xts_no_zone") == [day.isoformat() for day in DAYS]


def write_stata(path, counts, form):
    """Write a panel whose times are Stata's own counts from 1960, shown in this format."""
    frame = pd.MultiIndex.from_product([["a", "b"], counts], names=["node", "time"]).to_frame()
    frame["y"] = np.random.default_rng(0).integers(0, 99, len(frame)).astype(np.int32)
    frame.astype({"time": float}).to_stata(path, write_index=False, version=118)
    raw = path.read_bytes()
    assert raw.count(b"%10.0g") == 1
    path.write_bytes(raw.replace(b"%10.0g", form.encode().ljust(6, b"\0")))
    return path


@pytest.mark.parametrize(
    ("form", "counts"),
    [
        ("%tw", range(59 * 52 + 40, 60 * 52 + 10)),
        ("%tw", range(59 * 52, 62 * 52)),
        ("%tw", range(59 * 52, 59 * 52 + 12)),
        ("%tm", range(700, 730)),
        ("%tq", range(230, 250)),
        ("%th", range(110, 130)),
        ("%ty", range(2000, 2020)),
        ("%td", range(21_900, 21_930)),
        ("%tc", range(1_798_740_000_000, 1_798_812_000_000, 3_600_000)),
    ],
)
def test_consecutive_periods_of_stata_lose_no_lag(tmp_path, form, counts):
    data = read_panel(write_stata(tmp_path / "p.dta", counts, form))
    edges = pd.DataFrame({"source": ["a", "b"], "target": ["b", "a"]})
    model = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W)", data, networks={"W": edges})
    assert int(model.panel["used"].sum()) == 2 * (len(counts) - 1)


def test_statas_weeks_are_those_of_their_text(tmp_path, read):
    stored = read_panel(write_stata(tmp_path / "p.dta", range(3118, 3122), "%tw"))
    written = read("node,time,y\na,2019w51,1\na,2019w52,1\na,2020w1,1\na,2020w2,1\n")
    assert stored["time"][:4].tolist() == written["time"].tolist()


def test_leap_seconds_are_taken_out(tmp_path):
    clock = pd.to_datetime(["1971-01-01 00:00", "2016-12-31 23:00", "2017-01-01 00:00"])
    counts = (clock - pd.Timestamp("1960")) / pd.Timedelta(1, "ms") + [0, 26_000, 27_000]
    assert read_panel(write_stata(tmp_path / "p.dta", counts, "%tC"))["time"][:3].tolist() == [
        *clock
    ]


def test_stata_files_are_read_without_the_private_names_of_pandas(tmp_path, monkeypatch):
    monkeypatch.setattr(stata, "_PRIVATE", ("_gone", "_gone"))
    frame = pd.DataFrame({"node": ["a", "b"], "time": 1, "size": pd.Categorical(["big", "small"])})
    frame.to_stata(tmp_path / "p.dta", write_index=False)
    assert read_panel(tmp_path / "p.dta")["size"].tolist() == ["big", "small"]

"""Ways to spell the same run of periods, and the dates of a network beside it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

LENGTH = 60


class Calendar(NamedTuple):
    times: pd.Index
    # Maps periods to dates that are not the panel's own labels, but take effect in those periods.
    between: Callable[[np.ndarray], pd.Index]
    freq: str | None = None


def _instants(times, freq=None, spell=pd.Index):
    """An instant has not reached what follows it, so a date between two holds from the second."""
    earlier = times.insert(0, times[0] - (times[1] - times[0]))[:-1]
    middles = earlier + (times - earlier) / 2
    is_zoned = getattr(times, "tz", None) is not None
    middles = middles.tz_convert("Asia/Tokyo") if is_zoned else middles
    return Calendar(spell(times), lambda periods: middles[periods], freq)


def _spans(periods, labels=None):
    """A period has reached every date inside it."""
    middles = (periods.start_time + (periods.end_time - periods.start_time) / 2).normalize()
    return Calendar(pd.Index(periods if labels is None else labels), lambda at: middles[at])


def _dates(start, freq, zone=None):
    return pd.date_range(start, periods=LENGTH, freq=freq, tz=zone)


_YEARS, _QUARTERS, _MONTHS, _WEEKS = (
    pd.period_range("1998-11-02", periods=LENGTH, freq=freq) for freq in "YQMW"
)
_WEEKDAYS = pd.bdate_range("2021-12-06", periods=LENGTH + 4)
# Both cross a change of the clocks.
_HOURS = _dates("2021-10-30 10:00", "h", "Europe/Berlin")
_CLOSES = _dates("2021-03-01 16:00", "D", "America/New_York")

CALENDARS = {
    "counts": _instants(pd.Index(np.arange(LENGTH))),
    "tens": _instants(pd.Index(10 * np.arange(LENGTH) + 5)),
    "durations": _instants(pd.to_timedelta(np.arange(LENGTH), "min")),
    "years": _spans(_YEARS, _YEARS.year),
    "quarters": _spans(_QUARTERS),
    "quarter codes": _spans(_QUARTERS, 10 * _QUARTERS.year + _QUARTERS.quarter),
    "quarter text": _spans(_QUARTERS, _QUARTERS.astype(str)),
    "decimal quarters": _spans(_QUARTERS, _QUARTERS.year + (_QUARTERS.quarter - 1) / 4),
    "months": _spans(_MONTHS),
    "month codes": _spans(_MONTHS, 100 * _MONTHS.year + _MONTHS.month),
    "month text": _spans(_MONTHS, _MONTHS.astype(str)),
    "month names": _spans(_MONTHS, _MONTHS.strftime("%b %Y")),
    "decimal months": _spans(_MONTHS, np.round(_MONTHS.year + (_MONTHS.month - 1) / 12, 3)),
    "month starts": _instants(_dates("1998-11-01", "MS")),
    "month ends": _instants(_dates("1998-11-30", "ME")),
    "weeks": _spans(_WEEKS),
    "days": _instants(_dates("2020-02-10", "D")),
    "day text": _instants(_dates("2020-02-10", "D"), spell=lambda t: t.strftime("%Y-%m-%d")),
    "weekdays": _instants(_WEEKDAYS[:LENGTH]),
    "trading days": _instants(_WEEKDAYS.delete([14, 19, 30, 31]), "observed"),
    "zoned hours": _instants(_HOURS),
    "hours with offsets": _instants(_HOURS, spell=lambda t: t.map(pd.Timestamp.isoformat)),
    "zoned closes": _instants(_CLOSES),
}

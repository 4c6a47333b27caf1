"""R's dates and times."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tgnq.readers.rvectors import Attributes, first_text, floats

_DAY_CLASSES = ("Date", "yearmon", "yearqtr")
_NEARLY_A_DAY = pd.Timedelta(hours=23)  # when the clocks go forward


def dates(days: Any, attrs: Attributes) -> Any:
    return pd.to_datetime(floats(days), unit="D").array


def instants(seconds: Any, attrs: Attributes) -> Any:
    """Convert a POSIXct. One that names no zone is given in UTC."""
    moments = pd.to_datetime(floats(seconds), unit="s", utc=True)
    return moments.tz_convert(first_text(attrs, "tzone") or "UTC").array


def clock_times(fields: Mapping[str, Any], attrs: Attributes) -> Any:
    """Convert a POSIXlt: a vector for each field of the local clock, which may overflow."""
    names = ("year", "mon", "mday", "hour", "min", "sec", "isdst")
    year, month, day, hour, minute, second, is_summer = np.broadcast_arrays(
        *(floats(fields[name]) for name in names)
    )
    months = np.nan_to_num(12 * (year - 70) + month).astype(np.int64).astype("datetime64[M]")
    seconds = 86_400 * (day - 1) + 3600 * hour + 60 * minute + second
    clock = pd.DatetimeIndex(months) + pd.to_timedelta(seconds, unit="s")
    zone = first_text(attrs, "tzone") or None
    return clock.tz_localize(zone, ambiguous=is_summer > 0, nonexistent="shift_forward").array


def periods(years: Any, per_year: float) -> Any:
    """Return decimal years as quarters or months, where that is what they are."""
    years = floats(years)
    if per_year not in (4, 12) or not (years >= 1000).all():
        return years
    ordinals = np.rint((years - 1970) * per_year).astype(np.int64)
    return pd.PeriodIndex.from_ordinals(ordinals, freq="Q" if per_year == 4 else "M").array


def xts_times(seconds: Any, attrs: Attributes) -> tuple[pd.DatetimeIndex, bool]:
    """Return the times of an xts, and whether their days had to be guessed.

    An xts stores instants, whatever class it shows. Old versions name the attributes differently.
    """
    zone = first_text(attrs, "tzone") or first_text(attrs, ".indexTZ")
    shown_as = first_text(attrs, "tclass") or first_text(attrs, ".indexCLASS")
    times = pd.DatetimeIndex(instants(seconds, {"tzone": [zone]}))
    is_midnight_in_utc = (floats(seconds) % 86_400 == 0).all()
    if is_midnight_in_utc and (shown_as in _DAY_CLASSES or zone in ("", "UTC", "GMT")):
        return times.tz_convert(None), False
    if shown_as in _DAY_CLASSES:
        return _nearest_days(times), False
    is_daily = len(times) > 1 and (times[1:] - times[:-1] >= _NEARLY_A_DAY).all()
    # With no zone, R shows the local time of whoever opens the file: most likely midnights.
    return (_nearest_days(times), True) if is_daily and not zone else (times, False)


def _nearest_days(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Round all the same way as the first, so that daylight saving moves none to another day."""
    clock = times.tz_localize(None)
    return (clock - (clock[0] - clock[0].round("D"))).round("D")

"""The time step: how far apart two consecutive periods are."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tgnq._util.typing import Floats, Ints
from tgnq.data.year_codes import YearCode, start_with_years, year_code

_DAY = "datetime64[D]"
PACKED = "%Y%m%d"
_PARTS_OF_YEAR = {2: "half-year", 4: "quarter", 12: "month", 52: "week", 365: "day"}
_NAMED_MONTHS = {3: "1 quarter", 12: "1 year"}
# Lets decimal years such as 2000.083 count as whole months.
_ROUNDING = 0.02
_MONTH_ANCHORS = (pd.offsets.MonthEnd(), pd.offsets.BMonthEnd(), pd.offsets.BMonthBegin())


@dataclass(frozen=True)
class TimeStep:
    """A number of units between periods.

    The unit is "number", "period", "year code", "month", "day", "business day", "nanosecond",
    or "observed", for which each distinct time follows the one before.
    """

    unit: str
    size: float = 1
    period: str = ""  # the frequency of Periods; a YearCode; PACKED for dates such as 20140131
    weekmask: str = "1111100"
    holidays: tuple[str, ...] = ()
    order: tuple[str, ...] = ()  # of times that are text, which no calendar can sort

    def __str__(self) -> str:
        if self.unit == "observed":
            return "consecutive observed times"
        if self.unit == "number":
            return f"{self.size:.10g}"
        if self.unit == "nanosecond":
            return _duration_in_words(int(self.size))
        if self.unit == "month" and self.size in _NAMED_MONTHS:
            return _NAMED_MONTHS[int(self.size)]
        if self.unit == "month" and self.size % 12 == 0:
            return _count(self.size // 12, "year")
        if self.unit == "year code":
            count = self._code.per_year
            name = _PARTS_OF_YEAR.get(count)
            return _count(self.size, name) if name else f"{self.size} of {count} periods a year"
        if self.unit == "period":
            names = {"Y": "year", "Q": "quarter", "M": "month", "W": "week", "D": "day"}
            return _count(self.size, names.get(self.period.split("-")[0], f"{self.period} period"))
        return _count(self.size, self.unit)

    def suits(self, times: pd.Index) -> bool:
        """Return whether labels of this type can be measured in the unit."""
        if self.period == PACKED:
            return unpacked(times) is not None
        if self.unit == "year code":
            return self._code.fits(times)
        if self.unit == "number":
            return times.dtype.kind in "iuf"
        if self.unit == "period":
            return isinstance(times, pd.PeriodIndex) and times.freqstr == self.period
        if self.unit == "nanosecond":
            return isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex)
        return self.unit == "observed" or isinstance(times, pd.DatetimeIndex)

    def gaps(self, times: Any) -> Floats:
        """Return the steps between sorted times; NaN where that is not a whole number."""
        times = unpacked(times) if self.period == PACKED else times
        steps = self.distances(times) / self.size
        whole = np.rint(steps)
        slack = _ROUNDING if times.dtype.kind == "f" else 1e-9
        fits = (np.abs(steps - whole) <= slack) & (whole >= 1)
        if self.unit == "business day":
            working = np.is_busday(_days(times), **self._calendar)
            fits &= working[1:] & working[:-1]
        return np.where(fits, whole, np.nan)

    def distances(self, times: Any) -> Any:
        """Return the units between sorted times."""
        if self.unit == "observed":
            return np.ones(len(times) - 1, dtype=np.int64)
        if self.unit == "number":
            return np.diff(times.to_numpy())
        if self.unit == "year code":
            return self._code.distances(times)
        if self.unit == "period":
            return np.diff(times.asi8)
        if self.unit == "nanosecond":
            return np.diff(times.asi8) * float(pd.Timedelta(1, times.unit).value)
        if self.unit == "month":
            return np.diff(times.year.to_numpy(np.int64) * 12 + times.month.to_numpy(np.int64))
        days = _days(times)
        if self.unit == "day":
            return np.diff(days).astype(np.int64)
        return np.busday_count(days[:-1], days[1:], **self._calendar)

    def after(self, times: Any, origin: int, steps: Ints) -> pd.Index:
        """Return the labels that lie the given steps after ``times[origin]``."""
        if self.period == PACKED:
            dates = replace(self, period="").after(unpacked(times), origin, steps)
            return dates.strftime(PACKED).astype(np.int64)
        start, units = times[origin], steps * self.size
        if self.unit == "year code":
            return self._code.after(times, origin, steps * int(self.size))
        if self.unit == "number":
            labels = pd.Index(start + units).astype(np.result_type(times.dtype, units.dtype))
            return _as_fractions(labels, times, self.size) if self.size < 1 else labels
        if self.unit == "period":
            return pd.PeriodIndex.from_ordinals(start.ordinal + units, freq=times.freq)
        if self.unit == "nanosecond":
            return (start + pd.to_timedelta(units, unit="ns")).as_unit(times.unit)
        wall = start.tz_localize(None)
        if self.unit == "month":
            labels = pd.DatetimeIndex([_months_later(wall, int(n), times) for n in units])
        elif self.unit == "day":
            labels = wall + pd.TimedeltaIndex(units.astype("timedelta64[D]"))
        else:
            day = _days(times)[origin]
            labels = wall + pd.TimedeltaIndex(np.busday_offset(day, units, **self._calendar) - day)
        summer = np.ones(len(labels), dtype=bool)
        labels = labels.as_unit(times.unit)
        return labels.tz_localize(times.tz, ambiguous=summer, nonexistent="shift_forward")

    @property
    def _code(self) -> YearCode:
        return YearCode.from_text(self.period)

    @property
    def _calendar(self) -> dict[str, Any]:
        return {"weekmask": self.weekmask, "holidays": list(self.holidays)}


def infer_step(times: Any) -> TimeStep:
    """Return the longest step that reaches all of the sorted, distinct times."""
    if isinstance(times, pd.PeriodIndex):
        return _longest(times, "period", period=times.freqstr)
    if isinstance(times, pd.DatetimeIndex):
        return _infer_calendar_step(times)
    if isinstance(times, pd.TimedeltaIndex):
        return _longest(times, "nanosecond")
    return _infer_number_step(times) if times.dtype.kind in "iuf" else TimeStep("observed")


def unpacked(times: pd.Index) -> pd.DatetimeIndex | None:
    """Return the dates that numbers such as 20140131 stand for, if all do."""
    if times.dtype.kind not in "iu" or not start_with_years(times, 4):
        return None
    dates = pd.to_datetime(times.astype(str), format=PACKED, errors="coerce")
    return None if dates.hasnans else dates


def _as_fractions(labels: pd.Index, times: pd.Index, size: float) -> pd.Index:
    """Continue rounded fractions such as 2001.583 and 2001.667 with 2001.75, not 2001.7504."""
    parts, known = round(1 / size), times.to_numpy()
    if np.abs(np.r_[known, size] * parts - np.rint(np.r_[known, size] * parts)).max() > 0.02:
        return labels
    exact = np.rint(labels.to_numpy() * parts) / parts
    places = range(int(np.ceil(np.log10(20 * parts))), 10)
    rounded = (exact.round(d) for d in places if (known.round(d) == known).all())
    return pd.Index(next(rounded, exact))


def _infer_number_step(times: pd.Index) -> TimeStep:
    if times.dtype.kind == "f":
        gaps = np.diff(times.to_numpy())
        plain = TimeStep("number", float(gaps.sum() / np.rint(gaps / gaps.min()).sum()))
    else:
        plain = _longest(times, "number")
    if (plain.gaps(times) == 1).all():
        return plain
    # As plain numbers, 201412 and 201501 are 89 steps apart: every January would lose its lag.
    if (dates := unpacked(times)) is not None:
        return replace(_infer_calendar_step(dates), period=PACKED)
    code = year_code(times)
    return plain if code is None else _longest(times, "year code", str(code))


def _infer_calendar_step(times: pd.DatetimeIndex) -> TimeStep:
    days = TimeStep("day").distances(times)
    wall = times.tz_localize(None)
    if days.min() == 0:
        return _longest(times, "nanosecond")
    if (wall - wall.normalize()).nunique() > 1:
        elapsed = _longest(times, "nanosecond")
        if (elapsed.gaps(times) == 1).all():
            return elapsed
    in_separate_months = days.min() >= 25 and TimeStep("month").distances(times).min() >= 1
    # Every fourth Monday also falls in separate months, but drifts through them.
    anchored = times.day.nunique() == 1 or _month_anchor(times) is not None
    if in_separate_months and (anchored or np.gcd.reduce(days) < 14):
        return _longest(times, "month")
    business = TimeStep("business day")
    if (times.day_of_week < 5).all() and np.gcd.reduce(days) == 1:
        skips_a_weekend = (business.distances(times) < days).any()
        if skips_a_weekend:
            return _longest(times, "business day")
    return _longest(times, "day")


def _longest(times: pd.Index, unit: str, period: str = "") -> TimeStep:
    distances = TimeStep(unit, period=period).distances(times)
    if unit == "nanosecond":
        tick = pd.Timedelta(1, times.unit).value
        return TimeStep(unit, int(np.gcd.reduce(np.diff(times.asi8))) * tick)
    return TimeStep(unit, int(np.gcd.reduce(distances)), period)


def _days(times: pd.DatetimeIndex) -> Any:
    return times.tz_localize(None).to_numpy().astype(_DAY)


def _month_anchor(times: pd.DatetimeIndex) -> Any:
    if (times.day == 1).all():
        return None
    return next((rule for rule in _MONTH_ANCHORS if all(map(rule.is_on_offset, times))), None)


def _months_later(start: pd.Timestamp, months: int, times: pd.DatetimeIndex) -> pd.Timestamp:
    anchor = _month_anchor(times[-24:])
    return start + (pd.DateOffset(months=months) if anchor is None else anchor * months)


def _count(size: float, unit: str) -> str:
    return f"{int(size)} {unit}{'' if size == 1 else 's'}"


def _duration_in_words(nanoseconds: int) -> str:
    for unit in ("day", "hour", "minute", "second", "millisecond", "microsecond"):
        length = pd.Timedelta(1, unit).value
        if nanoseconds % length == 0:
            return _count(nanoseconds // length, unit)
    return _count(nanoseconds, "nanosecond")

"""The kinds of time, and how two of them are brought to one scale."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from tgnq._util.checks import warn
from tgnq._util.typing import Ints
from tgnq._util.wording import option
from tgnq.data.dates import TimeTextError, times_of_text
from tgnq.data.labels import as_index, natural_order, shown
from tgnq.data.steps import TimeStep, unpacked
from tgnq.data.year_codes import YearCode, start_with_years, year_code
from tgnq.errors import DataError

# Where text may stay text, only these spellings are converted: others are the user's own labels.
_STANDARD = re.compile(r"-?\d{1,18}(\.\d+)?|\d{4}-\d\d(-\d\d([ T].+)?)?|\d{4}-?[Qq][1-4]")
# The periods in a year, for a code with so many digits after the year that never shows a new year.
_USUAL_PER_YEAR = {1: 4, 2: 12}


def read_times(labels: Any, name: str, allow_text: bool = False) -> pd.Index:
    """Return labels as numbers, dates, periods or durations; text must be unambiguous."""
    times = as_index(labels)
    if times.hasnans:
        raise DataError(f"{name!r} has missing values; every row needs a time.")
    texts = [str(time).strip() for time in times] if is_text(times) else []
    if texts and (not allow_text or all(map(_STANDARD.fullmatch, texts))):
        try:
            times = times_of_text(texts)
        except TimeTextError as error:
            if not allow_text:
                raise DataError(
                    f"A time in {name!r} cannot be read: {texts[error.position]!r} {error} "
                    "Correct it, or convert the times with pandas.to_datetime(..., format=...); "
                    f"{in_order_advice()}."
                ) from None
    if times.dtype.kind == "f":
        if not np.isfinite(times).all():
            raise DataError(f"{name!r} has an infinite time.")
        is_whole = (times % 1 == 0).all() and np.abs(times).max() < 2**62
        return times.astype(np.int64 if is_whole else np.float64)
    return times.astype(np.int64) if times.dtype.kind in "iu" else times


def in_order_advice() -> str:
    return f"{option('freq', 'observed')} takes each distinct time to follow the one before"


def is_text(times: pd.Index) -> bool:
    return times.dtype.kind not in "iufMm" and not isinstance(times, pd.PeriodIndex)


def time_order(times: pd.Index) -> Ints:
    """Return the order that sorts times; text follows its calendar, if it has one."""
    with suppress(TimeTextError):
        if is_text(times):
            return np.argsort(times_of_text([str(time) for time in times]), kind="stable")
    return natural_order(times)


def in_zone_of(times: pd.Index, labels: pd.Index, name: str | None = None) -> pd.Index:
    """Return dates in the zone of ``times``; one without a zone is read in it.

    Where ``times`` have no zone, the labels keep their own clock. That is a guess, which is
    pointed out if the labels have a ``name``.
    """
    if not isinstance(labels, pd.DatetimeIndex):
        return labels
    zone = getattr(times, "tz", None)
    if zone is not None and labels.tz is not None:
        return labels.tz_convert(zone)
    if zone is not None:
        summer = np.ones(len(labels), dtype=bool)
        return labels.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")
    if name and labels.tz is not None and not labels.is_normalized:
        warn(
            f"The times of {name} have a zone ({labels.tz}) and the panel's have none, so they "
            f"are read on their own clock, as {shown(labels[0].tz_localize(None))}. Give the "
            "panel its zone, or remove theirs."
        )
    return labels.tz_localize(None)


def on_one_scale(
    times: pd.Index, step: TimeStep, labels: pd.Index
) -> tuple[pd.Index, pd.Index] | None:
    """Return a panel's times and other labels as two sets of numbers, of durations or of dates.

    Dates may be instants or periods. None means that the two cannot be compared.
    """
    kinds = {_kind(times), _kind(labels)}
    if kinds == {"duration"}:
        return times, labels
    if kinds & {"duration", "text"}:
        return None
    digits = _digits_after_year(times), _digits_after_year(labels)
    if kinds == {"number"} and (None in digits or digits[0] == digits[1]):
        return times, labels
    # Any code says its year, even one whose periods have no place in the calendar.
    by_year = _are_years(times) or _are_years(labels)
    ours, theirs = _dated(times, step, by_year), _dated(labels, None, by_year)
    return None if ours is None or theirs is None else (ours, theirs)


def _kind(labels: pd.Index) -> str:
    if is_text(labels):
        return "text"
    if labels.dtype.kind in "iuf":
        return "number"
    return "duration" if labels.dtype.kind == "m" else "date"


def _digits_after_year(labels: pd.Index) -> int | None:
    """Return 0 for 2015 or 2015.25, 1 for 20151, and so on; None if no year stands in front."""
    if _kind(labels) != "number":
        return None
    return next((digits for digits in range(5) if start_with_years(labels, digits)), None)


def _are_years(labels: pd.Index) -> bool:
    return labels.dtype.kind in "iu" and _digits_after_year(labels) == 0


def _dated(labels: pd.Index, step: TimeStep | None, by_year: bool) -> pd.Index | None:
    """Return numbers as the periods that they stand for, and dates as they are."""
    if _kind(labels) == "date":
        return labels
    if (digits := _digits_after_year(labels)) is None:
        return None
    if (days := unpacked(labels)) is not None:
        return days
    if by_year:
        return _months(labels // 10**digits, 0).asfreq("Y")
    code: YearCode | None
    if step is not None and step.unit == "year code":
        code = YearCode.from_text(step.period)
    elif digits:
        code = year_code(labels.unique().sort_values()) or year_code(
            labels, _USUAL_PER_YEAR.get(digits, 365)
        )
    else:
        return _of_decimal_years(labels, step)
    if code is None or 12 % code.per_year:
        return None
    years, counts = code.parts(labels)
    return _spanning(years, counts - code.first, code.per_year, step is not None)


def _of_decimal_years(labels: pd.Index, step: TimeStep | None) -> pd.Index | None:
    per_year = 12 if step is None or step.unit != "number" else round(1 / step.size)
    counts = np.rint(labels.to_numpy() * per_year)
    if not per_year or 12 % per_year or np.abs(counts - labels * per_year).max() > 0.05:
        return None
    return _spanning(counts // per_year, counts % per_year, per_year, step is not None)


def _spanning(years: Any, places: Any, per_year: int, is_panel: bool) -> pd.PeriodIndex:
    """pandas has no half-years: a panel's reaches to its last month, and a date is its first."""
    length = 12 // per_year
    months = _months(years, places * length + (length - 1) * is_panel)
    return months.asfreq("Q") if per_year == 4 else months


def _months(years: Any, months: Any) -> pd.PeriodIndex:
    ordinals = (np.asarray(years) - 1970) * 12 + months
    return pd.PeriodIndex.from_ordinals(ordinals.astype(np.int64), freq="M")

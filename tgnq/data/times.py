"""From the times in the data to a regular time axis."""

import datetime as dt
import re
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from tgnq._util.checks import a_few, warn
from tgnq._util.limits import MAX_PANEL_CELLS
from tgnq._util.typing import Floats, Ints
from tgnq.data.dates import TimeTextError, times_of_text
from tgnq.data.labels import as_index, natural_order, shown
from tgnq.data.steps import PACKED, TimeStep, infer_step, unpacked
from tgnq.data.year_codes import YearCode, year_code
from tgnq.errors import DataError, OptionError, TooLargeError

# An axis this long and this empty comes from a mistyped time, not from a real panel.
_LONG_AXIS = 500
_MOST_PERIODS_PER_TIME = 20
_SUSPECT_JUMP = 2  # times the number of distinct times
# Where text may stay text, only these spellings are converted: others are the user's own labels.
_STANDARD = re.compile(r"-?\d{1,18}(\.\d+)?|\d{4}-\d\d(-\d\d([ T].+)?)?|\d{4}-?[Qq][1-4]")
# A unit, how many of it make one period of a year code, and the periods in a year.
_YEAR_PARTS = [("month", 6, 2), ("month", 3, 4), ("month", 1, 12), ("day", 7, 52), ("day", 1, 365)]
_OLD_ALIASES = {"M": "ME", "Q": "QE", "Y": "YE", "A": "YE", "H": "h", "BM": "BME"}
_IN_ORDER = "freq='observed' takes each distinct time to follow the one before"


def time_axis(
    labels: Any, freq: object, n_nodes: int, name: str
) -> tuple[pd.Index, Ints, TimeStep]:
    """Return the regular axis that covers distinct ``labels``, their places on it, and its step.

    ``freq`` is the user's option, or the `TimeStep` of an earlier panel.
    """
    in_order = isinstance(freq, str | TimeStep) and freq in ("observed", TimeStep("observed"))
    times = read_times(labels, name, allow_text=in_order or _is_ordered(labels))
    if _is_text(times) and _is_ordered(labels):
        codes = np.asarray(labels.codes, dtype=np.intp)
        axis = as_index(labels.categories[codes.min() : codes.max() + 1])
        return axis, codes - codes.min(), TimeStep("observed")

    order = _time_order(times)
    times = times[order]
    if times.has_duplicates:
        twice = shown(times[times.duplicated()][0])
        raise DataError(f"The time {twice} occurs more than once in {name!r}.")
    step = _choose_step(times, freq, name)
    gaps = _whole_gaps(times, step, inferred=freq is None)
    _check_span(times, gaps, step, n_nodes)
    places = np.concatenate([[0], np.cumsum(gaps)]).astype(np.intp)
    return _filled(times, places, step), places[np.argsort(order)], step


def read_times(labels: Any, name: str, allow_text: bool = False) -> pd.Index:
    """Return labels as numbers, dates, periods or durations; text must be unambiguous."""
    times = as_index(labels)
    if times.hasnans:
        raise DataError(f"{name!r} has missing values; every row needs a time.")
    texts = [str(time).strip() for time in times] if _is_text(times) else []
    if texts and (not allow_text or all(map(_STANDARD.fullmatch, texts))):
        try:
            times = times_of_text(texts)
        except TimeTextError as error:
            if not allow_text:
                raise DataError(
                    f"A time in {name!r} cannot be read: {texts[error.position]!r} {error} "
                    "Correct it, or convert the times with pandas.to_datetime(..., format=...); "
                    f"{_IN_ORDER}."
                ) from None
    if times.dtype.kind == "f":
        if not np.isfinite(times).all():
            raise DataError(f"{name!r} has an infinite time.")
        is_whole = (times % 1 == 0).all() and np.abs(times).max() < 2**62
        return times.astype(np.int64 if is_whole else np.float64)
    return times.astype(np.int64) if times.dtype.kind in "iu" else times


def _is_text(times: pd.Index) -> bool:
    return times.dtype.kind not in "iufMm" and not isinstance(times, pd.PeriodIndex)


def _is_ordered(labels: Any) -> bool:
    return isinstance(labels.dtype, pd.CategoricalDtype) and bool(labels.dtype.ordered)


def _time_order(times: pd.Index) -> Ints:
    with suppress(TimeTextError):
        if _is_text(times):
            return np.argsort(times_of_text([str(time) for time in times]), kind="stable")
    return natural_order(times)


def _choose_step(times: pd.Index, freq: object, name: str) -> TimeStep:
    if freq is None:
        if len(times) < 2:
            raise DataError(
                f"The data have one time, {shown(times[0])} (T=1). The model needs at least "
                "3: one to supply lags and two to explain."
            )
        step = infer_step(times)
        _warn_of_short_years(times, step, name)
        return step
    step = freq if isinstance(freq, TimeStep) else _given_step(freq, times)
    if step.suits(times):
        return step
    if isinstance(freq, TimeStep):
        raise DataError(
            f"The model's time step is {step}, which times such as {shown(times[0])} cannot "
            f"follow. Give {name!r} the type that it had when the model was built."
        )
    raise OptionError(f"freq={freq!r} does not suit times such as {shown(times[0])}.")


def _given_step(freq: Any, times: pd.Index) -> TimeStep:
    if isinstance(freq, str) and freq == "observed":
        return TimeStep("observed")
    if isinstance(freq, Real) and not isinstance(freq, bool | np.timedelta64):
        size = float(freq)
        step = TimeStep("number", int(size) if size.is_integer() else size)
        if isinstance(times, pd.PeriodIndex) and size.is_integer():
            step = TimeStep("period", int(size), times.freqstr)
    else:
        step = _offset_step(freq, times)
        step = _for_codes(step, times) if times.dtype.kind in "iuf" else step
    if not 0 < step.size < np.inf:
        raise OptionError(f"freq must be a positive step; got {freq!r}.")
    return step


def _offset_step(freq: Any, times: Any) -> TimeStep:
    try:
        if isinstance(freq, str):
            freq = re.sub(r"^(\d*)([A-Z]+)", lambda m: m[1] + _OLD_ALIASES.get(m[2], m[2]), freq)
        is_duration = isinstance(freq, dt.timedelta | np.timedelta64)
        offset = to_offset(pd.Timedelta(freq) if is_duration else freq)
    except (ValueError, TypeError, OverflowError):
        offset = None
    kind = type(offset).__name__
    if isinstance(times, pd.PeriodIndex) and kind == type(times.freq).__name__:
        return TimeStep("period", offset.n, times.freqstr)
    if kind == "CustomBusinessDay":
        weekmask = "".join(str(int(day)) for day in offset.calendar.weekmask)
        return TimeStep("business day", offset.n, "", weekmask, tuple(map(str, offset.holidays)))
    if kind == "Day" or isinstance(offset, pd.offsets.Tick):
        days, rest = divmod(offset.nanos, pd.Timedelta(days=1).value)
        in_days = rest == 0 and not isinstance(times, pd.TimedeltaIndex)
        return TimeStep("day", days) if in_days else TimeStep("nanosecond", offset.nanos)
    for pattern, unit, size in (
        ("BusinessDay", "business day", 1),
        ("Week", "day", 7),
        ("(Business)?Month(Begin|End)", "month", 1),
        ("B?Quarter(Begin|End)", "month", 3),
        ("B?Year(Begin|End)", "month", 12),
    ):
        if re.fullmatch(pattern, kind):
            return TimeStep(unit, size * offset.n)
    raise OptionError(
        "freq must be a number, a pandas frequency such as 'D', 'B', 'W', 'ME', 'QS' or '15min', "
        f"or 'observed'; got {freq!r}."
    )


def _for_codes(step: TimeStep, times: pd.Index) -> TimeStep:
    """Apply a calendar's step to numbers such as 20151 or 20150131."""
    if unpacked(times) is not None and step.unit != "nanosecond":
        return replace(step, period=PACKED)
    for unit, length, per_year in _YEAR_PARTS:
        if step.unit == unit and step.size % length == 0 and (code := year_code(times, per_year)):
            return TimeStep("year code", step.size // length, str(code))
    return step


def _warn_of_short_years(times: pd.Index, step: TimeStep, name: str) -> None:
    code = YearCode.from_text(step.period) if step.unit == "year code" else None
    if code is not None and code.digits == 2 and code.per_year < 12:
        freq = "Q" if code.per_year == 4 else "6M"
        warn(
            f"The times in {name!r} ({a_few(times, 3)}) are read as {code.per_year} periods a "
            f"year. Confirm with freq={freq!r}, or pass freq='M' if they are months."
        )


def _whole_gaps(times: pd.Index, step: TimeStep, inferred: bool) -> Floats:
    gaps = step.gaps(times)
    if np.isnan(gaps).any():
        at = int(np.argmax(np.isnan(gaps)))
        raise DataError(
            f"The times {shown(times[at])} and {shown(times[at + 1])} are not a whole number of "
            f"steps apart (step: {step}). Correct them or set freq; {_IN_ORDER}."
        )
    if inferred and (gaps == 1).mean() < 1 / 3:
        at = int(np.argmin(gaps))
        message = (
            f"The times are unevenly spaced: the closest are {shown(times[at])} and "
            f"{shown(times[at + 1])}, and at the inferred step of {step} most have no lag. "
            f"Look for a mistyped time; {_IN_ORDER}."
        )
        if gaps.min() > 1:
            raise DataError(message)
        warn(message)
    elif inferred and _recur(gaps):
        at = int(np.argmax(gaps > 1))
        warn(
            f"At the inferred step of {step}, lags go missing at regular intervals, first from "
            f"{shown(times[at])} to {shown(times[at + 1])}. If no period lies between them, "
            f"{_IN_ORDER}. To confirm the gaps, give the step as freq=."
        )
    return gaps


def _recur(gaps: Floats) -> bool:
    """Whether the breaks in the times follow a cycle, as nights, seasons or years do."""
    breaks = np.flatnonzero(gaps > 1)
    if len(breaks) < 3:
        # Too few to show a cycle, unless they part the times into equal runs.
        runs = np.diff([-1, *breaks, len(gaps)])
        equal_runs = np.ptp(runs) == 0 and runs[0] > 2 and gaps.max() > 2
        twins = len(breaks) == 2 and np.ptp(gaps[breaks]) <= 1 and runs[1] >= runs.max() - 1
        return len(breaks) > 0 and bool(equal_runs or (twins and gaps[breaks].min() > 2))
    cycles = np.diff(np.cumsum(gaps)[breaks])
    usual = np.median(cycles)
    return bool((np.abs(cycles - usual) <= 0.04 * usual).mean() >= 0.7)


def _check_span(times: pd.Index, gaps: Floats, step: TimeStep, n_nodes: int) -> None:
    n_periods = int(gaps.sum()) + 1
    if gaps.max(initial=1) > 1:
        at = int(np.argmax(gaps))
        message = (
            f"{len(times):,} distinct times span {n_periods:,} periods (step: {step}); the "
            f"largest jump is from {shown(times[at])} to {shown(times[at + 1])}. Correct any "
            f"mistyped time or set freq; {_IN_ORDER}."
        )
        if n_periods > max(_LONG_AXIS, _MOST_PERIODS_PER_TIME * len(times)):
            raise TooLargeError(message)
        if gaps[at] > _SUSPECT_JUMP * len(times) and not _recur(gaps):
            warn(message)
    require_cells(n_nodes, n_periods)


def require_cells(n_nodes: int, n_periods: int) -> None:
    """Refuse a panel past the limit on its size."""
    if n_nodes * n_periods > MAX_PANEL_CELLS:
        raise TooLargeError(
            f"{n_nodes:,} nodes × {n_periods:,} periods is more than the limit of "
            f"{MAX_PANEL_CELLS:,} cells. Check that node= and time= name the right columns."
        )


def _filled(times: pd.Index, places: Ints, step: TimeStep) -> pd.Index:
    absent = np.setdiff1d(np.arange(places[-1] + 1), places)
    if not len(absent):
        return times
    return times.append(step.after(times, 0, absent))[np.argsort(np.r_[places, absent])]

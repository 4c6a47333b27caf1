"""Building the time axis from the times in the data."""

import datetime as dt
import re
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from tgnq._util.checks import a_few, warn
from tgnq._util.limits import MAX_PANEL_CELLS
from tgnq._util.typing import Floats, Ints
from tgnq._util.wording import argument, option
from tgnq.data.axis import TimeAxis
from tgnq.data.calendars import in_order_advice, in_zone_of, is_text, read_times, time_order
from tgnq.data.labels import as_index, label_text, positions_in, shown
from tgnq.data.steps import PACKED, TimeStep, infer_step, unpacked
from tgnq.data.year_codes import YearCode, year_code
from tgnq.errors import DataError, OptionError, TooLargeError

# An axis this long and this empty comes from a mistyped time, not from a real panel.
_LONG_AXIS = 500
_MOST_PERIODS_PER_TIME = 20
_SUSPECT_JUMP = 2  # times the number of distinct times
# A unit, how many of it make one period of a year code, and the periods in a year.
_YEAR_PARTS = [("month", 6, 2), ("month", 3, 4), ("month", 1, 12), ("day", 7, 52), ("day", 1, 365)]
_OLD_ALIASES = {"M": "ME", "Q": "QE", "Y": "YE", "A": "YE", "H": "h", "BM": "BME"}
# The periods within which nodes may be dated apart, longest first, and the steps that go by them.
_GRAINS = {"M": ("month",), "W": ("day",), "D": ("day", "business day")}


def time_axis(
    labels: Any, freq: object, n_nodes: int, name: str, rows: tuple[Ints, Ints] | None = None
) -> tuple[pd.Index, Ints, TimeStep]:
    """Return the regular times that cover distinct ``labels``, their places there, and the step.

    ``freq`` is the user's option, or the `TimeAxis` of an earlier panel. ``rows`` are the node
    and the label of each row of a long table.
    """
    earlier = freq if isinstance(freq, TimeAxis) else None
    freq = earlier.step if earlier else freq
    in_order = isinstance(unit := getattr(freq, "unit", freq), str) and unit == "observed"
    times = read_times(labels, name, allow_text=in_order or _is_ordered(labels))
    if is_text(times) and _is_ordered(labels):
        codes = np.asarray(labels.codes, dtype=np.intp)
        axis = as_index(labels.categories[codes.min() : codes.max() + 1])
        return axis, codes - codes.min(), _text_step(labels.categories, earlier)
    if earlier:
        times = in_zone_of(earlier.times, times, "the new data")
    merged, times = _one_label_a_period(times, rows, freq)

    order = time_order(times)
    if is_text(times) and earlier and set(map(label_text, times)) <= set(earlier.step.order):
        order = positions_in(as_index(earlier.step.order), times).argsort()
    times = times[order]
    if times.has_duplicates:
        twice = shown(times[times.duplicated()][0])
        raise DataError(f"The time {twice} occurs more than once in {name!r}.")
    step = _text_step(times, earlier) if is_text(times) else _choose_step(times, freq, name)
    gaps = _whole_gaps(times, step, inferred=freq is None)
    _check_span(times, gaps, step, n_nodes)
    places = np.concatenate([[0], np.cumsum(gaps)]).astype(np.intp)
    return _filled(times, places, step), places[np.argsort(order)][merged], step


def _text_step(labels: pd.Index, earlier: TimeAxis | None) -> TimeStep:
    return earlier.step if earlier else TimeStep("observed", order=tuple(map(label_text, labels)))


def _one_label_a_period(
    times: pd.Index, rows: tuple[Ints, Ints] | None, freq: object
) -> tuple[Ints, pd.Index]:
    """Merge the dates of one month, week or day where no node has two of them.

    Some markets close the month on its last trading day, and others on its last day.
    The period takes the latest of its dates. Return each label's place, and the dates left.
    """
    if rows is None or not isinstance(times, pd.DatetimeIndex):
        return np.arange(len(times)), times
    step = freq if freq is None or isinstance(freq, TimeStep) else _given_step(freq, times)
    for grain, units in _GRAINS.items():
        is_allowed = step is None or step.unit == "observed" or step.unit in units
        if not is_allowed or (grain == "W" and step and step.unit == "day" and step.size % 7):
            continue
        periods, distinct = pd.factorize(times.tz_localize(None).to_period(grain))
        cells = rows[0] * len(distinct) + periods[rows[1]]
        if 1 < len(distinct) < len(times) and np.bincount(cells).max() == 1:
            return periods, pd.DatetimeIndex(pd.Series(times).groupby(periods).max(), name=None)
    return np.arange(len(times)), times


def _is_ordered(labels: Any) -> bool:
    return isinstance(labels.dtype, pd.CategoricalDtype) and bool(labels.dtype.ordered)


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
    raise OptionError(f"{option('freq', freq)} does not suit times such as {shown(times[0])}.")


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
        raise OptionError(f"{argument('freq')} must be a positive step; got {freq!r}.")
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
        f"{argument('freq')} must be a number, a pandas frequency such as 'D', 'B', 'W', 'ME', "
        f"'QS' or '15min', or 'observed'; got {freq!r}."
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
            f"year. Confirm with {option('freq', freq)}, or pass {option('freq', 'M')} if they "
            "are months."
        )


def _whole_gaps(times: pd.Index, step: TimeStep, inferred: bool) -> Floats:
    gaps = step.gaps(times)
    if np.isnan(gaps).any():
        at = int(np.argmax(np.isnan(gaps)))
        fix = f"Correct them or set {argument('freq')}; {in_order_advice()}."
        if step.unit == "month" and not step.distances(times[at : at + 2])[0]:
            fix = "They lie in the same month: give each month one date, as to_period('M') does."
        raise DataError(
            f"The times {shown(times[at])} and {shown(times[at + 1])} are not a whole number of "
            f"steps apart (step: {step}). {fix}"
        )
    if inferred and (gaps == 1).mean() < 1 / 3:
        at = int(np.argmin(gaps))
        message = (
            f"The times are unevenly spaced: the closest are {shown(times[at])} and "
            f"{shown(times[at + 1])}, and at the inferred step of {step} most have no lag. "
            f"Look for a mistyped time; {in_order_advice()}."
        )
        if gaps.min() > 1:
            raise DataError(message)
        warn(message)
    elif inferred and _recur(gaps):
        at = int(np.argmax(gaps > 1))
        warn(
            f"At the inferred step of {step}, lags go missing at regular intervals, first from "
            f"{shown(times[at])} to {shown(times[at + 1])}. If no period lies between them, "
            f"{in_order_advice()}. To confirm the gaps, give the step as {option('freq')}."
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
            f"mistyped time or set {argument('freq')}; {in_order_advice()}."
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
            f"{MAX_PANEL_CELLS:,} cells. Check that {option('node')} and {option('time')} name "
            "the right columns."
        )


def _filled(times: pd.Index, places: Ints, step: TimeStep) -> pd.Index:
    absent = np.setdiff1d(np.arange(places[-1] + 1), places)
    if not len(absent):
        return times
    return times.append(step.after(times, 0, absent))[np.argsort(np.r_[places, absent])]

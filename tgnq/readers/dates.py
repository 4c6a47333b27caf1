"""Reading times: counters, years, quarters, months, and dates in their many spellings."""

import re
import unicodedata
from datetime import date

import numpy as np
import pandas as pd

from tgnq.errors import OptionError
from tgnq.readers.numbers import parse_numbers
from tgnq.readers.source import ReadOptions
from tgnq.readers.table import Entries

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_CLOCK = re.compile(
    r"[t\s]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?\s*(?:z|utc|gmt|([-+])(\d\d):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?")
_COUNTER = re.compile(r"([^\W\d_]+)[ _.-]?(\d{1,9})")

# Formats of the text that _fields() leaves, with the period that each stands for.
_FORMATS = {
    **dict.fromkeys(["%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%y-%m-%d"], "D"),
    **dict.fromkeys(["%d-%b-%Y", "%b-%d-%Y", "%Y-%b-%d", "%d-%b-%y", "%b-%d-%y"], "D"),
    **dict.fromkeys(["%Y-%m", "%m-%Y", "%Y-m-%m", "%b-%Y", "%Y-%b"], "M"),
    **dict.fromkeys(["%Y-q-%m", "q-%m-%Y", "%m-q-%Y"], "Q"),
}
_FIX = "Correct or delete it, or give the spelling, as in date_format='%d.%m.%Y'."


def parse_times(entries: Entries, options: ReadOptions) -> pd.Index:
    """Return the times as integers, floats, dates or periods."""
    values = entries.values
    missing = "stands where a time belongs. Fill it in or delete the row."
    if values.dtype.kind in "Mm" or isinstance(values.dtype, pd.PeriodDtype):
        if values.isna().any():
            raise entries.error(values.isna().to_numpy(), missing)
        return pd.Index(values)
    codes, distinct = entries.distinct()
    texts = [unicodedata.normalize("NFKC", text).lower() for text in distinct.values]
    if "" in texts:
        raise distinct.error(texts.index(""), missing)
    counters = [_COUNTER.fullmatch(text) for text in texts]
    are_numbers = 2 * sum(bool(_NUMBER.fullmatch(text)) for text in texts) > len(texts)
    # Serial numbers in one file leave the dates of another to be read as usual.
    if options.date_format is not None and (are_numbers or options.date_format != "excel"):
        times = _in_given_format(distinct, options)
    elif are_numbers:
        times = _from_numbers(distinct, texts, options)
    elif _share_a_word(counters):
        times = pd.Index([int(match[2]) for match in counters if match])
    else:
        times = _from_dates(distinct, texts, options.dayfirst)
    return times.take(codes)


def looks_like_time(text: str) -> bool:
    """Whether a header could be a time, whatever the order of its day and month."""
    text = text.lower()
    if _NUMBER.fullmatch(text):
        return True
    fields = _fields(_CLOCK.sub("", text))
    shapes = rf"(\d+|{_MONTHS})-(\d+|{_MONTHS}|[qmw])-\d+|q-\d-\d{{4}}"
    return bool(re.fullmatch(rf"{shapes}|\d{{4}}-(\d+|{_MONTHS})|(\d+|{_MONTHS})-\d{{4}}", fields))


def _share_a_word(counters: list[re.Match[str] | None]) -> bool:
    """Whether the times are like wave1, wave2. Jan-14 is not: it may be a day or a month."""
    words = {match[1] if match else None for match in counters}
    word = words.pop()
    return not words and word is not None and not re.match(_MONTHS, word)


def _in_given_format(entries: Entries, options: ReadOptions) -> pd.Index:
    form = options.date_format
    if form == "excel":
        days = pd.Series(parse_numbers(entries, options, None))
        days = days.where(days.between(61, 100_000))
        times = pd.to_datetime(days, unit="D", origin="1899-12-30").dt.round("s")
    else:
        try:
            times = pd.to_datetime(entries.values, format=form, errors="coerce")
        except (ValueError, re.error) as error:
            raise OptionError(f"date_format={form!r} cannot be used: {error}") from None
    if times.isna().any():
        raise entries.error(times.isna().to_numpy(), f"does not match date_format={form!r}.")
    return pd.DatetimeIndex(times)


def _from_numbers(entries: Entries, texts: list[str], options: ReadOptions) -> pd.Index:
    for i, text in enumerate(texts):
        if not _NUMBER.fullmatch(text):
            raise entries.error(i, "is not a number, as the other times are. Correct or delete it.")
    if all(re.fullmatch(r"(0[1-9]|1[0-2])\.[12]\d{3}", text) for text in texts):
        return _from_dates(entries, texts, None)  # 01.2014
    numbers = parse_numbers(entries, ReadOptions(decimal=options.decimal, missing=()), None)
    too_large = np.abs(numbers) >= 2**53
    if too_large.any():
        raise entries.error(too_large, "is too large to be a time.")
    if (numbers % 1 != 0).any():
        return pd.Index(numbers)
    whole = pd.Index(numbers.astype(np.int64))
    # As plain numbers, 20140131 and 20140201 would be seventy steps apart.
    for form, scale in (("%Y%m%d", 10_000), ("%Y%m", 100)):
        if whole.min() >= 1800 * scale and whole.max() < 2200 * scale:
            dates = pd.to_datetime(whole.astype(str), format=form, errors="coerce")
            if not dates.hasnans:
                return dates if scale > 100 else dates.to_period("M")
            if scale > 100 and dates.isna().mean() < 0.1:
                raise entries.error(dates.isna(), f"is not a date, as the other times are. {_FIX}")
    return whole


def _fields(text: str) -> str:
    """Reduce a date to its fields, so that "Jan. 3rd, 2014" becomes "jan-3-2014"."""
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|[年月日]", " ", _WEEKDAY.sub("", text))
    text = re.sub(rf"({_MONTHS})[a-z]*", r"\1", text)
    return "-".join(re.findall(r"\d+|[^\d\s,./_-]+", text))


def _from_dates(entries: Entries, texts: list[str], dayfirst: bool | None) -> pd.Index:
    clocks = [_CLOCK.search(text) for text in texts]
    days = [_CLOCK.sub("", text) for text in texts]
    fields = pd.Index([_iso_week(_fields(day)) for day in days])
    if dayfirst is None and all(re.fullmatch(r"\d\d?\. ?\d\d?\. ?\d+", day) for day in days):
        dayfirst = True  # no country writes month.day.year
    readings = {
        form: pd.to_datetime(fields, format=form, errors="coerce")
        for form in _FORMATS
        if _is_allowed(form, fields, dayfirst)
    }
    form = max(readings, key=lambda form: readings[form].notna().sum())
    dates = readings[form]
    bad = dates.isna() | (dates.year < 1000) | ((_FORMATS[form] == "Q") & (dates.month > 4))
    if bad.any():
        like = "" if bad.all() else f" written like {entries.values[np.argmin(bad)]!r}"
        raise entries.error(np.asarray(bad), f"is not a date{like}. {_FIX}")
    for other_form, other in readings.items():
        if not other.hasnans and (other != dates).any():
            i = int(np.argmax(other != dates))
            year_first = " (or date_format='%y-%m-%d')" * (other_form == "%y-%m-%d")
            raise entries.error(
                i,
                f"is ambiguous: it may be {dates[i]:%d %B %Y} or {other[i]:%d %B %Y}, and no "
                f"other date settles it. Pass dayfirst=True or dayfirst=False{year_first}.",
            )
    if "%y" in form and (dates.year >= 2045).any():
        raise entries.error(dates.year >= 2045, "has no century. Write years with four digits.")
    if _FORMATS[form] == "Q":
        return pd.PeriodIndex([f"{day.year}Q{day.month}" for day in dates], freq="Q")
    return dates.to_period("M") if _FORMATS[form] == "M" else dates + _times_of_day(entries, clocks)


def _iso_week(fields: str) -> str:
    """Replace a week such as 2014-W05 by its Monday."""
    week = re.fullmatch(r"(\d{4})-w-(\d\d?)", fields)
    try:
        return str(date.fromisocalendar(int(week[1]), int(week[2]), 1)) if week else fields
    except ValueError:
        return fields


def _is_allowed(form: str, fields: pd.Index, dayfirst: bool | None) -> bool:
    if form == "%y-%m-%d":
        # Two digits in front are a rival reading only if they change more slowly than the last.
        parts = [text.split("-") for text in fields]
        return dayfirst is None and len({p[0] for p in parts}) < len({p[-1] for p in parts})
    if form.startswith(("%d-%m", "%m-%d")) and dayfirst is not None:
        return form.startswith("%d") == dayfirst
    return True


def _times_of_day(entries: Entries, clocks: list[re.Match[str] | None]) -> pd.TimedeltaIndex:
    seconds, offsets = np.zeros(len(clocks)), np.zeros(len(clocks))
    for i, clock in enumerate(clocks):
        if clock:
            hour, minute, second, half, sign, zone_hours, zone_minutes = clock.groups("")
            hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
            if int(hour) > 24 or int(minute) > 59:
                raise entries.error(i, "has no valid time of day. Correct it.")
            seconds[i] = 3600 * hours + 60 * int(minute) + float(second or 0)
            offset = 3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0)
            offsets[i] = -offset if sign == "-" else offset
    # Across a change of daylight saving, days are even on the local clock and hours in UTC.
    if np.ptp(seconds) > 0 and np.ptp(offsets) > 0:
        seconds -= offsets
    return pd.to_timedelta(np.round(seconds * 1e6).astype(np.int64), unit="us")

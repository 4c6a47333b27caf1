"""The one parser of times written as text: counters, quarters, months and dates."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd

from tgnq.data.year_codes import start_with_years, year_code

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_CLOCK = re.compile(
    r"[t\s]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?"
    r"\s*(z|utc|gmt|([-+])(\d\d):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_NUMBER = re.compile(r"[-+]?[0-9]{1,18}(?:[.,][0-9]{1,30})?(?:e[-+]?[0-9]{1,2})?")
_ISO_MOMENT = re.compile(r"\d{4}-\d\d-\d\d[ t]\d")
_COUNTER = re.compile(r"([^\W\d_]+)[ _.-]?(\d{1,9})")

_ORDINALS = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "一": 1, "二": 2, "三": 3, "四": 4}
_QUARTER = re.compile(r"(\d{4})(?:[\s:._-]+q?|年第?)(i{1,3}|iv|[一二三四\d](?=季))(?:季度?)?")
# What follows a time without changing it: 2000 [YR2000], 2020 (p), 2020*, 2019年.
_REMARK = re.compile(r"(?<=\w)\s*(?:\[.*\]|\([a-z]{1,11}\)|\*+)$|(?<=^\d{4})\s*(?:年度?|년)$")

# Formats of the text that _fields() leaves, with the period that each stands for.
_FORMATS = {
    **dict.fromkeys(["%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%y-%m-%d"], "D"),
    **dict.fromkeys(["%d-%b-%Y", "%b-%d-%Y", "%Y-%b-%d", "%d-%b-%y", "%b-%d-%y"], "D"),
    **dict.fromkeys(["%Y-%m", "%m-%Y", "%Y-m-%m", "%b-%Y", "%Y-%b"], "M"),
    **dict.fromkeys(["%Y-q-%m", "q-%m-%Y", "%m-q-%Y"], "Q"),
    **dict.fromkeys(["%Y-h-%m", "%Y-s-%m", "h-%m-%Y", "s-%m-%Y"], "H"),
}


class TimeTextError(ValueError):
    """One of the texts is not a time. The caller knows where it stood, and what would fix it."""

    def __init__(self, bad: Any, problem: str, is_ambiguous: bool = False) -> None:
        super().__init__(problem)
        self.position = bad if isinstance(bad, int) else int(np.argmax(bad))
        self.is_ambiguous = is_ambiguous


def times_of_text(written: Sequence[str], dayfirst: bool | None = None) -> pd.Index:
    """Return distinct texts as numbers, dates or periods. All must be spelt alike."""
    texts = [plain_time(text) for text in written]
    counters = [_COUNTER.fullmatch(text) for text in texts]
    if are_numbers(texts):
        words = [not _NUMBER.fullmatch(text) for text in texts]
        if any(words):
            raise TimeTextError(words, "is not a number, as the other times are.")
        return pd.Index(pd.to_numeric([text.replace(",", ".") for text in texts]))
    if _share_a_word(counters):
        return pd.Index([int(match[2]) for match in counters if match])
    if all(_ISO_MOMENT.match(text) for text in texts):
        with suppress(ValueError):  # a faulty date is pointed out below
            moments = [pd.Timestamp(text.upper()) for text in texts]
            if len({moment.utcoffset() for moment in moments}) == 1:
                return pd.DatetimeIndex(moments)
    codes = _year_codes(texts)
    return _from_dates(texts, dayfirst) if codes is None else codes


def plain_time(text: str) -> str:
    """Return a time in lower case, without remarks, and a quarter as 2019q3."""
    text = _REMARK.sub("", unicodedata.normalize("NFKC", text).strip().lower())
    quarter = _QUARTER.fullmatch(text)
    return f"{quarter[1]}q{_ORDINALS.get(quarter[2], quarter[2])}" if quarter else text


def are_numbers(texts: Sequence[str]) -> bool:
    """Whether most of the times are plain numbers; 01.2014 is not, nor 2014.10 beside 2014.1."""
    tenths = {text for text in texts if re.fullmatch(r"\d{4}\.1", text)}
    if tenths and not {f"{text}0" for text in tenths}.isdisjoint(texts):
        return False
    if all(re.fullmatch(r"(0[1-9]|1[0-2])\.[12]\d{3}", text) for text in texts):
        return False
    return 2 * sum(bool(_NUMBER.fullmatch(text)) for text in texts) > len(texts)


def packed_dates(numbers: pd.Index) -> pd.Index | None:
    """Return 20140131 as a day and 201401 as a month; None for numbers of any other kind."""
    for form, digits in (("%Y%m%d", 4), ("%Y%m", 2)):
        if start_with_years(numbers, digits):
            dates = pd.to_datetime(numbers.astype(str), format=form, errors="coerce")
            if not dates.hasnans and digits == 4:
                return dates
            if not dates.hasnans:
                code = year_code(numbers.unique().sort_values())
                return None if code and code.per_year < 12 else dates.to_period("M")
            if digits == 4 and dates.isna().mean() < 0.1:
                raise TimeTextError(dates.isna(), "is not a date, as the other times are.")
    return None


def looks_like_time(text: str) -> bool:
    """Whether a header could be a time, whatever the order of its day and month."""
    text = plain_time(text)
    if _NUMBER.fullmatch(text):
        return True
    fields = _fields(_CLOCK.sub("", text))
    shapes = rf"(\d+|{_MONTHS})-(\d+|{_MONTHS}|[qmwhs])-\d+|[qhs]-\d-\d{{4}}"
    return bool(re.fullmatch(rf"{shapes}|\d{{4}}-(\d+|{_MONTHS})|(\d+|{_MONTHS})-\d{{4}}", fields))


def _share_a_word(counters: list[re.Match[str] | None]) -> bool:
    """Whether the times are like wave1, wave2. Jan-14 is not: it may be a day or a month."""
    words = {match[1] if match else None for match in counters}
    word = words.pop()
    return not words and word is not None and not re.match(_MONTHS, word)


def _year_codes(texts: list[str]) -> pd.Index | None:
    """Return a year and a count as one number, where they are no months or ISO weeks."""
    found = [re.fullmatch(r"(\d{4})-(?:([a-z]+)-)?(\d{1,3})", _fields(text)) for text in texts]
    matches = [match for match in found if match]
    words = {match[2] for match in matches}
    if len(matches) < len(texts) or len(words) > 1 or words & {"q", "m", "h", "s"}:
        return None
    digits = max(len(match[3]) for match in matches)
    numbers = pd.Index([int(match[1]) * 10**digits + int(match[3]) for match in matches])
    code = year_code(numbers.unique().sort_values())
    if code is None or (words == {None} and digits == 2 and code.per_year <= 12):
        return None
    if words == {"w"} and code.per_year == 52:
        mondays = pd.to_datetime(
            [_iso_week(m[0]) for m in matches], format="%Y-%m-%d", errors="coerce"
        )
        if not mondays.hasnans:
            weeks = np.diff(mondays.unique().sort_values()) / np.timedelta64(7, "D")
            if np.array_equal(weeks, code.distances(numbers.unique().sort_values())):
                return None
    return numbers


def _fields(text: str) -> str:
    """Reduce a date to its fields, so that "Jan. 3rd, 2014" becomes "jan-3-2014"."""
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|[年月日년월일]", " ", _WEEKDAY.sub("", text))
    text = re.sub(rf"({_MONTHS})[a-z]*", r"\1", text)
    return "-".join(re.findall(r"\d+|[^\d\s,.:/_-]+", text))


def _from_dates(texts: list[str], dayfirst: bool | None) -> pd.Index:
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
    last = {"Q": 4, "H": 2}.get(_FORMATS[form], 12)
    bad = dates.isna() | (dates.year < 1000) | (dates.month > last)
    if bad.any():
        like = "" if bad.all() else f" written like {texts[np.argmin(bad)]!r}"
        raise TimeTextError(bad, f"is not a date{like}.")
    for other in readings.values():
        if not other.hasnans and (other != dates).any():
            i = int(np.argmax(other != dates))
            raise TimeTextError(
                i,
                f"is ambiguous: it may be {dates[i]:%d %B %Y} or {other[i]:%d %B %Y}, and no "
                "other date settles it.",
                is_ambiguous=True,
            )
    if "%y" in form and (dates.year >= 2045).any():
        raise TimeTextError(dates.year >= 2045, "has no century.")
    if _FORMATS[form] == "Q":
        return pd.PeriodIndex([f"{day.year}Q{day.month}" for day in dates], freq="Q")
    if _FORMATS[form] == "H":  # pandas has no half-years, so each is its first month
        return pd.PeriodIndex([f"{day.year}-{6 * day.month - 5:02}" for day in dates], freq="M")
    return dates.to_period("M") if _FORMATS[form] == "M" else _with_clocks(dates, clocks)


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


def _with_clocks(days: pd.DatetimeIndex, clocks: list[re.Match[str] | None]) -> pd.DatetimeIndex:
    """Add the times of day. Those with offsets from UTC keep their instants."""
    seconds, offsets = np.zeros(len(clocks)), np.full(len(clocks), np.nan)
    for i, clock in enumerate(clocks):
        if clock:
            hour, minute, second, half, zone, sign, zone_hours, zone_minutes = clock.groups("")
            hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
            if int(hour) > 24 or int(minute) > 59:
                raise TimeTextError(i, "has no valid time of day.")
            seconds[i] = 3600 * hours + 60 * int(minute) + float(second or 0)
            if zone:
                offset = 3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0)
                offsets[i] = -offset if sign == "-" else offset
    stated = np.unique(offsets[~np.isnan(offsets)])
    # Midnights across a change of daylight saving are plain days.
    if not len(stated) or (len(stated) > 1 and not seconds.any()):
        return days + _durations(seconds)
    if len(stated) > 1 and np.isnan(offsets).any():
        raise TimeTextError(np.isnan(offsets), "has no offset from UTC, and the others' differ.")
    instants = days + _durations(seconds - np.nan_to_num(offsets, nan=stated[0]))
    if len(stated) > 1 and np.ptp(seconds) > 0:
        return instants.tz_localize("UTC")
    # One time of day, such as a market's close, is shown at the offset that keeps it in its day.
    shown = stated[0] if seconds[0] >= 12 * 3600 else stated[-1]
    return instants.tz_localize("UTC").tz_convert(timezone(timedelta(seconds=shown)))


def _durations(seconds: Any) -> pd.TimedeltaIndex:
    return pd.to_timedelta(np.round(seconds * 1e6).astype(np.int64), unit="us")

"""Reading a file's times, as its options say they are written."""

import re

import numpy as np
import pandas as pd

from tgnq.data.dates import TimeTextError, are_numbers, packed_dates, plain_time, times_of_text
from tgnq.errors import OptionError
from tgnq.readers.numbers import parse_numbers
from tgnq.readers.source import ReadOptions
from tgnq.readers.table import Entries

_MISSING = "stands where a time belongs. Fill it in or delete the row."


def parse_times(entries: Entries, options: ReadOptions) -> pd.Index:
    """Return the times as integers, floats, dates or periods."""
    values = entries.values
    if values.dtype.kind in "Mm" or isinstance(values.dtype, pd.PeriodDtype):
        if values.isna().any():
            raise entries.error(values.isna().to_numpy(), _MISSING)
        return pd.Index(values)
    codes, distinct = entries.distinct()
    texts = [plain_time(text) for text in distinct.values]
    if "" in texts:
        raise distinct.error(texts.index(""), _MISSING)
    # Serial numbers in one file leave the dates of another to be read as usual.
    if options.date_format is not None and (options.date_format != "excel" or are_numbers(texts)):
        return _in_given_format(distinct, options).take(codes)
    try:
        times = times_of_text(texts, options.dayfirst)
        if are_numbers(texts):
            times = _from_numbers(Entries(pd.Series(texts, dtype=object), distinct.where), options)
    except TimeTextError as error:
        if getattr(values.dtype, "ordered", False):  # named periods, whose order is the calendar
            return pd.CategoricalIndex(values)
        fix = "Pass dayfirst=True or dayfirst=False" if error.is_ambiguous else "Correct it"
        raise distinct.error(
            error.position, f"{error} {fix}, or give the spelling, as in date_format='%d.%m.%Y'."
        ) from None
    return (times.tz_localize(None) if times.dtype.kind == "M" else times).take(codes)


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


def _from_numbers(entries: Entries, options: ReadOptions) -> pd.Index:
    numbers = parse_numbers(entries, ReadOptions(decimal=options.decimal, missing=()), None)
    too_large = np.abs(numbers) >= 2**53
    if too_large.any():
        raise entries.error(too_large, "is too large to be a time.")
    if (numbers % 1 != 0).any():
        return pd.Index(numbers)
    whole = pd.Index(numbers.astype(np.int64))
    dates = packed_dates(whole)
    return whole if dates is None else dates

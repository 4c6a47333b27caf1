"""Reading a file's times, as its options say they are written."""

import re

import numpy as np
import pandas as pd

from tgnq._util.wording import option
from tgnq.data.dates import TimeTextError, are_numbers, packed_dates, plain_time, times_of_text
from tgnq.errors import OptionError
from tgnq.readers.numbers import parse_numbers
from tgnq.readers.raw_table import Entries
from tgnq.readers.source import ReadOptions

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
        either = f"Pass {option('dayfirst', True)} or {option('dayfirst', False)}"
        raise distinct.error(
            error.position,
            f"{error} {either if error.is_ambiguous else 'Correct it'}, or give the spelling, as "
            f"in {option('date_format', '%d.%m.%Y')}.",
        ) from None
    # Midnights are days, whatever offset an export gave them.
    are_days = isinstance(times, pd.DatetimeIndex) and times.is_normalized
    return (times.tz_localize(None) if are_days else times).take(codes)


def _in_given_format(entries: Entries, options: ReadOptions) -> pd.Index:
    form = options.date_format
    if form == "excel":
        days = pd.Series(parse_numbers(entries, options, None))
        days = days.where(days.between(61, 100_000))
        times = pd.to_datetime(days, unit="D", origin="1899-12-30").dt.round("s")
    else:
        try:
            # pandas holds one offset, so instants that have several are kept in UTC.
            offsets = entries.values.astype(str).str.extract(r"([-+]\d\d:?\d\d)$")[0]
            in_utc = "%z" in str(form) and offsets.nunique() > 1
            times = pd.to_datetime(entries.values, format=form, errors="coerce", utc=in_utc)
        except (ValueError, re.error) as error:
            raise OptionError(f"{option('date_format', form)} cannot be used: {error}") from None
    if times.isna().any():
        raise entries.error(
            times.isna().to_numpy(), f"does not match {option('date_format', form)}."
        )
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

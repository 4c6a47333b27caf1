"""Reading Stata's .dta files. Only this module uses private names of pandas."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tgnq._util.files import ignoring
from tgnq.readers.raw_table import Keys, RawTable, table_of_frame
from tgnq.readers.source import ReadOptions, read_bytes
from tgnq.readers.value_labels import labelled_table

# pandas has no public way to tell a column's display format, or which set of labels it uses.
_PRIVATE = ("_fmtlist", "_lbllist")
_EPOCH = pd.Timestamp("1960-01-01")
# The months that began after a leap second.
_AFTER_LEAP_SECONDS = (
    "1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01 1981-07 1982-07 "
    "1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 "
    "2006-01 2009-01 2012-07 2015-07 2017-01"
)


def read_stata(path: Path, options: ReadOptions, keys: Keys) -> RawTable:
    """Read a .dta file. pandas refuses labels that repeat, so they are applied here."""
    raw = read_bytes(path)
    with pd.read_stata(io.BytesIO(raw), iterator=True) as reader, ignoring("Encountered %tC"):
        frame = reader.read(convert_categoricals=False)
        sets = reader.value_labels()
        formats, set_names = (getattr(reader, name, None) for name in _PRIVATE)
    if formats is None or set_names is None:  # a later pandas: its own reading has to do
        frame = pd.read_stata(io.BytesIO(raw), convert_categoricals=options.value_labels)
        return table_of_frame(frame, str(path))
    for name, form in zip(frame.columns, formats, strict=True):
        if form.startswith("%tw"):
            frame[name] = _weeks(frame[name])
        elif form.startswith("%tC"):
            frame[name] = _without_leap_seconds(frame[name])
    pairs = zip(frame.columns, set_names, strict=True)
    labels = {name: sets[set_name] for name, set_name in pairs if set_name in sets}
    return labelled_table(frame, labels, str(path), options, keys)


def _weeks(first_days: pd.Series) -> pd.Series:
    """Write weeks as Stata shows them. As dates they are uneven: week 52 has 8 or 9 days."""
    days = pd.to_datetime(first_days.dropna())
    week = (days.dt.day_of_year - 1) // 7 + 1
    return days.dt.year.astype(str) + "w" + week.astype(str).str.zfill(2)


def _without_leap_seconds(counted: pd.Series) -> Any:
    """Return the clock times of milliseconds that count leap seconds, which pandas leaves."""
    milliseconds = counted.where(counted.notna(), np.nan).to_numpy(dtype=float)
    starts = (pd.to_datetime(_AFTER_LEAP_SECONDS.split()) - _EPOCH) / pd.Timedelta(1, "ms")
    counted_starts = starts + 1000 * np.arange(1, len(starts) + 1)
    leaps = np.searchsorted(counted_starts, milliseconds, side="right")
    return _EPOCH + pd.to_timedelta(milliseconds - 1000 * leaps, unit="ms")

"""R's nodes and times as pandas holds them, and back."""

from typing import Any

import numpy as np
import pandas as pd

from tgnq._util.typing import Ints
from tgnq.data.labels import as_index

Message = dict[str, Any]

_PERIODS = {12: "M", 4: "Q"}


def labels(sent: Message) -> pd.Index:
    """Return the distinct values that R listed."""
    kind, values = sent["kind"], sent["values"]
    if kind in ("factor", "ordered"):
        return pd.CategoricalIndex(values, values, ordered=kind == "ordered")
    if kind == "seconds":
        return _instants(values, sent.get("zone"))
    if kind == "period":
        # zoo's own allowance for rounding.
        ordinals = np.floor((values - 1970) * sent["per_year"] + 1e-4).astype(np.int64)
        return pd.PeriodIndex.from_ordinals(ordinals, freq=_PERIODS[sent["per_year"]])
    if kind == "number" and (values == np.round(values)).all() and (abs(values) < 2**62).all():
        values = values.astype(np.int64)
    return as_index(values)


def _instants(seconds: Any, zone: Message | None) -> pd.DatetimeIndex:
    times = pd.DatetimeIndex(np.round(seconds * 1e6).astype("datetime64[us]"))
    if zone is None:
        return times
    try:
        return times.tz_localize("UTC").tz_convert(zone["name"] or "unknown")
    except (KeyError, ValueError):  # R also takes a rule for a zone, such as "CET-1CEST"
        return times.tz_localize("UTC").tz_convert(zone["offset"])


def positions(sent: Any) -> Ints:
    """R counts from 1, and its NA becomes -1."""
    return np.nan_to_num(sent).astype(np.intp) - 1


def by_row(sent: Message) -> pd.Index:
    """Return a column that R sent as its distinct values and a code for each row."""
    values, codes = labels(sent), positions(sent["codes"])
    if (codes < 0).any():
        return pd.Index(pd.Series(values).reindex(codes))
    return values.take(codes)


def numbers(times: pd.Index) -> Any:
    """Return times as R counts them: dates in seconds since 1970, and periods in years."""
    if isinstance(times, pd.DatetimeIndex):
        return (times.values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    if isinstance(times, pd.PeriodIndex):
        return np.asarray(12 * times.start_time.year + times.start_time.month - 1) / 12
    return times.to_numpy()

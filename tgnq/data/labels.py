"""Ordering labels, and matching them between inputs."""

import re
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tgnq._util.checks import a_few
from tgnq._util.typing import Ints
from tgnq.data.dates import TimeTextError, times_of_text
from tgnq.errors import DataError

_DIGITS = re.compile(r"([0-9]+)")


def label_text(label: object) -> str:
    """Return the text on which 1, 1.0 and "1" agree; "007" stays apart from 7."""
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return str(label)


def as_index(labels: Any) -> pd.Index:
    """Return a flat, unnamed index of plain labels."""
    if not isinstance(labels, pd.Index | pd.Series | np.ndarray):
        labels = list(labels)
    index = pd.Index(labels, tupleize_cols=False).to_flat_index()
    if isinstance(index, pd.CategoricalIndex) or not isinstance(index.dtype, np.dtype):
        # Nullable, Arrow and categorical labels then compare and save like any others.
        index = pd.Index(index.to_list(), tupleize_cols=False)
    return index.infer_objects().rename(None)


def natural_order(labels: pd.Index) -> Ints:
    """Return the order that sorts labels, with "n2" before "n10"."""
    if labels.dtype.kind != "O" or isinstance(labels, pd.PeriodIndex | pd.IntervalIndex):
        return np.asarray(labels.argsort())
    keys = [_natural_key(label) for label in labels]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.intp)


def _natural_key(label: object) -> tuple[Any, ...]:
    if isinstance(label, Real):
        return (0, label)
    text = str(label)
    parts: list[Any] = _DIGITS.split(text)
    parts[1::2] = [(len(run.lstrip("0")), run.lstrip("0")) for run in parts[1::2]]
    return (1, parts, text)


def positions_in(known: pd.Index, labels: pd.Index) -> Ints:
    """Return the position of each label among the distinct ``known`` ones, or -1."""
    known, labels = _dated_like(labels, known), _dated_like(known, labels)
    if known.dtype == labels.dtype or (_is_dated(known) and _is_dated(labels)):
        found = known.get_indexer(labels)
        if known.dtype != object or (found >= 0).all():
            return np.asarray(found)
    # Comparing as text also keeps 19-digit ids from being rounded to floats.
    return np.asarray(_texts(known).get_indexer(_texts(labels)))


def require_distinct(labels: pd.Index, what: str, error: type[DataError] = DataError) -> None:
    """Refuse labels that are missing or that repeat, counting 1 and "1" as a repeat."""
    if labels.hasnans:
        raise error(f"{what} include a missing label.")
    comparable = _texts(labels) if labels.dtype == object else labels
    if comparable.has_duplicates:
        repeated = a_few(comparable[comparable.duplicated()].unique())
        raise error(f"{what} must be distinct, but these occur more than once: {repeated}.")


def shown(label: object) -> str:
    """Write a label for a message."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return repr(str(label)) if isinstance(label, str) else str(label)


def _is_dated(labels: pd.Index) -> bool:
    return isinstance(labels, pd.DatetimeIndex)


def _dated_like(other: pd.Index, labels: pd.Index) -> pd.Index:
    """Read text such as "Jan 2014" as dates when it is to be matched with dates."""
    if isinstance(other, pd.DatetimeIndex | pd.PeriodIndex) and labels.inferred_type == "string":
        with suppress(TimeTextError):
            return times_of_text(labels.tolist())
    return labels


def _texts(labels: pd.Index) -> pd.Index:
    return pd.Index([label_text(label) for label in labels], dtype=object)

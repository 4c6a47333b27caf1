"""Reading node ids, which may look like numbers or like missing values and are neither."""

import re
import unicodedata
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from tgnq._util.typing import Ints
from tgnq.data.labels import natural_order
from tgnq.data.spellings import warn_of_near_twins
from tgnq.readers.raw_table import Entries

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
# How a whole number looks after a program held it as a float: 12.0, or R's 1e+05.
_FLOAT_FORM = re.compile(r"-?(?:0|[1-9][0-9]*)[.,]0+|-?[0-9](?:[.,][0-9]+)?[eE]\+[0-9]{1,2}")
_EXACT_DIGITS = 15


def parse_ids(*runs: Entries) -> list[pd.Index]:
    """Return each run's ids: as integers if all of them are plainly so, otherwise as text."""
    codes, distinct = zip(*map(_distinct_ids, runs), strict=True)
    labels: list[Any] = [entries.values.tolist() for entries in distinct]
    if all(map(_is_numeric, chain(*labels))):
        labels = list(map(_whole_numbers, distinct))
        if all(map(_is_int64, chain(*labels))):
            labels = [np.array(list(map(int, texts)), np.int64) for texts in labels]
    return [pd.Index(own).take(places) for own, places in zip(labels, codes, strict=True)]


def _distinct_ids(run: Entries) -> tuple[Ints, Entries]:
    codes, entries = run.distinct()
    for i, text in enumerate(entries.values.tolist()):
        if text.isdecimal() and not text.isascii():  # typed in full-width digits
            entries.values.iloc[i] = unicodedata.normalize("NFKC", text)
    blank = (entries.values == "").to_numpy()
    if blank.any():
        raise entries.error(blank, "stands where a node id belongs. Fill it in or delete the row.")
    return codes, entries


def _is_numeric(text: str) -> bool:
    return bool(_PLAIN_INTEGER.fullmatch(text) or _FLOAT_FORM.fullmatch(text))


def _is_int64(text: str) -> bool:
    return bool(_PLAIN_INTEGER.fullmatch(text)) and abs(int(text)) < 2**63


def node_ids(entries: Entries, source: str, in_order: bool = False) -> pd.Index:
    """Return a panel's ids; as categories if the file gives them an order that sorting would lose.

    The rows of a network without labels follow that order.
    """
    (ids,) = parse_ids(entries)
    levels = ids.unique()
    warn_of_near_twins(levels, f"{source}: the list of nodes")
    if isinstance(entries.values.dtype, pd.CategoricalDtype):
        levels = ids[np.unique(entries.values.cat.codes, return_index=True)[1]].unique()
    elif not in_order:
        return ids
    is_sorted = (np.diff(natural_order(levels)) > 0).all()
    return ids if is_sorted else pd.CategoricalIndex(ids, levels)


def unique(entries: Entries, labels: pd.Index) -> pd.Index:
    """Return ``labels``, read from ``entries``, if none occurs twice."""
    if labels.has_duplicates:
        raise entries.error(labels.duplicated(), "occurs a second time. Keep one of the two.")
    return labels


def _whole_numbers(entries: Entries) -> list[str]:
    texts = list(entries.values)
    for i, text in enumerate(texts):
        if _FLOAT_FORM.fullmatch(text):
            number = Decimal(text.replace(",", "."))
            if number.adjusted() >= _EXACT_DIGITS:
                raise entries.error(
                    i,
                    "is a long id that was stored as a number, which rounds its last digits. "
                    "Export the file again with the ids as text.",
                )
            if number == int(number):
                texts[i] = str(int(number))
    return texts


def as_text(ids: pd.Index | pd.Series) -> pd.Index:
    """Return the form in which ids from two files are compared, so that 1 meets "1"."""
    return pd.Index(ids).astype(str)

"""What stands around a table: titles above, notes below, and headers of more than one row."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tgnq._util.typing import Bools
from tgnq.data.dates import looks_like_time
from tgnq.readers.raw_table import Keys, RawTable, holds_keys, is_number, tidy_text

ROWS_SEARCHED = 100
_NOTE = re.compile(r"(?i):\s|：|\w:$|^(?:sources?|notes?|footnotes?|legend)\b|^[#*©]+\s")


def header_position(grid: pd.DataFrame, filled: Bools, keys: Keys) -> int:
    """Return the row that names the columns; no row of ``grid`` is blank."""
    top = grid.iloc[:ROWS_SEARCHED, :200].to_numpy(dtype=object)
    # The table's own columns are those of the lower rows, which no title reaches.
    columns = filled[len(top) // 2 : len(top)].mean(axis=0) >= 0.5
    is_wide_enough = filled[: len(top)].sum(axis=1) >= columns.sum() - 1
    for key in keys:
        for i, row in enumerate(top):
            # One name alone may as well be a word of a title.
            if (len(key) > 1 or is_wide_enough[i]) and holds_keys(row, [key]):
                return i
    for i, row in enumerate(top):
        if _spans_the_table(row, filled[i], columns) or _is_all_numbers(row):
            return i
    return 0


def _spans_the_table(row: Any, filled: Bools, columns: Bools) -> bool:
    """Whether a row fills the table's columns. Only the corner of a matrix may be blank."""
    count, width = filled.sum(), columns.sum()
    if filled[columns][1:].all() and count >= min(2, width):
        return True
    # R writes no field at all for that corner, so its header is one field short.
    return bool(count == width - 1 > 1 and pd.isna(row[-1]) and filled[0])


def _is_all_numbers(row: Any) -> bool:
    """Whether a row holds numbers alone, which are data and never a title."""
    texts = list(filter(None, map(tidy_text, row)))
    return len(texts) > 1 and all(map(is_number, texts))


def footer_position(grid: pd.DataFrame, filled: Bools) -> int:
    """Return the row at which the notes below the table begin, or the number of rows."""
    counts = filled.sum(axis=1)
    width, n_fields = int(counts.max()), grid.iloc[int(counts.argmax())].notna().sum()
    start = len(grid)
    for i in range(len(grid) - 1, max(len(grid) - 10 * ROWS_SEARCHED, 1), -1):
        first, *others = map(tidy_text, grid.iloc[i][filled[i]])
        is_short = grid.iloc[i].notna().sum() < n_fields
        line = _Line(first, others, is_short, follows_blank=grid.index[i] - grid.index[i - 1] > 1)
        if line.is_data(width):
            break
        if line.is_note():
            start = i
    return start


class _Line(NamedTuple):
    """A row near the end of a file, by the cells that it fills."""

    first: str
    others: list[str]
    is_short: bool  # it has fewer fields than the table, counting the empty ones
    follows_blank: bool

    def is_data(self, width: int) -> bool:
        if self.is_short and self._is_prose():
            return False
        has_values = any(is_number(text) or looks_like_time(text) for text in self.others)
        return has_values or 1 + len(self.others) == width

    def is_note(self) -> bool:
        # A node with no values also fills one cell, but of a full line right below the rest.
        stands_apart, is_alone = self.is_short or self.follows_blank, not self.others
        if self._is_marked():
            return stands_apart or is_alone
        return self._is_prose() and stands_apart and is_alone

    def _is_marked(self) -> bool:
        return bool(_NOTE.search(self.first)) and not looks_like_time(self.first)

    def _is_prose(self) -> bool:
        return self._is_marked() or (" " in self.first and not looks_like_time(self.first))


def stacked_header(rows: list[list[str]]) -> int:
    """Return how many of the rows form one header: two levels, then perhaps the key's name."""
    if len(rows) < 3 or len(rows[0]) < 3:
        return 1
    upper, lower, third = rows[:3]
    if _complete_each_other(upper, lower):
        return 2
    if not _may_be_levels(upper, lower):
        return 1
    if len(rows) > 3 and _is_one_word(third) and _is_key_name_below(upper, lower, rows[3]):
        return 3
    shares_corner = lower[0] in ("", upper[0]) or not upper[0]
    return 2 if _repeats(upper) and _needs_upper(upper, lower) and shares_corner else 1


def _pairs(upper: list[str], lower: list[str]) -> list[tuple[str, str]]:
    """Return the two names above each column but the first."""
    return list(zip(_spread(upper[1:]), lower[1:], strict=True))


def _may_be_levels(upper: list[str], lower: list[str]) -> bool:
    """Whether two rows give each column its own pair of names, and are not both data."""
    pairs = _pairs(upper, lower)
    are_data = any(map(is_number, upper[1:])) and any(map(is_number, lower[1:]))
    return all(lower[1:]) and bool(upper[1]) and len(set(pairs)) == len(pairs) and not are_data


def _repeats(upper: list[str]) -> bool:
    """Whether a name stands above more than one column."""
    return len(set(_spread(upper[1:]))) < len(upper) - 1


def _are_words(names: list[str]) -> bool:
    return not any(map(looks_like_time, names))


def _is_one_word(row: list[str]) -> bool:
    return bool(row[0]) and not any(row[1:]) and not looks_like_time(row[0])


def _is_key_name_below(upper: list[str], lower: list[str], fourth: list[str]) -> bool:
    """Whether a word alone in the third row names the key, and is no node without values."""
    is_one_node = len(set(lower[1:])) == 1 and _are_words([*upper, *lower[1:]])
    is_merged_title = len(set(_spread(upper[1:]))) == 1 and not upper[2]
    is_in_doubt = is_merged_title and not looks_like_time(fourth[0])
    return is_one_node or (_repeats(upper) and not is_in_doubt)


def _needs_upper(upper: list[str], lower: list[str]) -> bool:
    """Whether the lower row is no whole header by itself, which has only titles above it."""
    if len(set(lower)) < len(lower) or (all(upper) and not lower[0]):
        return True
    return _are_words(lower[1:]) and all(map(looks_like_time, _joined(upper, lower)))


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    return [" ".join(pair) for pair in _pairs(upper, lower)]


def with_levels(table: RawTable, upper: list[str], lower: list[str], key: str) -> RawTable:
    """Give a table two levels of headers, or one if they join to times, as 2019 and Q3 do."""
    if _complete_each_other(upper, lower):
        return replace(table, names=[own or above for above, own in zip(upper, lower, strict=True)])
    joined = _joined(upper, lower)
    if all(map(looks_like_time, joined)):
        return replace(table, names=[key, *joined])
    return replace(table, names=[key, *lower[1:]], levels=([upper[0], *_spread(upper[1:])], lower))


def _complete_each_other(upper: list[str], lower: list[str]) -> bool:
    """Whether one row is TIME and the times, and the next names the key, as Eurostat's do."""
    if upper[0].casefold() != "time" or any(map(str.isdigit, lower[0])):
        return False
    for above, below in zip(upper, lower, strict=True):
        if above.casefold() == "time":
            fits = bool(below)
        else:
            fits = not below and (not above or looks_like_time(above))
        if not fits:
            return False
    return True


def _spread(names: list[str]) -> list[str]:
    """Repeat the name of a merged cell over the blanks after it."""
    return list(pd.Series([name or None for name in names], dtype=object).ffill().fillna(""))


def with_dimensions_apart(table: RawTable) -> RawTable:
    r"""Split Eurostat's first column, headed like ``freq,unit,geo\TIME_PERIOD``."""
    names = table.names[0].partition("\\")[0].split(",")
    first: Any = table.body.iloc[:, 0].astype("string")
    if "\\" not in table.names[0] or (first.str.count(",") != len(names) - 1).any():
        return table
    # The last dimension is the one that varies, and goes first to be the default key.
    order = np.roll(np.arange(len(names)), 1)
    parts = first.str.split(",", expand=True) if len(names) > 1 else table.body.iloc[:, :1]
    body = pd.concat([parts.iloc[:, order], table.body.iloc[:, 1:]], axis=1, ignore_index=True)
    return replace(table, names=[names[j].strip() for j in order] + table.names[1:], body=body)

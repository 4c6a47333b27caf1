"""What stands around a table: titles above, notes below, and headers of more than one row."""

import re
from dataclasses import replace
from typing import Any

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
    counts = filled[:ROWS_SEARCHED].sum(axis=1)
    # The table's own width is that of the lower rows, which no title reaches.
    lower = filled[len(top) // 2 : len(top)]
    columns = lower.mean(axis=0) >= 0.5
    width = int(columns.sum())
    for key in keys:
        for i, row in enumerate(top):
            if (len(key) > 1 or counts[i] >= width - 1) and holds_keys(row, [key]):
                return i
    for i, row in enumerate(top):
        texts = [text for text in map(tidy_text, row) if text]
        # Only the corner of a matrix may be blank. Numbers alone are data, never a title.
        spans = filled[i, columns][1:].all() and counts[i] >= min(2, width)
        # R writes no field at all for that corner, so its header is one field short.
        spans |= counts[i] == width - 1 > 1 and pd.isna(row[-1]) and bool(filled[i, 0])
        if spans or (len(texts) > 1 and all(map(is_number, texts))):
            return i
    return 0


def footer_position(grid: pd.DataFrame, filled: Bools) -> int:
    """Return the row at which the notes below the table begin, or the number of rows."""
    width = int(filled.sum(axis=1).max())
    fields = int(grid.iloc[int(filled.sum(axis=1).argmax())].notna().sum())
    start = len(grid)
    for i in range(len(grid) - 1, max(len(grid) - 10 * ROWS_SEARCHED, 1), -1):
        first, *others = [tidy_text(entry) for entry in grid.iloc[i][filled[i]]] or [""]
        is_short = grid.iloc[i].notna().sum() < fields
        is_marked = bool(_NOTE.search(first)) and not looks_like_time(first)
        is_prose = is_marked or (" " in first and not looks_like_time(first))
        has_values = any(is_number(text) or looks_like_time(text) for text in others)
        if (has_values or len(others) + 1 == width) and not (is_short and is_prose):
            break
        # A node with no values also fills one cell, but of a full line right below the rest.
        stands_apart = is_short or grid.index[i] - grid.index[i - 1] > 1
        if (is_marked and (stands_apart or not others)) or (
            is_prose and stands_apart and not others
        ):
            start = i
    return start


def stacked_header(rows: list[list[str]]) -> int:
    """Return how many of the rows form one header: two levels, then perhaps the key's name."""
    if len(rows) < 3 or len(rows[0]) < 3:
        return 1
    upper, lower, third = rows[:3]
    if _complete_each_other(upper, lower):
        return 2
    pairs = set(zip(_spread(upper[1:]), lower[1:], strict=True))
    if not all(lower[1:]) or not upper[1] or len(pairs) < len(lower) - 1:
        return 1
    if any(map(is_number, upper[1:])) and any(map(is_number, lower[1:])):
        return 1  # rows of data
    n_variables = len(set(_spread(upper[1:])))
    repeats, is_words = n_variables < len(pairs), not any(map(looks_like_time, lower[1:]))
    if third[0] and not any(third[1:]) and not looks_like_time(third[0]) and len(rows) > 3:
        # Under one merged title, the third row may as well be a node with no values.
        is_title = n_variables == 1 and not upper[2] and not looks_like_time(rows[3][0])
        is_one_node = is_words and len(set(lower[1:])) == 1 and not any(map(looks_like_time, upper))
        if (repeats and not is_title) or is_one_node:
            return 3
    # A lower row that is a whole header by itself has only titles above it.
    is_partial = len(set(lower)) < len(lower) or (all(upper) and not lower[0])
    is_partial |= all(looks_like_time(" ".join(pair)) for pair in pairs) and is_words
    return 2 if repeats and is_partial and (lower[0] in ("", upper[0]) or not upper[0]) else 1


def with_levels(table: RawTable, upper: list[str], lower: list[str], key: str) -> RawTable:
    """Give a table two levels of headers, or one if they join to times, as 2019 and Q3 do."""
    if _complete_each_other(upper, lower):
        return replace(table, names=[own or above for above, own in zip(upper, lower, strict=True)])
    upper = [upper[0], *_spread(upper[1:])]
    joined = [f"{above} {below}" for above, below in zip(upper[1:], lower[1:], strict=True)]
    if all(map(looks_like_time, joined)):
        return replace(table, names=[key, *joined])
    return replace(table, names=[key, *lower[1:]], levels=(upper, lower))


def _complete_each_other(upper: list[str], lower: list[str]) -> bool:
    """Whether one row is TIME and the times, and the next names the key, as Eurostat's do."""
    above = [(own.casefold() == "time", own) for own in upper]
    return (
        above[0][0]
        and all(
            bool(own) == is_corner and (is_corner or not name or looks_like_time(name))
            for (is_corner, name), own in zip(above, lower, strict=True)
        )
        and not any(map(str.isdigit, lower[0]))
    )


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

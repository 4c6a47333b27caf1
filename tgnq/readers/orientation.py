"""Which way a wide table lies: the evidence in its first column and in its header."""

import re
from collections import defaultdict
from collections.abc import Sequence
from enum import IntEnum

import pandas as pd

from tgnq._util.checks import a_few, warn
from tgnq.data.dates import TimeTextError, looks_like_time, times_of_text
from tgnq.data.year_codes import year_code
from tgnq.errors import FileError
from tgnq.readers.raw_table import RawTable, is_fraction, is_number

BY_NODE, BY_TIME = "row-per-node", "row-per-time"
# For each variable of a wide table, the label above each of its columns, by position.
Groups = dict[str, dict[int, str]]

_STUB = re.compile(r"(.*?[^\W\d_]\d*)[ _.](\d.*)|(\D*[^\W\d_])(\d.*)")
_TIME_WORD = re.compile(r"(?i)t|(?:date|time|period|wave|day|week|month|quarter|year)s?|datetime")
# What R puts before a header that is a number, or in place of none.
_NO_NAME = ("X", "V")


class Evidence(IntEnum):
    """How much a list of labels looks like times rather than ids."""

    NONE = 0
    COUNT = 1
    YEARS = 2
    DATES = 3


def evidence(labels: Sequence[str]) -> Evidence:
    try:
        times = times_of_text(labels)
    except TimeTextError as error:
        is_dated = error.is_ambiguous or (error.position > 0 and not is_number(labels[0]))
        return Evidence.DATES if is_dated else Evidence.NONE
    if times.dtype.kind not in "iuf":
        return Evidence.DATES
    if (
        labels[0][:1].isalpha()
        and not _TIME_WORD.fullmatch(_stub(labels[0]))
        and times.max() < 1800
    ):
        return Evidence.NONE  # n1, n2 and n3 count nodes
    ordered = times.unique().sort_values()
    if any(
        1800 * 10**k <= ordered[0] and ordered[-1] < 2200 * 10**k for k in (0, 2, 4)
    ) or year_code(ordered):
        return Evidence.YEARS
    in_order = times.is_monotonic_increasing or times.is_monotonic_decreasing
    is_count = in_order and times.is_unique and not any(map(is_fraction, labels))
    return Evidence.COUNT if is_count else Evidence.NONE


def _stub(name: str) -> str:
    return name.rstrip("0123456789 _.-")


def time_columns(table: RawTable, key: int | None, value: str) -> Groups:
    """Return the columns whose headers are times, or a variable's name and then a time."""
    names = {j: name for j, name in enumerate(table.names) if j != key and name}
    bare = {j: name for j, name in names.items() if looks_like_time(name)}
    if len(bare) > 1:
        return {value: bare}
    stubs: Groups = defaultdict(dict)
    for j, name in names.items():
        match = _STUB.fullmatch(name)
        if match and looks_like_time(match[2] or match[4]):
            stubs[match[1] or match[3]][j] = match[2] or match[4]
    longest = max(stubs.values(), key=len, default={})
    # Beside y0 to y50, the columns x1 and x2 are two attributes of the node.
    groups = {stub: own for stub, own in stubs.items() if len(own) > max(1, len(longest) / 2)}
    if any(set(longest.values()).isdisjoint(own.values()) for own in groups.values()):
        return {}  # RJ1, RJ2, RN3 and RN5 are ids: variables would share their times
    if len(groups) == 1 and (_TIME_WORD.fullmatch(stub := next(iter(groups))) or stub in _NO_NAME):
        return {value: groups[stub]}
    return groups


def require_header(table: RawTable) -> None:
    """Refuse a table whose first row looks like those below it."""
    corner, *names = table.names
    numbers = [name for name in names if is_number(name)]
    is_values = 2 * len(numbers) > len(names) and evidence(numbers) == Evidence.NONE
    is_values &= len(set(numbers)) < len(numbers) or any(map(is_fraction, numbers))
    is_time = looks_like_time(corner) and evidence([corner, *table.texts(0)]) >= Evidence.YEARS
    if is_values or is_time:
        raise FileError(
            f"{table.source} seems to have no header: its first row holds {a_few(table.names, 4)}. "
            "Say so with header=False, which names the columns V1, V2 and so on; or pass "
            "header=True."
        )


def key_position(table: RawTable, groups: Groups, layout: str | None) -> int | None:
    """Return 0 if the first column labels the rows, and None if it holds values like the rest."""
    corner, labels = table.names[0], table.texts(0)
    if (
        not corner
        or _TIME_WORD.fullmatch(corner)
        or not all(is_number(text) or not text for text in labels)
    ):
        return 0
    if not any(0 in group for group in groups.values()):
        return None if layout == BY_TIME and evidence(labels) == Evidence.NONE else 0
    if len(set(labels)) == len(labels) and not any(map(is_fraction, labels)):
        doubt = f"{table.source}: the column {corner!r} may hold labels or values"
        role = "time" if layout == BY_TIME else "node"
        if layout is None:
            raise FileError(
                f"{doubt}. Name it with node={corner!r}; or, if the rows have no labels, pass "
                f"layout={BY_NODE!r} or layout={BY_TIME!r}."
            )
        if evidence(labels):
            return 0
        warn(f"{doubt}, and is read as values. If it holds labels, pass {role}={corner!r}.")
    return None


def orientation(table: RawTable, key: int | None, groups: Groups, value: str) -> str | None:
    """Return the layout of a table that names neither key, or None if it is not wide."""
    corner = "" if key is None else table.names[key]
    rows = Evidence.COUNT if key is None else evidence(table.texts(key))
    columns = max((evidence(list(own.values())) for own in groups.values()), default=Evidence.NONE)
    first = table.names[min(next(iter(groups.values())))] if groups else ""
    stub = _stub(first)
    if stub == value or _TIME_WORD.fullmatch(stub):
        columns = max(columns, Evidence.YEARS)
    if rows and _TIME_WORD.fullmatch(corner):
        return BY_TIME
    # A header above the first column that does not speak of time speaks for ids.
    if rows > max(columns, Evidence.COUNT) and (rows - columns > 1 or not corner):
        return BY_TIME
    if columns > rows or (columns and corner and rows == Evidence.COUNT):
        return BY_NODE
    if not groups:
        return None
    doubt = f"{table.source} does not show whether its rows or its columns are the times"
    if not columns and (rows or is_number(first)):
        raise FileError(f"{doubt}. Say which with layout={BY_TIME!r} or layout={BY_NODE!r}.")
    if rows:
        warn(
            f"{doubt}. It is read as {len(table.body):,} nodes, one a row. Confirm with "
            f"layout={BY_NODE!r}, or pass layout={BY_TIME!r}."
        )
    return BY_NODE


def stacked_columns(table: RawTable, node: str, time: str) -> tuple[str, Groups]:
    """Return the layout and the variables of a table with two rows of headers."""
    assert table.levels is not None
    corners = [level[0].casefold() for level in table.levels]
    timed = [evidence(pd.unique(pd.Series(level[1:])).tolist()) for level in table.levels]
    named = [corner in (node.casefold(), time.casefold()) for corner in corners]
    # Variables stand on top, as pandas writes them, unless the file shows that labels do.
    is_price = "Close" in table.levels[1]
    on_top = named[0] > named[1] or (not named[1] and (timed[0] > max(timed[1], 1) or is_price))
    variables, labels = table.levels[::-1] if on_top else table.levels
    groups: Groups = defaultdict(dict)
    for j in range(1, len(labels)):
        groups[variables[j]][j] = labels[j]
    corner, columns = labels[0].casefold(), timed[not on_top]
    if time.casefold() == corner or table.find(node) == 0:
        return BY_NODE, groups
    by_time = node.casefold() == corner or table.find(time) == 0
    return BY_TIME if by_time or evidence(table.texts(0)) > columns else BY_NODE, groups

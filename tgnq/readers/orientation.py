"""Which way a wide table lies: the evidence in its first column and in its header."""

import re
from collections import defaultdict
from collections.abc import Sequence
from enum import IntEnum

import pandas as pd

from tgnq._util.checks import a_few, warn
from tgnq._util.wording import option
from tgnq.data.dates import TimeTextError, looks_like_time, times_of_text
from tgnq.data.year_codes import YEARS, start_with_years, year_code
from tgnq.errors import FileError
from tgnq.readers.raw_table import RawTable, is_fraction, is_number, may_be_ids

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
    return _evidence_of_numbers(times, labels) if times.dtype.kind in "iuf" else Evidence.DATES


def _evidence_of_numbers(numbers: pd.Index, labels: Sequence[str]) -> Evidence:
    has_other_word = labels[0][:1].isalpha() and not _TIME_WORD.fullmatch(_stub(labels[0]))
    if has_other_word and numbers.max() < YEARS.start:
        return Evidence.NONE  # n1, n2 and n3 count nodes
    if _begin_with_years(numbers.unique().sort_values()):
        return Evidence.YEARS
    in_order = numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
    is_count = in_order and numbers.is_unique and not any(map(is_fraction, labels))
    return Evidence.COUNT if is_count else Evidence.NONE


def _begin_with_years(ordered: pd.Index) -> bool:
    """Whether sorted numbers are like 2014, 201401 or 20140131, or are codes such as 20141."""
    is_dated = any(start_with_years(ordered, digits) for digits in (0, 2, 4))
    return is_dated or year_code(ordered) is not None


def _stub(name: str) -> str:
    return name.rstrip("0123456789 _.-")


def time_columns(table: RawTable, key: int | None, value: str) -> Groups:
    """Return the columns whose headers are times, or a variable's name and then a time."""
    names = {j: name for j, name in enumerate(table.names) if j != key and name}
    bare = {j: name for j, name in names.items() if looks_like_time(name)}
    if len(bare) > 1:
        return {value: bare}
    groups = _variables_among(_by_stub(names))
    if len(groups) == 1:
        ((stub, columns),) = groups.items()
        if _TIME_WORD.fullmatch(stub) or stub in _NO_NAME:
            return {value: columns}
    return groups


def _by_stub(names: dict[int, str]) -> Groups:
    """Group headers such as y2001 and x_2001 by what stands before the time."""
    stubs: Groups = defaultdict(dict)
    for j, name in names.items():
        if match := _STUB.fullmatch(name):
            stub, time = filter(None, match.groups())
            if looks_like_time(time):
                stubs[stub][j] = time
    return stubs


def _variables_among(stubs: Groups) -> Groups:
    longest = max(stubs.values(), key=len, default={})
    # Beside y0 to y50, the columns x1 and x2 are two attributes of the node.
    groups = {stub: own for stub, own in stubs.items() if len(own) > max(1, len(longest) / 2)}
    if any(set(longest.values()).isdisjoint(own.values()) for own in groups.values()):
        return {}  # RJ1, RJ2, RN3 and RN5 are ids: variables would share their times
    return groups


def require_header(table: RawTable) -> None:
    """Refuse a table whose first row looks like those below it."""
    corner, *names = table.names
    numbers = [name for name in names if is_number(name)]
    is_values = 2 * len(numbers) > len(names) and evidence(numbers) == Evidence.NONE
    is_values &= not may_be_ids(numbers)
    is_time = looks_like_time(corner) and evidence([corner, *table.texts(0)]) >= Evidence.YEARS
    if is_values or is_time:
        raise FileError(
            f"{table.source} seems to have no header: its first row holds {a_few(table.names, 4)}. "
            f"Say so with {option('header', False)}, which names the columns V1, V2 and so on; or "
            f"pass {option('header', True)}."
        )


def key_position(table: RawTable, groups: Groups, layout: str | None) -> int | None:
    """Return 0 if the first column labels the rows, and None if it holds values like the rest."""
    corner, labels = table.names[0], table.texts(0)
    if not corner or _TIME_WORD.fullmatch(corner) or not all(map(is_number, filter(None, labels))):
        return 0
    if not any(0 in group for group in groups.values()):
        return None if layout == BY_TIME and evidence(labels) == Evidence.NONE else 0
    # The column is headed like the values, and holds numbers.
    return _key_in_doubt(table, labels, layout) if may_be_ids(labels) else None


def _key_in_doubt(table: RawTable, labels: list[str], layout: str | None) -> int | None:
    corner = table.names[0]
    doubt = f"{table.source}: the column {corner!r} may hold labels or values"
    if layout is None:
        raise FileError(
            f"{doubt}. Name it with {option('node', corner)}; or, if the rows have no labels, pass "
            f"{option('layout', BY_NODE)} or {option('layout', BY_TIME)}."
        )
    if evidence(labels):
        return 0
    role = "time" if layout == BY_TIME else "node"
    warn(f"{doubt}, and is read as values. If it holds labels, pass {option(role, corner)}.")
    return None


def orientation(table: RawTable, key: int | None, groups: Groups, value: str) -> str | None:
    """Return the layout of a table that names neither key, or None if it is not wide."""
    corner = "" if key is None else table.names[key]
    rows = Evidence.COUNT if key is None else evidence(table.texts(key))
    first = table.names[min(next(iter(groups.values())))] if groups else ""
    columns = _evidence_of_header(groups, _stub(first), value)
    if layout := _by_evidence(rows, columns, corner):
        return layout
    if not groups:
        return None
    doubt = f"{table.source} does not show whether its rows or its columns are the times"
    by_node, by_time = option("layout", BY_NODE), option("layout", BY_TIME)
    if not columns and (rows or is_number(first)):
        raise FileError(f"{doubt}. Say which with {by_time} or {by_node}.")
    if rows:
        warn(
            f"{doubt}. It is read as {len(table.body):,} nodes, one a row. Confirm with "
            f"{by_node}, or pass {by_time}."
        )
    return BY_NODE


def _evidence_of_header(groups: Groups, stub: str, value: str) -> Evidence:
    found = max((evidence(list(own.values())) for own in groups.values()), default=Evidence.NONE)
    says_so = stub == value or _TIME_WORD.fullmatch(stub)  # as in y1, y2 or wave1, wave2
    return max(found, Evidence.YEARS) if says_so else found


def _by_evidence(rows: Evidence, columns: Evidence, corner: str) -> str | None:
    """Return the layout in which the likelier side is the times, if one side is."""
    if rows and _TIME_WORD.fullmatch(corner):
        return BY_TIME
    # A header above the first column that does not speak of time speaks for ids.
    lead_needed = 2 if corner else 1
    if rows > Evidence.COUNT and rows - columns >= lead_needed:
        return BY_TIME
    if columns > rows or (corner and columns == rows == Evidence.COUNT):
        return BY_NODE
    return None


def stacked_columns(table: RawTable, node: str, time: str) -> tuple[str, Groups]:
    """Return the layout and the variables of a table with two rows of headers."""
    assert table.levels is not None
    variables, labels = table.levels
    if _has_labels_on_top(*table.levels, keys={node.casefold(), time.casefold()}):
        labels, variables = table.levels
    groups: Groups = defaultdict(dict)
    for j in range(1, len(labels)):
        groups[variables[j]][j] = labels[j]
    corner = labels[0].casefold()
    if corner == time.casefold() or table.find(node) == 0:
        return BY_NODE, groups
    if corner == node.casefold() or table.find(time) == 0:
        return BY_TIME, groups
    return BY_TIME if evidence(table.texts(0)) > _evidence_of_level(labels) else BY_NODE, groups


def _has_labels_on_top(upper: list[str], lower: list[str], keys: set[str]) -> bool:
    """Variables stand on top, as pandas writes them, unless the file shows that labels do."""
    if lower[0].casefold() in keys:
        return False
    if upper[0].casefold() in keys or "Close" in lower:
        return True
    return _evidence_of_level(upper) > max(_evidence_of_level(lower), Evidence.COUNT)


def _evidence_of_level(level: list[str]) -> Evidence:
    return evidence(list(dict.fromkeys(level[1:])))

"""Reading a table as an edge list."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tgnq._util.checks import a_few, warn
from tgnq._util.typing import Floats
from tgnq._util.wording import option
from tgnq.data.edge_columns import edge_columns
from tgnq.data.steps import unpacked
from tgnq.data.year_codes import YEARS
from tgnq.errors import FileError
from tgnq.readers.direction import both_ways, undirected_rows
from tgnq.readers.distances import warn_of_distances
from tgnq.readers.ids import parse_ids
from tgnq.readers.neighbour_blocks import (
    NAMED_PAIR_IDS,
    holds_named_pairs,
    with_sources_repeated,
    without_islands,
)
from tgnq.readers.numbers import parse_numbers
from tgnq.readers.raw_table import RawTable, is_fraction, is_number, tidy_text
from tgnq.readers.source import ReadOptions
from tgnq.readers.times import parse_times

_DISTANCE = re.compile(r"(?i)dist|length|km|miles|(?<![a-z])met(er|re)s")
_TIME = re.compile(r"(?i)year|time|date")
# Where whole numbers are years, months such as 201401, or Unix times from 1989 to 2039.
_TIME_SPANS = (
    (YEARS.start, YEARS.stop),
    (100 * YEARS.start + 1, 100 * YEARS.stop),
    (6e8, 2.2e9),
    (6e11, 2.2e12),
)
_NO_WEIGHTS = ("", "index", "id", "directed")
_NO_HEADERS = (["V1", "V2"], ["0", "1"])  # what R and pandas write in place of names


@dataclass(frozen=True)
class EdgeReader:
    """What the user has said about an edge list's columns."""

    ends: tuple[str, str] | None
    weight: str | bool | None
    time: str | None
    directed: bool | None
    options: ReadOptions

    def by_header(self, table: RawTable) -> pd.DataFrame | None:
        """Return the edges, if the user, the header or a known layout says where their ends are."""
        if ends := self.ends or edge_columns(table.names).ends:
            return self._frame(table, (table.require(ends[0]), table.require(ends[1])))
        if not self.options.header and holds_named_pairs(table):
            return self._frame(
                table.without_header() if table.has_header else table, NAMED_PAIR_IDS
            )
        return None

    def by_position(self, table: RawTable, is_edge_list: bool) -> pd.DataFrame:
        """Return the edges of a table whose first two columns are the ends."""
        width = len(table.names)
        if width >= 2 and (is_edge_list or (width <= 3 and not _holds_values(table))):
            is_header_open = table.has_header and not table.is_typed and self.options.header is None
            if is_header_open and _starts_with_an_edge(table):
                return self._frame(table.without_header(), None)
            if is_header_open and is_edge_list:
                _warn_of_header(table)
            if is_edge_list or table.names[:2] in _NO_HEADERS:
                return self._frame(table, None)
        raise FileError(
            f"{table.source} is not a square matrix, and its columns ({a_few(table.names)}) do not "
            f"say who follows whom. Name them with {option('source', '...')} and "
            f"{option('target', '...')}: the source follows the target. Or say what it is with "
            f"{option('layout', 'edges')} or {option('layout', 'matrix')}."
        )

    def _frame(self, table: RawTable, named_ends: tuple[int, int] | None) -> pd.DataFrame:
        """Return the edges as ``source``, ``target``, and perhaps ``weight`` and the time."""
        ends = named_ends or (0, 1)
        time = None if self.time is None else table.require(self.time)
        spare = [j for j in range(len(table.names)) if j not in (*ends, time)]
        weight = self._named_weight(table)
        is_third = weight is None and self.weight is not False and not named_ends and 2 in spare

        table = with_sources_repeated(table, ends[0])
        table = without_islands(table, *ends, 2 if is_third else weight)
        source, target = parse_ids(*map(table.column, ends))
        edges = pd.DataFrame({"source": source, "target": target})
        if is_third:
            edges["weight"] = self._weights(table, 2)
            self._doubt_third_column(table, edges)
        elif weight is not None or (weight := self._other_weight(table, spare)) is not None:
            edges["weight"] = self._weights(table, weight)
        if time is not None:
            edges[self.time] = parse_times(table.column(time), self.options)
        undirected = undirected_rows(table, self.directed)
        if undirected.any():
            edges = both_ways(edges, undirected, table.source)
        edges.attrs["layout"] = "edge list"
        return edges

    def _named_weight(self, table: RawTable) -> int | None:
        if self.weight is False:
            return None
        name = self.weight if isinstance(self.weight, str) else edge_columns(table.names).weight
        return None if name is None else table.require(name)

    def _other_weight(self, table: RawTable, spare: list[int]) -> int | None:
        """Return a numeric column with another name if weights were asked for, or point it out."""
        numeric = [j for j in spare if _may_be_weights(table, j)]
        if self.weight is True:
            if len(numeric) != 1:
                raise FileError(
                    f"{table.source} has no one column of weights. Name it with "
                    f"{option('weight', '...')}."
                )
            return numeric[0]
        if self.weight is None and numeric:
            name = table.names[numeric[0]]
            note = " A distance is no weight: it grows as the tie weakens."
            warn(
                f"{table.source}: the column {name!r} is not used, so all edges weigh the same."
                f"{note if _DISTANCE.search(name) else ''} Pass {option('weight', name)} to use "
                f"it, or {option('weight', False)} to confirm."
            )
        return None

    def _doubt_third_column(self, table: RawTable, edges: pd.DataFrame) -> None:
        if self.weight:
            return
        name = table.names[2]
        if meaning := _other_meaning(name, edges["weight"].to_numpy()):
            raise FileError(
                f"{table.source}: the third column ({a_few(table.texts(2), 3)}) looks like "
                f"{meaning}, not weights. Ignore it with {option('weight', False)}, use it with "
                f"{option('weight', True)}, or date the edges by it with {option('time', name)}."
            )
        warn_of_distances(edges, table.source)

    def _weights(self, table: RawTable, position: int) -> Floats:
        entries = table.column(position)
        fix = f"Correct it, or ignore weights with {option('weight', False)}."
        weights = parse_numbers(entries, self.options, table.delimiter, fix)
        if not np.isfinite(weights).all():
            raise entries.error(~np.isfinite(weights), f"stands where a weight belongs. {fix}")
        return weights


def _first_two_columns(table: RawTable) -> pd.Series:
    return table.block([0, 1]).distinct()[1].values


def _holds_values(table: RawTable) -> bool:
    """Whether the first two columns hold zeros and fractions, as a part of a matrix does."""
    cells = _first_two_columns(table)
    return any(map(is_fraction, cells)) and cells.isin(["0", "0.0"]).any()


def _starts_with_an_edge(table: RawTable) -> bool:
    """Whether the first row looks like the others."""
    ends, others = table.names[:2], table.names[2:]
    if not all(ends):
        return False
    if all(map(is_number, ends)) or any(map(is_number, others)):
        return True
    return bool(_first_two_columns(table).isin(ends).any())


def _warn_of_header(table: RawTable) -> None:
    """Warn unless the first row is plainly no edge."""
    first = table.names[:2]
    if first != ["V1", "V2"] and not all(map(is_number, _first_two_columns(table))):
        warn(
            f"{table.source}: the first row ({a_few(first)}) is taken for a header. Confirm with "
            f"{option('header', True)}, or pass {option('header', False)} if it is an edge."
        )


def _may_be_weights(table: RawTable, position: int) -> bool:
    first = tidy_text(table.body.iloc[0, position])
    return table.names[position].lower() not in _NO_WEIGHTS and is_number(first)


def _other_meaning(name: str, numbers: Floats) -> str | None:
    """Say what a column holds, if that is plainly not weights."""
    if _DISTANCE.search(name):
        return "distances"
    if (numbers % 1 != 0).any():
        return None
    if _TIME.search(name) or _are_times(numbers):
        return "times"
    return "row numbers" if len(numbers) > 7 and (np.diff(numbers) == 1).all() else None


def _are_times(numbers: Floats) -> bool:
    low, high = numbers.min(), numbers.max()
    if any(first <= low and high < last for first, last in _TIME_SPANS):
        return True
    return high < 1e8 and unpacked(pd.Index(numbers.astype(np.int64))) is not None

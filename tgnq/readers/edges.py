"""Reading a table as an edge list."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tgnq._util.checks import a_few, warn
from tgnq._util.typing import Floats
from tgnq.data.edge_columns import edge_columns
from tgnq.data.steps import unpacked
from tgnq.errors import FileError
from tgnq.readers.direction import both_ways, undirected_rows
from tgnq.readers.ids import parse_ids
from tgnq.readers.numbers import parse_numbers
from tgnq.readers.raw_table import RawTable, is_fraction, is_number, tidy_text
from tgnq.readers.source import ReadOptions
from tgnq.readers.times import parse_times

_DISTANCE = re.compile(r"(?i)dist|length|km|miles")
_TIME = re.compile(r"(?i)year|time|date")
_UNIX_SECONDS = (6e8, 2.2e9)  # from 1989 to 2039


@dataclass(frozen=True)
class EdgeReader:
    """What the user has said about an edge list's columns."""

    ends: tuple[str, str] | None
    weight: str | bool | None
    time: str | None
    directed: bool | None
    options: ReadOptions

    def named_ends(self, table: RawTable) -> tuple[int, int] | None:
        """Return the positions of the follower and the followed, if the header names them."""
        ends = self.ends or edge_columns(table.names).ends
        return None if ends is None else (table.require(ends[0]), table.require(ends[1]))

    def in_order(self, table: RawTable, is_edge_list: bool) -> RawTable:
        """Return a table whose first two columns are the ends, though no header says so."""
        first = table.names[:2]
        if len(first) == 2 and (
            is_edge_list or (len(table.names) <= 3 and not _holds_values(table))
        ):
            if table.has_header and not table.is_typed and self.options.header is None:
                ends = set(table.block([0, 1]).distinct()[1].values)
                # The first row is an edge if it looks like the others.
                is_edge = all(map(is_number, first)) or any(name in ends for name in first)
                if all(first) and (is_edge or any(map(is_number, table.names[2:]))):
                    return table.without_header()
                if is_edge_list and not all(map(is_number, ends)) and first != ["V1", "V2"]:
                    warn(
                        f"{table.source}: the first row ({a_few(first)}) is taken for a header. "
                        "Confirm with header=True, or pass header=False if it is an edge."
                    )
            if is_edge_list or first in (["V1", "V2"], ["0", "1"]):
                return table
        raise FileError(
            f"{table.source} is not a square matrix, and its columns ({a_few(table.names)}) do not "
            "say who follows whom. Name them with source='...' and target='...': the "
            "source follows the target. Or say what it is with layout='edges' or layout='matrix'."
        )

    def frame(self, table: RawTable, ends: tuple[int, int] | None) -> pd.DataFrame:
        """Return the edges as ``source``, ``target``, and perhaps ``weight`` and the time."""
        source, target = parse_ids(*map(table.column, ends or (0, 1)))
        edges = pd.DataFrame({"source": source, "target": target})
        time = None if self.time is None else table.require(self.time)
        spare = [j for j in range(len(table.names)) if j not in (*(ends or (0, 1)), time)]
        if (
            self.weight is not False
            and (weights := self._weights(table, spare, ends is None)) is not None
        ):
            edges["weight"] = weights
        if time is not None:
            edges[self.time] = parse_times(table.column(time), self.options)
        undirected = undirected_rows(table, self.directed)
        edges = both_ways(edges, undirected, table.source) if undirected.any() else edges
        edges.attrs["layout"] = "edge list"
        return edges

    def _weights(self, table: RawTable, spare: list[int], by_position: bool) -> Floats | None:
        if isinstance(self.weight, str):
            return self._numbers(table, table.require(self.weight))
        if named := edge_columns(table.names).weight:
            return self._numbers(table, table.require(named))
        numeric = [
            j
            for j in spare
            if table.names[j].lower() not in ("", "index", "id", "directed")
            and is_number(tidy_text(table.body.iloc[0, j]))
        ]
        if by_position and 2 in spare:
            name, weights = table.names[2], self._numbers(table, 2)
            meaning = None if self.weight else _other_meaning(name, weights)
            if meaning is not None:
                raise FileError(
                    f"{table.source}: the third column ({a_few(table.texts(2), 3)}) looks like "
                    f"{meaning}, not weights. Ignore it with weight=False, use it with "
                    f"weight=True, or date the edges by it with time={name!r}."
                )
            return weights
        if self.weight is True:
            if len(numeric) != 1:
                raise FileError(
                    f"{table.source} has no one column of weights. Name it with weight='...'."
                )
            return self._numbers(table, numeric[0])
        if numeric:
            name = table.names[numeric[0]]
            note = " A distance is no weight: it grows as the tie weakens." * bool(
                _DISTANCE.search(name)
            )
            warn(
                f"{table.source}: the column {name!r} is not used, so all edges weigh the same."
                f"{note} Pass weight={name!r} to use it, or weight=False to confirm."
            )
        return None

    def _numbers(self, table: RawTable, position: int) -> Floats:
        entries = table.column(position)
        fix = "Correct it, or ignore weights with weight=False."
        weights = parse_numbers(entries, self.options, table.delimiter, fix)
        if not np.isfinite(weights).all():
            raise entries.error(~np.isfinite(weights), f"stands where a weight belongs. {fix}")
        return weights


def _holds_values(table: RawTable) -> bool:
    """Whether the first two columns hold zeros and fractions, as a part of a matrix does."""
    ends = table.block([0, 1]).distinct()[1].values
    return any(map(is_fraction, ends)) and ends.isin(["0", "0.0"]).any()


def _other_meaning(name: str, numbers: Floats) -> str | None:
    """Say what a column holds, if that is plainly not weights."""
    if _DISTANCE.search(name):
        return "distances"
    if (numbers % 1 != 0).any():
        return None
    low, high = numbers.min(), numbers.max()
    spans = [(1800, 2200), (180_001, 220_000), _UNIX_SECONDS, np.multiply(_UNIX_SECONDS, 1000)]
    is_dated = high < 1e8 and unpacked(pd.Index(numbers.astype(np.int64))) is not None
    if _TIME.search(name) or is_dated or any(first <= low and high < last for first, last in spans):
        return "times"
    return "row numbers" if len(numbers) > 7 and (np.diff(numbers) == 1).all() else None


def with_node_names(table: RawTable, attribute: str | None) -> RawTable:
    """Call a graph's nodes by an attribute: the one asked for, or a name where ids only count."""
    assert table.nodes is not None
    nodes = table.nodes.rename_axis(None).assign(id=table.nodes.index)
    if attribute is None:
        numbers = [str(own).removeprefix("n") for own in nodes.index]
        counts = any(numbers == [*map(str, range(k, len(nodes) + k))] for k in (0, 1))
        named = [
            own for own in ("name", "label") if own in nodes and nodes[own].nunique() == len(nodes)
        ]
        attribute = named[0] if named and counts else "id"
    if attribute not in nodes or nodes[attribute].nunique() < len(nodes):
        raise FileError(
            f"No attribute {attribute!r} tells the nodes of {table.source} apart; they have "
            f"{a_few(nodes.columns)}."
        )
    body = table.body.copy()
    for end in map(table.require, ("source", "target")):
        body[end] = body[end].map(nodes[attribute])
    return replace(table, body=body)

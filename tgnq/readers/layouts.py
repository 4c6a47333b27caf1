"""From a long or a wide table to one row per node and time."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tgnq.data.dates import looks_like_time
from tgnq.errors import FileError
from tgnq.readers.ids import parse_ids
from tgnq.readers.numbers import parse_variables
from tgnq.readers.source import ReadOptions
from tgnq.readers.table import Entries, Table, folded
from tgnq.readers.times import parse_times

_STUB = re.compile(r"(.*?[^\W\d_]\d*)[ _.](\d.*)|(\D*[^\W\d_])(\d.*)")
# Prefixes that name the time, and those that R puts before a header that is a number.
_NOT_A_VARIABLE = re.compile(r"X|V|(?i:t|time|period|wave|day|week|month|quarter|year)")
_TOTALS = {"total", "totals", "grand total", "sum", "合计", "总计"}


@dataclass(frozen=True)
class PanelReader:
    """The names and options with which a panel's tables are read."""

    node: str
    time: str
    options: ReadOptions
    wanted: Callable[[str], bool]
    categorical: tuple[str, ...]

    def long_frame(self, table: Table, value: str) -> pd.DataFrame:
        """Read a table in any layout; ``value`` names the cells of a wide one."""
        node, time = table.find(self.node), table.find(self.time)
        if node is not None and time is not None:
            keys = {
                self.node: parse_ids(table.column(node))[0],
                self.time: parse_times(table.column(time), self.options),
            }
            return pd.DataFrame(keys | self.other_columns(table, [node, time]))
        # In a wide table no row repeats its key, which tells it from a long one with other names.
        key = next(position for position in (node, time, 0) if position is not None)
        codes, _ = table.column(key).distinct()
        is_wide = np.bincount(codes).max() <= 2 and len(np.unique(codes)) > 0.75 * len(codes)
        if is_wide and time is not None and len(table.names) > 2:
            return self._row_per_time(table, time, value)
        groups = _time_columns(table, key, value) if is_wide and time is None else {}
        if groups:
            return self._row_per_node(table, key, groups)
        role, name = ("node", self.node) if node is None else ("time", self.time)
        raise table.lacks(name, f"Name the column of {role}s with {role}='...'.")

    def other_columns(self, table: Table, taken: Sequence[int]) -> dict[str, Any]:
        """Read the named columns that are not ``taken``."""
        return self._variables(table, self._single_columns(table, taken))

    def _single_columns(self, table: Table, taken: Sequence[int]) -> dict[str, Entries]:
        skipped = set(taken)
        names = [n for j, n in enumerate(table.names) if n and j not in skipped and self.wanted(n)]
        return {name: table.column(table.require(name)) for name in names}

    def _variables(self, table: Table, runs: Mapping[str, Entries]) -> dict[str, Any]:
        declared = {folded(name) for name in self.categorical}
        categorical = [folded(name) in declared for name in runs]
        values = parse_variables(list(runs.values()), categorical, self.options, table.delimiter)
        return dict(zip(runs, values, strict=True))

    def _row_per_time(self, table: Table, time: int, value: str) -> pd.DataFrame:
        positions = [j for j, name in enumerate(table.names) if name and j != time]
        nodes = _wide_nodes(table.headers(positions))
        times = unique(table.column(time), parse_times(table.column(time), self.options))
        keys = {
            self.node: nodes.repeat(len(times)),
            self.time: times.take(np.tile(np.arange(len(times)), len(nodes))),
        }
        return pd.DataFrame(keys | self._variables(table, {value: table.block(positions)}))

    def _row_per_node(
        self, table: Table, node: int, groups: dict[str, dict[int, str]]
    ) -> pd.DataFrame:
        nodes = _wide_nodes(table.column(node))
        timed = {j: text for group in groups.values() for j, text in group.items()}
        headers = table.headers(list(timed), list(timed.values()))
        time_of = pd.Series(parse_times(headers, self.options), index=list(timed))
        constant = self._single_columns(table, [node, *timed])
        for name in constant.keys() & groups.keys():
            raise FileError(f"{table.source} has {name!r} both by time and as one column.")
        blocks = {name: table.block(list(group)) for name, group in groups.items()}
        values = self._variables(table, blocks | constant)
        frames = []
        for name, group in groups.items():
            times = unique(table.headers(list(group)), pd.Index(time_of[list(group)]))
            index = pd.MultiIndex.from_product([times, nodes], names=[self.time, self.node])
            frames.append(pd.DataFrame({name: values[name]}, index=index))
        frame = pd.concat(frames, axis=1).swaplevel().reset_index()
        rows = nodes.get_indexer(frame[self.node])
        frame = frame.assign(**{name: values[name].take(rows) for name in constant})
        return frame.iloc[np.argsort(rows, kind="stable")].reset_index(drop=True)


def unique(entries: Entries, labels: pd.Index) -> pd.Index:
    """Return ``labels``, read from ``cells``, if none occurs twice."""
    if labels.has_duplicates:
        raise entries.error(labels.duplicated(), "occurs a second time. Keep one of the two.")
    return labels


def _wide_nodes(entries: Entries) -> pd.Index:
    nodes = unique(entries, parse_ids(entries)[0])
    if folded(nodes[-1]) in _TOTALS:
        raise entries.error(
            len(nodes) - 1, "looks like a sum of the others, not a node. Delete it."
        )
    return nodes


def _time_columns(table: Table, node: int, value: str) -> dict[str, dict[int, str]]:
    """Return, for each variable of a wide table, the time written above each of its columns."""
    names = {j: name for j, name in enumerate(table.names) if j != node and name}
    bare = {j: name for j, name in names.items() if looks_like_time(name)}
    if len(bare) > 1:
        for j in range(min(bare), max(bare)):
            if j not in bare and j != node:
                raise table.headers([j]).error(0, "is not a time, as the headers around it are.")
        return {value: bare}
    stubs: dict[str, dict[int, str]] = defaultdict(dict)
    for j, name in names.items():
        match = _STUB.fullmatch(name)
        if match and looks_like_time(match[2] or match[4]):
            stubs[match[1] or match[3]][j] = match[2] or match[4]
    longest = max(map(len, stubs.values()), default=0)
    # Beside y0 to y50, the columns x1 and x2 are two attributes of the node.
    groups = {stub: g for stub, g in stubs.items() if len(g) > max(1, longest / 2)}
    if len(groups) == 1 and _NOT_A_VARIABLE.fullmatch(next(iter(groups))):
        return {value: groups.popitem()[1]}
    return groups

"""From a long or a wide table to one row per node and time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tgnq._util.checks import suggestion
from tgnq.errors import FileError
from tgnq.readers import orientation
from tgnq.readers.ids import node_ids, unique
from tgnq.readers.numbers import parse_variables
from tgnq.readers.orientation import BY_NODE, BY_TIME, Evidence, Groups, evidence
from tgnq.readers.raw_table import Entries, RawTable, folded, is_number
from tgnq.readers.source import ReadOptions
from tgnq.readers.times import parse_times

LAYOUTS = ("long", BY_NODE, BY_TIME)
_TOTALS = {"total", "totals", "grand total", "sum", "合计", "总计"}
_PRICES = {"open", "high", "low", "close"}


@dataclass(frozen=True)
class PanelReader:
    """The names and options with which a panel's tables are read."""

    node: str
    time: str
    options: ReadOptions
    wanted: Callable[[str], bool]
    categorical: tuple[str, ...]
    layout: str | None = None
    series: str | None = None

    def long_frame(self, table: RawTable, value: str) -> pd.DataFrame:
        """Read a table in any layout; ``value`` names the cells of a wide one."""
        layout, key, groups = self._plan(table, value)
        if self.series is not None and (layout != BY_NODE or len(groups) > 1):
            raise FileError(
                f"series= needs a table with a column per time, and {table.source} is not one."
            )
        if layout == "long":
            node, time = self._require(table, "node"), self._require(table, "time")
            keys = {
                self.node: node_ids(table.column(node), table.source),
                self.time: parse_times(table.column(time), self.options),
            }
            frame = pd.DataFrame(keys | self.other_columns(table, [node, time]))
        elif layout == BY_NODE and key is not None and (self.series or not _is_key(table, key)):
            frame = self._by_series(table, key, groups)
        else:
            frame = self._melted(table, layout, key, groups)
        frame.attrs["layout"] = layout
        return frame

    def other_columns(self, table: RawTable, taken: Sequence[int]) -> dict[str, Any]:
        """Read the named columns that are not ``taken``."""
        return parse_variables(table, self._columns(table, taken), self.options, self.categorical)

    def _columns(self, table: RawTable, taken: Sequence[int | None]) -> dict[str, Entries]:
        skipped = set(taken)
        names = [n for j, n in enumerate(table.names) if n and j not in skipped and self.wanted(n)]
        return {name: table.column(table.require(name)) for name in names}

    def _require(self, table: RawTable, role: str) -> int:
        fix = f"Name the column of {role}s with {role}='...'."
        if self.layout is None and not table.names[0]:
            fix += f" If each row is a time and each column a node, pass layout={BY_TIME!r}."
        return table.require(getattr(self, role), fix)

    def _plan(self, table: RawTable, value: str) -> tuple[str, int | None, Groups]:
        """Return the layout, the column that labels the rows, and the columns of each variable."""
        if table.levels is not None:
            found, groups = orientation.stacked_columns(table, self.node, self.time)
            self._require_unnamed(table, self.layout or found, 0)
            return self.layout or found, 0, groups
        node, time = table.find(self.node), table.find(self.time)
        layout = self.layout or (BY_TIME if table.has_row_per_time else None)
        if layout == "long" or (layout is None and node is not None and time is not None):
            return "long", None, {}
        key = node if layout == BY_NODE or (layout is None and time is None) else time
        if key is not None:
            found = BY_NODE if key == node else BY_TIME
            groups = orientation.time_columns(table, key, value)
        else:
            if self.options.header is None and not table.is_typed:
                orientation.require_header(table)
            key = orientation.key_position(
                table, orientation.time_columns(table, None, value), layout
            )
            groups = orientation.time_columns(table, key, value)
            is_wide = key is None or _is_key(table, key) or self.series is not None
            found = (
                layout or (is_wide and orientation.orientation(table, key, groups, value)) or "long"
            )
            self._require_unnamed(table, found, key)
        others = {j: name for j, name in enumerate(table.names) if name and j != key}
        if found == BY_TIME:
            # No time repeats in a wide table, which tells it from a long one with other names.
            is_wide = len(others) > 1 and (key is None or _is_key(table, key))
            is_wide &= not {*map(folded, others.values())} >= _PRICES  # of one share
            return (BY_TIME, key, {value: others}) if is_wide or layout else ("long", None, {})
        if found == BY_NODE and (groups or (layout and others)):
            return BY_NODE, key, groups or {value: others}
        return "long", None, {}

    def _require_unnamed(self, table: RawTable, layout: str, key: int | None) -> None:
        """Let the first column stand in for a name that the user gave only if it has no other."""
        role = "time" if layout == BY_TIME else "node"
        name = getattr(self, role)
        if layout == "long" or table.find(name) is not None or (name == role and key is not None):
            return
        words = [j for j, own in enumerate(table.names) if own and not any(map(str.isdigit, own))]
        # R and pandas put row numbers before the column that was meant.
        is_count = key is None or evidence(table.texts(0)) == Evidence.COUNT
        has_rival = layout == BY_NODE and is_count and any(_is_key(table, j) for j in words)
        if (key is not None and table.names[0]) or has_rival or suggestion(name, table.names):
            self._require(table, role)

    def _melted(
        self, table: RawTable, layout: str, key: int | None, groups: Groups, repeats: bool = False
    ) -> pd.DataFrame:
        """Return a row for each cell of a wide table, node by node."""
        labelled = {j: text for group in groups.values() for j, text in group.items()}
        if len(groups) == 1 and all(table.names[j] == text for j, text in labelled.items()):
            for j in range(min(labelled), max(labelled)):
                is_flags = not table.names[j] and not any(map(is_number, table.texts(j)))
                if layout == BY_NODE and j not in labelled and j != key and not is_flags:
                    raise table.headers([j]).error(
                        0, "is not a time, as the headers around it are."
                    )
        n_rows = len(table.body)
        side = Entries(pd.Series(range(1, n_rows + 1)), str) if key is None else table.column(key)
        top = table.headers(list(labelled), list(labelled.values()))
        nodes, times = (side, top) if layout == BY_NODE else (top, side)
        ids = node_ids(nodes, table.source, in_order=table.has_row_per_time)
        if folded(ids[-1]) in _TOTALS:
            raise nodes.error(
                len(ids) - 1,
                "looks like a sum of the others, not a node. Delete it, or pass skip_footer=1.",
            )
        by_name = {self.node: ids, self.time: parse_times(times, self.options)}
        side_name, top_name = list(by_name)[:: 1 if layout == BY_NODE else -1]
        rows = by_name[side_name] if repeats else unique(side, by_name[side_name])
        codes, columns = pd.factorize(by_name[top_name])
        grid = np.indices((n_rows, len(columns)))
        row, column = (axis.ravel("C" if layout == BY_NODE else "F") for axis in grid)

        constant = self._columns(table, [key, *labelled])
        for name in constant.keys() & groups.keys():
            raise FileError(f"{table.source} has {name!r} both by time and as one column.")
        blocks = {name: table.block(list(group)) for name, group in groups.items()}
        values = parse_variables(table, blocks | constant, self.options, self.categorical)
        frame = dict.fromkeys(by_name) | {side_name: rows.take(row), top_name: columns.take(column)}
        code_of = dict(zip(labelled, codes, strict=True))
        for name, group in groups.items():
            own = unique(table.headers(list(group)), pd.Index([code_of[j] for j in group]))
            place = own.get_indexer(range(len(columns)))[column]
            cells = np.where(place < 0, -1, place * n_rows + row)
            frame[name] = pd.api.extensions.take(values[name], cells, allow_fill=True)
        return pd.DataFrame(frame | {name: values[name].take(row) for name in constant})

    def _by_series(self, table: RawTable, key: int, groups: Groups) -> pd.DataFrame:
        """Read a wide table that has a row for each node and variable, as DataBank's do."""
        (value, timed), *more = groups.items()
        if self.series is not None:
            names = pd.Series(table.texts(table.require(self.series)))
        elif more or evidence(list(timed.values())) < Evidence.YEARS:
            self._require(table, "time")
            raise FileError(f"{table.source} has more than one row for a node.")
        else:
            names = _series_names(
                table, key, [j for j in range(len(table.names)) if j not in timed]
            )
        pairs = pd.MultiIndex.from_arrays([table.texts(key), names])
        unique(table.column(key), pairs)
        frame = self._melted(table, BY_NODE, key, groups, repeats=True)
        keys = [self.node, self.time]
        by_series = frame.set_index([*keys, names.repeat(len(timed)).to_numpy()])[value]
        variables = by_series.unstack()[names.unique()]
        others = frame.drop(columns=[value, self.time]).groupby(self.node, observed=True)
        attributes = others.first().loc[:, others.nunique().max() <= 1]
        attributes = attributes.drop(columns=variables.columns, errors="ignore")
        return variables.join(attributes, on=self.node).reset_index()


def _is_key(table: RawTable, position: int) -> bool:
    """Whether a column tells the rows apart, but for a few repeats, which are then faults."""
    codes, _ = table.column(position).distinct()
    return bool(np.bincount(codes).max() <= 2 and codes.max() + 1 > 0.75 * len(codes))


def _series_names(table: RawTable, key: int, candidates: list[int]) -> pd.Series:
    """Return the briefest column of words that tells each node's rows apart."""
    nodes = table.texts(key)
    fitting = []
    for labels in map(table.texts, candidates):
        is_apart = len(set(zip(nodes, labels, strict=True))) == len(nodes)
        if is_apart and all(labels) and 2 * len(set(labels)) <= len(labels):
            fitting.append((is_number(labels[0]), sum(map(len, labels)), labels))
    if not fitting:
        raise table.column(key).error(
            pd.Index(nodes).duplicated(),
            "occurs a second time, and no one column tells its rows apart. Keep one row for each "
            "node, or name the column of variables with series='...'.",
        )
    return pd.Series(min(fitting)[2])

"""From a long or a wide table to one row per node and time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tgnq._util.typing import Ints
from tgnq._util.wording import option
from tgnq.errors import FileError
from tgnq.readers.ids import node_ids, unique
from tgnq.readers.numbers import parse_variables
from tgnq.readers.orientation import BY_NODE, Evidence, Groups, evidence
from tgnq.readers.planning import LONG, Plan, Planner, is_key
from tgnq.readers.raw_table import Entries, RawTable, folded, is_number
from tgnq.readers.source import ReadOptions
from tgnq.readers.times import parse_times

_TOTALS = {"total", "totals", "grand total", "sum", "合计", "总计"}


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
        has_series = self.series is not None
        planner = Planner(
            table, self.node, self.time, value, self.layout, self.options.header, has_series
        )
        layout, key, groups = plan = planner.plan()
        if has_series and (layout != BY_NODE or len(groups) > 1):
            raise FileError(
                f"{option('series')} needs a table with a column per time, and {table.source} is "
                "not one."
            )
        if layout == LONG:
            frame = self._long(table, planner.column_of("node"), planner.column_of("time"))
        elif layout == BY_NODE and key is not None and (has_series or not is_key(table, key)):
            frame = self._by_series(table, key, groups, self._series_names(planner, key, groups))
        else:
            frame = self._melted(table, plan)
        frame.attrs["layout"] = layout
        return frame

    def other_columns(self, table: RawTable, taken: Sequence[int]) -> dict[str, Any]:
        """Read the named columns that are not ``taken``."""
        return parse_variables(table, self._columns(table, taken), self.options, self.categorical)

    def _columns(self, table: RawTable, taken: Sequence[int | None]) -> dict[str, Entries]:
        skipped = set(taken)
        names = [n for j, n in enumerate(table.names) if n and j not in skipped and self.wanted(n)]
        return {name: table.column(table.require(name)) for name in names}

    def _long(self, table: RawTable, node: int, time: int) -> pd.DataFrame:
        keys = {
            self.node: node_ids(table.column(node), table.source),
            self.time: parse_times(table.column(time), self.options),
        }
        return pd.DataFrame(keys | self.other_columns(table, [node, time]))

    def _melted(self, table: RawTable, plan: Plan, repeats: bool = False) -> pd.DataFrame:
        """Return a row for each cell of a wide table, node by node."""
        headers = {j: text for group in plan.groups.values() for j, text in group.items()}
        if plan.layout == BY_NODE and len(plan.groups) == 1:
            _require_unbroken_times(table, plan.key, headers)
        side, top = _row_labels(table, plan.key), table.headers([*headers], [*headers.values()])
        if plan.layout == BY_NODE:
            side_labels, top_labels = self._ids(side, table), parse_times(top, self.options)
        else:
            top_labels, side_labels = self._ids(top, table), parse_times(side, self.options)
        if not repeats:
            unique(side, side_labels)

        # Variables share the labels on top, so a column of the result's grid is a distinct label.
        codes, top_labels = pd.factorize(top_labels)
        grid = np.indices((len(side_labels), len(top_labels)))
        if plan.layout == BY_NODE:
            row, column = grid[0].ravel(), grid[1].ravel()
            keys = {self.node: side_labels.take(row), self.time: top_labels.take(column)}
        else:
            row, column = grid[0].T.ravel(), grid[1].T.ravel()
            keys = {self.node: top_labels.take(column), self.time: side_labels.take(row)}
        code_of = dict(zip(headers, codes, strict=True))
        return pd.DataFrame(keys | self._wide_variables(table, plan, code_of, row, column))

    def _ids(self, entries: Entries, table: RawTable) -> pd.Index:
        ids = node_ids(entries, table.source, in_order=table.has_row_per_time)
        if folded(ids[-1]) in _TOTALS:
            raise entries.error(
                len(ids) - 1,
                "looks like a sum of the others, not a node. Delete it, or pass "
                f"{option('skip_footer', 1)}.",
            )
        return ids

    def _wide_variables(
        self, table: RawTable, plan: Plan, code_of: dict[int, int], row: Ints, column: Ints
    ) -> dict[str, Any]:
        """Return each variable at these cells of the grid; ``code_of`` places a table's column."""
        constant = self._columns(table, [plan.key, *code_of])
        for name in constant.keys() & plan.groups.keys():
            raise FileError(f"{table.source} has {name!r} both by time and as one column.")
        blocks = {name: table.block(list(group)) for name, group in plan.groups.items()}
        values = parse_variables(table, blocks | constant, self.options, self.categorical)
        variables = {}
        for name, group in plan.groups.items():
            own = unique(table.headers(list(group)), pd.Index([code_of[j] for j in group]))
            place = own.get_indexer(range(column.max() + 1))[column]
            cells = np.where(place < 0, -1, place * len(table.body) + row)
            variables[name] = pd.api.extensions.take(values[name], cells, allow_fill=True)
        return variables | {name: values[name].take(row) for name in constant}

    def _series_names(self, planner: Planner, key: int, groups: Groups) -> pd.Series:
        """Return the variable that each row holds, in a table with several rows for a node."""
        table = planner.table
        if self.series is not None:
            return pd.Series(table.texts(table.require(self.series)))
        timed, *more = groups.values()
        if more or evidence(list(timed.values())) < Evidence.YEARS:
            planner.column_of("time")  # it is more likely a long table that lacks this column
            raise FileError(f"{table.source} has more than one row for a node.")
        return _telling_column(table, key, [j for j in range(len(table.names)) if j not in timed])

    def _by_series(
        self, table: RawTable, key: int, groups: Groups, names: pd.Series
    ) -> pd.DataFrame:
        """Read a wide table that has a row for each node and variable, as DataBank's do."""
        ((value, timed),) = groups.items()
        unique(table.column(key), pd.MultiIndex.from_arrays([table.texts(key), names]))
        frame = self._melted(table, Plan(BY_NODE, key, groups), repeats=True)
        series = names.repeat(len(timed)).to_numpy()
        variables = frame.set_index([self.node, self.time, series])[value].unstack()[names.unique()]
        others = frame.drop(columns=[value, self.time]).groupby(self.node, observed=True)
        attributes = others.first().loc[:, others.nunique().max() <= 1]
        attributes = attributes.drop(columns=variables.columns, errors="ignore")
        return variables.join(attributes, on=self.node).reset_index()


def _row_labels(table: RawTable, key: int | None) -> Entries:
    """Return the key's cells; rows that have none count from 1."""
    if key is None:
        return Entries(pd.Series(range(1, len(table.body) + 1)), str)
    return table.column(key)


def _require_unbroken_times(table: RawTable, key: int | None, times: dict[int, str]) -> None:
    """Refuse a column among bare times that is headed by none: its header is mistyped."""
    if any(table.names[j] != text for j, text in times.items()):
        return  # the times follow a variable's name
    for j in range(min(times), max(times)):
        if j in times or j == key:
            continue
        holds_flags = not table.names[j] and not any(map(is_number, table.texts(j)))
        if not holds_flags:
            raise table.headers([j]).error(0, "is not a time, as the headers around it are.")


def _telling_column(table: RawTable, key: int, candidates: list[int]) -> pd.Series:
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
            f"node, or name the column of variables with {option('series', '...')}.",
        )
    return pd.Series(min(fitting)[2])

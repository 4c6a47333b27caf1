"""Deciding what the rows and the columns of a panel's table are."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tgnq._util.checks import suggestion
from tgnq._util.wording import option
from tgnq.readers import orientation
from tgnq.readers.orientation import BY_NODE, BY_TIME, Evidence, Groups, evidence
from tgnq.readers.raw_table import RawTable, folded

LONG = "long"
LAYOUTS = (LONG, BY_NODE, BY_TIME)
_PRICES = {"open", "high", "low", "close"}


class Plan(NamedTuple):
    """A table's layout. If wide, the column that labels its rows and those of each variable."""

    layout: str
    key: int | None
    groups: Groups


_LONG_PLAN = Plan(LONG, None, {})


@dataclass(frozen=True)
class Planner:
    """A table, and what the user has said about it; ``value`` names the cells of a wide one."""

    table: RawTable
    node: str
    time: str
    value: str
    layout: str | None
    header: bool | None
    has_series: bool

    def plan(self) -> Plan:
        """Go by the layout that was given, else by the keys that are named, else by the labels."""
        table = self.table
        if table.levels is not None:
            found, groups = orientation.stacked_columns(table, self.node, self.time)
            return self._checked(Plan(self.layout or found, 0, groups))
        node, time = table.find(self.node), table.find(self.time)
        known = self.layout or (BY_TIME if table.has_row_per_time else None)
        if known == LONG or (known is None and None not in (node, time)):
            return _LONG_PLAN
        layout = known or (BY_NODE if time is None else BY_TIME)
        key = node if layout == BY_NODE else time
        if key is None:
            guess = self._checked(self._from_labels(known))
        else:
            guess = Plan(layout, key, orientation.time_columns(table, key, self.value))
        return self._wide_or_long(guess, is_known=known is not None)

    def column_of(self, role: str) -> int:
        """Return the position of the column of nodes or of times, which must be there."""
        fix = f"Name the column of {role}s with {option(role, '...')}."
        if self.layout is None and not self.table.names[0]:
            fix += (
                f" If each row is a time and each column a node, pass {option('layout', BY_TIME)}."
            )
        return self.table.require(getattr(self, role), fix)

    def _from_labels(self, known: str | None) -> Plan:
        """Guess from the header and the first column, where no column has a key's name."""
        table, value = self.table, self.value
        if self.header is None and not table.is_typed:
            orientation.require_header(table)
        key = orientation.key_position(table, orientation.time_columns(table, None, value), known)
        groups = orientation.time_columns(table, key, value)
        if known is None and (self._labels_rows(key) or self.has_series):
            known = orientation.orientation(table, key, groups, value)
        return Plan(known or LONG, key, groups)

    def _wide_or_long(self, guess: Plan, is_known: bool) -> Plan:
        """Give a wide table its columns of values. One that has none is a long table."""
        if guess.layout == BY_NODE and guess.groups:
            return guess
        others = {j: name for j, name in enumerate(self.table.names) if name and j != guess.key}
        if is_known or (guess.layout == BY_TIME and self._may_be_nodes(others, guess.key)):
            return guess._replace(groups={self.value: others}) if others else _LONG_PLAN
        return _LONG_PLAN

    def _may_be_nodes(self, headers: dict[int, str], key: int | None) -> bool:
        # No time repeats in a wide table, which tells it from a long one with other names.
        is_one_share = _PRICES.issubset(map(folded, headers.values()))
        return len(headers) > 1 and self._labels_rows(key) and not is_one_share

    def _labels_rows(self, key: int | None) -> bool:
        return key is None or is_key(self.table, key)

    def _checked(self, plan: Plan) -> Plan:
        """Refuse a wide table that lacks the key which the user named."""
        role = "time" if plan.layout == BY_TIME else "node"
        name = getattr(self, role)
        is_default = name == role and plan.key is not None
        if plan.layout != LONG and not is_default and not self._first_may_stand_in(plan, name):
            self.column_of(role)
        return plan

    def _first_may_stand_in(self, plan: Plan, name: str) -> bool:
        """Whether the first column has no name of its own, and no other can have been meant."""
        table = self.table
        if (plan.key is not None and table.names[0]) or suggestion(name, table.names):
            return False
        # R and pandas put row numbers before the column that was meant.
        is_count = plan.key is None or evidence(table.texts(0)) == Evidence.COUNT
        return not (plan.layout == BY_NODE and is_count and _has_named_key(table))


def is_key(table: RawTable, position: int) -> bool:
    """Whether a column tells the rows apart, but for a few repeats, which are then faults."""
    codes, _ = table.column(position).distinct()
    return bool(np.bincount(codes).max() <= 2 and codes.max() + 1 > 0.75 * len(codes))


def _has_named_key(table: RawTable) -> bool:
    """Whether a column that is headed by a word, and so by no time, tells the rows apart."""
    worded = (j for j, name in enumerate(table.names) if name and not any(map(str.isdigit, name)))
    return any(is_key(table, j) for j in worded)

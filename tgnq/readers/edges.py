"""Reading a table as an edge list."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tgnq._util.checks import a_few, warn
from tgnq.errors import FileError
from tgnq.readers.ids import parse_ids
from tgnq.readers.numbers import parse_numbers
from tgnq.readers.sheet import is_number
from tgnq.readers.source import ReadOptions
from tgnq.readers.table import Table, tidy_text

END_NAMES = [
    ("source", "target"),
    ("from", "to"),
    ("follower", "followee"),
    ("follower", "followed"),
    ("src", "dst"),
    ("focal", "neighbor"),
]


def edge_columns(table: Table, ends: tuple[str, str] | None) -> tuple[int, int] | None:
    """Return the positions of the follower and the followed, if the header names them."""
    if ends is not None:
        return table.require(ends[0]), table.require(ends[1])
    for names in END_NAMES:
        source, target = map(table.find, names)
        if source is not None and target is not None:
            return source, target
    return None


def with_header_as_data(table: Table) -> Table:
    """Return the table of a file that turned out to have no header."""
    first = pd.DataFrame([table.names], columns=table.body.columns, index=[table.body.index[0] - 1])
    if table.delimiter is not None:
        first = first.astype(table.body.dtypes)
    return replace(table, names=[""] * len(table.names), body=pd.concat([first, table.body]))


def without_header(table: Table, layout: str | None) -> Table:
    """Return an edge list whose header is absent, or says nothing, with its columns in order."""
    if len(table.names) in (2, 3):
        ends = set(table.block([0, 1]).distinct()[1].values)
        first = table.names[:2]
        # The first row is an edge if it looks like the others; as a header it would be lost.
        is_edge = all(map(is_number, first)) or any(name in ends for name in first)
        if table.is_typed or not is_edge:
            if layout == "edges" or first == ["V1", "V2"] or first == ["0", "1"]:
                return replace(table, names=["", "", "weight"][: len(table.names)])
        elif all(first):
            table = with_header_as_data(table)
            return replace(table, names=["", "", "weight"][: len(table.names)])
    raise FileError(
        f"{table.source} is not a square matrix, and its columns ({a_few(table.names)}) do not "
        "say who follows whom. Name them with source='...' and target='...': the source follows "
        "the target."
    )


def edge_frame(
    table: Table, ends: tuple[int, int], weight: str | bool | None, options: ReadOptions
) -> pd.DataFrame:
    """Return the edges as ``source``, ``target`` and, if there are weights, ``weight``."""
    source, target = parse_ids(*map(table.column, ends))
    edges = pd.DataFrame({"source": source, "target": target})
    if weight is False:
        return edges
    position = table.require(weight) if isinstance(weight, str) else table.find("weight")
    if position is None:
        position = table.find("weights")
    if position is None:
        _warn_of_unused_numbers(table, ends)
        return edges
    entries = table.column(position)
    weights = parse_numbers(entries, options, table.delimiter)
    if not np.isfinite(weights).all():
        raise entries.error(
            ~np.isfinite(weights),
            "stands where a weight belongs. Fill it in, or ignore weights with weight=False.",
        )
    return edges.assign(weight=weights)


def _warn_of_unused_numbers(table: Table, ends: tuple[int, int]) -> None:
    for j, name in enumerate(table.names):
        counts_rows = name.lower() in ("", "index", "id")
        if not counts_rows and j not in ends and is_number(tidy_text(table.body.iloc[0, j])):
            warn(
                f"{table.source}: the column {name!r} is not used, so all edges weigh the same. "
                f"Pass weight={name!r} to use it, or weight=False to confirm."
            )
            return

"""Edge lists that go node by node, as the US Census Bureau's lists of adjacent counties do."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tgnq._util.checks import a_few, warn
from tgnq._util.typing import Bools
from tgnq.readers.raw_table import RawTable, is_number, tidy_text

NAMED_PAIR_IDS = (1, 3)


def holds_named_pairs(table: RawTable) -> bool:
    """Whether every row, the first too, is a node's name and code and then its neighbour's."""
    if table.is_typed or len(table.names) != 4:
        return False
    rows = table.body.iloc[:100].to_numpy(dtype=object).tolist()
    columns = [set(map(tidy_text, column)) - {""} for column in zip(*rows, strict=True)]
    if table.has_header:
        columns = [own | {name} for own, name in zip(columns, table.names, strict=True)]
    names, codes, other_names, other_codes = columns
    are_codes = all(map(str.isdigit, codes | other_codes)) and bool(codes & other_codes)
    return are_codes and bool(names & other_names) and not any(map(is_number, names | other_names))


def with_sources_repeated(table: RawTable, source: int) -> RawTable:
    """Name the source on every row, if the file does so only on the first of each node's rows."""
    codes, is_blank = _codes(table, source)
    named = np.flatnonzero(~is_blank)
    if is_blank.sum() < 2 or is_blank[0] or len(np.unique(codes[named])) < len(named):
        return table
    block_sizes = np.diff(named, append=len(codes))
    if (block_sizes > 1).mean() < 0.5:
        return table  # a few cells were lost, which is reported as such
    body = table.body.copy()
    body.isetitem(source, body.iloc[np.repeat(named, block_sizes), source].array)
    return replace(table, body=body)


def without_islands(table: RawTable, source: int, target: int, weight: int | None) -> RawTable:
    """Drop the rows that only list a node: its one row, with neither a target nor a weight."""
    _, is_island = _codes(table, target)
    if not is_island.any():
        return table
    codes, has_no_source = _codes(table, source)
    is_island &= ~has_no_source & (np.bincount(codes)[codes] == 1)
    if weight is not None:
        is_island &= pd.Series(table.texts(weight)).isin(["", "0", "NA"]).to_numpy()
    islands = set(np.array(table.texts(source))[is_island].tolist())
    targets = set(table.texts(target)) - {""}
    if not targets or (all(map(is_number, targets)) and not all(map(is_number, islands))):
        return table  # a word among numbers is no node, and is reported
    followed = islands & targets
    if followed:
        warn(
            f"{table.source}: nodes with an empty target ({a_few(sorted(followed))}) are taken to "
            "follow nobody, though others follow them. Fill in the targets, or delete those rows."
        )
    return replace(table, body=table.body[~is_island])


def _codes(table: RawTable, position: int) -> tuple[np.ndarray, Bools]:
    """Return a number for each distinct cell of a column, and which cells are empty."""
    codes, distinct = table.column(position).distinct()
    return codes, (distinct.values == "").to_numpy()[codes]

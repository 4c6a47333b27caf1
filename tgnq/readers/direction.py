"""Edges that a file, or the user, declares to run both ways."""

import re

import numpy as np
import pandas as pd

from tgnq._util.checks import warn
from tgnq._util.typing import Bools
from tgnq._util.wording import option
from tgnq.readers.raw_table import RawTable, folded

_KONECT = re.compile(r"(sym|asym|bip) +\w+")
# The columns in which Gephi and Cytoscape say it, and their words for an undirected edge.
_COLUMNS = {"type": ("undirected", "mutual"), "directed": ("false", "0", "no")}
_OTHER_WORDS = r"\b(?:not |non-?)directed|\bdirected\W+(?:false|no)\b|\bsymmetric\b"
_ONE_WAY = ("directed", "true", "1", "yes", "")


def is_konect(table: RawTable) -> bool:
    """Whether the first comment is that of an edge list from KONECT."""
    return _KONECT.match(table.comments) is not None


def undirected_rows(table: RawTable, directed: bool | None) -> Bools:
    """Return which edges run both ways: as the user, a column or the comments say."""
    if directed is not None:
        return np.full(len(table.body), not directed)
    marked = _marked_in_a_column(table)
    return np.full(len(table.body), _comments_say_undirected(table)) if marked is None else marked


def _marked_in_a_column(table: RawTable) -> Bools | None:
    for name, words in _COLUMNS.items():
        for position in (j for j, own in enumerate(table.names) if folded(own) == name):
            codes, distinct = table.column(position).distinct()
            cells = distinct.values.str.casefold()
            if not cells.isin(words).any():
                continue
            unknown = ~cells.isin([*words, *_ONE_WAY]).to_numpy()
            if unknown.any():
                raise distinct.error(
                    unknown,
                    "is not a direction, as the others are. Correct it, or pass "
                    f"{option('directed', True)} or {option('directed', False)}.",
                )
            return np.asarray(cells.isin(words).to_numpy()[codes])
    return None


def _comments_say_undirected(table: RawTable) -> bool:
    comments = re.sub(_OTHER_WORDS, "undirected", table.comments.lower())
    said = set(re.findall(r"\b(?:not )?(?:un)?directed\b", comments))
    konect = _KONECT.match(table.comments)
    if (konect and konect[1] == "bip") or ("undirected" in said and len(said) > 1):
        warn(
            f"{table.source}: its comments leave the direction open, and each edge is read one "
            f"way. Confirm with {option('directed', True)}, or pass {option('directed', False)}."
        )
        said = set()
    return konect[1] == "sym" if konect else "undirected" in said


def both_ways(edges: pd.DataFrame, undirected: Bools, source: str) -> pd.DataFrame:
    """Add the reverse of each undirected edge. A pair listed both ways on one date counts once."""
    chosen = edges[undirected]
    swapped = chosen.rename(columns={"source": "target", "target": "source"})[edges.columns]
    keys = [name for name in edges if name != "weight"]
    weights = chosen["weight"] if "weight" in edges else pd.Series(1.0, chosen.index)
    totals = weights.groupby([chosen[key] for key in keys], observed=True)
    totals = totals.sum() if "weight" in edges else totals.max()
    own, reverse = (
        totals.reindex(pd.MultiIndex.from_frame(side[keys])).to_numpy()
        for side in (chosen, swapped)
    )
    if (own < reverse).any():
        warn(
            f"{source}: {(own < reverse).sum():,} undirected edges are listed both ways with "
            "different weights. The larger is kept."
        )
    lesser = np.zeros(len(edges), dtype=bool)
    lesser[undirected] = own < reverse
    return pd.concat([edges[~lesser], swapped[~(own <= reverse)]], ignore_index=True)

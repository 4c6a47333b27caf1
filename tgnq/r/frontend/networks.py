"""R's networks, in the forms that Python's own formulas take."""

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.checks import warn
from tgnq.data.edge_columns import END_NAMES, plain_name
from tgnq.data.learnt import LEARNT
from tgnq.r.frontend.labels import Message, by_row, positions

_MADE_UP_NAME = re.compile(r"(V|X|Var)?[12]")


def matrix(sent: Message) -> sparse.coo_array:
    ends = positions(sent["source"]), positions(sent["target"])
    weights = np.ones(len(ends[0])) if sent["weight"] is None else sent["weight"]
    return sparse.coo_array((weights, ends), shape=(sent["size"], sent["size"]))


def networks(sent: Message | None, nodes: pd.Index) -> dict[str, tuple[Any, bool]]:
    return {name: (_network(one, name, nodes), False) for name, one in (sent or {}).items()}


def _network(sent: Message, name: str, nodes: pd.Index) -> Any:
    if "by_date" in sent:
        return {date: _network(one, name, nodes) for date, one in sent["by_date"].items()}
    if "columns" in sent:
        table = pd.DataFrame({column: by_row(values) for column, values in sent["columns"].items()})
        table = _with_named_ends(table, name, sent.get("dated_by"))
        table.attrs[LEARNT] = sent.get("learnt")
        return table
    edges = {end: nodes.take(positions(sent[end])) for end in ("source", "target")}
    if sent["weight"] is not None:
        edges["weight"] = sent["weight"]
    if "time" in sent:  # as fits of format version 2 keep a dated network
        edges[sent["time"]["name"]] = by_row(sent["time"])
    return pd.DataFrame(edges)


def _with_named_ends(table: pd.DataFrame, name: str, time: str | None) -> pd.DataFrame:
    """Take two columns in their order, as igraph does, if neither name tells which end it is."""
    ends = [column for column in table if column != time]
    if len(ends) != 2 or any(plain_name(end) in pair for end in ends for pair in END_NAMES):
        return table
    if not all(_MADE_UP_NAME.fullmatch(str(end)) for end in ends):
        warn(
            f"In the network {name!r}, {ends[0]!r} is taken to follow {ends[1]!r}. To be safe, "
            "name the follower's column 'source' and the other 'target'."
        )
    return table.rename(columns=dict(zip(ends, ("source", "target"), strict=True)))

"""R's requests about how shocks spread through the network."""

from typing import Any

import pandas as pd
from scipy import sparse

from tgnq.r.frontend import records
from tgnq.r.frontend.labels import Message, positions
from tgnq.r.frontend.registry import call, request

_PARTS = {
    "nodes": ("tau", "node"),
    "row_groups": ("tau", "row_group"),
    "col_groups": ("tau", "col_group"),
    "flows": ("tau", "row_group", "col_group"),
}


@request
def spillovers(state: bytes, options: Message) -> Message:
    found = call(records.restored(state).spillovers, options)
    return {
        part: records.long(found[[name for name in found if found[name].dims == dims]])
        for part, dims in _PARTS.items()
    } | found.attrs


@request
def impulse_response(state: bytes, nodes: Any, sizes: Any, options: Message) -> pd.DataFrame:
    results = records.restored(state)
    shock = pd.Series(sizes, results.memberships.index[positions(nodes)])
    found = call(results.impulse_response, {"shock": shock, **options})
    return records.long(found).filter([*found.dims, "response", "lower", "upper"])


@request
def transition_matrix(state: bytes, tau: Any, lag: Any) -> Message:
    return records.triplets(records.restored(state).transition_matrix(tau, lag=lag))


@request
def spectral_radius(state: bytes) -> pd.Series:
    return records.restored(state).spectral_radius()


@request
def graph(state: bytes, with_points: bool) -> Message:
    """Return each linked pair of nodes once, and a place for every node if R has none."""
    from tgnq.results.figures.placement import placed

    edges = records.restored(state)._panel.arrays.graph
    links = records.triplets(sparse.triu(abs(edges) + abs(edges.T), 1))
    return {"links": links, "points": placed(edges) if with_points else None}

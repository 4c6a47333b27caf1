"""Finding a network, and cleaning it."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from tgnq._util.checks import a_few, suggestion, warn
from tgnq._util.limits import require_memory
from tgnq._util.typing import Ints
from tgnq.core.arrays import PanelArrays
from tgnq.data.edges import Edges
from tgnq.data.labels import shown
from tgnq.errors import NetworkError


def find_network(
    name: str, networks: Mapping[str, Any], data: Any, scope: Mapping[str, Any]
) -> tuple[Any, bool]:
    """Return the named network, and whether it is a variable of the Dataset."""
    variables = data.variables if isinstance(data, xr.Dataset) else {}
    if name in networks:
        return networks[name], False
    if name in variables:
        return data[name], True
    first, *attributes = name.split(".")
    if first in scope and attributes[-1:] != ["T"]:
        found = reduce(lambda at, part: getattr(at, part, None), attributes, scope[first])
        if found is not None:
            return found, False
    same = [other for other in variables if str(other).casefold() == name.casefold()]
    if len(same) == 1 and data.attrs.get("ignore_case"):
        return data[same[0]], True
    hint = suggestion(name, [*networks, *variables])
    if networks and not hint:
        hint = f" networks= has {a_few(networks)}."
    raise NetworkError(
        f"There is no network named {name!r} in networks=, in the data or among your variables. "
        f"Pass networks={{{name!r}: ...}}.{hint}"
    )


def weight_matrices(
    edges: Edges, name: str, nodes: pd.Index, normalize: bool, dates: Ints, n_dates: int
) -> list[sparse.csr_array]:
    """Return W at each date, with no diagonal; by default w_ij = a_ij / n_i, as in eq. 2.1."""
    sources, targets = edges.sources, edges.targets
    weights = np.ones(len(sources)) if edges.weights is None else edges.weights

    def describe(edge: Any) -> str:
        return f"{shown(nodes[sources[edge]])} → {shown(nodes[targets[edge]])}"

    for bad, fault, fix in (
        (~np.isfinite(weights), "missing or infinite", "Write 0 where there is no edge."),
        (weights < 0, "negative", "Weights must be zero or more."),
    ):
        if bad.any():
            raise NetworkError(
                f"The network {name!r} has {fault} weights on {bad.sum():,} of its edges, such "
                f"as {describe(np.argmax(bad))}. {fix}"
            )
    loops = (sources == targets) & (weights > 0)
    if loops.any():
        warn(
            f"The network {name!r} has self-loops at {a_few(nodes[np.unique(sources[loops])])}. "
            "They are dropped: a node's own past enters through lag()."
        )
    kept = (sources != targets) & (weights > 0)
    sources, targets, weights = sources[kept], targets[kept], weights[kept]
    if not len(weights):
        raise NetworkError(f"The network {name!r} has no edges.")

    n, rows = len(nodes), dates[kept].astype(np.int64) * len(nodes) + sources
    network = sparse.csr_array((weights, (rows, targets)), shape=(n_dates * n, n))
    network.sum_duplicates()
    if network.nnz < len(weights):
        first = np.argmax(pd.Index(rows * n + targets).duplicated())
        policy = "Each counts once." if edges.weights is None else "Their weights are added up."
        warn(
            f"The network {name!r} has repeated edges ({len(weights) - network.nnz:,} repeats, "
            f"such as {describe(first)}). {policy}"
        )
        if edges.weights is None:
            network.data[:] = 1.0
    network = _normalized(network) if normalize else network
    return [network[first : first + n] for first in range(0, n_dates * n, n)]


def at_stage(matrix: sparse.csr_array, stage: int, normalize: bool) -> sparse.csr_array:
    """Return equal weights on the nodes whose shortest path is exactly that many edges."""
    step = front = matrix.sign()
    nearer = sparse.eye_array(matrix.shape[0], format="csr")
    for _ in range(stage - 1):
        if not front.nnz:
            break
        paths = min(np.diff(step.indptr)[front.indices].sum(), matrix.shape[0] ** 2)
        require_memory(40 * paths, f"Stage {stage} of the network", "Use a lower stage.")
        nearer, front = nearer + front, (front @ step).sign()
        front = (front - front * nearer).sorted_indices()
    return _normalized(front) if normalize else front


def _normalized(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix.data /= np.repeat(matrix.sum(axis=1), np.diff(matrix.indptr))
    return matrix


def warn_of_loose_nodes(arrays: PanelArrays, nodes: pd.Index) -> None:
    """Name, in one warning, the nodes about which the data say less than usual."""
    network, has_network, notes = arrays.graph, arrays.graph.nnz > 0, []
    for loose, consequence in (
        (
            has_network & (np.diff(network.indptr) == 0),
            "Nodes that follow nobody have a network term of zero",
        ),
        (
            has_network & (np.bincount(network.indices, minlength=len(nodes)) == 0),
            "Nodes that nobody follows have an unidentified column group",
        ),
        (~arrays.observed, "Nodes with no complete row have an unidentified row group"),
    ):
        if loose.any():
            notes.append(f"{consequence}: {a_few(nodes[loose])}.")
    if notes:
        warn(" ".join(notes))

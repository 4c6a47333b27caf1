"""The schema of a fit's records.

Every field is named here, so that a change to a class cannot change the format by accident.
"""

from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from tgnq._util.typing import Ints
from tgnq.core.arrays import PanelArrays
from tgnq.core.effects import Effects
from tgnq.core.estimate import Average, Estimate, Fit, NodeCoefficients, SearchOptions
from tgnq.inference.covariance import Covariance
from tgnq.storage.archive import Archive

Entry = dict[str, Any]


@dataclass(frozen=True)
class Sizes:
    """The lengths that a fit's arrays must have: the compiled kernels check no index."""

    taus: int
    G: int
    H: int
    arrays: PanelArrays

    @property
    def nodes(self) -> int:
        return self.arrays.n_nodes

    @property
    def coefs(self) -> tuple[int, int, int]:
        return self.taus, self.G, self.arrays.layout(self.H).width


# The scalar fields of each record, and the type that each is read as.
_OPTIONS = dict.fromkeys(["algorithm", "effort", "init", "solver", "proposals"], str) | {
    "seed": int,
    "solver_options": dict,
    "refine": bool,
}
_FIT = {
    **dict.fromkeys(["fixed_rows", "fixed_cols", "from_start", "refined", "converged"], bool),
    **dict.fromkeys(["search_loss", "row_doubt", "col_doubt"], float),
    **dict.fromkeys(["moved_rows", "moved_cols"], int),
    "solver_name": str,
    "messages": lambda texts: tuple(map(str, texts)),
}
_AVERAGE = {
    **dict.fromkeys(["chains", "draws", "optima", "seed"], int),
    **dict.fromkeys(["rhat", "temperature"], float),
}


def _scalars(record: Any, types: Entry) -> Entry:
    held = record if isinstance(record, dict) else vars(record)
    return {name: read(held[name]) for name, read in types.items()}


def _write_effects(archive: Archive, name: str, effects: Effects) -> None:
    for b, (_, values) in enumerate(sorted(effects.values.items())):
        archive.put(f"{name}.effects{b}", values, "tau", f"levels{b}", f"parameters{b}")


def _read_effects(archive: Archive, name: str, n: Sizes) -> Effects:
    values, cells = {}, n.arrays.used.shape
    for b, block in enumerate(sorted(n.arrays.fixed_effects, key=lambda block: block.name)):
        shape = n.taus, block.n_levels(cells), block.width
        values[block.name] = archive.get(f"{name}.effects{b}", "f", *shape)
    return Effects(values)


def _groups(archive: Archive, name: str, n_groups: int, *shape: int | None) -> Ints:
    groups = archive.get(name, "iu", *shape).astype(np.int64)
    if ((groups < 0) | (groups >= n_groups)).any():
        raise ValueError(f"{name} holds a group that does not exist")
    return groups


def write_estimate(archive: Archive, name: str, estimate: Estimate) -> Entry:
    n_groups, n_columns = estimate.estimable.shape
    table = f"groups{n_groups}", f"columns{n_columns}"
    archive.put(f"{name}.rows", estimate.rows, "node")
    archive.put(f"{name}.cols", estimate.cols, "node")
    archive.put(f"{name}.coefs", estimate.coefs, "tau", *table)
    archive.put(f"{name}.estimable", estimate.estimable, *table)
    _write_effects(archive, name, estimate.effects)
    return {"loss": float(estimate.loss)}


def read_estimate(archive: Archive, name: str, entry: Entry, n: Sizes) -> Estimate:
    return Estimate(
        rows=_groups(archive, f"{name}.rows", n.G, n.nodes),
        cols=_groups(archive, f"{name}.cols", n.H, n.nodes),
        coefs=archive.get(f"{name}.coefs", "f", *n.coefs),
        estimable=archive.get(f"{name}.estimable", "b", *n.coefs[1:]),
        loss=float(entry["loss"]),
        effects=_read_effects(archive, name, n),
    )


def write_fit(archive: Archive, name: str, fit: Fit) -> Entry:
    starts = f"starts{len(fit.optima_rows)}"
    archive.put(f"{name}.optima_rows", fit.optima_rows, starts, "node")
    archive.put(f"{name}.optima_cols", fit.optima_cols, starts, "node")
    return {
        "estimate": write_estimate(archive, name, fit.estimate),
        "options": _scalars(fit.options, _OPTIONS),
        **_scalars(fit, _FIT),
    }


def read_fit(archive: Archive, name: str, entry: Entry, n: Sizes) -> Fit:
    optima_rows = _groups(archive, f"{name}.optima_rows", n.G, None, n.nodes)
    return Fit(
        estimate=read_estimate(archive, name, entry["estimate"], n),
        options=SearchOptions(**_scalars(entry["options"], _OPTIONS)),
        optima_rows=optima_rows,
        optima_cols=_groups(archive, f"{name}.optima_cols", n.H, *optima_rows.shape),
        **_scalars(entry, _FIT),
    )


def write_covariance(archive: Archive, name: str, covariance: Covariance) -> Entry:
    archive.put(name, covariance.matrix)
    return {"notes": covariance.notes, "description": covariance.description}


def read_covariance(archive: Archive, name: str, entry: Entry, n: Sizes) -> Covariance:
    return Covariance(
        matrix=archive.get(name, "f", prod(n.coefs), prod(n.coefs)),
        notes=tuple(map(str, entry["notes"])),
        description=str(entry["description"]),
    )


def write_average(archive: Archive, name: str, average: Average) -> Entry:
    archive.put(f"{name}.between", average.between)
    archive.put(f"{name}.row_probabilities", average.row_probabilities, "node", "row_group")
    archive.put(f"{name}.col_probabilities", average.col_probabilities, "node", "col_group")
    archive.put(f"{name}.edge_effects", np.hstack(average.mixture.edges), "tau", "edge")
    archive.put(f"{name}.node_effects", average.mixture.nodes, "tau", "node", "term")
    _write_effects(archive, f"{name}.mixture", average.mixture.effects)
    return {
        "estimate": write_estimate(archive, name, average.estimate),
        "anchors": [
            write_estimate(archive, f"{name}.anchor{i}", anchor)
            for i, anchor in enumerate(average.anchors)
        ],
        **_scalars(average, _AVERAGE),
    }


def read_average(archive: Archive, name: str, entry: Entry, n: Sizes) -> Average:
    ends = np.cumsum([term.weights.edges.nnz for term in n.arrays.network_terms])
    edges = archive.get(f"{name}.edge_effects", "f", n.taus, ends[-1])
    return Average(
        estimate=read_estimate(archive, name, entry["estimate"], n),
        anchors=tuple(
            read_estimate(archive, f"{name}.anchor{i}", anchor, n)
            for i, anchor in enumerate(entry["anchors"])
        ),
        between=archive.get(f"{name}.between", "f", prod(n.coefs), prod(n.coefs)),
        row_probabilities=archive.get(f"{name}.row_probabilities", "f", n.nodes, n.G),
        col_probabilities=archive.get(f"{name}.col_probabilities", "f", n.nodes, n.H),
        mixture=NodeCoefficients(
            tuple(np.split(edges, ends[:-1], axis=1)),
            archive.get(f"{name}.node_effects", "f", n.taus, n.nodes, n.arrays.n_covariates),
            _read_effects(archive, f"{name}.mixture", n),
        ),
        **_scalars(entry, _AVERAGE),
    )

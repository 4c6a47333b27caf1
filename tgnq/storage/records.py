"""How each record of a fit is laid out in format version 1.

Every field is named here, so that a change to a record cannot change the format by accident.
A field added later must be read with a default, or come with a new format version.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tgnq._util.typing import Ints
from tgnq.core.estimate import Average, Estimate, Fit, NodeEffects, SearchOptions
from tgnq.inference.covariance import Covariance
from tgnq.storage.archive import Archive

Entry = dict[str, Any]


@dataclass(frozen=True)
class Sizes:
    """The lengths that a fit's arrays must have: the compiled kernels check no index."""

    taus: int
    nodes: int
    terms: int
    edges: int
    G: int
    H: int

    @property
    def coefficients(self) -> int:
        return self.taus * self.G * (self.H + self.terms)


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
    if estimate.intercepts is not None:
        archive.put(f"{name}.intercepts", estimate.intercepts, "tau", "node")
    return {"loss": float(estimate.loss)}


def read_estimate(archive: Archive, name: str, entry: Entry, n: Sizes) -> Estimate:
    intercepts = None
    if f"{name}.intercepts" in archive.arrays:
        intercepts = archive.get(f"{name}.intercepts", "f", n.taus, n.nodes)
    return Estimate(
        rows=_groups(archive, f"{name}.rows", n.G, n.nodes),
        cols=_groups(archive, f"{name}.cols", n.H, n.nodes),
        coefs=archive.get(f"{name}.coefs", "f", n.taus, n.G, n.H + n.terms),
        estimable=archive.get(f"{name}.estimable", "b", n.G, n.H + n.terms),
        loss=float(entry["loss"]),
        intercepts=intercepts,
    )


def write_fit(archive: Archive, name: str, fit: Fit) -> Entry:
    starts = f"starts{len(fit.optima_rows)}"
    archive.put(f"{name}.optima_rows", fit.optima_rows, starts, "node")
    archive.put(f"{name}.optima_cols", fit.optima_cols, starts, "node")
    options = fit.options
    return {
        "estimate": write_estimate(archive, name, fit.estimate),
        "options": {
            "seed": options.seed,
            "algorithm": options.algorithm,
            "effort": options.effort,
            "init": options.init,
            "solver": options.solver,
            "solver_options": options.solver_options,
            "proposals": options.proposals,
            "refine": options.refine,
        },
        "solver_name": fit.solver_name,
        "search_loss": fit.search_loss,
        "fixed_rows": fit.fixed_rows,
        "fixed_cols": fit.fixed_cols,
        "refined": fit.refined,
        "moved_rows": fit.moved_rows,
        "moved_cols": fit.moved_cols,
        "row_doubt": fit.row_doubt,
        "col_doubt": fit.col_doubt,
        "converged": fit.converged,
        "messages": fit.messages,
    }


def read_fit(archive: Archive, name: str, entry: Entry, n: Sizes) -> Fit:
    options = entry["options"]
    optima_rows = _groups(archive, f"{name}.optima_rows", n.G, None, n.nodes)
    return Fit(
        estimate=read_estimate(archive, name, entry["estimate"], n),
        options=SearchOptions(
            seed=int(options["seed"]),
            algorithm=str(options["algorithm"]),
            effort=str(options["effort"]),
            init=str(options["init"]),
            solver=str(options["solver"]),
            solver_options=dict(options["solver_options"]),
            proposals=str(options["proposals"]),
            refine=bool(options["refine"]),
        ),
        solver_name=str(entry["solver_name"]),
        search_loss=float(entry["search_loss"]),
        optima_rows=optima_rows,
        optima_cols=_groups(archive, f"{name}.optima_cols", n.H, *optima_rows.shape),
        fixed_rows=bool(entry["fixed_rows"]),
        fixed_cols=bool(entry["fixed_cols"]),
        refined=bool(entry["refined"]),
        moved_rows=int(entry["moved_rows"]),
        moved_cols=int(entry["moved_cols"]),
        row_doubt=float(entry["row_doubt"]),
        col_doubt=float(entry["col_doubt"]),
        converged=bool(entry["converged"]),
        messages=tuple(map(str, entry["messages"])),
    )


def write_covariance(archive: Archive, name: str, covariance: Covariance) -> Entry:
    archive.put(name, covariance.matrix)
    return {"notes": covariance.notes, "description": covariance.description}


def read_covariance(archive: Archive, name: str, entry: Entry, n: Sizes) -> Covariance:
    return Covariance(
        matrix=archive.get(name, "f", n.coefficients, n.coefficients),
        notes=tuple(map(str, entry["notes"])),
        description=str(entry["description"]),
    )


def write_average(archive: Archive, name: str, average: Average) -> Entry:
    archive.put(f"{name}.between", average.between)
    archive.put(f"{name}.row_probabilities", average.row_probabilities, "node", "row_group")
    archive.put(f"{name}.col_probabilities", average.col_probabilities, "node", "col_group")
    archive.put(f"{name}.edge_effects", average.effects.edges, "tau", "edge")
    archive.put(f"{name}.node_effects", average.effects.nodes, "tau", "node", "term")
    archive.put(f"{name}.node_intercepts", average.effects.intercepts, "tau", "node")
    return {
        "estimate": write_estimate(archive, name, average.estimate),
        "anchors": [
            write_estimate(archive, f"{name}.anchor{i}", anchor)
            for i, anchor in enumerate(average.anchors)
        ],
        "rhat": average.rhat,
        "chains": average.chains,
        "draws": average.draws,
        "optima": average.optima,
        "temperature": average.temperature,
        "seed": average.seed,
    }


def read_average(archive: Archive, name: str, entry: Entry, n: Sizes) -> Average:
    return Average(
        estimate=read_estimate(archive, name, entry["estimate"], n),
        anchors=tuple(
            read_estimate(archive, f"{name}.anchor{i}", anchor, n)
            for i, anchor in enumerate(entry["anchors"])
        ),
        between=archive.get(f"{name}.between", "f", n.coefficients, n.coefficients),
        row_probabilities=archive.get(f"{name}.row_probabilities", "f", n.nodes, n.G),
        col_probabilities=archive.get(f"{name}.col_probabilities", "f", n.nodes, n.H),
        effects=NodeEffects(
            edges=archive.get(f"{name}.edge_effects", "f", n.taus, n.edges),
            nodes=archive.get(f"{name}.node_effects", "f", n.taus, n.nodes, n.terms),
            intercepts=archive.get(f"{name}.node_intercepts", "f", n.taus, n.nodes),
        ),
        rhat=float(entry["rhat"]),
        chains=int(entry["chains"]),
        draws=int(entry["draws"]),
        optima=int(entry["optima"]),
        temperature=float(entry["temperature"]),
        seed=int(entry["seed"]),
    )

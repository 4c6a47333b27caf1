"""One replication of each estimator in the simulation study."""

import os
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tgnq import TGNQWarning, simulate

GRID = range(2, 5)
GRID_CELLS = {f"G{G}H{H}": (G, H) for G in GRID for H in GRID}


class Design(NamedTuple):
    """A data-generating process. G is the true number of row groups and of column groups."""

    scenario: int | str  # 1, 2, or "oneway": scenario 1 with each node's two groups equal
    network: str  # "block", "powerlaw", or "authors": their draw of the block model and groups
    G: int
    N: int
    T: int

    def draw(self, seed: int) -> simulate.SimulatedPanel:
        if self.network == "authors":
            return simulate.panel(int(self.scenario), T=self.T, seed=seed, **_authors_draw())
        oneway = self.scenario == "oneway"
        scenario = 1 if oneway else int(self.scenario)
        return simulate.panel(
            scenario, self.network, G=self.G, N=self.N, T=self.T, seed=seed, oneway=oneway
        )


def _authors_draw() -> dict[str, Any]:
    folder = Path(os.environ["TGNQ_CASES_DIR"]) / "A1"
    edges, truth = (pd.read_csv(folder / f"{name}.csv") for name in ("edges", "truth"))
    network = np.zeros((len(truth), len(truth)))
    network[edges["source"] - 1, edges["target"] - 1] = 1
    groups = {f"{side}s": truth[side].to_numpy() for side in ("row_group", "col_group")}
    return {"network": network, **groups}


def job_of(estimator: str) -> str:
    """Return the job that gives an estimator: one selection gives all its cells."""
    return "grid" if estimator == "selected" or estimator in GRID_CELLS else estimator


def replicate(design: Design, job: str, effort: str, seed: int) -> dict[str, Any]:
    """Return the measures of each estimator of a job.

    A job is "grid", a structure, "oracle", or "oracle-" and a structure.
    """
    sample = design.draw(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TGNQWarning)
        fits = _fits(sample, job, {"seed": seed, "effort": effort})
        return {name: simulate.evaluate(results, sample) for name, results in fits.items()}


def _fits(sample: simulate.SimulatedPanel, job: str, options: dict[str, Any]) -> dict[str, Any]:
    if job == "grid":
        # Table 3 measures the estimates before refinement.
        grid = sample.model().select(G=GRID, H=GRID, refine=False, **options)
        return {name: grid[cell] for name, cell in GRID_CELLS.items()} | {"selected": grid.best}
    if not job.startswith("oracle"):
        return {job: sample.model(job).fit(sample.G, sample.H, **options)}
    model = sample.model(job.partition("-")[2] or "general")
    groups = {"row_groups": sample.row_groups, "col_groups": sample.col_groups}
    return {job: model.fit(sample.G, sample.H, **groups)}

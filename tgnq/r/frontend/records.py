"""Results as plain data for R, with the saved file as the state that later requests return."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from tgnq.results.fits.averaged import AveragedResults
from tgnq.results.fits.combined import CombinedResults
from tgnq.results.fits.grid import SelectionGrid
from tgnq.results.fits.loading import load
from tgnq.results.fits.summary import _has_estimated_groups, facts_of, notes_of


def stored(results: Any) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        results.save(path := Path(folder, "state.nc"))
        return path.read_bytes()


def restored(state: bytes) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "state.nc")).write_bytes(state)
        return load(path)


def predictor(state: bytes) -> Any:
    """Return results that predict; combined fits do so through their mean coefficients."""
    found = restored(state)
    return found._mixture if isinstance(found, CombinedResults) else found


def of_results(results: Any) -> dict[str, Any]:
    """Return all that R needs to print, plot and tabulate a fit without Python."""
    panel, is_averaged = results._panel, isinstance(results, AveragedResults)
    probabilities = results.membership_probabilities if is_averaged else {}
    plain = ("G", "H", "structure", "cov_type", "loss", "qic", "nobs", "converged")
    return {
        **{name: getattr(results, name) for name in plain},
        **predictions(results),
        "table": results.tidy()[["tau", "row_group", "col_group", "term", "estimate", "std_error"]],
        "covariance": results.cov_params().to_numpy(),
        "network_effects": results.network_effects if panel.network_terms else None,
        "time_effects": results.time_effects,
        "factors": results.factors() if results._has_factors else None,
        "fixed_effects": results.fixed_effects,
        "node_slopes": results.node_slopes,
        "slope_terms": np.array(panel.recipe.slopes, dtype=str),
        "memberships": results.memberships,
        "probabilities": {side: probabilities[side] for side in probabilities} or None,
        "rhat": results.rhat if is_averaged else None,
        "conditional": _has_estimated_groups(results) and not is_averaged,
        "facts": dict(facts_of(results)),
        "notes": np.array(list(notes_of(results)), dtype=str),
        "state": stored(results),
    }


def predictions(results: Any) -> dict[str, Any]:
    panel = results._panel
    return {
        "tau": results.taus,
        "predicted": by_cell(results.predict().to_numpy(), panel),
        "used": by_cell(panel.arrays.used[None], panel),
    }


def of_grid(grid: SelectionGrid) -> dict[str, Any]:
    return {
        "best": of_results(grid.best),
        "table": grid.table,
        "criterion": grid.criterion,
        "penalty": grid.penalty,
        "notes": np.array(list(grid._notes()), dtype=str),
        "state": stored(grid),
    }


def exports(report: Any) -> dict[str, str]:
    """Return a report in every format, so that R needs no Python to show it again."""
    formats = ("latex", "html", "markdown", "text", "csv")
    texts = {name: getattr(report, f"as_{name}")() for name in formats}
    return texts | {"standalone": report.as_latex(standalone=True)}


def periods(times: Any, panel: Any) -> Any:
    """Return the places of times on R's lattice, from 1, since R keeps the labels."""
    return panel.sample.times.get_indexer(times) + 1


def by_cell(quantiles: Any, panel: Any) -> dict[str, Any]:
    """Return (K, N, T) values as a row per cell, and how many periods come before them."""
    return {"values": quantiles.reshape(len(quantiles), -1).T, "skipped": panel.sample.start}


def long(values: xr.Dataset | xr.DataArray) -> pd.DataFrame:
    """Return a long table whose nodes are positions from 1, since R keeps the labels."""
    if "node" in values.dims:
        values = values.assign_coords(node=np.arange(1, values.sizes["node"] + 1))
    return values.to_dataframe().reset_index()


def triplets(matrix: Any) -> dict[str, Any]:
    entries = sparse.coo_array(matrix)
    return {"i": entries.row + 1, "j": entries.col + 1, "x": entries.data.astype(float)}

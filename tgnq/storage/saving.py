"""Saving results and grids, and loading them again."""

from typing import Any

from tgnq._util.files import PathLike, existing_file, reading
from tgnq.formula.panel import Panel
from tgnq.results.averaged import AveragedResults
from tgnq.results.fitted import TGNQResults
from tgnq.results.grid import SelectionGrid
from tgnq.storage import records
from tgnq.storage.archive import Archive, read_archive, write_archive
from tgnq.storage.atomic import writable_path
from tgnq.storage.records import Entry, Sizes

_PANEL = "panel."


def save(saved: Any, path: PathLike) -> None:
    """Write results or a grid, replacing any file at ``path`` only once the new one is whole."""
    writable_path(path)
    archive = Archive()
    panel, arrays = saved._panel.to_state()
    for name, array in arrays.items():
        archive.put(_PANEL + name, array)
    archive.put("taus", saved._taus, "tau")
    write = _write_grid if isinstance(saved, SelectionGrid) else _write_results
    archive.description = {
        "structure": saved._structure.name,
        "cov_type": saved.cov_type,
        "cov_options": saved._cov_options,
        **write(archive, saved),
        "panel": panel,
    }
    write_archive(archive, path)


def _write_results(archive: Archive, results: Any) -> Entry:
    entry = {
        "kind": "results",
        "G": results.G,
        "H": results.H,
        "penalty": results._penalty,
        "fit": records.write_fit(archive, "fit", results._fit),
        # Stored, so that the errors are the published ones wherever and whenever it is loaded.
        "covariance": records.write_covariance(archive, "covariance", results._covariance),
    }
    if isinstance(results, AveragedResults):
        entry["kind"] = "averaged"
        entry["average"] = records.write_average(archive, "average", results._average)
    elif results._jackknifed is not None:
        entry["jackknifed"] = records.write_estimate(archive, "jackknifed", results._jackknifed)
    return entry


def _write_grid(archive: Archive, grid: SelectionGrid) -> Entry:
    cells = []
    for size, fit in grid._fits.items():
        name = "cell_{}_{}".format(*size)
        # Refinement keeps the search's loss, so a cell that is already refined is stored as such.
        fit = grid._results[size]._fit if size in grid._results else fit
        cell = {"G": size[0], "H": size[1], "fit": records.write_fit(archive, name, fit)}
        if grid._holdout_losses:
            cell["holdout_loss"] = grid._holdout_losses[size]
        cells.append(cell)
    return {
        "kind": "grid",
        "penalty": grid.penalty,
        "criterion": grid.criterion,
        "holdout_periods": grid._holdout_periods,
        "cells": cells,
    }


def load(path: PathLike) -> TGNQResults | AveragedResults | SelectionGrid:
    """Load the results or the grid that ``save`` wrote, in this release or any earlier one.

    Loading runs no code from the file, and nor do the summary and the tables.
    Predicting on new data and forecasting evaluate the stored formula, and a formula is code,
    as in R: do neither with a file from someone you do not trust.

    Parameters
    ----------
    path : path
        The netCDF file.

    Returns
    -------
    TGNQResults, AveragedResults or SelectionGrid
        Whichever was saved.

    Raises
    ------
    tgnq.errors.FileError
        If the file is missing, damaged, not a saved fit, or in a newer format.

    Examples
    --------
    >>> import pathlib, tempfile, tgnq
    >>> res = tgnq.simulate.panel(N=20, T=20).model().fit(G=1, H=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     res.save(pathlib.Path(folder, "fit.nc"))
    ...     again = tgnq.load(pathlib.Path(folder, "fit.nc"))
    >>> again.tidy().equals(res.tidy())
    True
    """
    file = existing_file(path)
    archive = read_archive(file)
    with reading(file, "tgnq"):
        entry = archive.description
        arrays = {
            name.removeprefix(_PANEL): array
            for name, array in archive.arrays.items()
            if name.startswith(_PANEL)
        }
        panel = Panel.from_state(entry["panel"], arrays)
        model = panel, archive.get("taus", "f", None), str(entry["structure"])
        read = {"results": _read_results, "averaged": _read_results, "grid": _read_grid}
        return read[entry["kind"]](archive, entry, model)


def _sizes(model: Any, entry: Entry) -> Sizes:
    panel, taus, _ = model
    counts = len(taus), len(panel.nodes), len(panel.terms), panel.arrays.network.nnz
    return Sizes(*counts, G=int(entry["G"]), H=int(entry["H"]))


def _read_results(archive: Archive, entry: Entry, model: Any) -> TGNQResults | AveragedResults:
    sizes = _sizes(model, entry)
    fit = records.read_fit(archive, "fit", entry["fit"], sizes)
    options: dict[str, Any] = {
        "fit": fit,
        "cov_type": entry["cov_type"],
        "cov_options": entry["cov_options"],
        "covariance": records.read_covariance(archive, "covariance", entry["covariance"], sizes),
        "penalty": entry["penalty"],
    }
    if entry["kind"] == "averaged":
        options["average"] = records.read_average(archive, "average", entry["average"], sizes)
        return AveragedResults(*model, **options)
    if "jackknifed" in entry:
        jackknifed = entry["jackknifed"]
        options["jackknifed"] = records.read_estimate(archive, "jackknifed", jackknifed, sizes)
    return TGNQResults(*model, **options)


def _read_grid(archive: Archive, entry: Entry, model: Any) -> SelectionGrid:
    fits, losses = {}, {}
    for cell in entry["cells"]:
        sizes = _sizes(model, cell)
        size = sizes.G, sizes.H
        fits[size] = records.read_fit(archive, "cell_{}_{}".format(*size), cell["fit"], sizes)
        if "holdout_loss" in cell:
            losses[size] = float(cell["holdout_loss"])
    options: dict[str, Any] = {
        "fits": fits,
        "penalty": entry["penalty"],
        "criterion": entry["criterion"],
        "holdout_periods": entry["holdout_periods"],
        "holdout_losses": losses or None,
        "cov_type": entry["cov_type"],
        "cov_options": entry["cov_options"],
    }
    return SelectionGrid(*model, **options)

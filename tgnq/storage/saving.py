"""The schema of a whole file. Its parts go in and come out as a results object's arguments."""

from collections.abc import Callable, Mapping
from math import inf
from typing import Any, TypeVar

from tgnq._util.files import PathLike, existing_file, reading
from tgnq.search.crossvalidation import Validation
from tgnq.storage import records
from tgnq.storage.archive import Archive, read_archive, write_archive
from tgnq.storage.atomic import writable_path
from tgnq.storage.migrations import migrate
from tgnq.storage.panels import fields, panel_of, plain_panel
from tgnq.storage.records import Entry, Sizes

Loaded = TypeVar("Loaded")

_SETTINGS = "structure cov_type cov_options penalty"
_GRIDS = ("grid", "combined")
_GRID_SETTINGS = "criterion holdout_periods"
# The covariance is stored, so that the errors are the published ones wherever it is loaded.
_RECORDS: dict[str, tuple[Callable[..., Entry], Callable[..., Any]]] = {
    "fit": (records.write_fit, records.read_fit),
    "covariance": (records.write_covariance, records.read_covariance),
    "average": (records.write_average, records.read_average),
    "jackknifed": (records.write_estimate, records.read_estimate),
}


def write(path: PathLike, kind: str, parts: Entry) -> None:
    """Save results or a grid, replacing any file at ``path`` only once the new one is whole."""
    writable_path(path)
    archive = Archive({"kind": kind, **fields(parts, _SETTINGS)})
    archive.pack("panel", plain_panel(parts["panel"]))
    archive.put("taus", parts["taus"], "tau")
    archive.description |= (_write_grid if kind in _GRIDS else _write_results)(archive, parts)
    write_archive(archive, path)


def read(path: PathLike, kinds: Mapping[str, Callable[..., Loaded]]) -> Loaded:
    """Open a file of any format version, and pass its parts to the class of its kind."""
    file = existing_file(path)
    archive = read_archive(file)
    with reading(file, "tgnq"):
        migrate(archive)
        entry, taus = archive.description, archive.get("taus", "f", None)
        panel = panel_of(archive.unpack("panel"))

        def sizes(of: Entry) -> Sizes:
            return Sizes(len(taus), int(of["G"]), int(of["H"]), panel.arrays)

        parts = (_read_grid if entry["kind"] in _GRIDS else _read_results)(archive, entry, sizes)
        return kinds[entry["kind"]](panel=panel, taus=taus, **fields(entry, _SETTINGS), **parts)


def _write_results(archive: Archive, parts: Entry) -> Entry:
    present = [name for name in _RECORDS if parts.get(name) is not None]
    return fields(parts, "G H") | {n: _RECORDS[n][0](archive, n, parts[n]) for n in present}


def _read_results(archive: Archive, entry: Entry, sizes: Callable[[Entry], Sizes]) -> Entry:
    present = [name for name in _RECORDS if name in entry]
    return {n: _RECORDS[n][1](archive, n, entry[n], sizes(entry)) for n in present}


def _write_grid(archive: Archive, parts: Entry) -> Entry:
    entries, validation = [], parts["validation"]
    for (G, H), fit in parts["fits"].items():
        entries.append({"G": G, "H": H, "fit": records.write_fit(archive, f"cell_{G}_{H}", fit)})
        if parts["holdout_losses"]:
            entries[-1]["holdout_loss"] = parts["holdout_losses"][G, H]
        if validation:
            entries[-1]["cv"] = [validation.losses[G, H], validation.errors[G, H]]
        if "losses" in parts:
            entries[-1]["combined_loss"] = parts["losses"][G, H]
    folds = validation and validation.folds
    return fields(parts, _GRID_SETTINGS) | {"sizes": entries, "folds": folds}


def _read_grid(archive: Archive, entry: Entry, sizes: Callable[[Entry], Sizes]) -> Entry:
    fits, losses, cv_losses, cv_errors, combined = {}, {}, {}, {}, {}
    is_cv = entry["criterion"] == "cv"
    for one in entry["sizes"]:
        n = sizes(one)
        fits[n.G, n.H] = records.read_fit(archive, f"cell_{n.G}_{n.H}", one["fit"], n)
        if "holdout_loss" in one:
            losses[n.G, n.H] = float(one["holdout_loss"])
        if is_cv:
            cv_losses[n.G, n.H], cv_errors[n.G, n.H] = map(float, one["cv"])
        if entry["kind"] == "combined":
            combined[n.G, n.H] = float(one["combined_loss"])
            if not 0 <= combined[n.G, n.H] < inf:
                raise ValueError("a fit's out-of-sample loss is not a loss")
    validation = Validation(int(entry["folds"]), cv_losses, cv_errors) if is_cv else None
    scores = {"holdout_losses": losses or None, "validation": validation}
    return (
        fields(entry, _GRID_SETTINGS)
        | {"fits": fits}
        | scores
        | ({"losses": combined} if combined else {})
    )

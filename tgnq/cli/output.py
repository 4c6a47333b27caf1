"""Results as text in each ``--format``, and where that text goes."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tgnq.errors import FileError, OptionError
from tgnq.readers.raw_table import tidy_text
from tgnq.results.dynamics.connectedness_report import Connectedness
from tgnq.results.fits.combined import CombinedResults
from tgnq.results.fits.grid import SelectionGrid
from tgnq.results.fits.memberships import node_listing
from tgnq.results.forecasts.backtest import Backtest
from tgnq.results.reports.report import ReportFrame
from tgnq.storage.atomic import replacing, writable_path

_SUFFIXES = {
    ".txt": "text",
    ".csv": "csv",
    ".json": "json",
    ".tex": "latex",
    ".html": "html",
    ".md": "markdown",
}
_NOT_WRITTEN = (
    ".xlsx",
    ".xls",
    ".tsv",
    ".parquet",
    ".dta",
    ".rds",
    ".rda",
    ".pdf",
    ".png",
    ".docx",
)
STANDARD_OUTPUT = "-"


def check_target(path: str | Path | None, force: bool, inputs: Iterable[str] = ()) -> None:
    """Refuse, before any work is done, a file that cannot or should not be written."""
    if path is None or path == STANDARD_OUTPUT:
        return
    target = writable_path(path)
    if target.exists():
        if any(os.path.exists(file) and target.samefile(file) for file in inputs):
            raise FileError(f"{path} is one of the inputs. Choose another --out.")
        if not force:
            raise FileError(f"{path} exists. Add --force to overwrite it.")


def text_format(arguments: Namespace, default: str) -> str:
    """Return the format of a command whose ``--out`` takes what it would print."""
    if arguments.format is not None or arguments.out in (None, STANDARD_OUTPUT):
        return str(arguments.format or default)
    if (form := format_of(arguments.out)) is None:
        raise OptionError(f"End --out with one of {', '.join(_SUFFIXES)}, or give --format.")
    return form


def format_of(path: str) -> str | None:
    """Return the format of text that a file's extension asks for, if it does."""
    suffix = Path(path).suffix.lower()
    if suffix in _NOT_WRITTEN:
        raise OptionError(f"tgnq cannot write {path}. Use one of {', '.join(_SUFFIXES)}.")
    return _SUFFIXES.get(suffix)


def write(text: str, path: str | Path | None = None) -> None:
    """Print the text, or put it in a file."""
    text = text.rstrip("\n") + "\n"
    if path is None or path == STANDARD_OUTPUT:
        sys.stdout.write(text)
        sys.stdout.flush()
    else:
        with replacing(path) as file:
            file.write(text.encode("utf-8", "backslashreplace"))


def render_table(frame: pd.DataFrame, form: str) -> str:
    if form == "json":
        return _json(_records(frame))
    return str(getattr(ReportFrame(frame), f"as_{form}")())


def render(results: Any, form: str, alpha: float = 0.05) -> str:
    """Return the summary of a fit, a grid, a combination, a backtest or connectedness."""
    if isinstance(results, Backtest | CombinedResults | Connectedness):
        if form == "json":
            return render_table(results._numbers(), form)
        return str(getattr(results, f"as_{form}")())
    is_grid = isinstance(results, SelectionGrid)
    if form == "json":
        return _json(_grid_facts(results) if is_grid else _fit_facts(results, alpha))
    summary = results.summary() if is_grid else results.summary(alpha)
    return str(getattr(summary, f"as_{form}")())


def memberships(results: Any) -> pd.DataFrame:
    """Return each node's groups; for an averaged fit, their probabilities too."""
    return node_listing(results).rename_axis("node").reset_index()


def _fit_facts(results: Any, alpha: float) -> dict[str, Any]:
    names = ("formula", "structure", "G", "H", "taus", "nobs", "loss", "qic", "converged")
    return {
        **{name: _plain(getattr(results, name)) for name in (*names, "cov_type")},
        "coefficients": _records(results.tidy(alpha)),
        "memberships": _records(memberships(results)),
    }


def _grid_facts(grid: SelectionGrid) -> dict[str, Any]:
    return {
        "formula": grid._panel.formula,
        "criterion": grid.criterion,
        "penalty": _plain(grid.penalty),
        "selected": dict(zip("GH", map(int, grid.selected), strict=True)),
        "table": _records(grid.table),
    }


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    columns = []
    for _, column in frame.items():
        # Most JSON readers would round a 19-digit id.
        is_long = column.dtype.kind in "iu" and (column.abs() >= 2**53).any()
        columns.append(map(str if is_long else _plain, column.astype(object)))
    return [dict(zip(frame.columns, row, strict=True)) for row in zip(*columns, strict=True)]


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    if value is None or value is pd.NA:
        return None
    return value if isinstance(value, int | str | tuple) else tidy_text(value)


def _json(content: object) -> str:
    return json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False)

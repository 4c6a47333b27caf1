"""Backtests side by side, with Diebold-Mariano tests against the first."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.checks import a_few
from tgnq.errors import OptionError
from tgnq.forecasting.evaluation import diebold_mariano
from tgnq.results.forecasts.backtest import Backtest
from tgnq.results.reports.report import Report
from tgnq.results.reports.tables.document import (
    STAR_LEGEND,
    Digits,
    Document,
    Entry,
    Number,
    Table,
    stars,
)


def compare_backtests(
    backtests: Mapping[str, Backtest], taus: list[Any] | None, digits: int, starred: bool
) -> Report:
    """Score all on the levels, steps and cells that all have, with the first one's weights."""
    by_tau, weights = _shared(backtests, taus)
    losses = by_tau.mean("tau")
    means, rows = losses.weighted(weights).mean(["node", "time"]), []
    by_period = losses.weighted(weights).mean("node")
    for step in losses["step"].to_numpy().tolist():
        mean, series = (part.sel(step=step).to_numpy() for part in (means, by_period))
        # Periods count by their weight, so that the gap tested is the gap shown.
        gaps = (series - series[0]) * weights.sel(step=step).sum("node").to_numpy()
        for i, name in enumerate(backtests):
            test = diebold_mariano(gaps[i], step) if i else (np.nan, np.nan)
            rows.append([name, step, mean[i], mean[i] / mean[0], *test])
    frame = pd.DataFrame(rows, columns=["model", "step", "loss", "ratio", "statistic", "p_value"])

    writers = [Digits.fitting(frame["loss"], digits + 1), Digits(digits), Digits(2), Digits(digits)]

    def entries(name: str, step: int, *values: float) -> list[Entry]:
        marks = ["", "", stars(values[-1]) * starred, ""]
        numbers = zip(values, writers, marks, strict=True)
        return [str(step), name, *("" if np.isnan(x) else Number(f(x), m) for x, f, m in numbers)]

    blocks = [[entries(*row) for row in part.to_numpy()] for _, part in frame.groupby("step")]
    header = ["Step", "Model", "Loss", "Ratio", "Diebold-Mariano", "p-value"]
    levels = ", ".join(f"{tau:g}" for tau in by_tau["tau"].to_numpy())
    notes = [
        f"Mean check loss at tau = {levels}, on the cells that all the backtests forecast.",
        f"Ratios and two-sided tests are against {next(iter(backtests))}; a negative statistic "
        "favours the row. The tests are on the loss of each period, so nodes may share shocks.",
        *[STAR_LEGEND] * starred,
    ]
    table = Table("Comparison of backtests", header, blocks, stubs=2)
    return Report(Document("", tables=[table], notes=notes), frame)


def _shared(
    backtests: Mapping[str, Backtest], taus: list[Any] | None
) -> tuple[xr.DataArray, xr.DataArray]:
    parts = [
        xr.Dataset(
            {"loss": one._losses(), "actual": one.dataset["actual"], "weight": one._weights}
        ).assign_coords(tau=one.dataset["tau"].to_numpy().round(9))
        for one in backtests.values()
    ]
    both = xr.concat(parts, "model", join="inner")
    scored = (both["weight"] > 0).all("model")
    if not scored.any() or not both.sizes["tau"]:
        raise OptionError(
            "The backtests share no forecast. Give them the same nodes, start and taus."
        )
    outcomes = both["actual"].where(scored, 0).transpose("model", ...).to_numpy()
    if not np.allclose(outcomes, outcomes[0], 1e-6, 1e-9 * np.abs(outcomes).max()):
        raise OptionError(
            "The backtests forecast different outcomes, so their losses cannot be compared. "
            "Give them the same response."
        )
    shared = both["tau"].to_numpy().tolist()
    chosen = [round(tau, 9) if isinstance(tau, float) else None for tau in taus or shared]
    if not set(chosen) <= set(shared):
        raise OptionError(f"tau must be among the shared levels ({a_few(shared, 12)}); got {taus}.")
    losses = both["loss"].sel(tau=sorted(set(chosen), key=shared.index))
    return losses, both["weight"].isel(model=0) * scored

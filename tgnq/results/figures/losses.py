"""Figures of losses: over the grid of group numbers, and by period."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tgnq.results.figures.canvas import legend, panels, series_style, time_axis


def selection_grid(
    table: pd.DataFrame, measure: str, label: str, selected: tuple[int, int], ax: Any
) -> Figure:
    figure, (panel,) = panels(ax, 1, 1, (5.4, 3.8))
    if table["G"].is_unique and len(table) > 1:
        along, series = "G", {label: table}
    else:
        along, series = "H", {f"G = {g}": part for g, part in table.groupby("G")}
    lines = [
        panel.plot(part[along], part[measure], **series_style(i))[0]
        for i, part in enumerate(series.values())
    ]
    for line, part in zip(lines, series.values() if measure == "cv_loss" else (), strict=False):
        bars = part[along], part[measure], part["cv_std_error"]
        panel.errorbar(*bars, fmt="none", ecolor=line.get_color(), elinewidth=1, capsize=3)
    best = table[(table["G"] == selected[0]) & (table["H"] == selected[1])]
    lines += panel.plot(best[along], best[measure], "ko", markersize=12, markerfacecolor="none")
    panel.set_xticks(table[along].unique())
    panel.set(xlabel="Row groups G" if along == "G" else "Column groups H", ylabel=label)
    legend(figure, [panel], ax is None, lines, [*series, "Selected ({}, {})".format(*selected)])
    return figure


def loss_by_period(scores: Mapping[str, xr.DataArray], time_name: str, ax: Any) -> Figure:
    """Draw the mean over quantiles, then each quantile, with a line for each fit."""
    taus = next(iter(scores.values()))["tau"].to_numpy()
    levels = [None] if isinstance(ax, Axes) or len(taus) == 1 else [None, *taus]
    size = (3.2, 2.3) if len(levels) > 1 else (6.4, 3.2)
    figure, axes = panels(ax, len(levels), 3, size)
    times = xr.align(*scores.values(), join="outer")[0].indexes["time"]
    for panel, tau in zip(axes, levels, strict=True):
        x, lines = time_axis(panel, times, time_name, ticks=5 if len(levels) > 1 else 8), []
        for i, score in enumerate(scores.values()):
            loss = score.mean("tau") if tau is None else score.sel(tau=tau)
            style: dict[str, Any] = series_style(i) | {"markevery": max(len(times) // 15, 1)}
            # Fits often lose alike. So the first is drawn on top, and the others wider beneath it.
            style |= {"linewidth": 2.8, "markersize": 6, "alpha": 0.6} if i else {"zorder": 3}
            lines += panel.plot(x, loss.reindex(time=times), **style)
        title = f"τ = {taus[0] if tau is None else tau:g}"
        mean = tau is None and len(taus) > 1
        panel.set_title("Mean over quantiles" if mean else title, fontsize="medium")
    for panel in axes[::3]:
        panel.set_ylabel("Check loss")
    if len(scores) > 1:
        legend(figure, axes, ax is None, lines, list(scores))
    return figure

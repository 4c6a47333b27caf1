"""Figures of a backtest: calibration, and loss accumulated over time."""

import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes

from tgnq.results.figures.canvas import DASHES, colour, series_style, time_axis

_MOST_LISTED = 4


def calibration(panel: Axes, table: pd.DataFrame) -> None:
    """Draw each level's excess of hits, which a diagonal would make too small to see."""
    panel.axhline(0, color="0.5", linewidth=0.8)
    last = table["step"].max()
    for step, part in table.groupby("step"):
        style = series_style(step - 1)
        if last > _MOST_LISTED:
            style = series_style(0) | {"color": colormaps["viridis"](0.9 * (step - 1) / (last - 1))}
        is_listed = last <= _MOST_LISTED or step in (1, (last + 1) // 2, last)
        label = f"step {step}" if is_listed else None
        panel.plot(part["tau"], part["hit_rate"] - part["tau"], label=label, **style)
    reach = max(0.05, *map(abs, panel.get_ylim()))
    panel.set(xlabel="τ", ylabel="Hit rate − τ", xlim=(0, 1), ylim=(-reach, reach))
    panel.set_title("Calibration", fontsize="medium")
    panel.legend(frameon=False, fontsize="small")


def cumulative_loss(panel: Axes, losses: xr.DataArray, time_name: str) -> None:
    x = time_axis(panel, losses.indexes["time"], time_name, ticks=5)
    for i, loss in enumerate(losses.transpose("forecast", "time")):
        name = str(loss["forecast"].item())
        panel.plot(x, loss.cumsum(), color=colour(i), linestyle=DASHES[i], label=name)
    panel.set_ylabel("Cumulative check loss")
    panel.set_title(f"Loss at step {int(losses['step'])}", fontsize="medium")
    panel.legend(frameon=False, fontsize="small")

"""The fan chart of a forecast."""

from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from tgnq.results.figures.canvas import colour, legend, literal, panels, time_axis

MOST_BANDS = 4


def fan(history: pd.Series, quantiles: xr.DataArray, title: str, ax: Any) -> Figure:
    """Draw one node's past, then bands between its forecast quantiles over ``tau, time``."""
    figure, (panel,) = panels(ax, 1, 1, (6.6, 3.2))
    times = history.index.append(quantiles.indexes["time"])
    x = time_axis(panel, times, str(history.index.name))
    past, last = len(history), history.iloc[-1]
    handles: list[Any] = panel.plot(x[:past], history.to_numpy(), ".-", color="black", linewidth=1)
    labels = ["Observed"]
    taus = quantiles["tau"].to_numpy()
    # Each path starts at the last observation, so that even one step makes a fan.
    ahead, paths = x[past - 1 :], [[last, *path] for path in quantiles.to_numpy()]
    n_bands = len(taus) // 2
    for i, k in enumerate(range(0, n_bands, max(-(-n_bands // MOST_BANDS), 1))):
        shade: dict[str, Any] = {"color": colour(0), "alpha": 0.16 + 0.14 * i, "linewidth": 0}
        handles.append(panel.fill_between(ahead, paths[k], paths[-1 - k], **shade))
        labels.append(f"τ = {taus[k]:g} to {taus[-1 - k]:g}")
    if len(taus) % 2:
        handles += panel.plot(ahead, paths[n_bands], color=colour(0), linewidth=1.8)
        labels.append(f"τ = {taus[n_bands]:g}")
    literal(panel.set_ylabel(str(history.name)), panel.set_title(title))
    legend(figure, [panel], ax is None, handles, labels)
    return figure

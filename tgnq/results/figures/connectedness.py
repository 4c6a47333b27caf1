"""Figures of connectedness: the table, the total over τ or over time, and the net senders."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from tgnq.results.figures.canvas import colour, literal, series_style, time_axis

_MOST_LABELS = 20


def heat_map(panel: Axes, found: xr.Dataset) -> None:
    """Draw the shares off the diagonal. Both axes go by row group, then by column group."""
    rows = found["rows"].to_numpy()
    order = np.lexsort((found["cols"].to_numpy(), rows))
    shares = found["shares"].to_numpy()[order][:, order]
    np.fill_diagonal(shares, np.nan)
    # A few close pairs would otherwise take up the whole scale.
    top = np.nanquantile(shares, 0.99) if np.isfinite(shares).any() else 1.0
    image = panel.imshow(shares, cmap="Blues", vmin=0, vmax=top, aspect="auto")
    panel.figure.colorbar(image, ax=panel, extend="max")
    groups, firsts, sizes = np.unique(rows[order], return_index=True, return_counts=True)
    for edge in firsts[1:] - 0.5 if len(groups) < len(rows) else ():
        panel.axhline(edge, color="0.2", linewidth=0.6)
        panel.axvline(edge, color="0.2", linewidth=0.6)
    is_named = len(order) <= _MOST_LABELS
    places = np.arange(len(order)) if is_named else firsts + (sizes - 1) / 2
    labels = (found.indexes["node"][order] if is_named else groups).astype(str)
    kind = "" if is_named else ", by row group"
    panel.set_xticks(places, labels, rotation=0 if kind else 90, fontsize="small")
    panel.set_yticks(places, labels, fontsize="small")
    literal(*panel.get_xticklabels(), *panel.get_yticklabels())
    panel.set(xlabel=f"Sender{kind}", ylabel=f"Receiver{kind}")
    panel.set_title(f"Shares (%) at τ = {float(found['tau']):g}", fontsize="medium")


def over_levels(panel: Axes, data: xr.Dataset) -> None:
    taus = data["tau"].to_numpy()
    panel.plot(taus, data["total"], label="Total", **series_style(0))
    if "total_lower" in data:
        panel.vlines(taus, data["total_lower"], data["total_upper"], colour(0), linewidth=1)
    if data["baseline"].notnull().any():
        style: dict[str, Any] = series_style(1) | {"linestyle": "--"}
        panel.plot(taus, data["baseline"], label="Baseline in noise", **style)
    panel.set(xlabel="τ", ylabel="Per cent", xlim=(0, 1), ylim=(0, 100))
    panel.set_title("Total connectedness", fontsize="medium")
    panel.legend(frameon=False, fontsize="small")


def over_time(panel: Axes, data: xr.Dataset) -> None:
    x = time_axis(panel, data.indexes["time"], data.attrs["time_name"])
    marker = "o" if len(x) == 1 else None
    for k, tau in enumerate(data["tau"].to_numpy()):
        panel.plot(x, data["total"][:, k], color=colour(k), marker=marker, label=f"τ = {tau:g}")
        panel.plot(x, data["baseline"][:, k], color=colour(k), linestyle="--", linewidth=0.9)
    if data["baseline"].notnull().any():
        panel.plot([], [], color="0.3", linestyle="--", linewidth=0.9, label="Baseline in noise")
    panel.set(ylabel="Total connectedness (%)", ylim=(0, 100))
    panel.legend(frameon=False, fontsize="small", ncols=2)


def net_senders(panel: Axes, found: xr.Dataset) -> None:
    net = found["net"].to_series().dropna().sort_values(kind="stable")
    if len(net) > _MOST_LABELS:
        net = net.iloc[np.r_[: _MOST_LABELS // 3, -(_MOST_LABELS // 3) : 0]]
    places = np.arange(len(net))
    panel.barh(places, net, color=[colour(0 if value > 0 else 3) for value in net])
    panel.set_yticks(places, net.index.astype(str), fontsize="small")
    literal(*panel.get_yticklabels())
    panel.axvline(0, color="0.3", linewidth=0.8)
    panel.set_xlabel("To others less from others")
    panel.set_title(f"Net senders at τ = {float(found['tau']):g}", fontsize="medium")

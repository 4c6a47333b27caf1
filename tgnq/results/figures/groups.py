"""Figures of the groups: their means, their blocks and their probabilities."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import sparse

from tgnq._util.typing import Floats, Ints
from tgnq.results.figures.canvas import colour, legend, literal, panels, series_style, time_axis

MOST_PIXELS = 400  # a larger network is thinned or binned, so that nothing N×N is formed
_LABEL_ROOM = 0.11  # of an axis
MOST_BARS, MOST_NAMED = 2000, 50


def group_means(
    times: pd.Index, means: Floats, labels: list[str], names: tuple[str, str], ax: Any
) -> Figure:
    """Draw each group's mean response; ``names`` are those of the time and the response."""
    figure, (panel,) = panels(ax, 1, 1, (7.2, 3.2))
    x = time_axis(panel, times, names[0])
    every = max(len(times) // 20, 1)
    lines = [panel.plot(x, m, markevery=every, **series_style(g))[0] for g, m in enumerate(means)]
    literal(panel.set_ylabel(f"Mean of {names[1]}"))
    legend(figure, [panel], ax is None, lines, labels)
    return figure


def blocks(
    theta: Floats,
    rows: Ints,
    cols: Ints,
    weighted: sparse.csr_array,
    tau: float,
    label: str,
    ax: Any,
) -> Figure:
    """Draw the paper's Figure 1; ``rows`` and ``cols`` count from 1, with 0 for none."""
    figure, axes = panels(ax, 1 if isinstance(ax, Axes) else 3, 3, (3.5, 3.4))
    padded = np.pad(theta, (1, 0), constant_values=np.nan)
    by_row, by_col = np.sort(rows[rows > 0]), np.sort(cols[cols > 0])
    pairs = [("sorted by group", by_row, by_col), ("in the data's order", rows, cols)]
    for panel, (order, down, across) in zip(axes, pairs, strict=False):
        values = padded[np.ix_(down[_thinned(len(down))], across[_thinned(len(across))])]
        image = _heat(panel, values, (len(down), len(across)), _reach(theta, 100))
        panel.set_title(f"Θ({tau:g}), {order}", fontsize="medium")
    for axis, divide, groups, name in (
        (axes[0].yaxis, axes[0].axhline, by_row, "Row"),
        (axes[0].xaxis, axes[0].axvline, by_col, "Column"),
    ):
        numbers, starts, sizes = np.unique(groups, return_index=True, return_counts=True)
        axis.set_ticks(*_apart(starts + sizes / 2, numbers, len(groups)))
        axis.set_label_text(f"{name} group")
        for start in starts[1:]:
            divide(start, color="black", linewidth=0.6)
    bar = figure.colorbar(image, ax=axes[:2], location="bottom", shrink=0.7, aspect=40)
    literal(bar.ax.set_xlabel(label))
    if len(axes) == 3:
        binned = _binned(weighted)
        # A node with one followee has a weight of one, which would wash out all the others.
        image = _heat(axes[2], binned, weighted.shape, _reach(binned, 90))
        axes[2].set_title(f"W ∘ Θ({tau:g}), in the data's order", fontsize="medium")
        figure.colorbar(image, ax=axes[2], location="bottom", label="w θ", extend="both")
    return figure


def _apart(places: Floats, numbers: Ints, length: int) -> tuple[list[float], list[str]]:
    """Return ticks and their labels. Groups too narrow for a label each share one, such as 2–4."""
    firsts = [0]
    for i, place in enumerate(places):
        if place - places[firsts[-1]] > _LABEL_ROOM * length:
            firsts.append(i)
    runs = [(first, stop - 1) for first, stop in pairwise([*firsts, len(places)])]
    labels = [f"{numbers[a]}" + f"–{numbers[b]}" * (b > a) for a, b in runs]
    return [(places[a] + places[b]) / 2 for a, b in runs], labels


def _thinned(length: int, most: int = MOST_PIXELS) -> Ints:
    return np.linspace(0, length - 1, min(length, most)).round().astype(int)


def _reach(values: Floats, percentile: float) -> float:
    sizes = np.abs(values[np.isfinite(values)])
    return (float(np.percentile(sizes, percentile)) if sizes.size else 0.0) or 1.0


def _binned(matrix: sparse.csr_array) -> Floats:
    """Return the mean of the stored entries in each pixel, NaN where there are none."""
    entries, n_nodes = matrix.tocoo(), matrix.shape[0]
    side = min(n_nodes, MOST_PIXELS)
    down, across = (index.astype(np.int64) * side // n_nodes for index in entries.coords)
    counts = np.bincount(down * side + across, minlength=side**2)
    totals = np.bincount(down * side + across, entries.data, side**2)
    return (totals / np.where(counts > 0, counts, np.nan)).reshape(side, side)


def _heat(ax: Axes, values: Floats, shape: tuple[int, int], reach: float) -> Any:
    ax.spines[:].set_visible(True)
    ax.set(xlabel="Sender", ylabel="Receiver")
    ax.locator_params(nbins=4, integer=True)
    extent = (0, shape[1], shape[0], 0)
    scale: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
    return ax.imshow(values, extent=extent, interpolation="nearest", aspect="auto", **scale)


def membership_probabilities(sides: Mapping[str, Floats], nodes: pd.Index, ax: Any) -> Figure:
    """Stack each node's (N, groups) probabilities, in a panel for each side."""
    figure, axes = panels(ax, len(sides), 1, (8.0, 2.3))
    for panel, (side, probabilities) in zip(axes, sides.items(), strict=True):
        known = np.flatnonzero(~np.isnan(probabilities[:, 0]))
        shares = probabilities[known]
        order = np.lexsort((-shares.max(axis=1), shares.argmax(axis=1)))
        order = order[_thinned(len(order), MOST_BARS)]
        edges = np.linspace(0, len(known), len(order) + 1)
        bottom = np.zeros(len(order))
        for g, share in enumerate(shares[order].T):
            top = bottom + share
            panel.stairs(top, edges, baseline=bottom, fill=True, color=colour(g), label=str(g + 1))
            bottom = top
        panel.set(xlim=(0, len(known)), ylim=(0, 1), ylabel="Probability")
        panel.set_xlabel("Nodes, by likeliest group")
        panel.legend(
            title=f"{side} group", loc="center left", bbox_to_anchor=(1, 0.5), frameon=False
        )
        if len(known) <= MOST_NAMED:
            names = [str(node) for node in nodes[known[order]]]
            panel.set_xticks(edges[:-1] + 0.5, names, rotation=90, fontsize="x-small")
            literal(*panel.get_xticklabels())
    return figure

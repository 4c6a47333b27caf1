"""The figure of the permutation test."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tgnq._util.typing import Floats
from tgnq.results.figures.canvas import colour, legend, panels


def placebo_histogram(loss: float, placebos: Floats, p_value: float, ax: Any) -> Figure:
    figure, (panel,) = panels(ax, 1, 1, (5.4, 3.0))
    # The bins span the real loss too, so that a distant one does not squeeze them to a line.
    low, high = placebos.min(initial=loss), placebos.max(initial=loss)
    margin = 0.03 * (high - low) + 1e-6 * (high or 1.0)
    edges = np.linspace(low - margin, high + margin, 31).tolist()
    panel.hist(placebos, edges, color=colour(0), edgecolor="white", linewidth=0.5)
    handles = [panel.patches[-1], panel.axvline(loss, color=colour(3), linewidth=2)]
    panel.set(xlabel="Check loss (lower fits better)", ylabel="Shuffles")
    panel.xaxis.set_major_locator(MaxNLocator(6))
    panel.yaxis.set_major_locator(MaxNLocator(integer=True))
    panel.ticklabel_format(axis="x", useOffset=False)
    labels = [f"{len(placebos)} shuffled networks", f"Real network (p = {p_value:.2g})"]
    legend(figure, [panel], ax is None, handles, labels)
    return figure

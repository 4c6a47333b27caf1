"""Estimates against the quantile, with pointwise bands."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tgnq._util.typing import Floats
from tgnq.results.figures.canvas import legend, literal, panels, series_style

MOST_MARKED_TAUS = 10


def network_effects(taus: Floats, theta: Floats, margins: Floats, title: str, ax: Any) -> Figure:
    """Draw a panel for each pair of groups; ``theta`` and ``margins`` are (K, G, H)."""
    _, n_rows, n_cols = theta.shape
    size = (2.4, 1.6) if n_rows * n_cols > 2 else (3.6, 2.6)
    figure, axes = panels(ax, n_rows * n_cols, n_cols, size, sharex=True, sharey=True)
    for (g, h), panel in zip(np.ndindex(n_rows, n_cols), axes, strict=True):
        _frame(panel, taus, labelled=g == n_rows - 1)
        _curve(panel, taus, theta[:, g, h], margins[:, g, h], g)
        if np.isnan(theta[:, g, h]).all():
            panel.text(0.5, 0.6, "not estimable", ha="center", transform=panel.transAxes)
        if g == 0:
            panel.set_title(f"Column group {h + 1}", fontsize="medium")
        if h == 0:
            panel.set_ylabel(f"Row group {g + 1}")
    if ax is None:
        literal(figure.suptitle(title))
    return figure


def coefficients(
    taus: Floats, terms: Mapping[str, tuple[Floats, Floats]], level: str, ax: Any
) -> Figure:
    """Draw a panel for each term, from its (K, G) estimates and margins."""
    across = len(terms) if len(terms) < 4 else 3 if len(terms) in (5, 6, 9) else 4
    size = (2.6, 2.1) if len(terms) > 2 else (3.8, 2.9)
    figure, axes = panels(ax, len(terms), across, size, sharex=True)
    for i, (panel, (name, (values, margins))) in enumerate(zip(axes, terms.items(), strict=True)):
        _frame(panel, taus, labelled=i >= len(terms) - across)
        lines = [
            _curve(panel, taus, values[:, g], margins[:, g], g) for g in range(values.shape[1])
        ]
        literal(panel.set_title(name, fontsize="medium"))
    if len(lines) > 1:
        legend(figure, axes, ax is None, lines, [f"Row group {g + 1}" for g in range(len(lines))])
    if ax is None:
        figure.suptitle(f"Coefficients, with {level} intervals")
    return figure


def _frame(ax: Axes, taus: Floats, labelled: bool) -> None:
    ax.axhline(0, color="0.5", linewidth=0.7, zorder=1)
    if len(taus) <= 5:
        ax.set_xticks(taus)
    if labelled:
        ax.set_xlabel("Quantile τ")


def _curve(ax: Axes, taus: Floats, values: Floats, margins: Floats, group: int) -> Any:
    style = series_style(group)
    if len(taus) > MOST_MARKED_TAUS:
        style["markevery"] = len(taus) // 5
    low, high = values - margins, values + margins
    if len(taus) == 1:
        ax.vlines(taus, low, high, color=style["color"], alpha=0.6)
    else:
        ax.fill_between(taus, low, high, color=style["color"], alpha=0.2, linewidth=0)
    return ax.plot(taus, values, **style)[0]

"""What the figures share: axes, colours and safe text."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from tgnq.errors import OptionError

# Okabe and Ito's colour-blind safe palette. Markers and dashes tell series apart as well.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#F0E442")
MARKERS = "os^DvPX"
DASHES = ("-", "--", "-.", ":")
_CJK_FAMILIES = (
    "Noto Sans CJK",
    "Source Han Sans",
    "PingFang",
    "Hiragino Sans",
    "Microsoft YaHei",
    "SimHei",
    "WenQuanYi",
    "Arial Unicode",
    "Noto Serif CJK",
)


def colour(i: int) -> str:
    return COLOURS[i % len(COLOURS)]


def series_style(i: int) -> dict[str, Any]:
    return {
        "color": colour(i),
        "marker": MARKERS[i % len(MARKERS)],
        "linestyle": DASHES[i // len(COLOURS) % len(DASHES)],
        "markersize": 4,
        "linewidth": 1.4,
    }


def panels(
    ax: Any, number: int, across: int, size: tuple[float, float], **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """Return the user's axes, or a new figure with ``number`` panels of ``size`` inches each."""
    if ax is not None:
        axes = list(np.ravel(np.asarray(ax, dtype=object)))
        if len(axes) != number or not all(isinstance(one, Axes) for one in axes):
            raise OptionError(
                f"ax must hold {number} matplotlib Axes, one for each panel; or leave it out."
            )
        return axes[0].figure.figure, axes
    import matplotlib.pyplot as plt

    across = min(across, number)
    down = -(-number // across)
    inches = (size[0] * across + 0.8, size[1] * down + 0.8)
    figure, grid = plt.subplots(
        down, across, figsize=inches, layout="constrained", squeeze=False, **sharing
    )
    for spare in grid.flat[number:]:
        spare.remove()
    axes = list(grid.flat[:number])
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
    for one in axes[-across:]:
        one.xaxis.set_tick_params(labelbottom=True)
    return figure, axes


def literal(*texts: Text) -> None:
    """Draw the user's words as they are: no mathematics between $ signs, and any script."""
    for text in texts:
        text.set_parse_math(False)
        text.set_usetex(False)
        if any(ord(c) >= 0x2E80 for c in text.get_text()):
            text.set_fontfamily([*text.get_fontfamily(), *_cjk_fonts()])


@cache
def _cjk_fonts() -> list[str]:
    installed = sorted({font.name for font in font_manager.fontManager.ttflist})
    return [name for family in _CJK_FAMILIES for name in installed if name.startswith(family)][:3]


def legend(
    figure: Figure, axes: Sequence[Axes], own: bool, handles: Sequence[Any], labels: Sequence[str]
) -> None:
    """Put a legend under a figure of our own, or else inside the user's first axes."""
    blanks = ["-"] * len(labels)  # matplotlib drops labels that start with an underscore
    if own:
        fitting = int(figure.get_figwidth() / (0.75 + 0.075 * max(map(len, labels))))
        rows = -(-len(labels) // max(fitting, 1))
        place: dict[str, Any] = {"loc": "outside lower center", "ncols": -(-len(labels) // rows)}
        box = figure.legend(handles, blanks, frameon=False, **place)
    else:
        box = axes[0].legend(handles, blanks, frameon=False, fontsize="small")
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)
        literal(text)


def time_axis(ax: Axes, times: pd.Index, name: str, ticks: int = 8) -> Any:
    """Label the x axis with periods, and return the position of each."""
    literal(ax.set_xlabel(name))
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if isinstance(times, pd.DatetimeIndex):
        locator = AutoDateLocator(minticks=2, maxticks=ticks)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        return times.tz_localize(None).to_numpy()
    if times.dtype.kind in "iuf":
        ax.xaxis.set_major_locator(MaxNLocator(ticks, integer=times.dtype.kind != "f"))
        return times.to_numpy()
    positions = np.arange(len(times))
    every = -(-len(times) // ticks)
    ax.set_xticks(positions[::every], times[::every].astype(str), rotation=30, ha="right")
    literal(*ax.get_xticklabels())
    return positions

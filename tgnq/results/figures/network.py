"""The network, or a map, with the nodes coloured by group."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import sparse

from tgnq._util.typing import Floats, Ints
from tgnq.results.figures.canvas import COLOURS, MARKERS, colour, panels
from tgnq.results.reports.tables.document import count

MOST_EDGES = 20_000


def grouped_network(
    sides: Mapping[str, Ints],
    points: Floats,
    shapes: Any,
    graph: sparse.csr_array | None,
    in_degrees: bool,
    ax: Any,
) -> Figure:
    """Draw a panel for each side's groups, from 1 with 0 for none. A NaN point is left out."""
    known = ~np.isnan(points[:, 0])
    # A degree of longitude shrinks towards the poles.
    aspect = 1 / max(np.cos(np.radians(points[known, 1].mean())), 0.1) if in_degrees else 1.0
    width, height = np.ptp(points[known], axis=0)
    tallness = np.clip(aspect * height / width, 0.5, 1.2) if width else 1.0
    figure, axes = panels(ax, len(sides), 2, (4.8, 4.8 * tallness))
    lines = np.empty((0, 2, 2)) if graph is None else _lines(graph, points)
    size = np.clip(4000 / known.sum(), 3, 45)
    for panel, (side, numbers) in zip(axes, sides.items(), strict=True):
        faintness = float(np.clip(12 / np.sqrt(len(lines) + 1), 0.04, 0.5))
        panel.add_collection(
            LineCollection(list(lines), colors="0.25", linewidths=0.5, alpha=faintness, zorder=2)
        )
        handles = []
        for g in sorted(set(numbers[known]), key=lambda g: g or np.inf):
            members = known & (numbers == g)
            shade = colour(g - 1) if g else "0.8"
            marker = MARKERS[(g - 1 + (g - 1) // len(COLOURS)) % len(MARKERS)] if g else "o"
            if shapes is not None:
                areas = shapes[members]
                outline = np.where(areas.geom_type.str.contains("Polygon"), "white", shade)
                areas.plot(ax=panel, color=shade, edgecolor=outline, linewidth=0.6, aspect=None)
            else:
                style: dict[str, Any] = {"edgecolors": "white", "linewidths": size / 90}
                x, y = points[members].T
                panel.scatter(x, y, size, shade, marker=marker, zorder=3, **style)
            label = f"{g or 'None'} ({count(int(members.sum()), 'node')})"
            symbol = marker if shapes is None else "s"
            handles.append(Line2D([], [], color=shade, marker=symbol, linestyle="", label=label))
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 3}
        panel.legend(handles=handles, frameon=False, fontsize="small", handletextpad=0.1, **place)
        panel.set_title(f"{side} groups")
        panel.set_aspect(aspect, adjustable="datalim" if ax is None else None)
        panel.set_axis_off()
    return figure


def _lines(graph: sparse.csr_array, points: Floats) -> Floats:
    """Return the (E, 2, 2) ends of each link once; of a large network, a random sample."""
    links = sparse.triu((graph != 0) + (graph != 0).T).tocoo()
    some = np.random.default_rng(0).permutation(links.nnz)[:MOST_EDGES]
    ends = points[np.column_stack([links.row[some], links.col[some]])]
    return np.asarray(ends[~np.isnan(ends).any(axis=(1, 2))])

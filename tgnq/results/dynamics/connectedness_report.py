"""Connectedness as a report: its tables, notes and plots."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.checks import one_of
from tgnq._util.wording import option
from tgnq.results.fits.base import tau_position
from tgnq.results.reports.report import Exportable, ReportFrame
from tgnq.results.reports.tables.document import Document, Entry, Number, Table, count, tau_symbol

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DIMS = {
    "shares": ("tau", "node", "sender"),
    **dict.fromkeys(["to_others", "from_others", "net"], ("tau", "node")),
    **dict.fromkeys(["total", "baseline", "spectral_radius"], ("tau",)),
    "group_shares": ("tau", "row_group", "col_group"),
    **dict.fromkeys(["rows", "cols"], ("node",)),
}
_LISTED = 5  # net senders, and as many receivers
_MOST_GROUPS_PRINTED = 10


class Connectedness(Exportable):
    """Whose shocks each node's forecast variance is due to, in per cent.

    It prints and exports like a summary. With rolling windows, the tables other than the totals'
    are those of the last window.

    Attributes
    ----------
    dataset : xarray.Dataset
        ``shares`` is over ``tau, node, sender``. ``to_others`` and ``from_others`` are its sums off
        the diagonal, ``net`` their difference and ``total`` their mean. ``baseline`` is the total
        in noise. ``group_shares`` is what the other nodes of a column group add up to, for the mean
        node of a row group. ``rows`` and ``cols`` are the nodes' groups, 0 if unidentified. Limits
        are named as in ``total_lower``, and windows add ``time``. ``Connectedness(dataset)``
        restores all.
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self.dataset = dataset

    def table(self, tau: float | None = None) -> pd.DataFrame:
        """Return the usual table, with its margins, as a DataFrame that has the ``as_*`` exports.

        Parameters
        ----------
        tau : float, optional
            A fitted level; by default the one nearest the median.
        """
        found = self._at(tau)
        shares = found["shares"].to_pandas()
        below = pd.DataFrame([found["to_others"].data, found["net"].data], ["To others", "Net"])
        frame = pd.concat([shares, below.set_axis(shares.columns, axis=1)]).rename_axis("node")
        margin = [*found["from_others"].data, float(found["total"]), np.nan]
        frame.insert(frame.shape[1], "From others", margin, allow_duplicates=True)
        return ReportFrame._titled(f"Connectedness at tau = {float(found['tau']):g}", frame)

    def to_frame(self) -> pd.DataFrame:
        """Return what ``as_csv`` writes: the sums by level and node, or the totals by window."""
        data = self.dataset
        dims = ["time", "tau"] if "time" in data.dims else ["tau", "node"]
        names = [
            name for name in data if "tau" in data[name].dims and {*data[name].dims} <= {*dims}
        ]
        return data[names].to_dataframe(dims).reset_index()

    def plot(
        self,
        kind: Literal["table", "total", "net"] | None = None,
        *,
        tau: float | None = None,
        ax: Any = None,
    ) -> "Figure":
        """Plot the table ordered by group, the total beside its baseline, and the net senders.

        Parameters
        ----------
        kind : {"table", "total", "net"}, optional
            One of the panels. By default all, or with rolling windows the total over time.
        tau : float, optional
            The level of the table and the senders; by default the one nearest the median.
        ax : Axes or list of Axes, optional
            Where to draw, one for each panel; by default a new figure.
        """
        from tgnq.results.figures import connectedness as figures
        from tgnq.results.figures.canvas import panels

        is_rolling, every = "time" in self.dataset.dims, ["table", "total", "net"]
        kinds = [one_of("kind", kind, every)] if kind else ["total"] if is_rolling else every
        found = self._at(tau)
        figure, axes = panels(ax, len(kinds), 3, (3.7, 3.2) if len(kinds) > 1 else (6.0, 4.0))
        for name, panel in zip(kinds, axes, strict=True):
            if name == "total":
                (figures.over_time if is_rolling else figures.over_levels)(panel, self.dataset)
            else:
                (figures.heat_map if name == "table" else figures.net_senders)(panel, found)
        return figure

    def _at(self, tau: float | None) -> xr.Dataset:
        taus = self.dataset["tau"].to_numpy()
        k = np.abs(taus - 0.5).argmin() if tau is None else tau_position(taus, tau)
        return self.dataset.isel(tau=k, time=-1, missing_dims="ignore")

    def _numbers(self) -> pd.DataFrame:
        return self.to_frame()

    def _document(self) -> Document:
        data, found = self.dataset, self._at(None)
        facts = [
            ("Formula", data.attrs["formula"] or "built from arrays"),
            ("Nodes", f"{data.sizes['node']:,}"),
            ("Groups", f"G = {data.sizes['row_group']}, H = {data.sizes['col_group']}"),
            ("Horizon", count(data.attrs["steps"], "step")),
            ("Residuals", "centred" if data.attrs["center"] else "not centred"),
        ]
        where = f"at tau = {float(found['tau']):g}"
        if "time" in data.dims:
            ends = data.indexes["time"][[0, -1]].astype(str)
            windows = f"{data.sizes['time']:,} of {count(data.attrs['window'], 'period')}"
            facts += [("Windows", windows), ("Their ends", f"{ends[0]} to {ends[1]}")]
            where += ", last window"
        tables = [self._totals(), _nodes(found, where)]
        if 1 < max(found["group_shares"].shape) <= _MOST_GROUPS_PRINTED:
            tables.insert(1, _groups(found, where))
        return Document("Connectedness", facts, tables, list(self._notes()))

    def _totals(self) -> Table:
        total, baseline = self.dataset["total"], self.dataset["baseline"]
        if "time" in total.dims:
            columns = {"Lowest": total.min("time"), "Mean": total.mean("time")}
            columns |= {"Highest": total.max("time"), "Mean baseline": baseline.mean("time")}
        else:
            columns = {"Total": total, "Baseline": baseline, "Excess": total - baseline}
            limits = {end.title(): self.dataset.get(f"total_{end}") for end in ("lower", "upper")}
            columns |= {name: limit for name, limit in limits.items() if limit is not None}
        labels = [f"{tau:g}" for tau in total["tau"].data]
        rows = _rows(labels, np.column_stack([*columns.values()]))
        return Table("Total, per cent", [tau_symbol(), *columns], [rows])

    def _notes(self) -> Iterator[str]:
        attrs = self.dataset.attrs
        yield (
            "The total is the mean share of a node's forecast variance that is due to other nodes' "
            "shocks. It counts shocks that they share, so it is not evidence of transmission."
        )
        if attrs["rotations"]:
            yield (
                "The baseline is the total that the same estimator finds once each series is "
                "rotated in time by its own offset. Only the excess over it is more than noise."
            )
        if not attrs["center"]:
            yield (
                "In the tails nearly all residuals have one sign, so without centring they seem "
                f"correlated in any data. Use {option('center', True)}."
            )
        if attrs["period_effects"]:
            yield "Period effects have taken out what the nodes share; this describes what is left."
        if "total_lower" in self.dataset:
            yield "The limits allow for the noise in the total, and so lie mostly below it."


def _rows(labels: Any, values: np.ndarray) -> list[list[Entry]]:
    return [
        [str(label), *(Number(f"{value:z.1f}") if np.isfinite(value) else "" for value in row)]
        for label, row in zip(labels, values, strict=True)
    ]


def _groups(found: xr.Dataset, where: str) -> Table:
    rows = _rows(found["row_group"].data, found["group_shares"].data)
    header = ["Row group", *map(str, found["col_group"].data)]
    return Table(f"From other nodes {where}", header, [rows], spanner="Column group")


def _nodes(found: xr.Dataset, where: str) -> Table:
    sums = found[["to_others", "from_others", "net"]].reset_coords(drop=True).to_dataframe()
    sums = sums.dropna().sort_values("net", ascending=False, kind="stable")
    parts = [sums] if len(sums) <= 4 * _LISTED else [sums.head(_LISTED), sums.tail(_LISTED)]
    title = "Nodes" if len(parts) == 1 else "The largest net senders and receivers"
    blocks = [_rows(part.index, part.to_numpy()) for part in parts]
    return Table(f"{title} {where}", ["Node", "To others", "From others", "Net"], blocks)

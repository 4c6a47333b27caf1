"""The forecasts of a backtest, with their losses and tests."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.checks import one_of, whole_number
from tgnq.core.ties import shared_hits, without_rounding
from tgnq.errors import OptionError
from tgnq.forecasting.baselines import BASELINES
from tgnq.forecasting.evaluation import (
    FEWEST_PERIODS,
    coverage_test,
    dependence_test,
    dynamic_quantile,
    kupiec,
)
from tgnq.results.reports.report import Exportable, Report
from tgnq.results.reports.tables.document import (
    Digits,
    Document,
    Entry,
    Number,
    Table,
    count,
    tau_symbol,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADINGS = {
    "loss": "Loss",
    "vs_historical": "/ historical",
    "vs_persistence": "/ persistence",
    "hit_rate": "Hit rate",
    "coverage_p": "Coverage p",
    "dependence_p": "Dependence p",
}


class Backtest(Exportable):
    """Out-of-sample forecasts from a run of origins, which ``TGNQ.backtest`` returns.

    ``time`` is the period forecast, and ``step`` how many periods earlier its origin lies. A hit
    is an outcome below the quantile; ties are shared out. The ``as_*`` methods export the summary.

    Attributes
    ----------
    dataset : xarray.Dataset
        The forecasts, baselines, outcomes, weights and fits. ``Backtest(dataset)`` restores all.

    Examples
    --------
    >>> import tgnq
    >>> backtest = tgnq.simulate.panel(N=20, T=50).model().backtest(1, 1)
    >>> backtest.predictions.dims
    ('tau', 'node', 'time', 'step')
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self.dataset = dataset

    @property
    def predictions(self) -> xr.DataArray:
        """The sorted quantiles over ``tau``, ``node``, ``time`` and ``step``; NaN if unknown."""
        return self.dataset["quantile"].copy()

    @property
    def actual(self) -> xr.DataArray:
        """The outcomes over ``node``, ``time`` and ``step``, on the scale of their forecasts."""
        return self.dataset["actual"].copy()

    @property
    def fits(self) -> pd.DataFrame:
        """``origin, G, H, nobs, loss`` of each fit, or of the heaviest in each combination."""
        return self.dataset[["G", "H", "nobs", "loss"]].to_dataframe().reset_index()

    @property
    def loss(self) -> float:
        """The mean check loss over all levels, cells and steps."""
        return float(self._losses().weighted(self._weights).mean())

    @cached_property
    def _weights(self) -> xr.DataArray:
        """Over node, time and step; zero where there is nothing to score."""
        data = self.dataset
        return (data["actual"].notnull() & data["quantile"].notnull().all("tau")) * data["weight"]

    def _losses(self, of: str = "quantile") -> xr.DataArray:
        residuals = self.dataset["actual"] - self.dataset[of]
        return (residuals * (residuals["tau"] - (residuals < 0))).transpose("tau", ...)

    @cached_property
    def _residuals(self) -> xr.DataArray:
        """Over tau, node, time and step; exactly zero at a tie."""
        data = self.dataset
        residuals = (data["actual"] - data["quantile"]).transpose(*data["quantile"].dims)
        return residuals.copy(
            data=without_rounding(residuals.to_numpy(), data["actual"].to_numpy())
        )

    @cached_property
    def _hits(self) -> xr.DataArray:
        residuals, weights = self._residuals.to_numpy(), self._weights.to_numpy()
        found = np.zeros(residuals.shape)
        for k, step in np.ndindex(len(residuals), residuals.shape[-1]):
            tau = float(self.dataset["tau"][k])
            found[k, ..., step] = shared_hits(residuals[k, ..., step], weights[..., step], tau)
        return self._residuals.copy(data=found)

    def score(self) -> xr.DataArray:
        """Return the check loss, averaged over nodes.

        Returns
        -------
        xarray.DataArray
            Over ``tau``, ``time`` and ``step``. The coordinate ``nobs`` counts the nodes scored.
        """
        means = self._losses().weighted(self._weights).mean("node")
        return means.assign_coords(nobs=(self._weights > 0).sum("node")).rename("loss")

    @property
    def table(self) -> pd.DataFrame:
        """By ``step`` and ``tau``: the loss, its ratios to the baselines', and the hits' tests."""
        return self._table.copy()

    @cached_property
    def _table(self) -> pd.DataFrame:
        weights, losses, cells = self._weights, self._losses(), ["node", "time"]
        hits = self._hits
        columns = {"nobs": (weights > 0).sum(cells), "loss": losses.weighted(weights).mean(cells)}
        for name in BASELINES:
            theirs = self._losses(name)
            columns[f"vs_{name}"] = (losses.where(theirs.notnull()) * weights).sum(cells) / (
                theirs * weights
            ).sum(cells)
        columns["hit_rate"] = hits.weighted(weights).mean(cells)
        table = xr.Dataset(columns).to_dataframe(["step", "tau"]).reset_index()
        p_values = []
        for step, tau in zip(table["step"], table["tau"], strict=True):
            given = hits.sel(tau=tau, step=step).to_numpy(), weights.sel(step=step).to_numpy()
            p_values.append([coverage_test(*given, tau, step), dependence_test(*given, step)])
        table[["coverage_p", "dependence_p"]] = p_values
        return table

    @property
    def by_node(self) -> pd.DataFrame:
        """By ``node``, ``step`` and ``tau``: the hit rate, with the usual tests of value at risk.

        ``kupiec`` tests the rate, and ``dq`` is Engle and Manganelli's dynamic quantile test. They
        read every ``step``-th forecast, so that none overlap, and need 5 and 20 of those.
        """
        data, rows = self.dataset, []
        residuals, quantiles = self._residuals.to_numpy(), data["quantile"].to_numpy()
        nodes, taus, scored = data.indexes["node"], data["tau"].data, self._weights.to_numpy() > 0
        for i, s, k in np.ndindex(len(nodes), data.sizes["step"], len(taus)):
            own, tau = scored[i, :, s], float(taus[k])
            hits = shared_hits(residuals[k, i, own, s], np.ones(own.sum()), tau)
            apart, forecasts = hits[:: s + 1], quantiles[k, i, own, s][:: s + 1]
            tests = *kupiec(apart, tau), *dynamic_quantile(apart, forecasts, tau)
            rows.append(
                (nodes[i], s + 1, tau, len(hits), hits.mean() if own.any() else np.nan, *tests)
            )
        names = "node step tau nobs hit_rate kupiec kupiec_p dq dq_p"
        return pd.DataFrame(rows, columns=names.split())

    def summary(self) -> Report:
        """Return the loss and hit rate by step and level, with baselines and tests.

        Returns
        -------
        Report
            To print or export; its CSV is ``table``.
        """
        return Report(self._document(), self.table)

    def plot(
        self,
        kind: Literal["calibration", "loss"] | None = None,
        *,
        step: int = 1,
        ax: Any = None,
    ) -> "Figure":
        """Plot the calibration, and the loss accumulated over time beside the baselines'.

        Parameters
        ----------
        kind : {"calibration", "loss"}, optional
            One of the two panels; by default both.
        step : int, default 1
            The step whose loss is drawn. The calibration shows every step.
        ax : Axes or list of Axes, optional
            Where to draw, one for each panel; by default a new figure.
        """
        from tgnq.results.figures import backtests
        from tgnq.results.figures.canvas import panels

        both = ["calibration", "loss"]
        kinds = both if kind is None else [one_of("kind", kind, both)]
        if whole_number("step", step) > (steps := self.dataset.sizes["step"]):
            raise OptionError(f"step is {step}, but the backtest has {count(steps, 'step')}.")
        figure, axes = panels(ax, len(kinds), 2, (4.0, 3.0))
        if "calibration" in kinds:
            backtests.calibration(axes[0], self._table)
        if "loss" in kinds:
            losses = {"model": self._losses()} | {name: self._losses(name) for name in BASELINES}
            cells = xr.Dataset(losses).sel(step=step).mean("tau").to_dataarray("forecast")
            weights = self._weights.sel(step=step) * cells.notnull().all("forecast")
            by_period = cells.weighted(weights).mean("node")
            backtests.cumulative_loss(axes[-1], by_period, self.dataset.attrs["time_name"])
        return figure

    def _numbers(self) -> pd.DataFrame:
        return self.table

    def _document(self) -> Document:
        data, table = self.dataset, self._table
        ends, window = data.indexes["time"][[0, -1]].astype(str), data.attrs["window"]
        facts = [
            ("Formula", data.attrs["formula"] or "built from arrays"),
            ("Forecasts", f"{ends[0]} to {ends[1]}"),
            ("Origins", f"{data.sizes['time']:,}"),
            ("Nodes", f"{data.sizes['node']:,}"),
            ("Groups", data.attrs["groups"]),
            ("Fits", f"{data.sizes['origin']:,}"),
            ("Window", count(window, "period") if window else "expanding"),
            ("Check loss", Digits.fitting(self.loss, 5)(self.loss)),
        ]
        writers = dict.fromkeys(_HEADINGS, Digits(3)) | {"loss": Digits.fitting(table["loss"], 4)}

        def entries(row: dict[str, Any]) -> list[Entry]:
            numbers = (Number(f(row[k])) if np.isfinite(row[k]) else "" for k, f in writers.items())
            return [str(row["step"]), f"{row['tau']:g}", *numbers]

        blocks = [[*map(entries, part.to_dict("records"))] for _, part in table.groupby("step")]
        header: list[Entry] = ["Step", tau_symbol(), *_HEADINGS.values()]
        return Document("Backtest", facts, [Table("", header, blocks, 2)], list(self._notes()))

    def _notes(self) -> Iterator[str]:
        yield (
            "Ratios under 1 beat the baseline. Historical is each node's past quantiles; "
            "persistence is its last value plus the quantiles of its past changes."
        )
        yield (
            "A hit is an outcome below the quantile. A small coverage p says that the hit "
            "rate is not tau; a small dependence p, that a node's hits predict its later ones. "
            "Both tests allow for shocks common to the nodes."
        )
        if ties := int(((self._residuals == 0).any("tau") & (self._weights > 0)).sum()):
            yield (
                f"There are ties: {count(ties, 'outcome')} equal a forecast, as discrete data do. "
                "They count as hits by the share that brings the rate nearest to tau."
            )
        if self._table["coverage_p"].isna().any():
            yield f"A test needs {FEWEST_PERIODS} forecast periods for each step ahead."
        if known := self.dataset.attrs["known"]:
            yield (
                f"The forecasts take the later values of {known} as known. That flatters them "
                "unless those are known in advance, as a calendar is."
            )
        outcomes = self.dataset["actual"].notnull() & (self.dataset["weight"] > 0)
        if lacking := int((outcomes & (self._weights == 0)).sum()):
            yield (
                f"No forecast could be made for {count(lacking, 'outcome')}: the fit had not seen "
                "the node, or a regressor was missing."
            )

"""Quantiles of the periods after the sample, by node or for sums of nodes."""

from typing import Any

import numpy as np
import xarray as xr

from tgnq._util.choices import Shocks, Tails
from tgnq._util.typing import Bools
from tgnq.core.arrays import PanelArrays
from tgnq.forecasting.paths import checked_levels
from tgnq.forecasting.paths import forecast as simulated_quantiles
from tgnq.formula.future import Future
from tgnq.results.forecasts.aggregates import Aggregate
from tgnq.results.forecasts.one_step import PredictionMethods, warn_of_arbitrary_groups


class ForecastMethods(PredictionMethods):
    def forecast(
        self,
        steps: int,
        exog: Any = None,
        *,
        taus: Any = None,
        paths: int = 1000,
        seed: int = 0,
        shocks: Shocks = "independent",
        tails: Tails | None = None,
        aggregate: Any = None,
    ) -> xr.DataArray:
        """Return quantiles of the periods after the sample, over ``tau``, ``node`` and ``time``.

        Paths are simulated from the sorted one-step quantiles, interpolated linearly in
        Φ⁻¹(τ). The coefficients count as known. A node's first step is exact.

        Parameters
        ----------
        steps : int
            How many periods ahead.
        exog : DataFrame, xarray.Dataset or dict, optional
            The future values of covariates that vary over time: a DataFrame or Dataset by
            time (and node), or a dict of scalars, (steps,) arrays or (N, steps) arrays.
        taus : float or list of float, optional
            The levels to report; by default the fitted ones.
        paths : int, default 1000
            How many paths to simulate.
        seed : int, default 0
            Decides the paths.
        shocks : {"independent", "joint"}, default "independent"
            How the nodes draw their quantile levels. "joint" resamples whole periods of the fit's
            residual ranks, which keeps the dependence between nodes. Use it with ``aggregate``.
        tails : {"normal", "empirical"}, optional
            The shape beyond the outermost fitted quantiles: normal, or that of the fit's residuals.
            By default, normal with independent shocks and empirical with joint ones.
        aggregate : str, dict, Series, array or DataFrame, optional
            Report the quantiles of a weighted sum of nodes. Give weights by node, where a node left
            out counts zero; N weights in the order of ``memberships``; or a DataFrame by node with
            a column for each sum. "sum" and "mean" leave out, with a warning, nodes without a
            forecast.

        Returns
        -------
        xarray.DataArray
            The coordinate ``step`` counts the periods ahead. With ``aggregate`` there is no
            ``node``; a DataFrame's columns take its place as ``aggregate``.

        Raises
        ------
        tgnq.errors.DataError
            If ``exog`` lacks a future value that the formula needs, the paths explode, or a node
            with a weight has no forecast.
        tgnq.errors.OptionError
            If the fit has too few quantiles to simulate from.
        """
        levels = self._taus.copy() if taus is None else np.unique(checked_levels(taus))
        future = self._panel.future(steps, exog)
        sums = None if aggregate is None else Aggregate.of(aggregate, self._panel.nodes)
        model = self._by_node, self._panel.arrays, self._taus
        drawing: dict[str, Any] = {"paths": paths, "seed": seed, "shocks": shocks, "tails": tails}
        quantiles = simulated_quantiles(
            *model, future, levels=levels, aggregate=sums, explains=True, **drawing
        )
        warn_of_arbitrary_groups(self, _reaching(self._panel.arrays, future))
        series = self._coords("node") if sums is None else sums.coords
        coords = {"tau": levels, **series, "time": future.times.rename("time")}
        steps_ahead = {"step": ("time", np.arange(1, len(future.times) + 1))}
        values = quantiles if series else quantiles[:, 0]
        return xr.DataArray(values, coords | steps_ahead, list(coords), name="quantile")


def _reaching(arrays: PanelArrays, future: Future) -> Bools:
    """Return the nodes whose values reach a forecast, through the networks of its periods."""
    matrices = [
        term.weights.at(date)
        for term, dates in zip(arrays.network_terms, future.in_force.T, strict=True)
        for date in np.unique(dates)
    ]
    return np.any([w.T @ (1.0 * arrays.observed) > 0 for w in matrices], axis=0) & future.live

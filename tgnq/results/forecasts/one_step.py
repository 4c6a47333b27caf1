"""One-step-ahead quantiles, their loss and their crossings."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from tgnq._util.checks import a_few, flag, warn
from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.arrays import PanelArrays
from tgnq.core.loss import check_loss
from tgnq.data.axis import TimeAxis
from tgnq.errors import DataError
from tgnq.formula.panel import Panel
from tgnq.results.fits.base import ResultsBase

# Quantiles that meet at a data point differ by rounding alone, which is no crossing.
CROSSING_TOLERANCE = 1e-10


class PredictionMethods(ResultsBase):
    @property
    def fittedvalues(self) -> xr.DataArray:
        """The fitted quantiles over ``tau``, ``node`` and ``time``; NaN in dropped cells."""
        return self.predict()

    @property
    def resid(self) -> xr.DataArray:
        """The response less ``fittedvalues``."""
        residuals = self._panel.actual - quantiles_of(self, self._panel)
        return by_cell(self, residuals, self._panel, "residual")

    def predict(self, data: Any = None, *, rearrange: bool = False) -> xr.DataArray:
        """Return one-step-ahead quantiles (eq. 2.1) over ``tau``, ``node`` and ``time``.

        Parameters
        ----------
        data : xarray.Dataset or DataFrame, optional
            A panel on the model's nodes, in any form that the model accepts. Its leading
            periods only supply lags, and the last period's response may be missing. By
            default, the data of the fit.
        rearrange : bool, default False
            Sort each cell's quantiles, so that none cross.

        Returns
        -------
        xarray.DataArray
            NaN where a regressor is missing or the node has no row group.
        """
        panel = panel_for(self, data)
        return by_cell(self, quantiles_of(self, panel, rearrange), panel, "quantile")

    def score(self, data: Any = None, *, rearrange: bool = False) -> xr.DataArray:
        """Return the check loss of ``predict``, averaged over nodes, by ``tau`` and ``time``.

        Parameters
        ----------
        data : xarray.Dataset or DataFrame, optional
            A panel as for ``predict``; by default, the data of the fit.
        rearrange : bool, default False
            Sort each cell's quantiles first.

        Returns
        -------
        xarray.DataArray
            The coordinate ``nobs`` counts the nodes scored in each period. On the data of the fit,
            the mean weighted by it is ``loss``. There a weighted fit's means are weighted, and the
            coordinate ``weight`` takes that role; on new data all nodes count alike.
        """
        panel = panel_for(self, data)
        residuals = panel.actual - quantiles_of(self, panel, rearrange)
        counts = np.isfinite(residuals[0]).sum(axis=0)
        if not counts.any():
            raise DataError(
                f"There is nothing to score: no cell has both {panel.response} and its regressors."
            )
        weights = np.isfinite(residuals[0]) * panel.arrays.unit
        totals = [
            np.nansum(weights * check_loss(at_tau, tau), axis=0)
            for at_tau, tau in zip(residuals, self._taus, strict=True)
        ]
        coords = self._coords("tau") | {"time": panel.times.rename("time")}
        sizes = {"nobs": ("time", counts)}
        if panel.arrays.weights is not None:
            sizes["weight"] = "time", weights.sum(axis=0)
        means = np.array(totals) / np.where(counts > 0, weights.sum(axis=0), np.nan)
        return xr.DataArray(means, coords | sizes, list(coords), name="loss")

    def crossings(self, data: Any = None) -> int:
        """Count the node-period cells in which a predicted quantile lies below a lower one.

        Parameters
        ----------
        data : xarray.Dataset or DataFrame, optional
            A panel as for ``predict``; by default, the data of the fit.
        """
        quantiles = quantiles_of(self, panel_for(self, data))
        rounding = CROSSING_TOLERANCE * np.abs(self._panel.arrays.y).max()
        return int((np.diff(quantiles, axis=0) < -rounding).any(axis=0).sum())


def panel_for(res: ResultsBase, data: Any) -> Panel:
    if data is None:
        return res._panel
    panel = res._panel.with_data(data)
    warn_of_arbitrary_groups(res, panel.arrays.followed)
    return panel


def warn_of_arbitrary_groups(res: ResultsBase, senders: Bools) -> None:
    unplaced = senders & (res._col_numbers == 0)
    if res.H > 1 and unplaced.any():
        warn(
            f"The fit could not identify the column group of {a_few(res._panel.nodes[unplaced])}, "
            "so their effect on their followers' predictions is that of an arbitrary group. "
            "Refit on data that include them."
        )


def quantiles_of(res: ResultsBase, panel: Panel, rearrange: bool = False) -> Floats:
    coefs, known = res._by_node, panel.arrays.used & res._panel.arrays.observed[:, None]
    if blocks := res._panel.arrays.fixed_effects.periods:
        periods = _fitted_periods(res, panel)
        coefs = replace(coefs, effects=coefs.effects.in_periods(blocks, periods))
        known &= _has_effects(res._panel.arrays.periods(periods), panel.arrays)
    quantiles = panel.arrays.unweighted(coefs.predict(panel.arrays))
    if flag("rearrange", rearrange):
        quantiles.sort(axis=0)
    quantiles[:, ~known] = np.nan
    return quantiles


def _has_effects(fitted: PanelArrays, new: PanelArrays) -> Bools:
    """Return the new cells whose labels the fit saw in the same period."""
    known, shape = np.ones(new.used.shape, bool), new.used.shape
    for old, block in zip(fitted.fixed_effects.periods, new.fixed_effects.periods, strict=True):
        known &= np.isin(
            block.levels(shape), np.broadcast_to(old.levels(shape), shape)[fitted.used]
        )
    return known


def _fitted_periods(res: ResultsBase, panel: Panel) -> Ints:
    """Return where each period is among the fit's, all of which must have an effect."""
    places = TimeAxis(panel.times, panel.recipe.step).find(res._panel.times, "the fit")
    has_effect = (places >= 0) & res._panel.arrays.used[:, places].any(axis=0)
    if (outside := panel.times[~has_effect & panel.arrays.used.any(axis=0)]).size:
        raise DataError(f"Cannot predict {a_few(outside.astype(str))}: {panel.no_effect}")
    return places


def by_cell(res: ResultsBase, values: Floats, panel: Panel, name: str) -> xr.DataArray:
    coords = res._coords("tau", "node") | {"time": panel.times.rename("time")}
    return xr.DataArray(values, coords, list(coords), name=name)

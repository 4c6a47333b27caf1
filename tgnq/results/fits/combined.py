"""A weighted mean of a grid's fits."""

from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tgnq.core.effects import Effects
from tgnq.core.estimate import NodeCoefficients
from tgnq.results.fits.plain import TGNQResults
from tgnq.results.fits.summary import sample_facts
from tgnq.results.reports.report import Exportable
from tgnq.results.reports.tables.document import Digits, Document, Number, Table

# A fit whose loss is higher by this share has 1/e of the weight.
_SCALE = 0.01


class _Mixture(TGNQResults):
    """The heaviest fit, predicting with the mean coefficients; the model is linear in them."""

    mean: NodeCoefficients

    @property
    def _by_node(self) -> NodeCoefficients:
        return self.mean


class CombinedResults(Exportable):
    """The weighted mean of a grid's quantiles, which ``SelectionGrid.combined`` returns.

    It forecasts, but has no groups or coefficients of its own: read those from the grid's fits.

    Examples
    --------
    >>> import tgnq
    >>> model = tgnq.simulate.panel(N=30, T=40).model()
    >>> combined = model.select(G=[1, 2, 3], H=1, criterion="cv", effort="fast").combined()
    >>> list(combined.weights)
    ['G', 'H', 'loss', 'weight']
    """

    def __init__(self, grid: Any, losses: Mapping[tuple[int, int], float]) -> None:
        self._grid, self._losses = grid, {size: losses[size] for size in grid}

    @property
    def weights(self) -> pd.DataFrame:
        """Each fit's ``G``, ``H``, out-of-sample ``loss`` and ``weight``."""
        losses = np.array(list(self._losses.values()))
        gaps = losses - losses.min()
        weights = np.exp(-gaps / (_SCALE * losses.min())) if losses.min() > 0 else gaps == 0
        table = pd.DataFrame(list(self._losses), columns=["G", "H"])
        return table.assign(loss=losses, weight=weights / weights.sum())

    @property
    def taus(self) -> tuple[float, ...]:
        """The quantile levels."""
        return tuple(self._grid._taus.tolist())

    @property
    def formula(self) -> str | None:
        """The formula, or None for a model built from arrays."""
        formula: str | None = self._grid._panel.formula
        return formula

    @cached_property
    def _mixture(self) -> _Mixture:
        weights, fits = self.weights["weight"].to_numpy(), [self._grid[s] for s in self._grid]

        def mean(parts: Any) -> Any:
            return np.tensordot(weights, np.array(parts), 1)

        coefs, heaviest = [res._by_node for res in fits], fits[int(weights.argmax())]
        mixture = _Mixture(heaviest._panel, heaviest.taus, heaviest.structure, heaviest._fit)
        blocks = coefs[0].effects.values
        mixture.mean = NodeCoefficients(
            tuple(map(mean, zip(*(one.edges for one in coefs), strict=True))),
            mean([one.nodes for one in coefs]),
            Effects({name: mean([one.effects.values[name] for one in coefs]) for name in blocks}),
        )
        return mixture

    def predict(self, data: Any = None, *, rearrange: bool = False) -> xr.DataArray:
        """Return the weighted mean of the fits' one-step-ahead quantiles.

        Parameters
        ----------
        data : xarray.Dataset or DataFrame, optional
            A panel as for ``TGNQResults.predict``; by default, the data of the fits.
        rearrange : bool, default False
            Sort each cell's quantiles, so that none cross.

        Returns
        -------
        xarray.DataArray
            Over ``tau``, ``node`` and ``time``.
        """
        return self._mixture.predict(data, rearrange=rearrange)

    def score(self, data: Any = None, *, rearrange: bool = False) -> xr.DataArray:
        """Return the check loss of ``predict``, averaged over nodes.

        Parameters
        ----------
        data : xarray.Dataset or DataFrame, optional
            A panel as for ``predict``; by default, the data of the fits.
        rearrange : bool, default False
            Sort each cell's quantiles first.

        Returns
        -------
        xarray.DataArray
            Over ``tau`` and ``time``, as from ``TGNQResults.score``.
        """
        return self._mixture.score(data, rearrange=rearrange)

    def forecast(self, steps: int, exog: Any = None, **options: Any) -> xr.DataArray:
        """Return quantiles of the next periods, from paths drawn through the mean quantiles.

        Parameters
        ----------
        steps : int
            How many periods ahead.
        exog : DataFrame, xarray.Dataset or dict, optional
            The future values of covariates that vary over time.
        **options : dict
            The keywords of ``TGNQResults.forecast``, such as ``shocks`` and ``aggregate``.

        Raises
        ------
        tgnq.errors.DataError
            If ``exog`` lacks a future value that the formula needs, or the paths explode.
        """
        return self._mixture.forecast(steps, exog, **options)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fits and their weights to a netCDF file that ``tgnq.load`` reads.

        Parameters
        ----------
        path : path
            The file; any that is there is replaced once the new one is whole.
        """
        from tgnq.storage.saving import write

        write(path, "combined", self._grid._parts() | {"losses": self._losses})

    def _numbers(self) -> pd.DataFrame:
        return self.weights

    def _document(self) -> Document:
        write = Digits.fitting(list(self._losses.values()), 6)
        rows = [
            [Number(text) for text in (str(G), str(H), write(loss), f"{weight:.3f}")]
            for G, H, loss, weight in self.weights.itertuples(index=False)
        ]
        table = Table("", ["G", "H", "Out-of-sample loss", "Weight"], [rows], stubs=0)
        note = f"A fit's weight falls by a factor of e for each {_SCALE:.0%} more loss."
        return Document("Combined fits", sample_facts(self._grid._panel), [table], [note])

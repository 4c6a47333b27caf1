"""The methods that plain and averaged results share.

Each topic is a module of plain functions whose first parameter, ``self``, is the state in
``base``. A line in ``Results`` makes one a method.
"""

from copy import copy
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.choices import CovType
from tgnq.results import (
    coefficients,
    diagnosing,
    dynamics,
    forecasts,
    groups,
    hypotheses,
    maps,
    permutations,
    plot_methods,
    predictions,
    splits,
    summaries,
)
from tgnq.results.base import ResultsBase


class Results(ResultsBase):
    summary = summaries.summary

    tidy = coefficients.tidy
    conf_int = coefficients.conf_int
    cov_params = coefficients.cov_params
    factors = coefficients.factors

    membership_table = groups.membership_table
    describe_groups = groups.describe_groups

    diagnose = diagnosing.diagnose
    test_network = permutations.test_network
    test_groups = splits.test_groups

    wald_test = hypotheses.wald_test
    test_equal_rows = hypotheses.test_equal_rows
    test_equal_columns = hypotheses.test_equal_columns
    test_equal_quantiles = hypotheses.test_equal_quantiles
    test_additivity = hypotheses.test_additivity

    predict = predictions.predict
    score = predictions.score
    crossings = predictions.crossings

    forecast = forecasts.forecast
    transition_matrix = dynamics.transition_matrix
    spectral_radius = dynamics.spectral_radius
    spillovers = dynamics.spillovers
    impulse_response = dynamics.impulse_response

    plot = plot_methods.plot
    plot_network_effects = plot_methods.plot_network_effects
    plot_coefficients = plot_methods.plot_coefficients
    plot_group_means = plot_methods.plot_group_means
    plot_groups = maps.plot_groups
    plot_blocks = plot_methods.plot_blocks
    plot_score = plot_methods.plot_score
    plot_forecast = plot_methods.plot_forecast

    @property
    def params(self) -> pd.Series:
        """Coefficients by ``tau``, ``row_group`` and ``term``; NaN where not estimable.

        The effect of column group h is named ``net(W)[h]``.
        """
        return coefficients.series(self, self._coefs, "estimate")

    @property
    def bse(self) -> pd.Series:
        """Standard errors, indexed like ``params``."""
        return coefficients.series(self, self._errors, "std_error")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values for a zero coefficient, indexed like ``params``."""
        return self.tidy()["p_value"].set_axis(coefficients.index_of(self))

    @property
    def theta(self) -> xr.DataArray:
        """The first network term's effects over ``tau``, ``row_group`` and ``col_group``."""
        first = self._coefs[..., self._layout.term(0)]
        return self._labelled(first, "theta", "tau", "row_group", "col_group")

    @property
    def network_effects(self) -> xr.DataArray:
        """Every network term's effects, over ``term``, ``tau``, ``row_group`` and ``col_group``."""
        names = list(self._panel.network_terms)
        coords = {"term": names, **self._coords("tau", "row_group", "col_group")}
        values = self._layout.theta(self._coefs).swapaxes(0, 1)[: len(names)]
        return xr.DataArray(values, coords, list(coords), name="theta")

    @property
    def time_effects(self) -> xr.DataArray | None:
        """Intercepts over ``tau`` and ``time``; None unless the model has ``fe(time)``.

        Beside ``fe(node)`` they average zero.
        """
        effects, panel = self._by_node.effects.periods, self._panel
        if effects is None:
            return None
        coords = self._coords("tau") | {"time": panel.times.rename("time")}
        values = np.where(panel.arrays.used.any(axis=0), effects, np.nan)
        return xr.DataArray(values, coords, list(coords), name="time_effect")

    @property
    def fixed_effects(self) -> xr.DataArray | None:
        """Intercepts over ``tau`` and ``node``; None unless the model has ``fe(node)``."""
        effects = self._by_node.effects.nodes
        if effects is None:
            return None
        values = np.where(self._panel.arrays.observed, effects, np.nan)
        return self._labelled(values, "fixed_effect", "tau", "node")

    @property
    def alpha(self) -> xr.DataArray | None:
        """Susceptibility over ``tau`` and ``row_group``; None unless θ = α + β or θ = αβ."""
        return coefficients.factor(self, "alpha", "row_group", slice(None, self.G))

    @property
    def beta(self) -> xr.DataArray | None:
        """Influence over ``tau`` and ``col_group``; None unless θ = α + β or θ = αβ."""
        return coefficients.factor(self, "beta", "col_group", slice(self.G, None))

    @property
    def fittedvalues(self) -> xr.DataArray:
        """The fitted quantiles over ``tau``, ``node`` and ``time``; NaN in dropped cells."""
        return self.predict()

    @property
    def resid(self) -> xr.DataArray:
        """The response less ``fittedvalues``."""
        residuals = self._panel.actual - predictions.quantiles_of(self, self._panel)
        return predictions.by_cell(self, residuals, self._panel, "residual")

    def with_cov(self, cov_type: CovType, **options: Any) -> Self:
        """Return the same fit with another covariance, computed when it is first needed.

        Parameters
        ----------
        cov_type : {"nid", "kernel", "iid", "cluster", "driscoll-kraay"}
            The sandwich covariance. "nid" takes each cell's density from refits at nearby
            quantiles, "kernel" from a kernel on the residuals, and "iid" takes one density for a
            whole regression. "cluster" lets the nodes' shocks correlate within a period, and
            "driscoll-kraay" across nearby periods too.
        **options
            The covariance's options.

            - ``bandwidth``: "hall-sheather" (default) or "bofinger".
            - ``density``, for "cluster" and "driscoll-kraay": "nid" (default), "kernel" or "iid".
            - ``lags``, for "driscoll-kraay": by default ⌊4 (T / 100)^(2/9)⌋.

        Returns
        -------
        TGNQResults or AveragedResults
            A copy with the same estimates.

        Raises
        ------
        tgnq.errors.OptionError
            If the covariance is unknown, or does not take an option.
        """
        other = copy(self)
        other._set_covariance(cov_type, options)
        return other

    def save(self, path: str | PathLike[str]) -> None:
        """Write the results to a netCDF file that ``tgnq.load`` reads.

        Parameters
        ----------
        path : path
            The file; any that is there is replaced once the new one is whole.

        Raises
        ------
        tgnq.errors.FileError
            If the file cannot be written.
        """
        from tgnq.storage.saving import write

        names = "panel taus fit cov_type cov_options covariance penalty jackknifed average"
        parts = {name: getattr(self, f"_{name}") for name in names.split()}
        size = {"structure": self.structure, "G": self.G, "H": self.H}
        write(path, "averaged" if self._average else "results", parts | size)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self.formula or self._panel.response}, {self.structure}, "
            f"G={self.G}, H={self.H}, loss={self.loss:.6g}>"
        )

    def _repr_html_(self) -> str:
        return self.summary().as_html()

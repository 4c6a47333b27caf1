"""Coefficients, standard errors and intervals, with labels."""

from copy import copy
from numbers import Real
from statistics import NormalDist
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr

from tgnq._util.typing import Floats, Ints
from tgnq.core.structures import FactorStructure
from tgnq.errors import OptionError
from tgnq.inference.covariance import factor_covariance
from tgnq.results.base import ResultsBase, nullable_groups


def critical_value(alpha: object) -> float:
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise OptionError(
            f"alpha must lie between 0 and 1, such as 0.05 for 95% intervals; got {alpha!r}."
        )
    return -NormalDist().inv_cdf(float(alpha) / 2)


def inference_columns(estimates: Floats, errors: Floats, alpha: float) -> dict[str, Floats]:
    """Return the numeric columns of a tidy table, from the normal approximation."""
    margin = critical_value(alpha) * errors
    statistic = estimates / np.where(errors > 0, errors, np.nan)
    return {
        "estimate": estimates,
        "std_error": errors,
        "statistic": statistic,
        "p_value": 2 * ndtr(-np.abs(statistic)),
        "conf_low": estimates - margin,
        "conf_high": estimates + margin,
    }


class Coefficients(ResultsBase):
    @property
    def _coefs(self) -> Floats:
        """(K, G, H + P), NaN where not estimable."""
        return np.where(self._estimate.estimable, self._estimate.coefs, np.nan)

    @property
    def _errors(self) -> Floats:
        variances = np.maximum(np.diag(self._covariance.matrix), 0)
        return np.sqrt(variances).reshape(self._estimate.coefs.shape)

    @property
    def _names(self) -> dict[int, str]:
        """The name of each position on the last axis of the coefficients that the model has."""
        network = self._panel.network_term
        names = {h: f"{network}[{h + 1}]" for h in range(self.H)} if network else {}
        return names | dict(enumerate(self._panel.terms, self.H))

    @property
    def _reported(self) -> Ints:
        """The flat position of each row of ``tidy()``."""
        coefs = self._estimate.coefs
        return np.arange(coefs.size).reshape(coefs.shape)[..., list(self._names)].ravel()

    @property
    def _index(self) -> pd.MultiIndex:
        levels = {**self._coords("tau", "row_group"), "term": list(self._names.values())}
        # Codes in rising order let pandas slice the index, though the terms are not sorted.
        codes = np.indices([len(level) for level in levels.values()]).reshape(3, -1)
        return pd.MultiIndex(list(levels.values()), list(codes), names=list(levels))

    def _series(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values.ravel()[self._reported], self._index, name=name)

    @property
    def params(self) -> pd.Series:
        """Coefficients by ``tau``, ``row_group`` and ``term``; NaN where not estimable.

        The effect of column group h is named ``net(W)[h]``.
        """
        return self._series(self._coefs, "estimate")

    @property
    def bse(self) -> pd.Series:
        """Standard errors, indexed like ``params``."""
        return self._series(self._errors, "std_error")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values for a zero coefficient, indexed like ``params``."""
        return self.tidy()["p_value"].set_axis(self._index)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return ``conf_low`` and ``conf_high`` at level 1 - ``alpha``, indexed like ``params``."""
        return self.tidy(alpha)[["conf_low", "conf_high"]].set_axis(self._index)

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of ``params``, joint across groups and quantiles."""
        kept, index = self._reported, self._index
        return pd.DataFrame(self._covariance.matrix[np.ix_(kept, kept)], index, index)

    def tidy(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row per coefficient, with intervals at level 1 - ``alpha``.

        The columns are ``tau, row_group, col_group, term, estimate, std_error, statistic,
        p_value, conf_low, conf_high``. ``col_group`` is null except for network effects.
        """
        critical_value(alpha)
        kept, coefs = self._reported, self._coefs
        k, g, j = np.unravel_index(kept, coefs.shape)
        terms = [self._panel.network_term] * self.H + list(self._panel.terms)
        labels = {
            "tau": self._taus[k],
            "row_group": g + 1,
            "col_group": nullable_groups(np.where(j < self.H, j + 1, 0)),
            "term": [terms[position] for position in j],
        }
        numbers = inference_columns(coefs.ravel()[kept], self._errors.ravel()[kept], alpha)
        return pd.DataFrame(labels | numbers)

    def with_cov(self, cov_type: str, **options: Any) -> Self:
        """Return the same fit with another covariance, computed when it is first needed.

        Parameters
        ----------
        cov_type
            ``"nid"``, ``"kernel"``, ``"iid"``, ``"cluster"`` (by time) or ``"driscoll-kraay"``.
        **options
            As for ``cov_options`` in ``TGNQ.fit``.
        """
        other = copy(self)
        other._set_covariance(cov_type, options)
        return other

    @property
    def theta(self) -> xr.DataArray:
        """The network effects over ``tau``, ``row_group`` and ``col_group``."""
        coords = self._coords("tau", "row_group", "col_group")
        return xr.DataArray(self._coefs[..., : self.H], coords, list(coords), name="theta")

    @property
    def fixed_effects(self) -> xr.DataArray | None:
        """Intercepts over ``tau`` and ``node``; None unless the model has ``fe(node)``."""
        if not self._panel.arrays.fixed_effects:
            return None
        values = np.where(self._panel.arrays.observed, self._effects.intercepts, np.nan)
        coords = self._coords("tau", "node")
        return xr.DataArray(values, coords, list(coords), name="fixed_effect")

    @property
    def alpha(self) -> xr.DataArray | None:
        """Susceptibility over ``tau`` and ``row_group``; None unless θ = α + β or θ = αβ."""
        return self._factor("alpha", "row_group", slice(None, self.G))

    @property
    def beta(self) -> xr.DataArray | None:
        """Influence over ``tau`` and ``col_group``; None unless θ = α + β or θ = αβ."""
        return self._factor("beta", "col_group", slice(self.G, None))

    def _factor(self, name: str, dim: str, part: slice) -> xr.DataArray | None:
        if not self._has_factors:
            return None
        coords = self._coords("tau", dim)
        return xr.DataArray(self._factor_values[:, part], coords, list(coords), name=name)

    @property
    def _has_factors(self) -> bool:
        return isinstance(self._structure, FactorStructure) and bool(self._panel.network_term)

    @property
    def _factor_values(self) -> Floats:
        """(K, G + H): α, then β."""
        assert isinstance(self._structure, FactorStructure)
        values = np.concatenate(self._structure.factors(self._estimate.coefs[..., : self.H]), -1)
        # Every factor is measured against the first row group.
        reached = self._estimate.estimable[:, : self.H]
        return np.where(np.r_[reached.any(axis=1) & reached[0].any(), reached[0]], values, np.nan)

    def factors(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return α and β of an additive or multiplicative model, in the form of ``tidy()``.

        The first row group's α is fixed, at 0 or 1, and has a standard error of zero.
        """
        if not self._has_factors:
            raise OptionError(
                "alpha and beta exist only in a model with a network term and "
                "structure='additive' or 'multiplicative'. The network effects are in theta."
            )
        values = self._factor_values
        k, j = np.indices(values.shape).reshape(2, -1)
        labels = {
            "tau": self._taus[k],
            "row_group": nullable_groups(np.where(j < self.G, j + 1, 0)),
            "col_group": nullable_groups(np.where(j < self.G, 0, j - self.G + 1)),
            "term": np.where(j < self.G, "alpha", "beta"),
        }
        errors = self._factor_errors()
        return pd.DataFrame(labels | inference_columns(values.ravel(), errors.ravel(), alpha))

    def _factor_errors(self) -> Floats:
        assert isinstance(self._structure, FactorStructure)
        theta = self._estimate.coefs[..., : self.H]
        matrix = factor_covariance(self._structure, theta, self._covariance.matrix)
        return np.sqrt(np.maximum(np.diag(matrix), 0)).reshape(len(theta), -1)

"""Coefficients, standard errors and intervals, with labels."""

from numbers import Real
from statistics import NormalDist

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


def _reported(self: ResultsBase) -> Ints:
    """The flat position of each row of ``tidy()``."""
    coefs = self._estimate.coefs
    return np.arange(coefs.size).reshape(coefs.shape)[..., list(self._names)].ravel()


def index_of(self: ResultsBase) -> pd.MultiIndex:
    levels = {**self._coords("tau", "row_group"), "term": list(self._names.values())}
    # Codes in rising order let pandas slice the index, though the terms are not sorted.
    codes = np.indices([len(level) for level in levels.values()]).reshape(3, -1)
    return pd.MultiIndex(list(levels.values()), list(codes), names=list(levels))


def series(self: ResultsBase, values: Floats, name: str) -> pd.Series:
    return pd.Series(values.ravel()[_reported(self)], index_of(self), name=name)


def conf_int(self: ResultsBase, alpha: float = 0.05) -> pd.DataFrame:
    """Return confidence intervals from the normal approximation.

    Parameters
    ----------
    alpha : float, default 0.05
        Intervals have level 1 - ``alpha``.

    Returns
    -------
    pandas.DataFrame
        ``conf_low`` and ``conf_high``, indexed like ``params``.

    Raises
    ------
    tgnq.errors.OptionError
        If ``alpha`` is not between 0 and 1.
    """
    return tidy(self, alpha)[["conf_low", "conf_high"]].set_axis(index_of(self))


def cov_params(self: ResultsBase) -> pd.DataFrame:
    """Return the covariance of ``params``, joint across groups and quantiles.

    Returns
    -------
    pandas.DataFrame
        Indexed like ``params`` on both sides; NaN where there is no standard error.
    """
    kept, index = _reported(self), index_of(self)
    return pd.DataFrame(self._covariance.matrix[np.ix_(kept, kept)], index, index)


def tidy(self: ResultsBase, alpha: float = 0.05) -> pd.DataFrame:
    """Return one row per coefficient.

    Parameters
    ----------
    alpha : float, default 0.05
        Intervals have level 1 - ``alpha``.

    Returns
    -------
    pandas.DataFrame
        The columns are ``tau, row_group, col_group, term, estimate, std_error, statistic, p_value,
        conf_low, conf_high``. ``col_group`` is null except for network effects.

    Raises
    ------
    tgnq.errors.OptionError
        If ``alpha`` is not between 0 and 1.
    """
    critical_value(alpha)
    kept, coefs = _reported(self), self._coefs
    k, g, j = np.unravel_index(kept, coefs.shape)
    terms = self._names | dict(enumerate(np.repeat(self._panel.network_terms, self.H).tolist()))
    labels = {
        "tau": self._taus[k],
        "row_group": g + 1,
        "col_group": nullable_groups(np.where(j < self._layout.n_network, j % self.H + 1, 0)),
        "term": [terms[position] for position in j],
    }
    numbers = inference_columns(coefs.ravel()[kept], self._errors.ravel()[kept], alpha)
    return pd.DataFrame(labels | numbers)


def factor(self: ResultsBase, name: str, dim: str, part: slice) -> xr.DataArray | None:
    if not self._has_factors:
        return None
    return self._labelled(factor_values(self)[:, part], name, "tau", dim)


def factor_values(self: ResultsBase, m: int = 0) -> Floats:
    """(K, G + H): α, then β."""
    assert isinstance(self._structure, FactorStructure)
    term = self._layout.term(m)
    values = np.concatenate(self._structure.factors(self._estimate.coefs[..., term]), -1)
    # Every factor is measured against the first row group.
    reached = self._estimate.estimable[:, term]
    return np.where(np.r_[reached.any(axis=1) & reached[0].any(), reached[0]], values, np.nan)


def factors(self: ResultsBase, alpha: float = 0.05) -> pd.DataFrame:
    """Return α and β of an additive or multiplicative model.

    Parameters
    ----------
    alpha : float, default 0.05
        Intervals have level 1 - ``alpha``.

    Returns
    -------
    pandas.DataFrame
        In the form of ``tidy()``. The first row group's α is fixed, at 0 or 1, and has a standard
        error of zero. With several network terms, the column ``network`` tells them apart.

    Raises
    ------
    tgnq.errors.OptionError
        If the model has another structure or no network term, or ``alpha`` is not between 0 and 1.
    """
    if not self._has_factors:
        raise OptionError(
            "alpha and beta exist only in a model with a network term and "
            "structure='additive' or 'multiplicative'. The network effects are in theta."
        )
    names = self._panel.network_terms
    values, errors = (
        np.stack([of(self, m) for m in range(len(names))], axis=1)
        for of in (factor_values, factor_errors)
    )
    k, m, j = np.indices(values.shape).reshape(3, -1)
    labels = {
        "tau": self._taus[k],
        "row_group": nullable_groups(np.where(j < self.G, j + 1, 0)),
        "col_group": nullable_groups(np.where(j < self.G, 0, j - self.G + 1)),
        "term": np.where(j < self.G, "alpha", "beta"),
        **({"network": np.array(names)[m]} if len(names) > 1 else {}),
    }
    return pd.DataFrame(labels | inference_columns(values.ravel(), errors.ravel(), alpha))


def factor_errors(self: ResultsBase, m: int = 0) -> Floats:
    assert isinstance(self._structure, FactorStructure)
    coefs, term = self._estimate.coefs, self._layout.term(m)
    theta, kept = coefs[..., term], np.arange(coefs.size).reshape(coefs.shape)[..., term].ravel()
    matrix = factor_covariance(self._structure, theta, self._covariance.matrix[np.ix_(kept, kept)])
    return np.sqrt(np.maximum(np.diag(matrix), 0)).reshape(len(theta), -1)

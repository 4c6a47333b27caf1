"""Coefficients, standard errors and intervals, with labels."""

from numbers import Real
from statistics import NormalDist

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr

from tgnq._util.typing import Floats, Ints
from tgnq._util.wording import option
from tgnq.core.effects import NODE
from tgnq.core.structures import FactorStructure
from tgnq.errors import OptionError
from tgnq.inference.covariance import factor_covariance
from tgnq.results.fits.base import ResultsBase, nullable_groups


class CoefficientMethods(ResultsBase):
    @property
    def params(self) -> pd.Series:
        """Coefficients by ``tau``, ``row_group`` and ``term``; NaN where not estimable.

        The effect of column group h is named ``net(W)[h]``.
        """
        return series(self, self._coefs, "estimate")

    @property
    def bse(self) -> pd.Series:
        """Standard errors, indexed like ``params``."""
        return series(self, self._errors, "std_error")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values for a zero coefficient, indexed like ``params``."""
        return self.tidy()["p_value"].set_axis(index_of(self))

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

        Beside ``fe(node)`` they average zero. With labels, as in ``fe(sector:time)``, they are
        over ``tau``, ``node`` and ``time``, and each node has those of its labels.
        """
        panel, blocks = self._panel, self._panel.arrays.fixed_effects.periods
        if not blocks:
            return None
        by_node = panel.recipe.formula.fixed_effects.labels != ()
        known = panel.arrays.used if by_node else panel.arrays.used.any(axis=0, keepdims=True)
        values = np.tile(np.where(known, 0.0, np.nan), (len(self._taus), 1, 1))
        self._by_node.effects.add_to(values, blocks)
        coords = self._coords("tau", *["node"] * by_node) | {"time": panel.times.rename("time")}
        return xr.DataArray(
            values if by_node else values[:, 0], coords, list(coords), "time_effect"
        )

    @property
    def fixed_effects(self) -> xr.DataArray | None:
        """Intercepts over ``tau`` and ``node``; None unless the model has ``fe(node)``."""
        if (values := self._node_effects) is None:
            return None
        return self._labelled(values[..., 0], "fixed_effect", "tau", "node")

    @property
    def node_slopes(self) -> xr.DataArray | None:
        """Slopes over ``tau``, ``node`` and ``term``; None unless ``fe()`` has ``slopes=``."""
        if (values := self._node_effects) is None or not self._panel.recipe.slopes:
            return None
        coords = self._coords("tau", "node") | {"term": list(self._panel.recipe.slopes)}
        return xr.DataArray(values[..., 1:], coords, list(coords), "node_slope")

    @property
    def _node_effects(self) -> Floats | None:
        values = self._by_node.effects.values.get(NODE)
        observed = self._panel.arrays.observed[:, None]
        return None if values is None else np.where(observed, values, np.nan)

    @property
    def alpha(self) -> xr.DataArray | None:
        """Susceptibility over ``tau`` and ``row_group``; None unless θ = α + β or θ = αβ."""
        return factor(self, "alpha", "row_group", slice(None, self.G))

    @property
    def beta(self) -> xr.DataArray | None:
        """Influence over ``tau`` and ``col_group``; None unless θ = α + β or θ = αβ."""
        return factor(self, "beta", "col_group", slice(self.G, None))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return confidence intervals from the normal approximation.

        Parameters
        ----------
        alpha : float, default 0.05
            Intervals have level 1 - ``alpha``.

        Returns
        -------
        pandas.DataFrame
            ``conf_low`` and ``conf_high``, indexed like ``params``.
        """
        return self.tidy(alpha)[["conf_low", "conf_high"]].set_axis(index_of(self))

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of ``params``, joint across groups and quantiles.

        Returns
        -------
        pandas.DataFrame
            Indexed like ``params`` on both sides; NaN where there is no standard error.
        """
        kept, index = _reported(self), index_of(self)
        return pd.DataFrame(self._covariance.matrix[np.ix_(kept, kept)], index, index)

    def tidy(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row per coefficient.

        Parameters
        ----------
        alpha : float, default 0.05
            Intervals have level 1 - ``alpha``.

        Returns
        -------
        pandas.DataFrame
            The columns are ``tau, row_group, col_group, term, estimate, std_error, statistic,
            p_value, conf_low, conf_high``. ``col_group`` is null except for network effects.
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

    def factors(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return α and β of an additive or multiplicative model.

        Parameters
        ----------
        alpha : float, default 0.05
            Intervals have level 1 - ``alpha``.

        Returns
        -------
        pandas.DataFrame
            In the form of ``tidy()``. The first row group's α is fixed, at 0 or 1, and has a
            standard error of zero. With several network terms, the column ``network`` tells them
            apart.
        """
        if not self._has_factors:
            raise OptionError(
                "alpha and beta exist only in a model with a network term and "
                f"{option('structure', 'additive')} or 'multiplicative'. The network effects are "
                "in theta."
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


def _reported(res: ResultsBase) -> Ints:
    """The flat position of each row of ``tidy()``."""
    coefs = res._estimate.coefs
    return np.arange(coefs.size).reshape(coefs.shape)[..., list(res._names)].ravel()


def index_of(res: ResultsBase) -> pd.MultiIndex:
    levels = {**res._coords("tau", "row_group"), "term": list(res._names.values())}
    # Codes in rising order let pandas slice the index, though the terms are not sorted.
    codes = np.indices([len(level) for level in levels.values()]).reshape(3, -1)
    return pd.MultiIndex(list(levels.values()), list(codes), names=list(levels))


def series(res: ResultsBase, values: Floats, name: str) -> pd.Series:
    return pd.Series(values.ravel()[_reported(res)], index_of(res), name=name)


def factor(res: ResultsBase, name: str, dim: str, part: slice) -> xr.DataArray | None:
    if not res._has_factors:
        return None
    return res._labelled(factor_values(res)[:, part], name, "tau", dim)


def factor_values(res: ResultsBase, m: int = 0) -> Floats:
    """(K, G + H): α, then β."""
    assert isinstance(res._structure, FactorStructure)
    term = res._layout.term(m)
    values = np.concatenate(res._structure.factors(res._estimate.coefs[..., term]), -1)
    # Every factor is measured against the first row group.
    reached = res._estimate.estimable[:, term]
    return np.where(np.r_[reached.any(axis=1) & reached[0].any(), reached[0]], values, np.nan)


def factor_errors(res: ResultsBase, m: int = 0) -> Floats:
    assert isinstance(res._structure, FactorStructure)
    coefs, term = res._estimate.coefs, res._layout.term(m)
    theta, kept = coefs[..., term], np.arange(coefs.size).reshape(coefs.shape)[..., term].ravel()
    matrix = factor_covariance(res._structure, theta, res._covariance.matrix[np.ix_(kept, kept)])
    return np.sqrt(np.maximum(np.diag(matrix), 0)).reshape(len(theta), -1)

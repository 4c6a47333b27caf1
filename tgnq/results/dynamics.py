"""What a fit implies beyond the next period: B(τ), spillovers and forecasts."""

import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from tgnq._util.checks import a_few, warn, whole_number
from tgnq._util.typing import Floats
from tgnq.core.estimate import NodeCoefficients
from tgnq.errors import OptionError
from tgnq.forecasting.paths import checked_levels
from tgnq.forecasting.paths import forecast as simulated_quantiles
from tgnq.inference import spillovers as linear
from tgnq.results.base import ResultsBase, one_or_more

_VARIABLE = re.compile(r"\b[^\W\d]\w*\b(?![(.])")  # a name, but not that of a function or module
_FIXED_TAU = (
    "Holds tau fixed: every node stays at the same quantile in every period. "
    "These are not quantiles of a multi-step outcome."
)


def forecast(
    self: ResultsBase,
    steps: int,
    exog: Any = None,
    *,
    taus: Any = None,
    paths: int = 1000,
    seed: int = 0,
) -> xr.DataArray:
    """Return quantiles of the periods after the sample, over ``tau``, ``node`` and ``time``.

    Paths are simulated from the sorted one-step quantiles, interpolated linearly in
    Φ⁻¹(τ) and extended so beyond the outermost, which makes both tails normal. Nodes
    draw independently, and the coefficients count as known. The first step is exact.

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

    Returns
    -------
    xarray.DataArray
        The coordinate ``step`` counts the periods ahead.

    Raises
    ------
    tgnq.errors.DataError
        If ``exog`` lacks a future value that the formula needs, or the paths explode.
    tgnq.errors.OptionError
        If an option is not allowed, or the fit has too few quantiles to simulate from.
    """
    levels = self._taus.copy() if taus is None else np.unique(checked_levels(taus))
    future = self._panel.future(steps, exog)
    model = self._by_node, self._panel.arrays, self._taus
    steps = len(future.times)
    quantiles = simulated_quantiles(*model, future, steps, levels=levels, paths=paths, seed=seed)
    coords = {"tau": levels, **self._coords("node"), "time": future.times.rename("time")}
    steps_ahead = {"step": ("time", np.arange(1, steps + 1))}
    return xr.DataArray(quantiles, coords | steps_ahead, list(coords), name="quantile")


def transition_matrix(self: ResultsBase, tau: float) -> sparse.csr_array:
    """Return B(τ) = W ∘ Θ(τ) + diag ν(τ) of eq. 2.2.

    Parameters
    ----------
    tau : float
        A fitted level.

    Returns
    -------
    scipy.sparse.csr_array
        Rows receive and columns send, both in the order of ``memberships``.

    Raises
    ------
    tgnq.errors.OptionError
        If ``tau`` was not fitted.
    """
    return _transitions(self, [self._tau_position(tau)])[0]


def spectral_radius(self: ResultsBase, tau: float | None = None) -> pd.Series | float:
    """Return the largest modulus of an eigenvalue of B(τ).

    Parameters
    ----------
    tau : float, optional
        A fitted level; by default all.

    Returns
    -------
    float or pandas.Series
        One value, or a Series by τ.

    Raises
    ------
    tgnq.errors.OptionError
        If ``tau`` was not fitted.
    """
    if tau is not None:
        return linear.spectral_radius(transition_matrix(self, tau))
    radii = map(linear.spectral_radius, _transitions(self, self._tau_positions(None)))
    return pd.Series(radii, pd.Index(self.taus, name="tau"), name="spectral_radius")


def spillovers(self: ResultsBase) -> xr.Dataset:
    """Return the influence that each node and group sends and receives, holding τ fixed.

    Returns
    -------
    xarray.Dataset
        Over ``tau, node``: ``sent``, the summed change in a node's followers one period
        after it rises by one; ``received``, its own change after all its followees do;
        and ``total_sent`` and ``total_received``, the column and row sums of
        B + B² + …, NaN unless the spectral radius is below one. ``group_sent`` is the
        mean of ``sent`` in each column group, and ``group_received`` that of ``received``
        in each row group. ``flow`` sums w·θ over the edges between each pair of groups.

    Raises
    ------
    tgnq.errors.OptionError
        If the model has no network term.
    """
    self._require_network("spillovers()")
    _warn_of_other_lags(self)
    effects, network = _identified(self), self._panel.arrays.network_terms[0]
    by_node = linear.spillovers(effects, network, self._panel.own_lag)
    groups = self._estimate.rows, self._estimate.cols, self.G, self.H
    variables: dict[str, Any] = {
        name: (("tau", "node"), values) for name, values in vars(by_node).items()
    }
    for name, side, numbers, n_groups in (
        ("sent", "col_group", self._col_numbers, self.H),
        ("received", "row_group", self._row_numbers, self.G),
    ):
        members = numbers[:, None] == np.arange(1, n_groups + 1)
        means = getattr(by_node, name) @ members / np.maximum(members.sum(axis=0), 1)
        variables[f"group_{name}"] = ("tau", side), means
    flows = linear.group_flows(effects, network, *groups)
    variables["flow"] = ("tau", "row_group", "col_group"), flows
    coords = self._coords("tau", "node", "row_group", "col_group")
    return xr.Dataset(variables, coords, {"note": _FIXED_TAU})


def impulse_response(
    self: ResultsBase, shock: Any, steps: int = 10, *, tau: Any = None
) -> xr.DataArray:
    """Return B(τ)ˢ times a shock, over ``tau``, ``node`` and ``step``, holding τ fixed.

    Parameters
    ----------
    shock : node, list, dict or pandas.Series
        A node or a list of nodes, each raised by one; or a dict or Series of sizes by node.
    steps : int, default 10
        How many periods to follow it. Step 0 is the shock itself.
    tau : float or list of float, optional
        One fitted level or several; by default all.

    Returns
    -------
    xarray.DataArray
        The change in each node. These are not quantiles of a multi-step outcome.

    Raises
    ------
    tgnq.errors.OptionError
        If a node or level is not the fit's, or a size is not a finite number.
    """
    steps, shown = whole_number("steps", steps), self._tau_positions(tau)
    sizes = _shock(self, shock)
    responses = [linear.impulse_response(b, sizes, steps).T for b in _transitions(self, shown)]
    coords = {"tau": self._taus[shown], **self._coords("node"), "step": np.arange(steps + 1)}
    return xr.DataArray(responses, coords, list(coords), "response", {"note": _FIXED_TAU})


def _shock(self: ResultsBase, shock: Any) -> Floats:
    if isinstance(shock, Mapping | pd.Series):
        pairs = list(shock.items())
    else:
        pairs = [(node, 1.0) for node in one_or_more("shock", shock)]
    for node, size in pairs:
        if not isinstance(size, Real) or not np.isfinite(float(size)):
            raise OptionError(f"The shock to {node!r} must be a finite number; got {size!r}.")
    sizes = np.zeros(len(self._panel.nodes))
    sizes[self._node_positions([node for node, _ in pairs])] = [size for _, size in pairs]
    return sizes


def _transitions(self: ResultsBase, positions: list[int]) -> list[sparse.csr_array]:
    _warn_of_other_lags(self)
    model = _identified(self), self._panel.arrays.network_terms[0], self._panel.own_lag
    return [linear.transition_matrix(*model, k) for k in positions]


def _identified(self: ResultsBase) -> NodeCoefficients:
    """Return the effects with zeros for the nodes whose row group is arbitrary."""
    effects, arrays = self._by_node, self._panel.arrays
    pairs = zip(effects.edges, arrays.network_terms, strict=True)
    edges = tuple(theta * arrays.observed[term.followers] for theta, term in pairs)
    return replace(effects, edges=edges, nodes=effects.nodes * arrays.observed[:, None])


def _warn_of_other_lags(self: ResultsBase) -> None:
    panel = self._panel
    response = set(_VARIABLE.findall(panel.response))
    others = [
        term
        for p, term in enumerate(panel.terms)
        if p != panel.own_lag and "lag(" in term and response & set(_VARIABLE.findall(term))
    ]
    if others:
        warn(
            f"B(tau) holds only the network term and the response's first lag, and leaves out "
            f"{a_few(others)}. forecast() uses every term."
        )

"""What a fit implies beyond the next period: B(τ), spillovers and forecasts."""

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
from tgnq.errors import OptionError
from tgnq.forecasting.paths import checked_levels
from tgnq.forecasting.paths import forecast as simulated_quantiles
from tgnq.formula.filters import response_filters
from tgnq.inference import spillovers as linear
from tgnq.results.base import ResultsBase, one_or_more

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
    quantiles = simulated_quantiles(*model, future, levels=levels, paths=paths, seed=seed)
    coords = {"tau": levels, **self._coords("node"), "time": future.times.rename("time")}
    steps_ahead = {"step": ("time", np.arange(1, steps + 1))}
    return xr.DataArray(quantiles, coords | steps_ahead, list(coords), name="quantile")


def transition_matrix(self: ResultsBase, tau: float, *, lag: int | None = None) -> sparse.csr_array:
    """Return B(τ) = W ∘ Θ(τ) + diag ν(τ) of eq. 2.2.

    Parameters
    ----------
    tau : float
        A fitted level.
    lag : int, optional
        Which of B₁, B₂, … to return, in a model with further lags. By default the first, with
        a warning if there are others.

    Returns
    -------
    scipy.sparse.csr_array
        Rows receive and columns send, both in the order of ``memberships``.

    Raises
    ------
    tgnq.errors.OptionError
        If ``tau`` was not fitted.
    """
    matrices = linear_system(self).lag_matrices(self._tau_position(tau))
    if lag is None and any(matrix.count_nonzero() for matrix in matrices[1:]):
        warn(
            f"This is the first of {len(matrices)} lags' matrices. Ask for each with lag=; "
            "spectral_radius(), spillovers() and impulse_response() use them all."
        )
    place = 0 if lag is None else whole_number("lag", lag) - 1
    return matrices[place] if place < len(matrices) else sparse.csr_array(matrices[0].shape)


def spectral_radius(self: ResultsBase, tau: float | None = None) -> pd.Series | float:
    """Return the largest modulus of an eigenvalue of B(τ), in companion form over all lags.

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
    system = linear_system(self)
    if tau is not None:
        return linear.spectral_radius(system.companion(self._tau_position(tau)))
    radii = [linear.spectral_radius(system.companion(k)) for k in self._tau_positions(None)]
    return pd.Series(radii, pd.Index(self.taus, name="tau"), name="spectral_radius")


def spillovers(self: ResultsBase) -> xr.Dataset:
    """Return the influence that each node and group sends and receives, holding τ fixed.

    Returns
    -------
    xarray.Dataset
        Over ``tau, node``: ``sent``, the summed change in a node's followers that a rise
        of one causes directly, at any lag; ``received``, its own change after all its followees do;
        and ``total_sent`` and ``total_received``, the column and row sums of the responses over
        all steps, NaN unless the spectral radius is below one. ``group_sent`` is the
        mean of ``sent`` in each column group, and ``group_received`` that of ``received``
        in each row group. ``flow`` sums w·θ over the edges between each pair of groups.

    Raises
    ------
    tgnq.errors.OptionError
        If the model has no network term.
    """
    self._require_network("spillovers()")
    system = linear_system(self)
    by_node = linear.spillovers(system)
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
    flows = linear.group_flows(system, *groups)
    variables["flow"] = ("tau", "row_group", "col_group"), flows
    coords = self._coords("tau", "node", "row_group", "col_group")
    return xr.Dataset(variables, coords, {"note": _FIXED_TAU})


def impulse_response(
    self: ResultsBase, shock: Any, steps: int = 10, *, tau: Any = None
) -> xr.DataArray:
    """Return the response to a shock, over ``tau``, ``node`` and ``step``, holding τ fixed.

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
    system = linear_system(self)
    responses = [linear.impulse_response(system.companion(k), sizes, steps).T for k in shown]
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


def linear_system(self: ResultsBase) -> linear.LinearSystem:
    """Return the fit's linear dynamics, with zeros for the nodes whose row group is arbitrary."""
    coefs, arrays, filters = self._by_node, self._panel.arrays, response_filters(self._panel)
    if filters.others:
        warn(
            f"B(tau) holds only the terms that are sums of the response's lags, and leaves out "
            f"{a_few(filters.others)}. forecast() uses every term."
        )
    pairs = zip(coefs.edges, arrays.network_terms, strict=True)
    edges = tuple(theta * arrays.observed[term.weights.followers] for theta, term in pairs)
    coefs = replace(coefs, edges=edges, nodes=coefs.nodes * arrays.observed[:, None])
    return linear.LinearSystem(coefs, arrays.network_terms, filters.covariates, filters.senders)

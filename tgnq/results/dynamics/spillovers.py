"""How a change spreads with τ held fixed: B(τ), spillovers and impulse responses."""

from collections.abc import Mapping
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from tgnq._util.checks import a_few, flag, warn, whole_number
from tgnq._util.limits import MAX_STEPS
from tgnq._util.typing import Bools, Floats
from tgnq.errors import OptionError
from tgnq.formula.filters import Filters, response_filters
from tgnq.inference import spillovers as linear
from tgnq.results.dynamics.intervals import limits_of
from tgnq.results.fits.base import ResultsBase, one_or_more

_FIXED_TAU = (
    "Holds tau fixed: every node stays at the same quantile in every period. "
    "These are not quantiles of a multi-step outcome."
)
_DIMS = {
    "group_sent": ["col_group"],
    "group_received": ["row_group"],
    "flow": ["row_group", "col_group"],
}


class SpilloverMethods(ResultsBase):
    def transition_matrix(self, tau: float, *, lag: int | None = None) -> sparse.csr_array:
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
        """
        matrices = linear_system(self).lag_matrices(self._tau_position(tau))
        if lag is None and any(matrix.count_nonzero() for matrix in matrices[1:]):
            warn(
                f"This is the first of {len(matrices)} lags' matrices. Ask for each with lag=; "
                "spectral_radius(), spillovers() and impulse_response() use them all."
            )
        place = 0 if lag is None else whole_number("lag", lag) - 1
        return matrices[place] if place < len(matrices) else sparse.csr_array(matrices[0].shape)

    def spectral_radius(self, tau: float | None = None) -> pd.Series | float:
        """Return the largest modulus of an eigenvalue of B(τ), in companion form over all lags.

        Parameters
        ----------
        tau : float, optional
            A fitted level; by default all.
        """
        system = linear_system(self)
        if tau is not None:
            return linear.spectral_radius(system.companion(self._tau_position(tau)))
        radii = [linear.spectral_radius(system.companion(k)) for k in self._tau_positions(None)]
        return pd.Series(radii, pd.Index(self.taus, name="tau"), name="spectral_radius")

    def spillovers(
        self,
        *,
        net: bool = False,
        intervals: bool = False,
        alpha: float = 0.05,
        draws: int = 500,
        seed: int = 0,
    ) -> xr.Dataset:
        """Return the influence that each node and group sends and receives, holding τ fixed.

        Parameters
        ----------
        net : bool, default False
            Add ``net`` and ``total_net``: what each node sends less what it receives.
        intervals : bool, default False
            Add pointwise intervals, from draws of the coefficients under the fit's covariance.
            Averaged results also draw each node's groups.
        alpha : float, default 0.05
            Intervals have level 1 - ``alpha``.
        draws : int, default 500
            How many draws the intervals rest on.
        seed : int, default 0
            Decides the draws.

        Returns
        -------
        xarray.Dataset
            Over ``tau, node``: ``sent``, the summed change in a node's followers that a rise
            of one causes directly, at any lag; ``received``, its own change after all its followees
            do; and ``total_sent`` and ``total_received``, the column and row sums of the responses
            over all steps, NaN unless the spectral radius is below one. ``group_sent`` is the mean
            of ``sent`` in each column group, and ``group_received`` that of ``received`` in each
            row group. ``flow`` sums w·θ over the edges between each pair of groups. With
            ``intervals`` each has its limits beside it, as ``sent_lower`` and ``sent_upper``.
        """
        self._require_network("spillovers()")
        system, measure = linear_system(self), partial(_influence, self, flag("net", net))
        found = measure(system)
        variables = {name: (("tau", *_DIMS.get(name, ["node"])), found[name]) for name in found}
        if flag("intervals", intervals):
            limits = limits_of(self, measure, system, self._tau_positions(None), alpha, draws, seed)
            for name, (lower, upper) in limits.items():
                dims = variables[name][0]
                variables |= {f"{name}_lower": (dims, lower), f"{name}_upper": (dims, upper)}
        coords = self._coords("tau", "node", "row_group", "col_group")
        return xr.Dataset(variables, coords, {"note": _FIXED_TAU})

    def impulse_response(
        self,
        shock: Any,
        steps: int = 10,
        *,
        tau: Any = None,
        intervals: bool = False,
        alpha: float = 0.05,
        draws: int = 500,
        seed: int = 0,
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
        intervals : bool, default False
            Add pointwise intervals, from draws of the coefficients under the fit's covariance.
            Averaged results also draw each node's groups.
        alpha : float, default 0.05
            Intervals have level 1 - ``alpha``.
        draws : int, default 500
            How many draws the intervals rest on.
        seed : int, default 0
            Decides the draws.

        Returns
        -------
        xarray.DataArray
            The change in each node. These are not quantiles of a multi-step outcome. With
            ``intervals``, the coordinates ``lower`` and ``upper`` hold the limits.
        """
        steps, shown = whole_number("steps", steps, most=MAX_STEPS), self._tau_positions(tau)
        sizes, system = _shock(self, shock), linear_system(self)

        def measure(system: linear.LinearSystem) -> dict[str, Floats]:
            by_tau = [linear.impulse_response(system.companion(k), sizes, steps).T for k in shown]
            responses = np.array(by_tau)
            responses[:, ~self._panel.arrays.observed, 1:] = np.nan
            return {"response": responses}

        coords = {"tau": self._taus[shown], **self._coords("node"), "step": np.arange(steps + 1)}
        dims = list(coords)
        if flag("intervals", intervals):
            lower, upper = limits_of(self, measure, system, shown, alpha, draws, seed)["response"]
            coords |= {"lower": (dims, lower), "upper": (dims, upper)}
        return xr.DataArray(
            measure(system)["response"], coords, dims, "response", {"note": _FIXED_TAU}
        )


def _influence(res: ResultsBase, net: bool, system: linear.LinearSystem) -> dict[str, Floats]:
    found = dict(vars(linear.spillovers(system)))
    for side, unknown in (("received", ~res._panel.arrays.observed), ("sent", _unplaced(res))):
        found[side][:, unknown] = found[f"total_{side}"][:, unknown] = np.nan
    if net:
        found["net"] = found["sent"] - found["received"]
        found["total_net"] = found["total_sent"] - found["total_received"]
    for name, numbers, n_groups in (
        ("sent", res._col_numbers, res.H),
        ("received", res._row_numbers, res.G),
    ):
        members = numbers[:, None] == np.arange(1, n_groups + 1)
        found[f"group_{name}"] = (
            np.nan_to_num(found[name]) @ members / np.maximum(members.sum(axis=0), 1)
        )
    groups = res._estimate.rows, res._estimate.cols, res.G, res.H
    return found | {"flow": linear.group_flows(system, *groups)}


def _unplaced(res: ResultsBase) -> Bools:
    """Return the nodes with followers, whose effect on them is that of an arbitrary group."""
    arrays = res._panel.arrays
    has_followers = arrays.graph.T @ (1.0 * arrays.observed) > 0
    return np.asarray(has_followers & (res._col_numbers == 0) & (res.H > 1))


def _shock(res: ResultsBase, shock: Any) -> Floats:
    if isinstance(shock, Mapping | pd.Series):
        pairs = list(shock.items())
    else:
        pairs = [(node, 1.0) for node in one_or_more("shock", shock)]
    for node, size in pairs:
        if not isinstance(size, Real) or not np.isfinite(float(size)):
            raise OptionError(f"The shock to {node!r} must be a finite number; got {size!r}.")
    sizes = np.zeros(len(res._panel.nodes))
    sizes[res._node_positions([node for node, _ in pairs])] = [size for _, size in pairs]
    return sizes


def linear_system(res: ResultsBase) -> linear.LinearSystem:
    """Return the fit's linear dynamics, and warn of what they leave out."""
    warn_of_other_terms(filters := response_filters(res._panel))
    if (unknown := ~res._panel.arrays.observed | _unplaced(res)).any():
        warn(
            f"The fit has no coefficients for {a_few(res._panel.nodes[unknown])}, which have no "
            "row in the loss or send nothing to one. What needs those is NaN, and the other "
            "nodes' dynamics hold them fixed."
        )
    return system_of(res, filters)


def system_of(res: ResultsBase, filters: Filters) -> linear.LinearSystem:
    """Return the linear dynamics, with zeros for the nodes whose row group is arbitrary."""
    coefs, arrays = res._by_node, res._panel.arrays
    system = linear.LinearSystem(coefs, arrays.network_terms, filters.covariates, filters.senders)
    return system.with_coefs(coefs, arrays.observed)


def warn_of_other_terms(filters: Filters) -> None:
    if filters.others:
        warn(
            f"B(tau) holds only the terms that are sums of the response's lags, and leaves out "
            f"{a_few(filters.others)}. forecast() uses every term."
        )

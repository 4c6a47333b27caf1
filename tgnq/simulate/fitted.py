"""Draw a new response from a fitted model, on its own network and covariates."""

from collections.abc import Generator
from typing import Any

import numpy as np
import xarray as xr

from tgnq._util.checks import a_few, whole_number
from tgnq._util.typing import Floats
from tgnq.errors import DataError, OptionError
from tgnq.forecasting.paths import ConditionalQuantiles, interpolate, require_two_quantiles
from tgnq.formula.filters import Filters, response_filters
from tgnq.formula.future import Regressors, make_future
from tgnq.formula.panel import Panel


def from_fit(results: Any, data: Any = None, *, seed: int = 0) -> xr.DataArray:
    """Simulate the response afresh over the periods of a fit, as for a parametric bootstrap.

    The paths start from the observed initial periods. Each cell is drawn from its fitted
    quantiles by the rule of ``results.forecast``. Cells that the fit dropped keep their observed
    value, so that missing ones stay missing.

    Parameters
    ----------
    results : TGNQResults or AveragedResults
        Plain or averaged results, at two or more quantiles.
    data : xarray.Dataset or DataFrame, optional
        The data of the fit. They are needed only when a term involves the response other than
        as a sum of its lags, such as ``lag(y):x`` or ``lag(common(y))``.
    seed : int, default 0
        Decides the draw.

    Returns
    -------
    xarray.DataArray
        The response as the formula's left side has it, by node and time.

    Raises
    ------
    tgnq.errors.OptionError
        If ``results`` is not a fit at two or more quantiles.

    Examples
    --------
    >>> from tgnq import simulate
    >>> sample = simulate.panel(N=40, T=30)
    >>> results = sample.model().fit(1, 1)
    >>> redrawn = sample.data.assign(y=simulate.from_fit(results, seed=1))
    >>> redrawn["y"].shape
    (40, 30)
    """
    panel = getattr(results, "_panel", None)
    if not isinstance(panel, Panel) or not hasattr(results, "memberships"):
        raise OptionError(f"from_fit takes the results of a fit; got a {type(results).__name__}.")
    rng = np.random.default_rng(whole_number("seed", seed, least=0))
    arrays, sample, taus = panel.arrays, panel.sample, np.array(results.taus)
    require_two_quantiles(taus)
    next_quantiles = ConditionalQuantiles(results._by_node, arrays)
    y, filters = sample.response.copy(), response_filters(panel)
    if not filters.others:
        regressors = _shifted(panel, filters)
    elif data is None:
        raise DataError(
            f"{a_few(filters.others)} must be recomputed along the simulated paths. Pass the data "
            "of the fit as data=."
        )
    else:
        past = sample.head(0)
        regressors = make_future(
            panel.recipe, past, panel.nodes, arrays.n_periods, data
        ).regressors()

    dates = np.transpose([term.in_force for term in arrays.network_terms])
    for t, now in enumerate(range(sample.start, len(sample.times))):
        x, senders = regressors.send(y[None, :, now - 1]) if t else next(regressors)
        drawn = interpolate(next_quantiles(x, senders, dates[t], t), taus, rng.random((1, len(y))))
        np.copyto(y[:, now], drawn[0], where=arrays.used[:, t])
    labels = {panel.node_name: panel.nodes, panel.time_name: sample.times}
    coords = {name: index.rename(name) for name, index in labels.items()}
    return xr.DataArray(y, coords, list(coords), name=panel.response)


def _shifted(panel: Panel, filters: Filters) -> Generator[Regressors, Floats, None]:
    """Yield the fit's own regressors, moved by what the draws change in the response's lags."""
    arrays = panel.arrays
    x, changes = (
        arrays.own_regressors.swapaxes(0, 1),
        np.zeros((filters.senders.shape[1], arrays.n_nodes)),
    )
    for t in range(arrays.n_periods):
        sent = [
            np.where(term.known[:, t], term.sender[:, t], np.nan) for term in arrays.network_terms
        ]
        now = x[..., t] + filters.covariates @ changes, sent + filters.senders @ changes
        drawn = yield now[0].T[None], now[1][:, None]
        changes = np.vstack([np.nan_to_num(drawn - panel.actual[:, t]), changes[:-1]])

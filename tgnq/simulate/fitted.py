"""Draw a new response from a fitted model, on its own network and covariates."""

import re
from typing import Any

import numpy as np
import xarray as xr

from tgnq._util.checks import a_few, whole_number
from tgnq.errors import DataError, OptionError
from tgnq.forecasting.paths import ConditionalQuantiles, interpolate, require_two_quantiles
from tgnq.formula.future import make_future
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
        The data of the fit. They are needed only when a term other than ``lag(y)`` and the
        network term involves the response.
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
    tgnq.errors.DataError
        If ``data`` is needed and not given.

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
    future = None
    if terms := _terms_to_recompute(panel):
        if data is None:
            raise DataError(
                f"{a_few(terms)} must be recomputed along the simulated paths. Pass the data of "
                "the fit as data=."
            )
        future = make_future(panel.recipe, sample.head(0), panel.nodes, arrays.n_periods, data)

    y = sample.response.copy()
    for t, now in enumerate(range(sample.start, len(sample.times))):
        if future:
            x, sender = future(y[None, :, sample.start : now])
        else:
            x, sender = arrays.x[None, :, :, t].copy(), y[None, None, :, now - 1]
            if panel.own_lag is not None:
                x[:, :, panel.own_lag] = sender[0]
        drawn = interpolate(next_quantiles(x, sender), taus, rng.random((1, len(y))))
        np.copyto(y[:, now], drawn[0], where=arrays.used[:, t])
    labels = {panel.node_name: panel.nodes, panel.time_name: sample.times}
    coords = {name: index.rename(name) for name, index in labels.items()}
    return xr.DataArray(y, coords, list(coords), name=panel.response)


def _terms_to_recompute(panel: Panel) -> list[str]:
    """Return the terms, but for the own lag, that name a variable of the response."""
    names = "|".join(map(re.escape, panel.recipe.response_inputs or [panel.response]))
    others = [term for p, term in enumerate(panel.terms) if p != panel.own_lag]
    return [term for term in others if re.search(rf"(?<!\w)({names})(?!\w)", term)]

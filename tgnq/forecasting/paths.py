"""Multi-step quantiles, from paths drawn through the fitted one-step quantiles."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from tgnq._util.checks import whole_number
from tgnq._util.limits import require_memory
from tgnq._util.parallel import check_cancelled
from tgnq._util.typing import Floats
from tgnq.core.arrays import PanelArrays
from tgnq.core.estimate import NodeCoefficients
from tgnq.core.network import spread_weights
from tgnq.errors import DataError, OptionError

# From the (S, N, s) responses so far to the next step's x (S, N, P) and senders (M, S, N).
Regressors = Callable[[Floats], tuple[Floats, Floats]]

_CELLS_PER_BATCH = 500_000
_EXPLODED = 1e100


def forecast(
    coefs: NodeCoefficients,
    arrays: PanelArrays,
    taus: Floats,
    regressors: Regressors,
    steps: int,
    *,
    levels: Any = None,
    paths: int = 1000,
    seed: int = 0,
) -> Floats:
    """Return the (L, N, steps) quantiles at ``levels`` (by default ``taus``) of each next response.

    The first step is exact: the sorted one-step quantiles. A node whose regressors are missing,
    or that the fit never observed, gets NaN.
    """
    levels = taus if levels is None else checked_levels(levels)
    paths, seed = whole_number("paths", paths, least=2), whole_number("seed", seed, least=0)
    N, next_quantiles = arrays.n_nodes, ConditionalQuantiles(coefs, arrays)
    first = next_quantiles(*regressors(np.zeros((1, N, 0))))
    if steps == 1 and np.array_equal(levels, taus) and len(taus) == 1:
        return first.swapaxes(1, 2)
    require_two_quantiles(taus)
    quantiles = np.empty((len(levels), N, steps))
    quantiles[:, :, 0] = interpolate(first, taus, np.tile(levels[:, None], N))
    if steps == 1:
        return quantiles

    require_memory(
        8 * paths * N * (steps + 1),
        f"Simulating {paths:,} paths of {N:,} nodes over {steps} steps",
        "Lower paths or steps.",
    )
    rng, simulated = np.random.default_rng(seed), np.empty((paths, N, steps))
    for batch in np.array_split(simulated, min(-(-paths * N // _CELLS_PER_BATCH), paths)):
        for step in range(steps):
            check_cancelled()
            knots = next_quantiles(*regressors(batch[:, :, :step])) if step else first
            batch[:, :, step] = interpolate(knots, taus, _stratified(rng, len(batch), N))
    for step in range(1, steps):
        quantiles[:, :, step] = np.quantile(simulated[:, :, step], levels, axis=0, method="hazen")
    return quantiles


class ConditionalQuantiles:
    """Maps x (S, N, P) and senders (M, S, N) to the sorted (K, S, N) quantiles of eq. 2.1."""

    def __init__(self, coefs: NodeCoefficients, arrays: PanelArrays):
        self._coefs, self._arrays = coefs, arrays
        self._networks = [
            (term.weights, sparse.vstack([term.times(theta) for theta in edges], format="csr"))
            for term, edges in zip(arrays.network_terms, coefs.edges, strict=True)
        ]

    def __call__(self, x: Floats, senders: Floats) -> Floats:
        quantiles = (self._coefs.nodes.swapaxes(0, 1) @ x.transpose(1, 2, 0)).swapaxes(0, 1)
        for (weights, weighted), sender in zip(self._networks, senders, strict=True):
            known = ~np.isnan(sender.T)
            reweight = spread_weights(weights, known)
            sums = (weighted @ np.where(known, sender.T, 0.0)).reshape(quantiles.shape)
            quantiles += sums * np.where(np.isfinite(reweight), reweight, np.nan)
        quantiles[:, ~self._arrays.observed] = np.nan
        if (np.abs(quantiles) > _EXPLODED).any():
            raise DataError("The simulated paths explode: the fitted process is not stable.")
        return np.sort(self._coefs.effects.add_to(quantiles).swapaxes(1, 2), axis=0)


def interpolate(quantiles: Floats, taus: Floats, levels: Floats) -> Floats:
    """Read sorted (K, S or 1, N) quantiles at (S, N) levels, linearly in Φ⁻¹(τ).

    The outermost segments go on beyond the fitted levels, which makes both tails normal.
    """
    knots, scores = ndtri(np.sort(taus)), ndtri(levels)
    segment = np.clip(np.searchsorted(knots, scores) - 1, 0, len(knots) - 2)
    low, high = (np.take_along_axis(quantiles, segment[None] + i, axis=0)[0] for i in (0, 1))
    return low + (high - low) * (scores - knots[segment]) / np.diff(knots)[segment]


def require_two_quantiles(taus: Floats) -> None:
    if len(taus) < 2:
        raise OptionError(
            "One quantile does not describe a distribution to draw from. Fit the model at "
            "several taus, such as the default five."
        )


def checked_levels(levels: Any) -> Floats:
    """Return one quantile level, or several, as an array."""
    given = np.ravel(np.array(levels, dtype=object))
    if not len(given) or not all(isinstance(x, Real) and 0 < float(x) < 1 for x in given):
        raise OptionError(f"Quantile levels must lie strictly between 0 and 1; got {levels!r}.")
    return given.astype(float)


def _stratified(rng: np.random.Generator, n_paths: int, N: int) -> Floats:
    """Draw independent uniform levels by node, spread evenly over the paths for less noise."""
    strata = rng.permuted(np.tile(np.arange(n_paths)[:, None], N), axis=0)
    return np.clip((strata + rng.random((n_paths, N))) / n_paths, 1e-12, 1 - 1e-12)

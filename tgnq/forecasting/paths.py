"""Multi-step quantiles, from paths drawn through the fitted one-step quantiles."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from numbers import Real
from typing import Any, get_args

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from tgnq._util.checks import one_of, whole_number
from tgnq._util.choices import Shocks, Tails
from tgnq._util.limits import MAX_DRAWS, require_memory
from tgnq._util.parallel import check_cancelled
from tgnq._util.typing import Floats, Ints
from tgnq.core.arrays import PanelArrays
from tgnq.core.effects import FixedEffects
from tgnq.core.estimate import NodeCoefficients
from tgnq.core.network import NetworkTerm
from tgnq.errors import DataError, OptionError
from tgnq.forecasting.shocks import independent_levels, joint_levels, residual_ranks
from tgnq.forecasting.tails import EmpiricalTails
from tgnq.forecasting.unknown import StandIns, explain
from tgnq.formula.future import Future

_CELLS_PER_BATCH = 500_000
_EXPLODED = 1e100


def forecast(
    coefs: NodeCoefficients,
    arrays: PanelArrays,
    taus: Floats,
    future: Future,
    *,
    levels: Any = None,
    paths: int = 1000,
    seed: int = 0,
    shocks: Shocks = "independent",
    tails: Tails | None = None,
    aggregate: Callable[[Floats], Floats] | None = None,
    explains: bool = False,
) -> Floats:
    """Return the (L, N, steps) quantiles at ``levels`` (by default ``taus``) of each next response.

    The first step is exact: the sorted one-step quantiles. A node whose regressors are missing,
    or that the fit never observed, gets NaN; with ``explains``, a warning says why. ``aggregate``
    maps the (S, N, steps) paths to (S, A, steps) series, whose quantiles are returned instead.
    """
    levels = taus if levels is None else checked_levels(levels)
    paths, seed = whole_number("paths", paths, 2, MAX_DRAWS), whole_number("seed", seed, least=0)
    is_joint = one_of("shocks", shocks, get_args(Shocks)) == "joint"
    is_empirical = (
        is_joint if tails is None else one_of("tails", tails, get_args(Tails)) != "normal"
    )
    N, steps = arrays.n_nodes, len(future.times)
    first = ConditionalQuantiles(coefs, arrays)(*next(future.regressors()), future.in_force[0])
    is_exact = aggregate is None and steps == 1
    if explains and is_exact:
        explain(np.isnan(first[0].T), arrays, future)
    if is_exact and np.array_equal(levels, taus) and len(taus) == 1:
        return first.swapaxes(1, 2)
    require_two_quantiles(taus)
    read = partial(interpolate, tails=EmpiricalTails.of(coefs, arrays) if is_empirical else None)
    exact = read(first, taus, np.tile(levels[:, None], N))
    if is_exact:
        return exact[:, :, None]

    require_memory(
        8 * paths * N * (steps + 1),
        f"Simulating {paths:,} paths of {N:,} nodes over {steps} steps",
        "Lower paths or steps.",
    )
    simulated = _simulated(coefs, arrays, taus, future, first, read, paths, seed, is_joint)
    if explains:
        explain(np.isnan(simulated[0]), arrays, future)
    series = np.moveaxis(simulated if aggregate is None else aggregate(simulated), 2, 0)
    quantiles = np.dstack([np.quantile(step, levels, axis=0, method="hazen") for step in series])
    if aggregate is None:
        quantiles[:, :, 0] = exact
    return quantiles


def _simulated(
    coefs: NodeCoefficients,
    arrays: PanelArrays,
    taus: Floats,
    future: Future,
    first: Floats,
    read: Callable[[Floats, Floats, Floats], Floats],
    paths: int,
    seed: int,
    is_joint: bool,
) -> Floats:
    """Return (S, N, steps) paths that start from the quantiles ``first``."""
    N, steps, dates = arrays.n_nodes, len(future.times), future.in_force
    rng, simulated = np.random.default_rng(seed), np.empty((paths, N, steps))
    next_quantiles, draw = ConditionalQuantiles(coefs, arrays), partial(independent_levels, N=N)
    stand_ins = StandIns(future, taus)
    if is_joint:
        draw = partial(joint_levels, ranks=residual_ranks(rng, coefs, arrays, taus))
    for batch in np.array_split(simulated, min(-(-paths * N // _CELLS_PER_BATCH), paths)):
        regressors, knots = future.regressors(), first
        next(regressors)
        for step in range(steps):
            check_cancelled()
            if step:
                knots = next_quantiles(*regressors.send(batch[:, :, step - 1]), dates[step])
            batch[:, :, step] = read(stand_ins.filled(knots, step), taus, draw(rng, len(batch)))
    simulated[:, stand_ins.unknown] = np.nan
    return simulated


class ConditionalQuantiles:
    """Maps a step's regressors to the sorted (K, S, N) quantiles of eq. 2.1."""

    def __init__(self, coefs: NodeCoefficients, arrays: PanelArrays):
        self._coefs, self._own, self._arrays = coefs, coefs.own, arrays
        self._weighted = lru_cache(len(arrays.network_terms))(self._stacked)

    def _stacked(self, m: int, date: int) -> sparse.csr_array:
        weights = self._arrays.network_terms[m].weights
        return sparse.vstack([weights.at(date, theta) for theta in self._coefs.edges[m]], "csr")

    def __call__(self, x: Floats, senders: Floats, dates: Ints, period: int = 0) -> Floats:
        """``period`` picks the period effects, which exist only inside the sample."""
        quantiles = (self._own.swapaxes(0, 1) @ x.transpose(1, 2, 0)).swapaxes(0, 1)
        for m, (term, sent) in enumerate(zip(self._arrays.network_terms, senders, strict=True)):
            now = NetworkTerm.of(term.weights, sent.T, np.full(len(sent), dates[m]))
            sums = (self._weighted(m, dates[m]) @ now.sender).reshape(quantiles.shape)
            quantiles += sums * np.where(np.isfinite(now.reweight), now.reweight, np.nan)
        quantiles[:, ~self._arrays.observed] = np.nan
        if (np.abs(quantiles) > _EXPLODED).any():
            raise DataError("The simulated paths explode: the fitted process is not stable.")
        # The nodes' slopes are among x, so the intercepts alone are left.
        blocks = FixedEffects(tuple(replace(b, slopes=None) for b in self._arrays.fixed_effects))
        periods = np.array([period])
        effects = self._coefs.effects.in_periods(blocks, periods)
        return np.sort(
            effects.add_to(quantiles, blocks.cut(periods=periods)).swapaxes(1, 2), axis=0
        )


def interpolate(
    quantiles: Floats, taus: Floats, levels: Floats, tails: EmpiricalTails | None = None
) -> Floats:
    """Read sorted (K, S or 1, N) quantiles at (S, N) levels, linearly in Φ⁻¹(τ).

    Without ``tails``, the outermost segments go on beyond the fitted levels, as normal tails.
    """
    knots, scores = ndtri(np.sort(taus)), ndtri(levels)
    segment = np.clip(np.searchsorted(knots, scores) - 1, 0, len(knots) - 2)
    low, high = (np.take_along_axis(quantiles, segment[None] + i, axis=0)[0] for i in (0, 1))
    values = low + (high - low) * (scores - knots[segment]) / np.diff(knots)[segment]
    return values if tails is None else tails.applied(values, quantiles, taus, levels)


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

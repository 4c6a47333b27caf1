"""The quantile levels that paths draw: independent by node, or with the sample's dependence."""

import numpy as np
from scipy.special import ndtri

from tgnq._util.checks import warn
from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.arrays import PanelArrays
from tgnq.core.estimate import NodeCoefficients

_FEW_PERIODS = 20
_EDGE = 1e-12


def independent_levels(rng: np.random.Generator, n_paths: int, N: int) -> Floats:
    """Draw (S, N) uniform levels, each node's spread evenly over the paths for less noise."""
    strata = rng.permuted(np.tile(np.arange(n_paths)[:, None], N), axis=0)
    return _within(rng, strata, n_paths)


def joint_levels(rng: np.random.Generator, n_paths: int, ranks: Ints) -> Floats:
    """Draw (S, N) uniform levels: each path takes the ranks of one period of the sample."""
    periods = (independent_levels(rng, n_paths, 1)[:, 0] * len(ranks)).astype(int)
    return _within(rng, ranks[periods], len(ranks))


def residual_ranks(
    rng: np.random.Generator, coefs: NodeCoefficients, arrays: PanelArrays, taus: Floats
) -> Ints:
    """Return the (periods, N) rank, within its node, of each response's level under the fit."""
    periods = arrays.used.any(axis=0)
    if (n_periods := int(periods.sum())) < _FEW_PERIODS:
        warn(f"Joint shocks are rough: the fit has only {n_periods} period(s) to draw them from.")
    # A cell's weight multiplies its response and its quantiles alike, which leaves the level.
    scores = _scores(np.sort(coefs.predict(arrays), axis=0), taus, arrays.y)[:, periods]
    used = arrays.used[:, periods]
    # Responses that a fitted quantile passes through tie, whatever their last digits.
    ranks = _ranks(rng, np.where(used, scores.round(9), np.inf))
    if not used.all():
        levels = (ranks + 0.5) / np.maximum(used.sum(axis=1, keepdims=True), 1)
        ranks = _ranks(rng, _completed(rng, ndtri(np.where(used, levels, 0.5)), used))
    return ranks.T


def _scores(quantiles: Floats, taus: Floats, values: Floats) -> Floats:
    """Return Φ⁻¹ of the level of (N, T) values among sorted (K, N, T) quantiles."""
    knots = ndtri(np.sort(taus))
    segment = np.clip((quantiles < values).sum(axis=0) - 1, 0, len(knots) - 2)
    low, high = (np.take_along_axis(quantiles, segment[None] + i, axis=0)[0] for i in (0, 1))
    # Quantiles can coincide, as with counts. The floor keeps the order of the values beyond them.
    widths = np.maximum(high - low, _EDGE * (np.abs(values).max() or 1.0))
    return np.asarray(knots[segment] + np.diff(knots)[segment] * (values - low) / widths)


def _completed(rng: np.random.Generator, scores: Floats, used: Bools) -> Floats:
    """Draw missing normal scores given their period's others, with one correlation for all pairs.

    Independent draws would thin the common shock by the share of missing cells.
    """
    counts, sums = used.sum(axis=0), scores.sum(axis=0)
    products = (sums**2).sum() - (scores**2).sum()
    share = np.clip(products / max((counts * (counts - 1)).sum(), 1), 0, 0.999)
    spread = 1 - share + counts * share
    common = rng.normal(share * sums / spread, np.sqrt(share * (1 - share) / spread))
    return np.where(used, scores, rng.normal(common, np.sqrt(1 - share), scores.shape))


def _ranks(rng: np.random.Generator, values: Floats) -> Ints:
    """Rank each row from zero. Ties fall at random, or all nodes would share an order in time."""
    return np.lexsort((rng.random(values.shape), values)).argsort(axis=1)


def _within(rng: np.random.Generator, strata: Ints, n_strata: int) -> Floats:
    return np.clip((strata + rng.random(strata.shape)) / n_strata, _EDGE, 1 - _EDGE)

"""Tests of forecasts. The period is their unit, so nodes may share shocks in any way.

Forecasts ``step`` periods ahead overlap, so their errors may correlate up to ``step - 1`` apart.
"""

from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtri, stdtr, xlogy

from tgnq._util.typing import Floats
from tgnq.core.ties import without_rounding

FEWEST_PERIODS = 5  # that do not overlap
_HIT_LAGS, _FEWEST_FOR_LAGS = 4, 20
_PERMUTATIONS = 999
_MOST_PERMUTED = 2_000


def coverage_test(hits: Floats, weights: Floats, tau: float, step: int) -> float:
    """Return the p-value of "the (N, T) hits have the rate ``tau``".

    A sample that misses the few bad periods has both a low rate and a low variance. So the variance
    is carried from the rate found to ``tau``: as a binomial's would be, or as that due to a common
    normal shock, whichever is larger.
    """
    totals = weights.sum(axis=0)
    n_periods = np.count_nonzero(totals)
    if n_periods < FEWEST_PERIODS * step:
        return np.nan
    rate = (weights * hits).sum() / totals.sum()
    variance = _variance_of_sum((weights * (hits - rate)).sum(axis=0), step) / totals.sum() ** 2
    at_tau: Any = tau * (1 - tau) * step / n_periods  # the most it can be: all nodes as one
    if variance > 1e-20:
        by_own_shocks = tau * (1 - tau) / (rate * (1 - rate))
        by_common_shocks = np.exp(ndtri(rate) ** 2 - ndtri(tau) ** 2)
        at_tau = min(at_tau, variance * max(by_own_shocks, by_common_shocks))
    statistic = (rate - tau) / np.sqrt(at_tau)
    return float(2 * stdtr(n_periods / step - 1, -abs(statistic)))


def dependence_test(hits: Floats, weights: Floats, step: int) -> float:
    """Return the p-value of "a node's hit says nothing of its hit ``step`` periods later".

    Every ``step``-th period is kept, so that none overlap. The hits' autocovariance is compared
    with its values when whole periods are shuffled, which keeps any dependence between nodes.
    """
    kept = np.flatnonzero(weights.any(axis=0))[::step][-_MOST_PERMUTED:]
    if len(kept) < FEWEST_PERIODS:
        return np.nan
    hits, weights = hits[:, kept], weights[:, kept]
    centred = np.sqrt(weights) * (hits - np.average(hits, weights=weights))
    products, order = centred.T @ centred, np.arange(len(kept))
    shuffled = np.random.default_rng(0).permuted(np.tile(order, (_PERMUTATIONS, 1)), axis=1)
    orders = np.vstack([order, shuffled])
    sums = products[orders[:, 1:], orders[:, :-1]].sum(axis=1)
    gaps, rounding = sums - sums[0], 1e-9 * np.abs(products).max()
    return float(min(2 * min(np.mean(gaps >= -rounding), np.mean(gaps <= rounding)), 1))


def kupiec(hits: Floats, tau: float) -> tuple[float, float]:
    """Return the likelihood ratio and p-value of "one series' hits have the rate ``tau``"."""
    if len(hits) < FEWEST_PERIODS:
        return np.nan, np.nan
    rates, expected = np.array([hits.mean(), 1 - hits.mean()]), np.array([tau, 1 - tau])
    statistic = max(float(2 * len(hits) * xlogy(rates, rates / expected).sum()), 0.0)
    return statistic, float(chdtrc(1, statistic))


def dynamic_quantile(hits: Floats, quantiles: Floats, tau: float) -> tuple[float, float]:
    """Return Engle and Manganelli's statistic and p-value of "nothing known predicts a hit".

    What is known is a constant, the last four hits and the forecast itself.
    """
    if len(hits) < _FEWEST_FOR_LAGS:
        return np.nan, np.nan
    *lags, excess = np.lib.stride_tricks.sliding_window_view(hits - tau, _HIT_LAGS + 1).T
    forecast = without_rounding((quantiles - quantiles.mean())[None, _HIT_LAGS:], quantiles)[0]
    known = np.column_stack([np.ones(len(excess)), *lags, forecast / (forecast.std() or 1.0)])
    coefs, _, rank, _ = np.linalg.lstsq(known, excess, rcond=1e-10)
    statistic = float(((known @ coefs) ** 2).sum() / (tau * (1 - tau)))
    return statistic, float(chdtrc(rank, statistic))


def diebold_mariano(gaps: Floats, step: int) -> tuple[float, float]:
    """Return the statistic and p-value of "the gaps in loss by period, NaN if none, have mean 0".

    It has Harvey, Leybourne and Newbold's correction for small samples.
    """
    n_periods = np.count_nonzero(~np.isnan(gaps))
    if n_periods < FEWEST_PERIODS * step:
        return np.nan, np.nan
    mean = np.nanmean(gaps)
    variance = _variance_of_sum(np.nan_to_num(gaps - mean), step)
    if variance == 0:
        return (0.0, 1.0) if mean == 0 else (np.copysign(np.inf, mean), 0.0)
    statistic = mean * n_periods / np.sqrt(variance)
    return float(statistic), float(2 * stdtr(n_periods - 1, -abs(statistic)))


def _variance_of_sum(centred: Floats, step: int) -> float:
    """Autocovariances that add up to less than zero are taken for noise."""
    n = max(int(np.count_nonzero(centred)), 2 * step)
    overlap = sum(centred[lag:] @ centred[:-lag] for lag in range(1, step))
    return float(centred @ centred + 2 * max(overlap, 0)) * n**2 / ((n - step) * (n - step + 1))

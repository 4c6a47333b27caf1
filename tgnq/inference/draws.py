"""Intervals for functions of the coefficients, from draws of them (Krinsky and Robb's method)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tgnq._util.parallel import check_cancelled
from tgnq._util.typing import Floats, Ints
from tgnq.core.estimate import Average, Estimate


def drawn_estimates(
    estimate: Estimate, covariance: Floats, average: Average | None, tied: bool, n: int, seed: int
) -> Iterator[Estimate]:
    """Yield estimates with normal coefficients; one without a variance stays as it is.

    Under an ``average``, each node's groups are drawn from its probabilities too. The draws are
    independent across quantiles, so they serve only functions of one quantile's coefficients.
    """
    rng, shape = np.random.default_rng(seed), estimate.coefs.shape
    size = estimate.coefs[0].size
    blocks = np.einsum("kakb->kab", np.nan_to_num(covariance).reshape(shape[0], size, -1, size))
    # Correlations keep the precision of a small variance beside a large one. The symmetric root
    # exists for the singular covariances of restricted structures, and has no arbitrary signs.
    errors = np.sqrt(np.maximum(np.einsum("kaa->ka", blocks), 0))[:, :, None]
    scales = np.where(errors > 0, errors, 1.0)
    values, vectors = np.linalg.eigh(blocks / scales / scales.swapaxes(1, 2))
    roots = errors * (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.swapaxes(1, 2)
    for _ in range(n):
        check_cancelled()
        noise = (roots @ rng.standard_normal(size)).reshape(shape)
        drawn = replace(estimate, coefs=estimate.coefs + noise)
        if average is not None:
            rows = _labels(rng, average.row_probabilities)
            cols = rows if tied else _labels(rng, average.col_probabilities)
            drawn = replace(drawn, rows=rows, cols=cols)
        yield drawn


def percentile_limits(draws: Floats, estimate: Floats, alpha: float) -> tuple[Floats, Floats]:
    """Return the limits over the first axis, widened if need be to hold the estimate.

    A NaN draw, such as a total of an unstable system, counts as beyond both limits. A limit that
    falls among such draws is NaN.
    """
    # The k-th of n sorted draws has k / (n + 1) of the distribution below it.
    place = max(round(alpha / 2 * (len(draws) + 1)), 1) - 1
    place_among_known = place - np.isnan(draws).sum(axis=0, keepdims=True)
    lower, upper = (
        sign * np.take_along_axis(np.sort(sign * draws, 0), np.maximum(place_among_known, 0), 0)[0]
        for sign in (1, -1)
    )
    estimate = np.where(place_among_known[0] < 0, np.nan, estimate)
    return np.minimum(lower, estimate), np.maximum(upper, estimate)


def _labels(rng: np.random.Generator, probabilities: Floats) -> Ints:
    below = probabilities.cumsum(axis=1)[:, :-1]
    return np.asarray((rng.random((len(below), 1)) >= below).sum(axis=1))

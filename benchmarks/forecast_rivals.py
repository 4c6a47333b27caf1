"""The forecasters that tgnq is set against.

Each takes the (N, T) response, the row-normalised network and the number of training periods, and
returns (K, N, T - training) one-step quantiles from one fit.
"""

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

TAUS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
LAGS = 4


def lags(values, count=LAGS):
    """The first periods wrap around, and are never used."""
    return [np.roll(values, lag, axis=-1) for lag in range(1, count + 1)]


def stacked(features, shape):
    return np.stack([np.broadcast_to(feature, shape) for feature in features], axis=-1)


def boosted(features, y, training):
    x = stacked(features, y.shape)
    past, later = (x[:, part].reshape(-1, len(features)) for part in halves(training))
    quantiles = [
        HistGradientBoostingRegressor(
            loss="quantile", quantile=tau, max_iter=150, early_stopping=True, random_state=0
        )
        .fit(past, y[:, LAGS:training].ravel())
        .predict(later)
        for tau in TAUS
    ]
    return np.reshape(quantiles, (len(TAUS), len(y), -1))


def halves(training):
    return slice(LAGS, training), slice(training, None)


def boosting(y, W, training):
    traits = [of(y[:, :training], axis=1, keepdims=True) for of in (np.mean, np.std)]
    return boosted([*lags(y), *lags(W @ y), *lags(y.mean(axis=0), 2), *traits], y, training)


def with_residual_quantiles(means, y, training):
    past, later = halves(training)
    return means[:, later] + np.quantile((y - means)[:, past], TAUS, axis=1)[:, :, None]


def autoregression(y, _, training):
    """Least squares for each node apart, on an intercept and four lags."""
    x, past = stacked([1.0, *lags(y)], y.shape), halves(training)[0]
    means = [own @ np.linalg.lstsq(own[past], row[past])[0] for own, row in zip(x, y, strict=True)]
    return with_residual_quantiles(np.array(means), y, training)


def gnar(y, W, training):
    """GNAR(4, [1, 1, 1, 1]) with coefficients shared by the nodes, about each node's mean."""
    level, past = y[:, :training].mean(axis=1, keepdims=True), halves(training)[0]
    x = stacked([*lags(y - level), *lags(W @ (y - level))], y.shape)
    coefs = np.linalg.lstsq(x[:, past].reshape(-1, 2 * LAGS), (y - level)[:, past].ravel())[0]
    return with_residual_quantiles(level + x @ coefs, y, training)

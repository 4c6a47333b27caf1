"""The compiled column sweep of the netted loss, which `netting.py` describes."""

from typing import NamedTuple

import numpy as np

from tgnq._util.jit import helper, kernel
from tgnq._util.records import by_reference
from tgnq._util.typing import Floats, Ints
from tgnq.search.kernels.moves import Links, Side


@by_reference
class Quadratic(NamedTuple):
    """The loss ½|e|² - ½|V'e|² of working residuals e, for R shared shocks, with scratch space."""

    errors: Floats  # (N, K, T): e
    shocks: Floats  # (R, K, T): V'e
    basis: Floats  # (N, R, T): V
    scaling: Floats  # (N, T): takes a regressor to the units of e
    theta: Floats  # (G, K, M, H), likewise scaled
    rows: Ints  # (N,)
    design: Floats  # (N, D, T): the workspace's, which follows the moves
    moments: Floats  # (3, N, H): each move's mean cost, and its noise's covariance at lags 0, 1
    # Sums over the followers of one column, by their row group, of the scaled signal times:
    with_errors: Floats  # (G, M, K, T)
    with_basis: Floats  # (G, M, R, T)
    with_itself: Floats  # (G, M, M)
    gains: Floats  # (T,)
    scratch: Floats  # (T,)


@helper
def _add(out: Floats, factor: float, values: Floats) -> None:
    for t in range(len(out)):
        out[t] += factor * values[t]


@helper
def _add_product(out: Floats, one: Floats, other: Floats) -> None:
    for t in range(len(out)):
        out[t] += one[t] * other[t]


@helper
def _dot(one: Floats, other: Floats) -> float:
    total = one[0] * other[0]
    for t in range(1, len(one)):
        total += one[t] * other[t]
    return total


@helper
def _scaled(out: Floats, scaling: Floats, signal: Floats) -> Floats:
    for t in range(len(out)):
        out[t] = scaling[t] * signal[t]
    return out


@helper
def _gather(q: Quadratic, followers: Ints, signals: Floats) -> None:
    q.with_errors.fill(0)
    q.with_basis.fill(0)
    q.with_itself.fill(0)
    for e, i in enumerate(followers):
        g = q.rows[i]
        for m in range(signals.shape[1]):
            signal = _scaled(q.scratch, q.scaling[i], signals[e, m])
            for k in range(q.errors.shape[1]):
                _add_product(q.with_errors[g, m, k], signal, q.errors[i, k])
            for r in range(len(q.shocks)):
                _add_product(q.with_basis[g, m, r], signal, q.basis[i, r])
            for n in range(signals.shape[1]):
                q.with_itself[g, m, n] += _dot(
                    signal, _scaled(q.gains, q.scaling[i], signals[e, n])
                )


@helper
def _shared_part(out: Floats, q: Quadratic, r: int, k: int, old: int, new: int) -> Floats:
    """Return how much of a move's shift lies along shock r, in each period."""
    out.fill(0)
    for g in range(len(q.theta)):
        for m in range(q.theta.shape[2]):
            _add(out, q.theta[g, k, m, old] - q.theta[g, k, m, new], q.with_basis[g, m, r])
    return out


@helper
def _cost(q: Quadratic, j: int, old: int, new: int) -> float:
    """Return the change of loss if the gathered column moves, and note the move's moments."""
    (n_groups, n_taus, n_terms, _), gains, squares = q.theta.shape, q.gains, 0.0
    gains.fill(0)
    for k in range(n_taus):
        for g in range(n_groups):
            for m in range(n_terms):
                gap = q.theta[g, k, m, new] - q.theta[g, k, m, old]
                _add(gains, gap, q.with_errors[g, m, k])
                for n in range(n_terms):
                    other = q.theta[g, k, n, new] - q.theta[g, k, n, old]
                    squares += gap * other * q.with_itself[g, m, n]
        for r in range(len(q.shocks)):
            part = _shared_part(q.scratch, q, r, k, old, new)
            _add_product(gains, part, q.shocks[r, k])
            squares -= _dot(part, part)
    gain = variance = covariance = previous = 0.0
    for value in gains:
        gain += value
        variance += np.float64(value) ** 2
        covariance += previous * value
        previous = np.float64(value)
    q.moments[0, j, new] = max(squares, 0.0) / 2
    q.moments[1, j, new] = variance - gain**2 / len(gains)
    q.moments[2, j, new] = covariance - gain**2 / len(gains)
    return q.moments[0, j, new] - gain


@helper
def _move(q: Quadratic, followers: Ints, signals: Floats, old: int, new: int) -> None:
    _, n_taus, n_terms, n_groups = q.theta.shape
    for r in range(len(q.shocks)):
        for k in range(n_taus):
            _add(q.shocks[r, k], np.float32(1), _shared_part(q.scratch, q, r, k, old, new))
    for e, i in enumerate(followers):
        g = q.rows[i]
        for m in range(n_terms):
            signal = _scaled(q.scratch, q.scaling[i], signals[e, m])
            for k in range(n_taus):
                _add(q.errors[i, k], q.theta[g, k, m, old] - q.theta[g, k, m, new], signal)
            _add(q.design[i, m * n_groups + old], np.float32(-1), signals[e, m])
            _add(q.design[i, m * n_groups + new], np.float32(1), signals[e, m])


@kernel
def sweep(
    q: Quadratic,
    links: Links,
    side: Side,
    first: int,
    stop: int,
    signals: Floats,
    handicaps: Floats,
) -> None:
    """Move each of a range of columns to its group of least cost plus handicap."""
    for j in range(first, stop):
        if side.rest[j] < 0:
            continue
        start, end, offset = links.starts[j], links.starts[j + 1], links.starts[first]
        followers, sent = links.followers[start:end], signals[start - offset : end - offset]
        _gather(q, followers, sent)
        old = new = side.labels[j]
        best = handicaps[j, old]
        for h in range(len(side.sizes)):
            side.costs[j, h] = 0.0 if h == old else _cost(q, j, old, h)
            if side.costs[j, h] + handicaps[j, h] < best and side.sizes[old] > 1:
                new, best = h, side.costs[j, h] + handicaps[j, h]
        if new != old:
            _move(q, followers, sent, old, new)
            side.labels[j] = new
            side.sizes[old] -= 1
            side.sizes[new] += 1

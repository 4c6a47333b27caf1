"""The compiled column sweep of the netted loss, which `netting.py` describes."""

from typing import NamedTuple

import numpy as np

from tgnq._util.jit import helper, kernel
from tgnq._util.lanes import load, rolled, spread, store, total, width
from tgnq._util.typing import Floats, Ints
from tgnq.search.kernels.moves import Links, Side


class Quadratic(NamedTuple):
    """The loss ½|e|² - ½|V'e|² of working residuals e, for R shared shocks, with scratch space.

    Arrays over periods are flattened to rows of T, so that each helper is compiled only once.
    """

    errors: Floats  # (N·K, T): e
    shocks: Floats  # (R·K, T): V'e
    basis: Floats  # (N·R, T): V
    scaling: Floats  # (N, T): takes a regressor to the units of e
    theta: Floats  # (G, K, M, H), likewise scaled
    rows: Ints  # (N,)
    design: Floats  # (N·D, T): the workspace's, which follows the moves
    moments: Floats  # (3, N, H): each move's mean cost, and its noise's covariance at lags 0, 1
    # Sums over the followers of one column, by their row group, of the scaled signal times:
    with_errors: Floats  # (G·M·K, T)
    with_basis: Floats  # (G·M·R, T)
    with_itself: Floats  # (G, M, M)
    scaled: Floats  # scratch (M, T)
    gains: Floats  # scratch (1, T)
    part: Floats  # scratch (1, T)


@helper
def _only(q: Quadratic) -> int:
    """Return 0, the row of scratch space. numba would compile a helper again for the literal."""
    return len(q.part) - 1


@helper
def _clear(out: Floats) -> None:
    for at in range(0, out.size, width(out)):
        store(out, at, spread(out, 0.0))


@helper
def _add(out: Floats, o: int, factor: float, values: Floats, v: int) -> None:
    """Add a multiple of row v of ``values`` to row o of ``out``."""
    size = out.shape[1]
    for t in range(0, size, width(out)):
        more = spread(out, factor) * load(values, v * size + t)
        store(out, o * size + t, load(out, o * size + t) + more)


@helper
def _add_product(out: Floats, o: int, one: Floats, i: int, other: Floats, j: int) -> None:
    size = out.shape[1]
    for t in range(0, size, width(out)):
        more = load(one, i * size + t) * load(other, j * size + t)
        store(out, o * size + t, load(out, o * size + t) + more)


@helper
def _dot(values: Floats, i: int, j: int) -> float:
    size, summed = values.shape[1], spread(values, 0.0)
    for t in range(0, size, width(values)):
        summed = summed + load(values, i * size + t) * load(values, j * size + t)
    return total(summed)


@helper
def _scale(q: Quadratic, i: int, signals: Floats, link: int) -> None:
    _clear(q.scaled)
    for m in range(len(q.scaled)):
        _add_product(q.scaled, m, q.scaling, i, signals, link * len(q.scaled) + m)


@helper
def _gather(q: Quadratic, i: int) -> None:
    """Add follower i's scaled signal to the sums."""
    (_, n_taus, n_terms, _), g = q.theta.shape, q.rows[i]
    n_shocks = len(q.shocks) // n_taus
    for m in range(n_terms):
        slot = g * n_terms + m
        for k in range(n_taus):
            _add_product(q.with_errors, slot * n_taus + k, q.scaled, m, q.errors, i * n_taus + k)
        for r in range(n_shocks):
            _add_product(q.with_basis, slot * n_shocks + r, q.scaled, m, q.basis, i * n_shocks + r)
        for n in range(n_terms):
            q.with_itself[g, m, n] += _dot(q.scaled, m, n)


@helper
def _shared_part(q: Quadratic, r: int, k: int, old: int, new: int) -> None:
    """Set ``part`` to how much of a move's shift lies along shock r, in each period."""
    n_groups, n_taus, n_terms, _ = q.theta.shape
    _clear(q.part)
    for g in range(n_groups):
        for m in range(n_terms):
            gap = np.float64(q.theta[g, k, m, old] - q.theta[g, k, m, new])
            row = (g * n_terms + m) * (len(q.shocks) // n_taus) + r
            _add(q.part, _only(q), gap, q.with_basis, row)


@helper
def _cost(q: Quadratic, j: int, old: int, new: int) -> float:
    """Return the change of loss if the gathered column moves, and note the move's moments."""
    (n_groups, n_taus, n_terms, _), only, squares = q.theta.shape, _only(q), 0.0
    _clear(q.gains)
    for k in range(n_taus):
        for g in range(n_groups):
            for m in range(n_terms):
                gap = np.float64(q.theta[g, k, m, new] - q.theta[g, k, m, old])
                _add(q.gains, only, gap, q.with_errors, (g * n_terms + m) * n_taus + k)
                for n in range(n_terms):
                    other = q.theta[g, k, n, new] - q.theta[g, k, n, old]
                    squares += gap * other * q.with_itself[g, m, n]
        for r in range(len(q.shocks) // n_taus):
            _shared_part(q, r, k, old, new)
            _add_product(q.gains, only, q.part, only, q.shocks, r * n_taus + k)
            squares -= _dot(q.part, only, only)
    gain = variance = covariance = previous = 0.0
    for t in range(q.gains.size):
        value = np.float64(q.gains[0, t])
        gain += value
        variance += value * value
        covariance += previous * value
        previous = value
    q.moments[0, j, new] = max(squares, 0.0) / 2
    q.moments[1, j, new] = variance - gain * gain / q.gains.size
    q.moments[2, j, new] = covariance - gain * gain / q.gains.size
    return q.moments[0, j, new] - gain


@helper
def _move(q: Quadratic, i: int, signals: Floats, link: int, old: int, new: int) -> None:
    """Move one follower's errors and regressors."""
    (_, n_taus, n_terms, n_groups), g = q.theta.shape, q.rows[i]
    for m in range(n_terms):
        for k in range(n_taus):
            gap = np.float64(q.theta[g, k, m, old] - q.theta[g, k, m, new])
            _add(q.errors, i * n_taus + k, gap, q.scaled, m)
        first = i * (len(q.design) // len(q.rows)) + m * n_groups
        _add(q.design, first + old, -1.0, signals, link * n_terms + m)
        _add(q.design, first + new, 1.0, signals, link * n_terms + m)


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
    rolled()
    offset, n_taus = links.starts[first], q.theta.shape[1]
    for j in range(first, stop):
        if side.rest[j] < 0:
            continue
        _clear(q.with_errors)
        _clear(q.with_basis)
        q.with_itself.fill(0)
        for e in range(links.starts[j], links.starts[j + 1]):
            _scale(q, links.followers[e], signals, e - offset)
            _gather(q, links.followers[e])
        old = new = side.labels[j]
        best = handicaps[j, old]
        for h in range(len(side.sizes)):
            side.costs[j, h] = 0.0 if h == old else _cost(q, j, old, h)
            if side.costs[j, h] + handicaps[j, h] < best and side.sizes[old] > 1:
                new, best = h, side.costs[j, h] + handicaps[j, h]
        if new == old:
            continue
        for row in range(len(q.shocks)):
            _shared_part(q, row // n_taus, row % n_taus, old, new)
            _add(q.shocks, row, 1.0, q.part, _only(q))
        for e in range(links.starts[j], links.starts[j + 1]):
            _scale(q, links.followers[e], signals, e - offset)
            _move(q, links.followers[e], signals, e - offset, old, new)
        side.labels[j] = new
        side.sizes[old] -= 1
        side.sizes[new] += 1

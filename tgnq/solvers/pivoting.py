"""The simplex kernel: edge descent on the check loss, passing many vertices in a step."""

from typing import NamedTuple

import numpy as np

from tgnq._util.jit import helper, kernel
from tgnq._util.typing import Floats, Ints

_OPTIMAL, _UNBOUNDED, _PIVOT_LIMIT = 0, 1, 2

# A basis slot starts free, tied to no row. It is spare if no row can ever fill it.
_FREE, _SPARE = -1, -2
_FLAT_SLOPE = 1e-9
_SMALLEST_PIVOT = 1e-11
# Ties would let the simplex cycle. A jitter this small, relative to the mean absolute
# residual, orders them; it is taken out again once the basis is known.
_JITTER = 1e-10


class Scratch(NamedTuple):
    """Working memory for n rows and p columns."""

    every: Floats  # (4, n): residuals; jittered; scores; residuals after the move
    near: Floats  # (4, n), for the rows near the fit: residuals; scores; rates; steps
    columns: Floats  # (p, n): their design
    places: Ints  # (n,): where they are among all rows
    crossing: Ints  # (n,)
    pull: Floats  # (p,): every row's score times its regressors
    move: Floats  # (p,)
    edges: Floats  # (p, p): the inverse of the basis
    basis: Ints  # (p,)


def new_scratch(p: int, n: int) -> Scratch:
    floats = np.empty((8 + p, n))
    places, crossing = np.empty((2, n), np.int64)
    small = np.empty(p), np.empty(p), np.empty((p, p)), np.empty(p, np.int64)
    return Scratch(floats[:4], floats[4:8], floats[8:], places, crossing, *small)


@helper
def _add_fitted(values: Floats, columns: Floats, coefs: Floats, factor: float) -> None:
    for c in range(len(coefs)):
        coef = factor * coefs[c]
        for i in range(len(values)):
            values[i] += coef * columns[c, i]


@helper
def _subtract_fitted(out: Floats, values: Floats, columns: Floats, coefs: Floats) -> float:
    """Fill ``out`` with the residuals and return their mean size."""
    for i in range(len(out)):
        out[i] = values[i]
    _add_fitted(out, columns, coefs, -1.0)
    size = 0.0
    for i in range(len(out)):
        size += abs(out[i])
    return size / len(out)


@helper
def _steepest_edge(
    edges: Floats, basis: Ints, pull: Floats, tau: float
) -> tuple[int, float, float]:
    """Return the slot to release, the sign of the move, and the rate at which the loss falls."""
    slot, sign, fall, steepest = -1, 1.0, 0.0, 0.0
    for j in range(len(basis)):
        if basis[j] == _SPARE:
            continue
        dual, length = 0.0, 0.0
        for c in range(len(basis)):
            dual += edges[j, c] * pull[c]
            length += edges[j, c] ** 2
        length = np.sqrt(length)
        gain = abs(dual)
        if basis[j] >= 0:
            gain -= 1 - tau if dual > 0 else tau
        if gain <= _FLAT_SLOPE * (1 + length):
            if basis[j] >= 0:
                continue
            # A free slot is filled even on flat ground, so that the answer is a vertex.
            gain, dual = 0.0, 1.0
        if slot < 0 or gain / length > steepest:
            slot, sign, fall, steepest = j, 1.0 if dual > 0 else -1.0, gain, gain / length
    return slot, sign, fall


@helper
def _crossings(
    residuals: Floats, rates: Floats, scores: Floats, reach: float, rows: Ints, steps: Floats
) -> tuple[int, float]:
    """List the rows whose residual changes sign within ``reach``; return count and weight."""
    count, weight = 0, 0.0
    for i in range(len(residuals)):
        size = abs(rates[i])
        if (
            (abs(residuals[i]) <= reach * size)
            & (scores[i] * rates[i] > 0)
            & (size > _SMALLEST_PIVOT)
        ):
            rows[count] = i
            steps[count] = max(residuals[i] / rates[i], 0.0)
            weight += size
            count += 1
    return count, weight


@helper
def _turning_point(rows: Ints, steps: Floats, rates: Floats, count: int, fall: float) -> int:
    """Order the crossings about the one at which the loss stops falling; return its place."""
    low, high = 0, count - 1
    while low < high:
        pivot = steps[(low + high) // 2]
        left, right = low - 1, high + 1
        while True:
            left += 1
            while steps[left] < pivot:
                left += 1
            right -= 1
            while steps[right] > pivot:
                right -= 1
            if left >= right:
                break
            steps[left], steps[right] = steps[right], steps[left]
            rows[left], rows[right] = rows[right], rows[left]
        weight = 0.0
        for place in range(low, right + 1):
            weight += abs(rates[rows[place]])
        if weight >= fall:
            high = right
        else:
            fall -= weight
            low = right + 1
    return low


@helper
def _set_score(columns: Floats, scores: Floats, pull: Floats, row: int, score: float) -> None:
    for c in range(len(pull)):
        pull[c] += (score - scores[row]) * columns[c, row]
    scores[row] = score


@helper
def _exchange(columns: Floats, edges: Floats, slot: int, row: int) -> None:
    """Update the inverse of the basis when ``row`` takes ``slot``."""
    p = len(edges)
    for turn in range(p):
        j = (slot + turn) % p
        rate = 0.0
        for c in range(p):
            rate += edges[j, c] * columns[c, row]
        for c in range(p):
            edges[j, c] = edges[j, c] / rate if j == slot else edges[j, c] - rate * edges[slot, c]


@helper
def _pivot(work: Scratch, m: int, tau: float) -> int:
    """Set ``work.move`` to the change that minimises the loss, the far rows' signs held."""
    columns, pull, move, edges, basis = work.columns, work.pull, work.move, work.edges, work.basis
    residuals, scores = work.near[0, :m], work.near[1, :m]
    rates, steps, rows = work.near[2, :m], work.near[3, :m], work.crossing
    p = len(pull)
    for j in range(p):
        move[j], basis[j] = 0.0, _FREE
        for c in range(p):
            edges[j, c] = j == c
    reach = np.inf
    for _ in range(1000 + 200 * p):
        slot, sign, fall = _steepest_edge(edges, basis, pull, tau)
        if slot < 0:
            return _OPTIMAL
        length = 0.0
        for c in range(p):
            length += edges[slot, c] ** 2
        length = np.sqrt(length)
        fall /= length
        for i in range(m):
            rates[i] = 0.0
        _add_fitted(rates, columns, edges[slot], sign / length)

        # Steps are of like size, so most rows can be left out of the selection.
        count, weight = _crossings(residuals, rates, scores, reach, rows, steps)
        while (count == 0 or weight < fall) and reach < np.inf:
            reach = 1000 * reach if 1e-6 < reach < 1e-2 else np.inf
            count, weight = _crossings(residuals, rates, scores, reach, rows, steps)
        if count == 0 and fall == 0:
            basis[slot] = _SPARE
            continue
        if count == 0 or weight < fall - _FLAT_SLOPE:
            return _UNBOUNDED

        place = _turning_point(rows, steps, rates, count, fall)
        entering, step = rows[place], steps[place]
        for row in rows[:place]:
            _set_score(columns, scores, pull, row, tau - 1 if scores[row] > 0 else tau)
        if basis[slot] >= 0:
            _set_score(columns, scores, pull, basis[slot], tau - 1 if sign > 0 else tau)
        _set_score(columns, scores, pull, entering, 0.0)
        for i in range(m):
            residuals[i] -= step * rates[i]
        for c in range(p):
            move[c] += step * sign * edges[slot, c] / length
        _exchange(columns, edges, slot, entering)
        basis[slot] = entering
        reach = 4 * step if reach == np.inf else max(4 * step, reach / 2)
    return _PIVOT_LIMIT


@helper
def _gather(columns: Floats, inverse_lengths: Floats, work: Scratch, limit: float) -> int:
    """Copy out the rows within ``limit`` of the fit, and return how many there are."""
    jittered, scores, m = work.every[1], work.every[2], 0
    for i in range(len(jittered)):
        work.places[m] = i
        m += abs(jittered[i]) * inverse_lengths[i] <= limit
    for c in range(len(columns)):
        pull = 0.0
        for i in range(len(scores)):
            pull += scores[i] * columns[c, i]
        work.pull[c] = pull
        for at in range(m):
            work.columns[c, at] = columns[c, np.uintp(work.places[at])]
    for at in range(m):
        work.near[0, at], work.near[1, at] = jittered[work.places[at]], scores[work.places[at]]
    return m


@helper
def _undo_jitter(work: Scratch, coefs: Floats) -> None:
    """Move ``coefs`` to the vertex through the basis rows' own responses."""
    for c in range(len(coefs)):
        coefs[c] += work.move[c]
    for slot, row in enumerate(work.basis):
        if row >= 0:
            left_over = work.every[0, work.places[row]]
            for c in range(len(coefs)):
                left_over -= work.move[c] * work.columns[c, row]
            for c in range(len(coefs)):
                coefs[c] += left_over * work.edges[slot, c]


@kernel
def minimise(
    columns: Floats,
    y: Floats,
    inverse_lengths: Floats,
    noise: Floats,
    tau: float,
    share: float,
    coefs: Floats,
    work: Scratch,
) -> bool:
    """Move ``coefs`` to the minimiser; return whether every row confirms it.

    About ``share`` of the rows take part at first, and more while any other changes sign.
    """
    p, n = columns.shape
    residuals, jittered, scores, moved = work.every[0], work.every[1], work.every[2], work.every[3]
    while True:
        scale = _subtract_fitted(residuals, y, columns, coefs)
        if scale == 0:
            return True
        for i in range(n):
            jittered[i] = residuals[i] + _JITTER * scale * noise[i]
            scores[i] = tau - (jittered[i] < 0)
        # The density at the fit, and so the number of rows in a band, falls in the tails.
        limit = share * scale / np.sqrt(4 * p * tau * (1 - tau)) if share < 0.7 else np.inf
        m = _gather(columns, inverse_lengths, work, limit)
        status = _pivot(work, m, tau)
        scale_after = _subtract_fitted(moved, jittered, columns, work.move)
        flipped, gain = 0, 0.0
        for i in range(n):
            far = abs(jittered[i]) * inverse_lengths[i] > limit
            flipped += far & (moved[i] * scores[i] < -1e-4 * _JITTER * scale)
            gain += jittered[i] * scores[i] - moved[i] * (tau - (moved[i] < 0))
        if m == n or (status == _OPTIMAL and flipped == 0):
            _undo_jitter(work, coefs)
            # After a very poor start the jitter is coarse beside the residuals that are left.
            if not 1e-14 < scale_after < 1e-3 * scale:
                return status != _PIVOT_LIMIT
        else:
            share *= 2
            for c in range(p if gain > 0 else 0):
                coefs[c] += work.move[c]

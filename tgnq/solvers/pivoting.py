"""The simplex kernel: edge descent on the check loss, passing many vertices in a step."""

import numpy as np

from tgnq._jit import helper, kernel
from tgnq._typing import Floats, Ints

OPTIMAL, UNBOUNDED, PIVOT_LIMIT = 0, 1, 2

# A basis slot starts free, tied to no row. It is spare if no row can ever fill it.
_FREE, _SPARE = -1, -2
_FLAT_SLOPE = 1e-9
_SMALLEST_PIVOT = 1e-11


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
        if (abs(residuals[i]) <= reach * size) & (scores[i] * rates[i] > 0) & (
            size > _SMALLEST_PIVOT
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


@kernel
def pivot_to_optimum(
    columns: Floats,
    residuals: Floats,
    scores: Floats,
    pull: Floats,
    tau: float,
    move: Floats,
    edges: Floats,
    basis: Ints,
    work: Floats,
    rows: Ints,
) -> int:
    """Add to ``move`` the change of coefficients that minimises the check loss.

    ``columns`` is (p, m). ``scores`` holds τ or τ - 1 by the sign of each residual, and
    ``pull`` their product with the design, rows outside ``columns`` included. ``edges``
    (the identity) and ``basis`` (all -1) end as the inverse and the rows of the last basis.
    ``work`` (2, m) and ``rows`` (m,) are scratch. Everything but ``columns`` is overwritten.
    """
    p, m = columns.shape
    rates, steps = work[0], work[1]
    reach = np.inf
    for _ in range(1000 + 200 * p):
        slot, sign, fall = _steepest_edge(edges, basis, pull, tau)
        if slot < 0:
            return OPTIMAL
        length = 0.0
        for c in range(p):
            length += edges[slot, c] ** 2
        length = np.sqrt(length)
        fall /= length
        for i in range(m):
            rates[i] = 0.0
        for c in range(p):
            along = sign * edges[slot, c] / length
            for i in range(m):
                rates[i] += along * columns[c, i]

        # Steps are of like size, so most rows can be left out of the selection.
        count, weight = _crossings(residuals, rates, scores, reach, rows, steps)
        while (count == 0 or weight < fall) and reach < np.inf:
            reach = 1000 * reach if 1e-6 < reach < 1e-2 else np.inf
            count, weight = _crossings(residuals, rates, scores, reach, rows, steps)
        if count == 0 and fall == 0:
            basis[slot] = _SPARE
            continue
        if count == 0 or weight < fall - _FLAT_SLOPE:
            return UNBOUNDED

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
    return PIVOT_LIMIT

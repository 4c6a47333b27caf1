"""The compiled moves of the search, in float32 for annealing and float64 for exact steps.

Time is the last axis, and is padded with unused cells to whole vectors.
The check loss is τr - min(r, 0), or (τ - ½)r + ½|r|.
numba compiles a helper again for each literal that it is passed, hence `bool(1)` and the like.
"""

from typing import Any, NamedTuple

import numpy as np

from tgnq._util.jit import helper, kernel
from tgnq._util.lanes import (
    lesser,
    load,
    prefetch,
    rolled,
    size_of,
    spread,
    spread_at,
    store,
    total,
    width,
)
from tgnq._util.typing import Floats, Ints

# A node whose runner-up costs this many temperatures more sits out one more sweep.
_GAP_PER_REST = 3.0
# Followers lie anywhere in memory, so on large panels they are fetched some edges ahead.
_FITS_IN_CACHE = 1_000_000
_LOOK_AHEAD = 4


class Spells(NamedTuple):
    """The weights of each edge, where there are several network terms or they change over time."""

    starts: Ints  # (E + 1,): the rows below that belong to each edge
    terms: Ints
    firsts: Ints  # the run of periods in which the weight holds
    stops: Ints  # negative for all periods, which can be done on whole vectors
    weights: Floats


class Cells(NamedTuple):
    """The panel and the residuals at the current groups and coefficients.

    The code for an optional field is compiled only where the field is not None.
    """

    y: Floats  # (N, T)
    design: Floats  # (N, D, T)
    residuals: Floats  # (N, K, T)
    sender: Floats  # (M, N, T)
    reweight: Floats  # (M, N, T); on a complete panel, one row for all nodes
    spells: Spells | None
    unit: Floats  # (N, T): each cell's weight, which is zero if it is not used
    basis: Floats  # (N, R, T): of each node's effects, to which its regressors are orthogonal
    node_effects: Floats  # (N, K, R)
    period_effects: Floats | None  # (K, profiles, T)
    profiles: Ints  # (N,)
    coefs: Floats  # (G, K, D)
    taus: Floats  # (K,)
    rows: Ints  # (N,)
    signal: Floats  # scratch (M, T)
    signal_sums: Floats  # scratch (G, M, a vector)
    sums: Floats  # scratch (H, a vector)
    trial: Floats  # scratch (G, K, T)


class Links(NamedTuple):
    """A network by column. Column j carries what node ``sources[j]`` sends."""

    starts: Ints
    followers: Ints
    weights: Floats
    edges: Ints  # their positions in the panel's graph
    sources: Ints


class Side(NamedTuple):
    """The row or the column memberships, with what a sweep knows about them."""

    labels: Ints  # (N,)
    costs: Floats  # (N, groups): the loss under each group, up to a constant by node
    sizes: Ints  # (groups,), counting movable nodes; a sweep never empties a group
    log_shares: Floats  # (groups,): the prior
    rest: Ints  # (N,): sweeps to sit out; negative for a node that never moves


@helper
def _n_terms(cells: Cells, spells: Spells | None) -> int:
    """Return M, which for a single network is a constant that removes the loops over it."""
    if spells is None:
        return 1
    return len(cells.signal)


@helper
def _less_intercepts(cells: Cells, period_effects: Floats | None, i: int, k: int, t: int) -> Any:
    level, (_, n_own, n_periods) = spread(cells.y, 0.0), cells.basis.shape
    if period_effects is not None:
        row = k * period_effects.shape[1] + cells.profiles[i]
        level = load(period_effects, row * n_periods + t)
    for r in range(n_own):
        effect = spread_at(cells.node_effects, (i * len(cells.taus) + k) * n_own + r)
        level = level + effect * load(cells.basis, (i * n_own + r) * n_periods + t)
    return load(cells.y, i * n_periods + t) - level * load(cells.unit, i * n_periods + t)


@helper
def _loss_of(residuals: Floats, at: int, taus: Floats, n_periods: int) -> float:
    """Return the loss of one node's (K, T) residuals, which start at ``at``."""
    zero = loss = spread(residuals, 0.0)
    for k in range(len(taus)):
        tau = spread_at(taus, k)
        for t in range(0, n_periods, width(residuals)):
            r = load(residuals, at + k * n_periods + t)
            loss = loss + (tau * r - lesser(r, zero))
    return total(loss)


@helper
def _node_loss(cells: Cells, i: int, g: int, out: Floats, at: int) -> float:
    """Write node i's residuals under group g to ``out`` and return their loss."""
    y, design, coefs = cells.y, cells.design, cells.coefs
    _, n_terms, n_periods = design.shape
    n_taus, step = len(cells.taus), width(y)
    # Two quantiles share each load of the design; an odd last one is paired with itself.
    for k in range(0, n_taus, 2):
        other, row = min(k + 1, n_taus - 1), (g * n_taus + k) * n_terms
        for t in range(0, n_periods, step):
            r = _less_intercepts(cells, cells.period_effects, i, k, t)
            s = _less_intercepts(cells, cells.period_effects, i, other, t)
            for d in range(n_terms):
                term = load(design, (i * n_terms + d) * n_periods + t)
                r = r - spread_at(coefs, row + d) * term
                s = s - spread_at(coefs, row + (other - k) * n_terms + d) * term
            store(out, at + k * n_periods + t, r)
            store(out, at + other * n_periods + t, s)
    return _loss_of(out, at, cells.taus, n_periods)


@helper
def _send(cells: Cells, m: int, i: int, source: int, weight: float) -> None:
    signal, (_, n_nodes, n_periods) = cells.signal, cells.sender.shape
    n_rows = cells.reweight.shape[1]
    row = m * n_rows + (i if n_rows > 1 else 0)
    for t in range(0, n_periods, width(signal)):
        sent = spread(signal, weight) * load(cells.sender, (m * n_nodes + source) * n_periods + t)
        store(signal, m * n_periods + t, sent * load(cells.reweight, row * n_periods + t))


@helper
def _edge_signal(cells: Cells, spells: Spells | None, links: Links, j: int, e: int) -> None:
    """Fill ``cells.signal`` with the regressors that link e of column j gives its follower."""
    signal, n_periods = cells.signal, cells.signal.shape[1]
    i, source = links.followers[np.uintp(e)], links.sources[np.uintp(j)]
    if spells is None:
        _send(cells, 0, i, source, links.weights[np.uintp(e)])
    else:
        row = i if cells.reweight.shape[1] > 1 else 0
        for at in range(0, signal.size, width(signal)):
            store(signal, at, spread(signal, 0.0))
        for s in range(spells.starts[links.edges[e]], spells.starts[links.edges[e] + 1]):
            m, weight = spells.terms[s], spells.weights[s]
            if spells.stops[s] < 0:
                _send(cells, m, i, source, weight)
                continue
            for t in range(spells.firsts[s], spells.stops[s]):
                signal[m, t] = weight * cells.sender[m, source, t] * cells.reweight[m, row, t]
    # The move is judged with the follower's own effects free to follow it.
    for r in range(cells.basis.shape[1]):
        own = (i * cells.basis.shape[1] + r) * n_periods
        for m in range(_n_terms(cells, spells)):
            overlap = spread(signal, 0.0)
            for t in range(0, n_periods, width(signal)):
                overlap = overlap + load(signal, m * n_periods + t) * load(cells.basis, own + t)
            overlap = spread(signal, total(overlap))
            for t in range(0, n_periods, width(signal)):
                fitted = overlap * load(cells.basis, own + t) * load(cells.unit, i * n_periods + t)
                store(signal, m * n_periods + t, load(signal, m * n_periods + t) - fitted)


@kernel
def edge_signals(cells: Cells, links: Links, first: int, stop: int, out: Floats) -> None:
    """Fill the (links, M, T) ``out`` with the signals of a range of columns."""
    rolled()
    size = cells.signal.size
    for j in range(first, stop):
        for e in range(links.starts[j], links.starts[j + 1]):
            _edge_signal(cells, cells.spells, links, j, e)
            for at in range(0, size, width(out)):
                store(out, (e - links.starts[first]) * size + at, load(cells.signal, at))


@helper
def _gap(cells: Cells, at: int, old: int, new: int) -> Any:
    return spread_at(cells.coefs, at + new) - spread_at(cells.coefs, at + old)


@helper
def _shifted(cells: Cells, r: Any, gap: Any, at: int, old: int, new: int, t: int) -> Any:
    """Return residuals after a move, whose shift is summed over the terms.

    ``at`` is where the follower's coefficients start, and ``gap`` is the first term's change.
    """
    r = r - gap * load(cells.signal, t)
    for m in range(1, _n_terms(cells, cells.spells)):
        signal = load(cells.signal, m * cells.signal.shape[1] + t)
        r = r - _gap(cells, at + m * len(cells.sums), old, new) * signal
    return r


@helper
def _add_changes(
    cells: Cells, i: int, ahead: int, old: int, one: int, other: int, both: bool
) -> None:
    """Add to ``sums`` the change in Σ|r| of follower i if the column joins ``one``, or ``other``.

    Two groups share a pass, since the loops are short and their overhead counts. The pass also
    fetches the residuals of node ``ahead``, if there is one: all at once, they would stall it.
    """
    residuals, sums, step = cells.residuals, cells.sums, width(cells.sums)
    (_, n_taus, n_periods), g = residuals.shape, cells.rows[np.uintp(i)]
    before = first = second = spread(sums, 0.0)
    for k in range(n_taus):
        at, row = (g * n_taus + k) * cells.coefs.shape[2], (i * n_taus + k) * n_periods
        first_gap, second_gap = _gap(cells, at, old, one), _gap(cells, at, old, other)
        for later in range(0, n_periods if ahead >= 0 else 0, step):
            prefetch(residuals, (ahead * n_taus + k) * n_periods + later)
        t: Any = np.intp(0)
        while True:
            r = load(residuals, row + t)
            before = before + size_of(r)
            first = first + size_of(_shifted(cells, r, first_gap, at, old, one, t))
            if both:
                second = second + size_of(_shifted(cells, r, second_gap, at, old, other, t))
            t += step
            if t >= n_periods:
                break
    store(sums, one * step, load(sums, one * step) + (first - before))
    if both:
        store(sums, other * step, load(sums, other * step) + (second - before))


@helper
def _column_costs(cells: Cells, links: Links, j: int, old: int, costs: Floats) -> None:
    """Set ``costs[j, h]`` to the change of the followers' loss if column j moves to h."""
    sums, sent, residuals = cells.sums, cells.signal_sums, cells.residuals
    (_, n_taus, n_periods), n_terms = residuals.shape, _n_terms(cells, cells.spells)
    zero, step, n_groups = spread(sums, 0.0), width(sums), len(sums)
    for at in range(0, sums.size, step):
        store(sums, at, zero)
    for at in range(0, sent.size, step):
        store(sent, at, zero)
    for e in range(links.starts[j], links.starts[j + 1]):
        i = links.followers[np.uintp(e)]
        g = cells.rows[np.uintp(i)]
        ahead = -1
        if residuals.size > _FITS_IN_CACHE and e + _LOOK_AHEAD < len(links.followers):
            ahead = links.followers[e + _LOOK_AHEAD]
            prefetch(cells.rows, ahead)
            for t in range(0, n_periods if cells.reweight.shape[1] > 1 else 0, step):
                prefetch(cells.reweight, ahead * n_periods + t)
        _edge_signal(cells, cells.spells, links, j, e)
        for m in range(n_terms):
            summed = load(sent, (g * n_terms + m) * step)
            for t in range(0, n_periods, step):
                summed = summed + load(cells.signal, m * n_periods + t)
            store(sent, (g * n_terms + m) * step, summed)
        for h in range(0, n_groups - 2, 2):
            _add_changes(cells, i, ahead, old, h + (h >= old), h + 1 + (h + 1 >= old), bool(1))
        if n_groups % 2 == 0:
            last = n_groups - 2 + (n_groups - 2 >= old)
            _add_changes(cells, i, ahead, old, last, last, bool(0))
    # The part of the loss that is linear in r needs only what each row group was sent.
    for h in range(n_groups):
        change = load(sums, h * step)
        for g in range(len(sent)):
            for k in range(n_taus):
                tilt = spread(sums, 2 * cells.taus[k] - 1)
                for m in range(n_terms):
                    at = (g * n_taus + k) * cells.coefs.shape[2] + m * n_groups
                    gap = tilt * _gap(cells, at, old, h)
                    change = change - gap * load(sent, (g * n_terms + m) * step)
        costs[j, h] = total(change) / 2


@helper
def _move_column(cells: Cells, links: Links, j: int, old: int, new: int) -> None:
    signal, design, residuals = cells.signal, cells.design, cells.residuals
    _, n_taus, n_periods = residuals.shape
    for e in range(links.starts[j], links.starts[j + 1]):
        i = links.followers[np.uintp(e)]
        if design.size > _FITS_IN_CACHE and e + _LOOK_AHEAD < len(links.followers):
            ahead = links.followers[e + _LOOK_AHEAD] * design.shape[1]
            for t in range(0, n_periods, width(signal)):
                prefetch(design, (ahead + old) * n_periods + t)
                prefetch(design, (ahead + new) * n_periods + t)
        _edge_signal(cells, cells.spells, links, j, e)
        for k in range(n_taus):
            at = (cells.rows[np.uintp(i)] * n_taus + k) * cells.coefs.shape[2]
            gap, row = _gap(cells, at, old, new), (i * n_taus + k) * n_periods
            for t in range(0, n_periods, width(signal)):
                moved = _shifted(cells, load(residuals, row + t), gap, at, old, new, t)
                store(residuals, row + t, moved)
        # A trial that only needs residuals passes an empty design.
        for m in range(_n_terms(cells, cells.spells) if len(design) else 0):
            for t in range(0, n_periods, width(signal)):
                first = (i * design.shape[1] + m * len(cells.sums)) * n_periods + t
                leaving, joining = first + old * n_periods, first + new * n_periods
                moving = load(signal, m * n_periods + t)
                store(design, leaving, load(design, leaving) - moving)
                store(design, joining, load(design, joining) + moving)


@helper
def is_due(side: Side, i: int) -> bool:
    if side.rest[i] > 0:
        side.rest[i] -= 1
        return False
    return side.rest[i] == 0


@helper
def choose(side: Side, i: int, temperature: float, noise: Floats, longest_rest: int) -> int:
    """Give node i the group of least cost, after Gumbel noise ``noise`` if it is warm."""
    old = new = side.labels[i]
    best = side.costs[i, old] - temperature * (side.log_shares[old] + noise[i, old])
    best -= 1e-12 * (1 + abs(best))
    for group in range(len(side.sizes)):
        cost = side.costs[i, group] - temperature * (side.log_shares[group] + noise[i, group])
        if cost < best and side.sizes[old] > 1:
            new, best = group, cost
    side.labels[i] = new
    side.sizes[old] -= 1
    side.sizes[new] += 1
    if longest_rest > 0 and new == old:
        rest = float(longest_rest)
        for group in range(len(side.sizes)):
            gap = max(side.costs[i, group] - side.costs[i, old], 0.0)
            if group != old and gap < rest * _GAP_PER_REST * temperature:
                rest = gap / (_GAP_PER_REST * temperature)
        side.rest[i] = int(rest)
    return new


@helper
def _take_trial(cells: Cells, i: int, g: int) -> None:
    size = cells.trial.shape[1] * cells.trial.shape[2]
    for at in range(0, size, width(cells.trial)):
        store(cells.residuals, i * size + at, load(cells.trial, g * size + at))


@kernel
def sweep_rows(
    cells: Cells, side: Side, temperature: float, noise: Floats, longest_rest: int, losses: Floats
) -> int:
    """Redraw each due node's row group (eq. 2.7) and recompute every residual and node loss."""
    rolled()
    moved, size = 0, cells.trial.shape[1] * cells.trial.shape[2]
    for i in range(len(cells.rows)):
        old = cells.rows[i]
        if not is_due(side, i):
            losses[i] = _node_loss(cells, i, old, cells.residuals, i * size)
            continue
        for g in range(len(side.sizes)):
            side.costs[i, g] = _node_loss(cells, i, g, cells.trial, g * size)
        new = choose(side, i, temperature, noise, longest_rest)
        _take_trial(cells, i, new)
        losses[i] = side.costs[i, new]
        moved += new != old
    return moved


@kernel
def sweep_columns(
    cells: Cells, links: Links, side: Side, temperature: float, noise: Floats, longest_rest: int
) -> int:
    """Redraw each due column's group in turn (eq. 2.8)."""
    rolled()
    moved = 0
    for j in range(len(side.labels)):
        if is_due(side, j):
            old = side.labels[j]
            _column_costs(cells, links, j, old, side.costs)
            new = choose(side, j, temperature, noise, longest_rest)
            if new != old:
                _move_column(cells, links, j, old, new)
                moved += 1
    return moved


@kernel
def sweep_tied(
    cells: Cells, links: Links, side: Side, temperature: float, noise: Floats, longest_rest: int
) -> int:
    """Redraw each due node's one group, which sets both its own and its followers' loss."""
    rolled()
    moved, size = 0, cells.trial.shape[1] * cells.trial.shape[2]
    for j in range(len(side.labels)):
        if is_due(side, j):
            old = side.labels[j]
            _column_costs(cells, links, j, old, side.costs)
            for g in range(len(side.sizes)):
                side.costs[j, g] += _node_loss(cells, j, g, cells.trial, g * size)
            new = choose(side, j, temperature, noise, longest_rest)
            if new != old:
                _take_trial(cells, j, new)
                _move_column(cells, links, j, old, new)
                moved += 1
    return moved


@helper
def _keep(side: Side, first: int, stop: int) -> None:
    for j in range(first, stop):
        side.rest[j] = side.labels[j]


@helper
def _gray_place(count: int, n_groups: int) -> int:
    """Return which label the count-th step of a modular Gray code raises."""
    place = 0
    while count % n_groups == 0:
        place, count = place + 1, count // n_groups
    return place


@kernel
def minimise_blocks(
    cells: Cells,
    links: Links,
    side: Side,
    blocks: Ints,
    most_enumerated: int,
    allowed: int,
    losses: Floats,
) -> int:
    """Minimise the loss of separate blocks over their columns' labels; spoils the residuals.

    Each row of ``blocks`` gives a range of columns and the range of nodes that follow them.
    A block of at most ``most_enumerated`` columns is solved exactly: a Gray code changes one
    label a step, and in between the last label tries every group. Any other block moves one
    column at a time until none gains. The best labels are left in ``side.rest``.

    Return how many links were visited. Past ``allowed`` of them, no further loss is written.
    """
    rolled()
    n_groups, labels, costs = len(side.sizes), side.labels, side.costs
    (_, n_taus, n_periods), work = cells.residuals.shape, 0
    for b in range(len(blocks)):
        first, stop = blocks[b, 0], blocks[b, 1]
        loss = 0.0
        for i in range(blocks[b, 2], blocks[b, 3]):
            loss += _loss_of(cells.residuals, i * n_taus * n_periods, cells.taus, n_periods)
        best = loss
        is_exact, visit, n_visits = 0 < stop - first <= most_enumerated, 0, stop - first
        if is_exact:
            n_visits = 2 * n_groups ** (stop - first - 1) - 1
        _keep(side, first, stop)
        # Both ways share one loop, so that the moves are compiled once.
        while visit < n_visits:
            is_stepping = is_exact and visit % 2 == 1
            if is_stepping:
                j = first + _gray_place(visit // 2 + 1, n_groups)
            else:
                j = stop - 1 if is_exact else first + visit % (stop - first)
            old = new = labels[j]
            work += links.starts[j + 1] - links.starts[j]
            if work > allowed:
                return work
            _column_costs(cells, links, j, old, costs)
            for h in range(n_groups):
                if costs[j, h] < costs[j, new] - 1e-12 * (1 + best):
                    new = h
            new = (old + 1) % n_groups if is_stepping else new
            if is_exact and not is_stepping:
                if loss + costs[j, new] < best * (1 - 1e-12):
                    _keep(side, first, stop)
                    best, side.rest[j] = loss + costs[j, new], new
            elif new != old:
                _move_column(cells, links, j, old, new)
                labels[j], loss = new, loss + costs[j, new]
                if not is_exact:
                    best, side.rest[j], n_visits = loss, new, visit + stop - first
            visit += 1
        losses[b] = best
    return work

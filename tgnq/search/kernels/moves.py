"""The compiled moves of the search, in float32 for annealing and float64 for exact steps.

They call each other, so they share this file. Time is the last axis and is padded with
unused cells to whole vectors. The check loss is written τr - min(r, 0).
"""

from typing import Any, NamedTuple

import numpy as np

from tgnq._util.jit import helper, kernel
from tgnq._util.typing import Floats, Ints
from tgnq.search.kernels.lanes import lesser, load, prefetch, spread, store, total, width

# Changes with lanes.py, so that cached kernels are compiled again.
LANES_DIGEST = "4d97509e117b"

# A node whose runner-up costs this many temperatures more sits out one more sweep.
_GAP_PER_REST = 3.0
# Followers lie anywhere in memory, so on large panels they are fetched some edges ahead.
_FITS_IN_CACHE = 1_000_000
_LOOK_AHEAD = 2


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
    reweight: Floats  # (M, N, T)
    spells: Spells | None
    unit: Floats  # (N, T): each cell's weight, which is zero if it is not used
    intercepts: Floats  # (N, K)
    period_effects: Floats | None  # (K, T)
    coefs: Floats  # (G, K, D)
    taus: Floats  # (K,)
    rows: Ints  # (N,)
    centred: bool  # with node effects: regressors sum to zero in each node
    signal: Floats  # scratch (M, T)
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
def _with_period_effect(intercept: Any, period_effects: Floats | None, at: int) -> Any:
    if period_effects is None:
        return intercept
    return intercept + load(period_effects, at)


@helper
def _node_loss(cells: Cells, i: int, g: int, out: Floats, at: int) -> float:
    """Write node i's residuals under group g to ``out`` and return their loss."""
    y, design, coefs = cells.y, cells.design, cells.coefs
    _, n_terms, n_periods = design.shape
    zero = loss = spread(y, 0.0)
    for k in range(len(cells.taus)):
        tau, intercept = spread(y, cells.taus[k]), spread(y, cells.intercepts[i, k])
        for t in range(0, n_periods, width(y)):
            cell = i * n_periods + t
            level = _with_period_effect(intercept, cells.period_effects, k * n_periods + t)
            r = load(y, cell) - level * load(cells.unit, cell)
            for d in range(n_terms):
                term = load(design, (i * n_terms + d) * n_periods + t)
                r = r - spread(y, coefs[g, k, np.uintp(d)]) * term
            store(out, at + k * n_periods + t, r)
            loss = loss + (tau * r - lesser(r, zero))
    return total(loss)


@helper
def _send(cells: Cells, m: int, i: int, source: int, weight: float) -> None:
    signal, (_, n_nodes, n_periods) = cells.signal, cells.sender.shape
    for t in range(0, n_periods, width(signal)):
        sent = spread(signal, weight) * load(cells.sender, (m * n_nodes + source) * n_periods + t)
        reweight = load(cells.reweight, (m * cells.reweight.shape[1] + i) * n_periods + t)
        store(signal, m * n_periods + t, sent * reweight)


@helper
def _edge_signal(cells: Cells, spells: Spells | None, links: Links, j: int, e: int) -> None:
    """Fill ``cells.signal`` with the regressors that link e of column j gives its follower."""
    signal, n_periods = cells.signal, cells.signal.shape[1]
    i, source = links.followers[e], links.sources[j]
    if spells is None:
        _send(cells, 0, i, source, links.weights[e])
    else:
        for at in range(0, signal.size, width(signal)):
            store(signal, at, spread(signal, 0.0))
        for s in range(spells.starts[links.edges[e]], spells.starts[links.edges[e] + 1]):
            m, weight = spells.terms[s], spells.weights[s]
            if spells.stops[s] < 0:
                _send(cells, m, i, source, weight)
                continue
            for t in range(spells.firsts[s], spells.stops[s]):
                signal[m, t] = weight * cells.sender[m, source, t] * cells.reweight[m, i, t]
    for m in range(_n_terms(cells, spells) if cells.centred else 0):
        level = count = spread(signal, 0.0)
        for t in range(0, n_periods, width(signal)):
            level = level + load(signal, m * n_periods + t)
            count = count + load(cells.unit, i * n_periods + t)
        mean = spread(signal, total(level) / max(total(count), 1e-30))
        for t in range(0, n_periods, width(signal)):
            at = m * n_periods + t
            store(signal, at, load(signal, at) - mean * load(cells.unit, i * n_periods + t))


@kernel
def edge_signals(cells: Cells, links: Links, first: int, stop: int, out: Floats) -> None:
    """Fill the (links, M, T) ``out`` with the signals of a range of columns."""
    size = cells.signal.size
    for j in range(first, stop):
        for e in range(links.starts[j], links.starts[j + 1]):
            _edge_signal(cells, cells.spells, links, j, e)
            for at in range(0, size, width(out)):
                store(out, (e - links.starts[first]) * size + at, load(cells.signal, at))


@helper
def _shift(cells: Cells, gap: Any, g: int, k: int, old: int, new: int, t: int) -> Any:
    """Return how a follower's fit changes, summed over the terms; ``gap`` is the first one's."""
    signal, n_groups = cells.signal, len(cells.sums)
    shift = gap * load(signal, t)
    for m in range(1, _n_terms(cells, cells.spells)):
        other = cells.coefs[g, k, m * n_groups + new] - cells.coefs[g, k, m * n_groups + old]
        shift = shift + spread(signal, other) * load(signal, m * signal.shape[1] + t)
    return shift


@helper
def _fetch_node(cells: Cells, i: int) -> None:
    _, n_taus, n_periods = cells.residuals.shape
    for at in range(0, n_taus * n_periods, width(cells.signal)):
        prefetch(cells.residuals, i * n_taus * n_periods + at)
    for t in range(0, n_periods, width(cells.signal)):
        prefetch(cells.reweight, i * n_periods + t)


@helper
def _column_costs(cells: Cells, links: Links, j: int, old: int, costs: Floats) -> None:
    """Set ``costs[j, h]`` to the change of the followers' loss if column j moves to h."""
    signal, sums, coefs = cells.signal, cells.sums, cells.coefs
    _, n_taus, n_periods = cells.residuals.shape
    zero, step = spread(signal, 0.0), width(signal)
    for h in range(len(sums)):
        store(sums, h * step, zero)
    for e in range(links.starts[j], links.starts[j + 1]):
        i = links.followers[e]
        g = cells.rows[i]
        if cells.residuals.size > _FITS_IN_CACHE and e + _LOOK_AHEAD < len(links.followers):
            _fetch_node(cells, links.followers[e + _LOOK_AHEAD])
        _edge_signal(cells, cells.spells, links, j, e)
        for h in range(len(sums)):
            if h == old:
                continue
            change = load(sums, h * step)
            for k in range(n_taus):
                tau = spread(signal, cells.taus[k])
                gap = spread(signal, coefs[g, k, h] - coefs[g, k, old])
                for t in range(0, n_periods, step):
                    r = load(cells.residuals, (i * n_taus + k) * n_periods + t)
                    shift = _shift(cells, gap, g, k, old, h, t)
                    change = change + (lesser(r, zero) - tau * shift - lesser(r - shift, zero))
            store(sums, h * step, change)
    for h in range(len(sums)):
        costs[j, h] = total(load(sums, h * step))


@helper
def _move_column(cells: Cells, links: Links, j: int, old: int, new: int) -> None:
    signal, design, residuals = cells.signal, cells.design, cells.residuals
    _, n_taus, n_periods = residuals.shape
    for e in range(links.starts[j], links.starts[j + 1]):
        i = links.followers[e]
        g = cells.rows[i]
        _edge_signal(cells, cells.spells, links, j, e)
        for k in range(n_taus):
            gap = spread(signal, cells.coefs[g, k, new] - cells.coefs[g, k, old])
            for t in range(0, n_periods, width(signal)):
                cell = (i * n_taus + k) * n_periods + t
                store(
                    residuals, cell, load(residuals, cell) - _shift(cells, gap, g, k, old, new, t)
                )
        # A trial that only needs residuals passes an empty design.
        for m in range(_n_terms(cells, cells.spells) if len(design) else 0):
            for t in range(0, n_periods, width(signal)):
                first = (i * design.shape[1] + m * len(cells.sums)) * n_periods + t
                leaving, joining = first + old * n_periods, first + new * n_periods
                moving = load(signal, m * n_periods + t)
                store(design, leaving, load(design, leaving) - moving)
                store(design, joining, load(design, joining) + moving)


@helper
def _is_due(side: Side, i: int) -> bool:
    if side.rest[i] > 0:
        side.rest[i] -= 1
        return False
    return side.rest[i] == 0


@helper
def _choose(side: Side, i: int, temperature: float, noise: Floats, longest_rest: int) -> int:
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
    moved, size = 0, cells.trial.shape[1] * cells.trial.shape[2]
    for i in range(len(cells.rows)):
        old = cells.rows[i]
        if not _is_due(side, i):
            losses[i] = _node_loss(cells, i, old, cells.residuals, i * size)
            continue
        for g in range(len(side.sizes)):
            side.costs[i, g] = _node_loss(cells, i, g, cells.trial, g * size)
        new = _choose(side, i, temperature, noise, longest_rest)
        _take_trial(cells, i, new)
        losses[i] = side.costs[i, new]
        moved += new != old
    return moved


@kernel
def sweep_columns(
    cells: Cells, links: Links, side: Side, temperature: float, noise: Floats, longest_rest: int
) -> int:
    """Redraw each due column's group in turn (eq. 2.8)."""
    moved = 0
    for j in range(len(side.labels)):
        if _is_due(side, j):
            old = side.labels[j]
            _column_costs(cells, links, j, old, side.costs)
            new = _choose(side, j, temperature, noise, longest_rest)
            if new != old:
                _move_column(cells, links, j, old, new)
                moved += 1
    return moved


@kernel
def sweep_tied(
    cells: Cells, links: Links, side: Side, temperature: float, noise: Floats, longest_rest: int
) -> int:
    """Redraw each due node's one group, which sets both its own and its followers' loss."""
    moved, size = 0, cells.trial.shape[1] * cells.trial.shape[2]
    for j in range(len(side.labels)):
        if _is_due(side, j):
            old = side.labels[j]
            _column_costs(cells, links, j, old, side.costs)
            for g in range(len(side.sizes)):
                side.costs[j, g] += _node_loss(cells, j, g, cells.trial, g * size)
            new = _choose(side, j, temperature, noise, longest_rest)
            if new != old:
                _take_trial(cells, j, new)
                _move_column(cells, links, j, old, new)
                moved += 1
    return moved


@helper
def _rows_loss(cells: Cells, first: int, stop: int) -> float:
    _, n_taus, n_periods = cells.residuals.shape
    zero = loss = spread(cells.signal, 0.0)
    for i in range(first, stop):
        for k in range(n_taus):
            tau = spread(zero, cells.taus[k])
            for t in range(0, n_periods, width(zero)):
                r = load(cells.residuals, (i * n_taus + k) * n_periods + t)
                loss = loss + (tau * r - lesser(r, zero))
    return total(loss)


@helper
def _relabel(cells: Cells, links: Links, labels: Ints, j: int, new: int) -> None:
    _move_column(cells, links, j, labels[j], new)
    labels[j] = new


@helper
def _enumerate(cells: Cells, links: Links, side: Side, first: int, stop: int, loss: float) -> None:
    """Try every labelling of the columns, changing one label a step (a modular Gray code)."""
    n_groups, labels, kept = len(side.sizes), side.labels, side.rest
    last, best = stop - 1, loss * (1 - 1e-12)
    for j in range(first, stop):
        kept[j] = labels[j]
    n_steps = n_groups ** (last - first)
    for count in range(1, n_steps + 1):
        _column_costs(cells, links, last, labels[last], side.costs)
        for h in range(n_groups):
            if loss + side.costs[last, h] < best:
                best = loss + side.costs[last, h]
                for j in range(first, last):
                    kept[j] = labels[j]
                kept[last] = h
        if count < n_steps:
            j, digits = first, count
            while digits % n_groups == 0:
                j, digits = j + 1, digits // n_groups
            new = (labels[j] + 1) % n_groups
            _column_costs(cells, links, j, labels[j], side.costs)
            loss += side.costs[j, new]
            _relabel(cells, links, labels, j, new)
    for j in range(first, stop):
        _relabel(cells, links, labels, j, kept[j])


@helper
def _descend(cells: Cells, links: Links, side: Side, first: int, stop: int, loss: float) -> None:
    """Move one column at a time until none gains."""
    j, unchanged = first, 0
    while unchanged < stop - first:
        _column_costs(cells, links, j, side.labels[j], side.costs)
        new = side.labels[j]
        for h in range(len(side.sizes)):
            if side.costs[j, h] < side.costs[j, new] - 1e-12 * (1 + loss):
                new = h
        unchanged += 1
        if new != side.labels[j]:
            _relabel(cells, links, side.labels, j, new)
            unchanged = 1
        j = j + 1 if j + 1 < stop else first


@kernel
def minimise_blocks(
    cells: Cells, links: Links, side: Side, blocks: Ints, most_enumerated: int, losses: Floats
) -> None:
    """Minimise the loss of separate blocks over their columns' labels.

    Each row of ``blocks`` gives a range of columns and the range of nodes that follow them.
    A block is solved exactly if it has at most ``most_enumerated`` columns, else by descent.
    ``side.rest`` is used as scratch.
    """
    for b in range(len(blocks)):
        first, stop = blocks[b, 0], blocks[b, 1]
        loss = _rows_loss(cells, blocks[b, 2], blocks[b, 3])
        if 0 < stop - first <= most_enumerated:
            _enumerate(cells, links, side, first, stop, loss)
        else:
            _descend(cells, links, side, first, stop, loss)
        losses[b] = _rows_loss(cells, blocks[b, 2], blocks[b, 3])

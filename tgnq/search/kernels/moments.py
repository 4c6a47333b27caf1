"""Kernels of the annealer's coefficient step, on the check loss under a uniform kernel."""

from typing import Any

from tgnq._util.jit import helper, kernel
from tgnq._util.lanes import (
    greater,
    lesser,
    load,
    rolled,
    spread,
    spread_at,
    store,
    total,
    width,
)
from tgnq._util.typing import Floats
from tgnq.search.kernels.moves import Cells


@helper
def _score(r: Any, tau: float, bandwidth: float) -> Any:
    """Return the smoothed τ - 1(r < 0)."""
    ramp = r * spread(r, 0.5 / bandwidth) + spread(r, tau - 0.5)
    return greater(lesser(ramp, spread(r, tau)), spread(r, tau - 1))


@helper
def _add_products(
    sums: Floats, slot: int, a: Floats, i: int, b: Floats, j: int, count: int, size: int
) -> None:
    """Add row i of ``a`` times ``count`` rows of ``b``, from j on, to vectors of ``sums``."""
    step = width(sums)
    # Three rows share each load of ``a``; past the last row, it is done again to the same end.
    for d in range(0, count, 3):
        e, f = min(d + 1, count - 1), min(d + 2, count - 1)
        first, second = load(sums, (slot + d) * step), load(sums, (slot + e) * step)
        third = load(sums, (slot + f) * step)
        for t in range(0, size, step):
            factor = load(a, i * size + t)
            first = first + factor * load(b, (j + d) * size + t)
            second = second + factor * load(b, (j + e) * size + t)
            third = third + factor * load(b, (j + f) * size + t)
        store(sums, (slot + d) * step, first)
        store(sums, (slot + e) * step, second)
        store(sums, (slot + f) * step, third)


@helper
def _add_by_period(
    sums: Floats | None, slot: int, values: Floats, row: int, cells: Cells, i: int
) -> None:
    """Add a row of ``values``, times node i's weights, to its profile in any ``sums``."""
    if sums is None:
        return
    size, slot = cells.unit.shape[1], slot * sums.shape[-2] + cells.profiles[i]
    for t in range(0, size, width(sums)):
        product = load(values, row * size + t) * load(cells.unit, i * size + t)
        store(sums, slot * size + t, load(sums, slot * size + t) + product)


@helper
def _period_shift(cells: Cells, step: Floats | None, i: int, k: int, t: int) -> Any:
    if step is None:
        return spread(cells.unit, 0.0)
    size, row = cells.unit.shape[1], k * step.shape[1] + cells.profiles[i]
    return load(step, row * size + t) * load(cells.unit, i * size + t)


@kernel
def add_gram(cells: Cells, gram: Floats, by_period: Floats | None) -> None:
    """Add each node to its group's lower triangle of ``gram`` (G, D, D, a vector).

    With period effects, also add its regressors to ``by_period`` (G, D, profiles, T).
    """
    rolled()
    design = cells.design
    n_nodes, n_terms, n_periods = design.shape
    for i in range(n_nodes):
        for c in range(n_terms):
            _add_by_period(
                by_period, cells.rows[i] * n_terms + c, design, i * n_terms + c, cells, i
            )
            row, slot = i * n_terms, (cells.rows[i] * n_terms + c) * n_terms
            _add_products(gram, slot, design, row + c, design, row, c + 1, n_periods)


@kernel
def add_gradient(
    cells: Cells,
    bandwidth: float,
    gradient: Floats,
    node_scores: Floats,
    period_scores: Floats | None,
) -> None:
    """Add scores times regressors to ``gradient`` (G, K, D, a vector), and sum the scores."""
    rolled()
    design, scores = cells.design, cells.signal
    n_nodes, n_terms, n_periods = design.shape
    n_taus = len(cells.taus)
    for i in range(n_nodes):
        for k in range(n_taus):
            for t in range(0, n_periods, width(scores)):
                residual = load(cells.residuals, (i * n_taus + k) * n_periods + t)
                store(scores, t, _score(residual, cells.taus[k], bandwidth))
            _add_by_period(period_scores, k, scores, 0, cells, i)
            for r in range(cells.basis.shape[1]):
                summed, own = spread(scores, 0.0), (i * cells.basis.shape[1] + r) * n_periods
                for t in range(0, n_periods, width(scores)):
                    weighted = load(scores, t) * load(cells.unit, i * n_periods + t)
                    summed = summed + weighted * load(cells.basis, own + t)
                node_scores[i, k, r] = total(summed)
            slot = (cells.rows[i] * n_taus + k) * n_terms
            _add_products(gradient, slot, scores, 0, design, i * n_terms, n_terms, n_periods)


@kernel
def add_slope_after(
    cells: Cells, bandwidth: float, step: Floats, period_step: Floats | None, slopes: Floats
) -> None:
    """Add to ``slopes`` (G, K, a vector) how fast the loss still falls at the end of ``step``."""
    rolled()
    design = cells.design
    n_nodes, n_terms, n_periods = design.shape
    n_taus = len(cells.taus)
    for i in range(n_nodes):
        g = cells.rows[i]
        # Two quantiles share each load of the design; an odd last one is paired with itself.
        for k in range(0, n_taus, 2):
            other, lanes = min(k + 1, n_taus - 1), width(design)
            first = load(slopes, (g * n_taus + k) * lanes)
            second = load(slopes, (g * n_taus + other) * lanes)
            for t in range(0, n_periods, lanes):
                a = _period_shift(cells, period_step, i, k, t)
                b = _period_shift(cells, period_step, i, other, t)
                for d in range(n_terms):
                    term = load(design, (i * n_terms + d) * n_periods + t)
                    a = a + spread_at(step, (g * n_taus + k) * n_terms + d) * term
                    b = b + spread_at(step, (g * n_taus + other) * n_terms + d) * term
                r = load(cells.residuals, (i * n_taus + k) * n_periods + t) - a
                s = load(cells.residuals, (i * n_taus + other) * n_periods + t) - b
                first = first + a * _score(r, cells.taus[k], bandwidth)
                second = second + b * _score(s, cells.taus[other], bandwidth)
            store(slopes, (g * n_taus + k) * lanes, first)
            store(slopes, (g * n_taus + other) * lanes, second)

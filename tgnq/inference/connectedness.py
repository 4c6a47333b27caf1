"""Diebold and Yilmaz's (2012) shares of forecast variance, at each quantile of a fit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tgnq._util.typing import Floats, Ints
from tgnq.core.arrays import PanelArrays
from tgnq.core.effects import FixedEffects
from tgnq.core.network import NetworkTerm
from tgnq.core.ties import without_rounding
from tgnq.inference.spillovers import LinearSystem

MAX_NODES = 2000


def residuals_of(system: LinearSystem, arrays: PanelArrays) -> Floats:
    """Return the (K, N, T) residuals, without the cells' weights and zero outside the loss."""
    residuals = without_rounding(arrays.y - system.coefs.predict(arrays), arrays.y)
    return arrays.unweighted(residuals) * arrays.used


def second_moments(residuals: Floats, weights: Floats, center: bool) -> Iterator[Floats]:
    """Yield each quantile's Σ. A pair's entry is a mean over the periods that both nodes have."""
    roots, totals = np.sqrt(weights), weights.sum(axis=1, keepdims=True)
    overlaps = roots @ roots.T
    for at_tau in residuals:
        means = (weights * at_tau).sum(axis=1, keepdims=True) / np.where(totals > 0, totals, 1)
        scaled = roots * (at_tau - center * means)
        yield scaled @ scaled.T / np.where(overlaps > 0, overlaps, 1)


def variance_shares(lag_matrices: Sequence[Floats], sigma: Floats, steps: int) -> Floats:
    """Return the per cent of each row's variance that is due to each column.

    It is Σ_h (Ψ_h Σ)² / Σ_jj with the rows scaled to 100; NaN for a node that has no shocks.
    """
    variances = sigma.diagonal()
    has_shocks = variances > 1e-24 * variances.max()
    recent = [sigma / np.sqrt(np.where(has_shocks, variances, np.inf))]  # newest first
    squares = recent[0] ** 2
    for _ in range(1, steps):
        newest = sum(b @ response for b, response in zip(lag_matrices, recent, strict=False))
        recent = [np.asarray(newest), *recent[: len(lag_matrices) - 1]]
        squares += recent[0] ** 2
        if (largest := squares.max()) > 1e100:  # an unstable fit
            squares, recent = squares / largest, [r / np.sqrt(largest) for r in recent]
    totals = squares.sum(axis=1, keepdims=True)
    shares = 100 * squares / np.where(totals > 0, totals, np.nan)
    return np.where(np.outer(has_shocks, has_shocks), shares, np.nan)


def shares_of(
    system: LinearSystem, residuals: Floats, weights: Floats, steps: int, center: bool
) -> Floats:
    """Return the (K, N, N) shares."""
    return np.array(
        [
            variance_shares([b.toarray() for b in system.lag_matrices(k)], sigma, steps)
            for k, sigma in enumerate(second_moments(residuals, weights, center))
        ]
    )


def relative_to_own(shares: Floats) -> Floats:
    """Return each share over its row's own. On this scale, what noise adds is nearly constant."""
    return np.asarray(shares / np.einsum("kii->ki", shares)[..., None])


def in_per_cent(ratios: Floats) -> Floats:
    """Undo ``relative_to_own``, for ratios of which a correction may have made some negative."""
    return np.asarray(100 * ratios / np.maximum(np.nansum(ratios, axis=2, keepdims=True), 1))


def sums_of(shares: Floats) -> dict[str, Floats]:
    """Return what each node gives and takes off the diagonal, and the mean over the nodes."""
    own = np.einsum("kii->ki", shares)
    to_others, from_others = (np.nansum(shares, axis) - own for axis in (1, 2))
    counts = np.isfinite(own).sum(axis=1)
    return {
        "to_others": to_others,
        "from_others": from_others,
        "net": to_others - from_others,
        "total": np.nansum(from_others, axis=1) / np.where(counts > 0, counts, np.nan),
    }


def between_groups(shares: Floats, rows: Ints, cols: Ints, G: int, H: int) -> Floats:
    """Return the (K, G, H) share of a row group's mean node due to a column group's others."""
    others = np.nan_to_num(shares) * (1 - np.eye(len(rows)))
    members = np.isfinite(np.einsum("kii->ki", shares))[:, None] * np.eye(G)[:, rows]
    sizes = members.sum(axis=2, keepdims=True)
    return np.asarray(members @ others @ np.eye(H)[cols] / np.where(sizes > 0, sizes, np.nan))


def resampled_periods(n_periods: int, rng: np.random.Generator) -> Floats:
    """Draw a weight for each period. Short runs share one, since volatility comes in spells."""
    length = round(n_periods ** (1 / 3))
    return rng.standard_exponential(n_periods // length + 1).repeat(length)[:n_periods]


def rotated(arrays: PanelArrays, rng: np.random.Generator) -> PanelArrays:
    """Return the panel with each node's cells in the loss rotated in time by its own offset.

    A node keeps its own dynamics, its regressors and its gaps, and loses its ties to the others.
    """
    places = np.tile(np.arange(arrays.n_periods), (arrays.n_nodes, 1))
    # Offsets are evenly spread, so that no two nodes stay in step by chance.
    turns = (rng.permutation(arrays.n_nodes) + rng.random()) / arrays.n_nodes
    for own, used, turn in zip(places, arrays.used, turns, strict=True):
        own[used] = np.roll(own[used], int(turn * used.sum()))

    def moved(values: Floats) -> Floats:
        return np.take_along_axis(values, places[:, None] if values.ndim == 3 else places, -1)

    blocks = (
        b if b.slopes is None else replace(b, slopes=moved(b.slopes)) for b in arrays.fixed_effects
    )
    weights = None if arrays.weights is None else moved(arrays.weights)
    terms = (
        NetworkTerm.of(t.weights, moved(np.where(t.known, t.sender, np.nan)), t.in_force)
        for t in arrays.network_terms
    )
    return PanelArrays(
        moved(arrays.y),
        moved(arrays.x),
        arrays.used,
        tuple(term.within(arrays.used if weights is None else weights) for term in terms),
        FixedEffects(tuple(blocks)),
        weights,
    )

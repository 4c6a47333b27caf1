"""Refusing designs whose coefficients cannot be told apart."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tgnq._util.checks import a_few, warn
from tgnq._util.typing import Floats
from tgnq.core.arrays import PanelArrays
from tgnq.errors import DataError, FormulaError

# On columns of unit length; well above rounding, and below x = 1e9 + noise beside an intercept.
_SINGULAR = 1e-12
_ENTRIES_AT_ONCE = 250_000


def require_rows_beyond_effects(arrays: PanelArrays, nodes: pd.Index) -> None:
    """Name the nodes whose rows the slopes or the labels' effects fit exactly."""
    used = arrays.used
    for block in arrays.fixed_effects:
        if block.labels is None and block.slopes is None:
            continue
        levels = np.broadcast_to(block.levels(used.shape), used.shape)
        counts = np.bincount(levels[used], minlength=block.n_levels(used.shape))
        lost = arrays.observed & ~(used & (counts[levels] > block.width)).any(axis=1)
        if block.slopes is None:
            cause = f"fe({block.name}) needs at least 2 nodes with a label in a period"
            fix = "Merge the small labels"
        else:
            cause = (
                f"An intercept and {block.width - 1} slope(s) for each node need more than "
                f"{block.width} periods of it"
            )
            fix = "Use fewer slopes or more periods"
        if lost.sum() == arrays.observed.sum():
            raise DataError(f"{cause}, and no node has that. {fix}.")
        if lost.any():
            warn(
                f"{cause}. The effects fit {a_few(nodes[lost])} exactly, so those rows say nothing "
                f"of the coefficients or of their groups. {fix}, or leave those nodes out."
            )


def require_full_rank(
    arrays: PanelArrays, terms: Sequence[str], network_terms: Sequence[str] = ()
) -> None:
    """Name the terms that are zero, absorbed by fixed effects, or collinear."""
    if network_terms:
        sums = [term.received()[:, None] for term in arrays.network_terms]
        arrays, terms = replace(arrays, x=np.hstack([arrays.x, *sums])), [*terms, *network_terms]
    if not terms:
        return
    if arrays.nobs < len(terms):
        raise DataError(f"There are {len(terms)} regressors but only {arrays.nobs} complete rows.")
    sizes = np.maximum(arrays.x.max(axis=(0, 2)), -arrays.x.min(axis=(0, 2)))
    if not np.isfinite(sizes).all():
        raise DataError(f"{_named(terms, ~np.isfinite(sizes))} overflows. Rescale the variables.")
    if not sizes.all():
        raise FormulaError(
            f"{_named(terms, sizes == 0)} is zero in every row used, which makes the design "
            "collinear. Drop it from the model."
        )

    # A QR factor has the design's singular values, without the squaring of a Gram matrix.
    factor, squares = np.zeros((len(terms), len(terms))), np.zeros(len(terms))
    for rows, raw_squares in _blocks(arrays, sizes):
        factor = np.asarray(np.linalg.qr(np.vstack([factor, rows]), mode="r"))
        squares += raw_squares
    factor /= np.sqrt(squares)

    absorbed = np.linalg.norm(factor, axis=0) < _SINGULAR
    if absorbed.any() and arrays.slopes.size:
        raise FormulaError(
            f"The nodes' intercepts and slopes absorb {_named(terms, absorbed)}: a term that is "
            "constant within each node, or among its slopes, has no coefficient. Drop it."
        )
    if absorbed.any():
        raise FormulaError(
            f"The node fixed effects absorb {_named(terms, absorbed)}: a time-invariant "
            "covariate, constant over time within each node, has no coefficient beside fe(node). "
            "Drop it, or interact it with something that varies over time."
        )
    _, values, directions = np.linalg.svd(factor)
    null = directions[values < _SINGULAR]
    if len(null):
        involved = np.linalg.norm(null, axis=0) > 1e-8
        beside = ", together with the node fixed effects," if arrays.fixed_effects.nodes else ""
        raise FormulaError(
            f"The terms {_named(terms, involved)}{beside} are collinear: one is a linear "
            f"combination of the others in the rows used. Drop {len(null)} of them."
        )


def _blocks(arrays: PanelArrays, sizes: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Yield the design a few nodes at a time, with the sums of squares before any demeaning."""
    batch = max(1, _ENTRIES_AT_ONCE // arrays.x[0].size, 4 * len(sizes) // arrays.n_periods)
    for first in range(0, arrays.n_nodes, batch):
        nodes = slice(first, first + batch)
        x = arrays.x[nodes] / sizes[:, None]
        squares = np.einsum("npt,npt->p", x, x)
        yield arrays.within_nodes(x, nodes).transpose(0, 2, 1).reshape(-1, len(sizes)), squares


def _named(terms: Sequence[str], chosen: np.ndarray) -> str:
    return a_few((term for term, wanted in zip(terms, chosen, strict=True) if wanted), 12)

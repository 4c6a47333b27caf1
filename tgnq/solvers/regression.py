"""Quantile regression on any design: conditions it, calls a solver, and maps the answer back."""

from dataclasses import replace

import numpy as np

from tgnq._typing import Bools, Floats, Ints
from tgnq.solvers.blocks import BlockDesign
from tgnq.solvers.protocol import Solution, Solver

_COLLINEAR = 1e-10


def orthogonalise(columns: Floats, lengths: Floats | None = None) -> tuple[Floats, Floats, Bools]:
    """Return orthogonal rows of unit mean square, their loadings, and which columns were kept.

    ``columns[kept] == loadings.T @ basis``. A column is dropped when what the earlier ones
    leave of it is negligible beside its length, so the order decides which one survives.
    """
    p, n = columns.shape
    basis, loadings, kept = np.empty((p, n)), np.zeros((p, p)), np.zeros(p, bool)
    rank = 0
    for j, column in enumerate(columns):
        rest, earlier = basis[rank], basis[:rank]
        rest[:] = column
        length = left = np.sqrt(rest @ rest)
        for _ in range(2 if rank else 0):
            overlap = earlier @ rest / n
            rest -= overlap @ earlier
            loadings[:rank, j] += overlap
            left = np.sqrt(rest @ rest)
            # A second pass is needed only after heavy cancellation.
            if left > 0.01 * length:
                break
        if left > _COLLINEAR * (length if lengths is None else lengths[j]):
            loadings[rank, j] = left / np.sqrt(n)
            rest /= loadings[rank, j]
            kept[j] = True
            rank += 1
    return basis[:rank], loadings[:rank][:, kept], kept


def regress(
    solver: Solver,
    columns: Floats,
    y: Floats,
    taus: Floats,
    start: Floats | None = None,
    blocks: Ints | None = None,
) -> tuple[Solution, Bools]:
    """Regress ``y`` on the (p, n) ``columns``; also return which coefficients are estimable.

    The others are zero. ``blocks`` asks for an intercept per block, as in ``Solver.solve``.
    """
    coefs = np.zeros((len(taus), len(columns)))
    within, centred, lengths = columns, y, None
    if blocks is not None:
        design = BlockDesign(columns.T, blocks)
        lengths = np.linalg.norm(columns, axis=1)
        within = columns - design.by_row(design.block_means(columns))
        centred = y - design.by_row(design.block_means(y))
    basis, loadings, kept = orthogonalise(within, lengths)

    solution = Solution(coefs)
    if kept.any():
        # Solvers see least-squares residuals, so no level or scale of y can trouble them.
        level = basis @ centred / len(y)
        rest = centred - level @ basis
        scale = np.abs(rest).mean()
        rotated = np.tile(level, (len(taus), 1))
        if scale > 1e-15 * np.abs(y).mean():
            guess = None if start is None else (start @ within @ basis.T / len(y) - level) / scale
            solution = solver.solve(basis.T, rest / scale, taus, guess, blocks)
            rotated += scale * solution.coefs
        coefs[:, kept] = np.linalg.solve(loadings, rotated.T).T

    intercepts = None
    if blocks is not None:
        intercepts = np.array(
            [block_quantiles(y - b @ columns, blocks, t) for b, t in zip(coefs, taus, strict=True)]
        )
    return replace(solution, coefs=coefs, intercepts=intercepts), kept


def block_quantiles(values: Floats, blocks: Ints, tau: float) -> Floats:
    """Return each block's minimiser of the check loss: the midpoint, where there is a range."""
    ordered = values[np.lexsort((values, blocks))]
    sizes = np.bincount(blocks)
    firsts, place = np.cumsum(sizes) - sizes, sizes * tau
    low = np.maximum(np.ceil(place - 1e-9).astype(int) - 1, 0)
    high = np.minimum(np.floor(place + 1e-9).astype(int), sizes - 1)
    return (ordered[firsts + low] + ordered[firsts + high]) / 2

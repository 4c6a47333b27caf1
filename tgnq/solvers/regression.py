"""Quantile regression on any design: conditions it, calls a solver, and maps the answer back."""

from dataclasses import replace

import numpy as np

from tgnq._util.jit import helper, kernel
from tgnq._util.typing import Bools, Floats, Ints
from tgnq.solvers.blocks import BlockDesign
from tgnq.solvers.protocol import Solution, Solver

_COLLINEAR = 1e-10


def orthogonalise(columns: Floats, lengths: Floats | None = None) -> tuple[Floats, Floats, Bools]:
    """Return orthogonal rows of unit mean square, their loadings, and which columns were kept.

    ``columns[kept] == loadings.T @ basis``. A column is dropped when what the earlier ones
    leave of it is negligible beside its length, so the order decides which one survives.
    """
    basis, loadings, kept = _orthogonalise(columns, lengths)
    return basis, loadings[:, kept], kept


def _orthogonalise(columns: Floats, lengths: Floats | None) -> tuple[Floats, Floats, Bools]:
    """The same, with the loadings of the dropped columns too."""
    p = len(columns)
    basis = np.array(columns, float, order="C")
    loadings, kept = np.zeros((p, p)), np.zeros(p, bool)
    rank = _gram_schmidt(basis, np.zeros(p) if lengths is None else lengths, loadings, kept)
    return basis[:rank], loadings[:rank], kept


@kernel
def _gram_schmidt(basis: Floats, lengths: Floats, loadings: Floats, kept: Bools) -> int:
    """Orthogonalise the rows of ``basis`` in place, the kept ones first; return the rank."""
    (p, n), rank = basis.shape, 0
    for j in range(p):
        length = left = np.sqrt(_dot(basis[j], basis[j]))
        for _ in range(2):
            for earlier in range(rank):
                overlap = _dot(basis[earlier], basis[j]) / n
                loadings[earlier, j] += overlap
                for i in range(n):
                    basis[j, i] -= overlap * basis[earlier, i]
            left = np.sqrt(_dot(basis[j], basis[j]))
            # A second pass is needed only after heavy cancellation.
            if left > 0.01 * length:
                break
        if left > _COLLINEAR * max(length, lengths[j]):
            loadings[rank, j], kept[j] = left / np.sqrt(n), True
            factor = np.sqrt(n) / left
            for i in range(n):
                basis[j, i] *= factor
            for i in range(n if rank < j else 0):
                basis[rank, i] = basis[j, i]
            rank += 1
    return rank


@helper
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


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
    basis, every, kept = _orthogonalise(within, lengths)

    solution = Solution(coefs)
    if kept.any():
        # Solvers see least-squares residuals, so no level or scale of y can trouble them.
        level = basis @ centred / len(y)
        rest = centred - level @ basis
        scale = np.abs(rest).sum() / len(y)
        rotated = level[None]
        if scale > 1e-15 * np.abs(y).sum() / len(y):
            guess = None if start is None else (start @ every.T - level) / scale
            solution = solver.solve(basis.T, rest / scale, taus, guess, blocks)
            rotated = rotated + scale * solution.coefs
        coefs[:, kept] = np.linalg.solve(every[:, kept], rotated.T).T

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

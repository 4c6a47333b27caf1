"""Gram–Schmidt that drops collinear columns in a stated order."""

import numpy as np

from tgnq._util.jit import helper, kernel
from tgnq._util.typing import Bools, Floats

_COLLINEAR = 1e-10


def orthogonalise(columns: Floats, lengths: Floats | None = None) -> tuple[Floats, Floats, Bools]:
    """Return orthogonal rows of unit mean square, their loadings, and which columns were kept.

    ``columns[kept] == loadings.T @ basis``. A column is dropped when what the earlier ones
    leave of it is negligible beside its length, so the order decides which one survives.
    """
    basis, loadings, kept = gram_schmidt(columns, lengths)
    return basis, loadings[:, kept], kept


def gram_schmidt(columns: Floats, lengths: Floats | None) -> tuple[Floats, Floats, Bools]:
    """The same, with the loadings of the dropped columns too."""
    p = len(columns)
    basis = np.array(columns, float, order="C")
    loadings, kept = np.zeros((p, p)), np.zeros(p, bool)
    rank = _in_place(basis, np.zeros(p) if lengths is None else lengths, loadings, kept)
    return basis[:rank], loadings[:rank], kept


@kernel
def _in_place(basis: Floats, lengths: Floats, loadings: Floats, kept: Bools) -> int:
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

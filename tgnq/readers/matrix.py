"""A matrix as a file holds it, and the formats of Matrix Market and MATLAB."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.limits import require_memory
from tgnq.errors import FileError
from tgnq.readers.decoding import read_text
from tgnq.readers.raw_table import RawTable, table_of_frame
from tgnq.readers.source import choose, read_bytes

_REAL_FIELDS = ("real", "double", "integer", "pattern")


@dataclass(frozen=True, eq=False)
class Matrix:
    """Dense or sparse values, with the labels of each side if the file gives any."""

    values: Any
    rows: Sequence[object] | None = None
    cols: Sequence[object] | None = None
    default_ids: Sequence[object] | None = None  # from elsewhere in the file, if it has no labels

    def table(self, source: str) -> RawTable:
        """Return the matrix with its row labels as a first column; absent labels count from 1."""
        n_rows, n_cols = self.values.shape
        require_memory(16.0 * n_rows * n_cols, f"Reading {source} as a table", "Check the file.")
        values = self.values.toarray() if sparse.issparse(self.values) else self.values
        frame = pd.DataFrame(values, columns=self.cols or range(1, n_cols + 1))
        frame.insert(0, "", self.rows or range(1, n_rows + 1), allow_duplicates=True)
        return table_of_frame(frame, source)


def read_matrix_market(path: Path) -> Matrix:
    """Read a Matrix Market file: coordinate or array; general, symmetric or pattern."""
    text = read_text(path, "latin-1")  # only comments can hold anything but ASCII
    lines = list(filter(None, map(str.strip, text.split("\n"))))
    layout, field, symmetry = _banner(lines[0] if lines else "", path)
    size, *entries = (line for line in lines if not line.startswith("%"))
    n_rows, n_cols, *count = map(int, size.split())
    require_memory(16.0 * n_rows, f"A network of {n_rows} nodes", f"Check the size in {path}.")
    # SciPy's reader stops at a decimal comma without complaint, so the numbers are read here.
    numbers = np.loadtxt(entries, ndmin=2) if entries else np.empty(0)
    if layout == "array":
        values = _from_columns(numbers.ravel(), (n_rows, n_cols), symmetry)
    else:
        numbers = numbers.reshape(-1, 2 if field == "pattern" else 3)
        if [len(entries)] != count or len(numbers) != len(entries):
            raise ValueError(f"it announces {count[0]} entries and holds {len(numbers)}")
        values = _from_coordinates(numbers, (n_rows, n_cols))
    return Matrix(mirrored(values) if symmetry == "symmetric" else values)


def mirrored(triangle: sparse.coo_array) -> sparse.coo_array:
    """Return the symmetric matrix of which one triangle is given."""
    return sparse.coo_array(triangle + triangle.T - sparse.diags_array(triangle.diagonal()))


def _banner(line: str, path: Path) -> tuple[str, str, str]:
    words = line.lower().split()
    if words[:2] != ["%%matrixmarket", "matrix"] or len(words) != 5:
        raise FileError(f"{path} must begin like '%%MatrixMarket matrix coordinate real general'.")
    layout, field, symmetry = words[2:]
    if field not in _REAL_FIELDS or symmetry not in ("general", "symmetric"):
        raise FileError(f"{path} holds a {field} {symmetry} matrix, which cannot be a network.")
    return layout, field, symmetry


def _from_coordinates(numbers: Any, shape: tuple[int, int]) -> sparse.coo_array:
    """Place lines of a row, a column and perhaps a value."""
    if (numbers[:, :2] % 1 != 0).any():
        raise ValueError("a row or column number is not whole")
    weights = numbers[:, 2] if numbers.shape[1] == 3 else np.ones(len(numbers))
    places = tuple(numbers[:, :2].T.astype(np.int64) - 1)
    return sparse.coo_array((weights, places), shape=shape)


def _from_columns(numbers: Any, shape: tuple[int, int], symmetry: str) -> sparse.coo_array:
    if symmetry == "general":
        return sparse.coo_array(numbers.reshape(shape, order="F"))
    if len(numbers) != shape[0] * (shape[0] + 1) // 2:
        raise ValueError(f"{len(numbers)} values do not fill a triangle of side {shape[0]}")
    return sparse.coo_array((numbers, np.triu_indices(shape[0])), shape=shape)


def read_matlab(path: Path, wanted: str | None, is_network: bool) -> Matrix:
    """Read the matrix asked for, or else the only one that fits, from a .mat file."""
    from scipy.io import loadmat

    matrices = {
        name: value
        for name, value in loadmat(io.BytesIO(read_bytes(path))).items()
        if getattr(value, "ndim", 0) == 2 and value.dtype.kind in "biuf" and min(value.shape) > 1
    }
    fitting = [name for name, own in matrices.items() if (len(set(own.shape)) == 1) == is_network]
    names = fitting if wanted is None and fitting else list(matrices)
    return Matrix(matrices[choose(path, "matrix", names, wanted)].astype(float))

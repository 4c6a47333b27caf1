"""A matrix as a file holds it, and the formats of Matrix Market and MATLAB."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.files import reading
from tgnq._util.limits import require_memory
from tgnq.errors import FileError
from tgnq.readers.decoding import read_text
from tgnq.readers.raw_table import RawTable, table_of_frame
from tgnq.readers.source import choose, read_bytes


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
    lines = [line for line in map(str.strip, text.split("\n")) if line]
    banner = lines[0].lower().split() if lines else []
    if banner[:2] != ["%%matrixmarket", "matrix"] or len(banner) != 5:
        raise FileError(f"{path} must begin like '%%MatrixMarket matrix coordinate real general'.")
    layout, field, symmetry = banner[2:]
    if field not in ("real", "double", "integer", "pattern") or symmetry not in (
        "general",
        "symmetric",
    ):
        raise FileError(f"{path} holds a {field} {symmetry} matrix, which cannot be a network.")
    # SciPy's reader stops at a decimal comma without complaint, so the numbers are read here.
    with reading(path, "Matrix Market"):
        size, *entries = (line for line in lines if not line.startswith("%"))
        n_rows, n_cols, *count = map(int, size.split())
        require_memory(16.0 * n_rows, f"A network of {n_rows} nodes", f"Check the size in {path}.")
        numbers = np.loadtxt(io.StringIO("\n".join(entries)), ndmin=2)
        if layout == "array":
            values = _from_columns(numbers.ravel(), (n_rows, n_cols), symmetry)
        else:
            numbers = numbers.reshape(-1, 2 if field == "pattern" else 3)
            if [len(entries)] != count or len(numbers) != len(entries):
                raise ValueError(f"it announces {count[0]} entries and holds {len(numbers)}")
            if (numbers[:, :2] % 1 != 0).any():
                raise ValueError("a row or column number is not whole")
            weights = np.ones(len(numbers)) if field == "pattern" else numbers[:, 2]
            places = tuple(numbers[:, :2].T.astype(np.int64) - 1)
            values = sparse.coo_array((weights, places), shape=(n_rows, n_cols))
        if symmetry == "symmetric":
            values = values + values.T - sparse.diags_array(values.diagonal())
    return Matrix(values)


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


def _from_columns(numbers: Any, shape: tuple[int, int], symmetry: str) -> sparse.coo_array:
    if symmetry == "general":
        return sparse.coo_array(numbers.reshape(shape, order="F"))
    if len(numbers) != shape[0] * (shape[0] + 1) // 2:
        raise ValueError(f"{len(numbers)} values do not fill a triangle of side {shape[0]}")
    return sparse.coo_array((numbers, np.triu_indices(shape[0])), shape=shape)

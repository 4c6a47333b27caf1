"""Opening a file of any supported format."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from tgnq._util.files import reading
from tgnq.errors import FileError
from tgnq.readers.delimited import read_delimited
from tgnq.readers.matrix import Matrix, read_matrix_market
from tgnq.readers.netcdf import read_netcdf
from tgnq.readers.rfiles import read_r
from tgnq.readers.sheet import Keys
from tgnq.readers.source import ReadOptions, kind_of
from tgnq.readers.table import Table, table_of_frame
from tgnq.readers.workbooks import read_workbook

if TYPE_CHECKING:
    import xarray as xr


def open_file(path: Path, options: ReadOptions, keys: Keys) -> "Table | Matrix | xr.Dataset":
    """Return the file's contents; ``keys`` help to find the right sheet and its header."""
    kind = kind_of(path)
    if kind == "text":
        return read_delimited(path, options, keys).table(keys, options.skip_rows)
    if kind.startswith("Excel"):
        return read_workbook(path, kind, options.table, keys).table(keys, options.skip_rows)
    if kind == "Matrix Market":
        return read_matrix_market(path)
    if kind == "GAL":
        raise FileError(f"{path} is a GAL file, which holds a network and no panel.")
    with reading(path, kind):
        if kind == "netCDF":
            return read_netcdf(path)
        if kind == "R":
            content = read_r(path, options, keys)
        else:
            content = _read_parquet(path) if kind == "Parquet" else _read_stata(path)
        return content if isinstance(content, Matrix) else table_of_frame(content, str(path))


def _read_parquet(path: Path) -> pd.DataFrame:
    frame = pd.read_parquet(path)
    for name in frame.select_dtypes("string"):
        # Arrow checks the text lazily; damage must show here, where it is reported as such.
        frame[name].to_numpy()
    return frame


def _read_stata(path: Path) -> pd.DataFrame:
    frame = pd.read_stata(path)
    for name in frame.select_dtypes("category"):
        # A number with labels on a few of its values, such as 99 "refused", is not a category.
        if not all(isinstance(level, str) for level in frame[name].cat.categories):
            frame[name] = frame[name].astype(object)
    return frame

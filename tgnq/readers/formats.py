"""Opening a file of any supported format."""

import io
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from tgnq._util.files import PathLike, reading
from tgnq.errors import FileError
from tgnq.readers.delimited import read_delimited
from tgnq.readers.graphs import NETWORK_READERS, is_neighbour_list
from tgnq.readers.matrix import Matrix, read_matlab, read_matrix_market
from tgnq.readers.netcdf import read_netcdf
from tgnq.readers.raw_table import Keys, RawTable, table_of_frame
from tgnq.readers.rfiles import read_r
from tgnq.readers.source import ReadOptions, located, read_bytes
from tgnq.readers.stata import read_stata
from tgnq.readers.workbooks import read_workbook

if TYPE_CHECKING:
    import xarray as xr


def open_file(
    location: PathLike, options: ReadOptions, keys: Keys, is_network: bool = False
) -> "RawTable | Matrix | xr.Dataset":
    """Return the file's contents; ``keys`` help to find the right sheet and its header."""
    with located(location, options) as (path, kind, options):
        if kind == "text" and is_network and is_neighbour_list(path, options.encoding):
            kind = "Stata neighbour list"
        if kind == "text":
            return read_delimited(path, options, keys).table(keys, options)
        if kind.startswith("Excel"):
            return read_workbook(path, kind, options.table, keys).table(keys, options)
        if kind in NETWORK_READERS:
            if not is_network:
                raise FileError(f"{path} is a {kind} file, which holds a network and no panel.")
            return NETWORK_READERS[kind](path, kind, options)
        readers: dict[str, Callable[[], Any]] = {
            "Matrix Market": partial(read_matrix_market, path),
            "MATLAB": partial(read_matlab, path, options.table, is_network),
            "netCDF": partial(read_netcdf, path),
            "Parquet": partial(_read_parquet, path),
            "R": partial(read_r, path, options, keys, is_network),
            "Stata": partial(read_stata, path, options, keys),
        }
        with reading(path, kind):
            return readers[kind]()


def _read_parquet(path: Path) -> RawTable:
    frame = pd.read_parquet(io.BytesIO(read_bytes(path)))
    for _, column in frame.select_dtypes("string").items():
        # Arrow checks the text lazily; damage must show here, where it is reported as such.
        column.to_numpy()
    return table_of_frame(frame, str(path))

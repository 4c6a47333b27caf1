"""Reading a user's netCDF file."""

import re
import struct
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from tgnq._util.files import damaged
from tgnq._util.limits import require_memory
from tgnq._util.wording import method
from tgnq.errors import FileError
from tgnq.readers.raw_table import RawTable, table_of_frame

if TYPE_CHECKING:
    import xarray as xr

_HEAP = b"GCOL\x01"
_HEADER = 16  # bytes, of a heap and of each object in it


def read_netcdf(path: Path) -> "RawTable | xr.Dataset":
    """Return the file's Dataset, or its table if it has one dimension."""
    import xarray as xr

    with path.open("rb") as file:
        is_classic = file.read(3) == b"CDF"
        if not is_classic:
            _check_hdf5(file, path)
        file.seek(0)
        with xr.open_dataset(file, engine="scipy" if is_classic else "h5netcdf") as dataset:
            require_memory(dataset.nbytes, f"Reading {path}", "Keep only the variables you need.")
            dataset = dataset.load()
    if len(dataset.sizes) != 1:
        return dataset
    frame = dataset.to_dataframe()
    is_counter = frame.index.name == "index"  # what xarray calls a frame's row numbers
    return table_of_frame(frame.reset_index(drop=is_counter), str(path))


def _check_hdf5(file: BinaryIO, path: Path) -> None:
    import h5py

    require_memory(file.seek(0, 2), f"Reading {path}", "Keep only the variables you need.")
    # Opened here first, as h5netcdf prints a traceback of its own when it fails on the root.
    with h5py.File(file, "r") as root:
        if "tgnq_format_version" in root["/"].attrs:
            raise FileError(f"{path} is a saved fit, not data. Open it with {method('tgnq.load')}.")
    file.seek(0)
    contents = file.read()
    for heap in re.finditer(_HEAP, contents):
        if _is_broken_heap(contents, heap.start()):
            raise FileError(damaged(path, "netCDF", "a heap of text and references is broken"))


def _is_broken_heap(contents: bytes, start: int) -> bool:
    """Follow a global heap's objects. HDF5 loops for ever, deaf to Ctrl-C, on an empty step."""
    end = start + int.from_bytes(contents[start + 8 : start + _HEADER], "little")
    if end > len(contents):
        return False  # data that look like a heap, or damage that HDF5 reports itself
    position = start + _HEADER
    while position + _HEADER <= end:
        index, size = struct.unpack_from("<H6xQ", contents, position)
        step = _HEADER + (size + 7) // 8 * 8 if index else size
        if step == 0 or position + step > end:
            return True
        position += step
    return False

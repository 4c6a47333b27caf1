"""The netCDF container of a saved fit: a JSON description, numeric arrays and a checksum."""

import hashlib
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from tgnq._util.files import reading
from tgnq._util.limits import require_memory
from tgnq._util.version import __version__
from tgnq._util.wording import method
from tgnq.errors import FileError
from tgnq.storage.atomic import replacing
from tgnq.storage.codec import Codec

FORMAT_VERSION = 3
VERSION_ATTRIBUTE = "tgnq_format_version"
_DESCRIPTION = "description"
_COMPRESS_FROM = 1000  # elements; below it, the bookkeeping outweighs the saving


@dataclass
class Archive:
    """What a file holds. Only writing needs the names of the arrays' dimensions."""

    description: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    dimensions: dict[str, Sequence[str]] = field(default_factory=dict)
    version: int = FORMAT_VERSION

    def pack(self, name: str, plain: Mapping[str, Any]) -> None:
        """Keep nested plain data in the description, with its larger arrays beside it."""
        codec = Codec()
        self.description[name] = {key: codec.encode(value) for key, value in plain.items()}
        self.arrays |= {f"{name}.{key}": array for key, array in codec.arrays.items()}

    def unpack(self, name: str, **decoders: Any) -> dict[str, Any]:
        codec = Codec({k.removeprefix(f"{name}."): v for k, v in self.arrays.items()}, **decoders)
        return {key: codec.decode(value) for key, value in self.description[name].items()}

    def put(self, name: str, array: Any, *dimensions: str) -> None:
        self.arrays[name] = np.asarray(array)
        self.dimensions[name] = dimensions

    def get(self, name: str, kinds: str, *shape: int | None) -> np.ndarray:
        """Return an array, checking its kind of number and each length that is not None."""
        array = self.arrays[name]
        lengths = zip(shape, array.shape, strict=False)
        fits = array.ndim == len(shape) and all(want in (None, got) for want, got in lengths)
        if array.dtype.kind not in kinds or not fits:
            raise ValueError(f"{name} has the wrong type or shape")
        return array


def write_archive(archive: Archive, path: object) -> None:
    text = json.dumps(archive.description, default=_plain, separators=(",", ":"))
    arrays = {_DESCRIPTION: np.frombuffer(text.encode("ascii"), np.uint8), **archive.arrays}
    contents = io.BytesIO()  # HDF5 can crash where a write fails, as on a full disk
    with h5netcdf.File(contents, "w") as dataset:
        # Text of fixed length sits in headers that HDF5 checks; other text is in a heap that
        # it does not check, and damage there can hang the library.
        dataset.attrs["title"] = np.bytes_("A fit saved by tgnq; read it with tgnq.load")
        dataset.attrs[VERSION_ATTRIBUTE] = np.int32(FORMAT_VERSION)
        dataset.attrs["written_by"] = np.bytes_(f"tgnq {__version__}")
        dataset.attrs["sha256"] = np.bytes_(_checksum(arrays))
        for name, array in arrays.items():
            _write_array(dataset, name, array, archive.dimensions.get(name, ()))
    with replacing(path) as file:
        file.write(contents.getbuffer())


def _plain(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    raise FileError(f"The fit cannot be saved, as it holds {value!r}, which is not plain data.")


def _write_array(dataset: Any, name: str, array: np.ndarray, named: Sequence[str]) -> None:
    dimensions = tuple(named or (f"{name}.axis{i}" for i in range(array.ndim)))
    for dimension, length in zip(dimensions, array.shape, strict=True):
        if dimension not in dataset.dimensions:
            dataset.dimensions[dimension] = length
    stored = array.astype(np.int8) if array.dtype == bool else array
    packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
    variable = dataset.create_variable(
        name, dimensions, data=stored, **(packing if array.size >= _COMPRESS_FROM else {})
    )
    if array.dtype == bool:
        variable.attrs["dtype"] = np.bytes_("bool")  # netCDF has none; this is xarray's convention


def read_archive(path: Path) -> Archive:
    with reading(path, "tgnq"), path.open("rb") as file:
        if file.read(4) != b"\x89HDF"[: path.stat().st_size]:
            raise _foreign(path)
        with h5py.File(file, "r") as dataset:
            version = _version(dataset.attrs, path)
            arrays = _read_arrays(dataset, path)
            if _checksum(arrays) != _text(dataset.attrs["sha256"]):
                raise ValueError("its contents do not match their checksum")
        return Archive(json.loads(arrays.pop(_DESCRIPTION).tobytes()), arrays, version=version)


def _foreign(path: Path) -> FileError:
    return FileError(
        f"{path} is not a fit saved by tgnq. {method('tgnq.load')} reads what {method('save')} "
        f"wrote; {method('tgnq.read_panel')} reads data."
    )


def _version(attributes: Mapping[str, Any], path: Path) -> int:
    if VERSION_ATTRIBUTE not in attributes:
        raise _foreign(path)
    version = int(np.ravel(attributes[VERSION_ATTRIBUTE])[0])
    if version > FORMAT_VERSION:
        raise FileError(
            f"{path} is in format version {version}, which is newer than this tgnq "
            f"({__version__}) can read: it knows versions up to {FORMAT_VERSION}. Upgrade tgnq."
        )
    if version < 1:
        raise ValueError(f"there is no format version {version}")
    return version


def _read_arrays(dataset: h5py.File, path: Path) -> dict[str, np.ndarray]:
    variables = {}
    for name in dataset:
        # HDF5 can point into other files; a saved fit never does.
        if not isinstance(dataset.get(name, getlink=True), h5py.HardLink):
            raise ValueError(f"{name} is a link")
        variable = dataset[name]
        if variable.is_virtual or variable.external or variable.dtype.kind not in "biuf":
            raise ValueError(f"{name} is not a plain array of numbers")
        if not variable.is_scale:  # a dimension, which holds no data
            variables[name] = variable
    needed = sum(
        float(np.prod(v.shape, dtype=float)) * v.dtype.itemsize for v in variables.values()
    )
    require_memory(needed, f"Loading {path}", "Load it on a larger machine.")
    return {
        name: np.asarray(variable[()], bool if "dtype" in variable.attrs else None)
        for name, variable in variables.items()
    }


def _text(attribute: Any) -> str:
    return attribute.decode() if isinstance(attribute, bytes) else str(attribute)


def _checksum(arrays: Mapping[str, np.ndarray]) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        array = arrays[name]
        little = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
        digest.update(f"{name} {little.dtype.str} {list(array.shape)}\n".encode())
        digest.update(little.reshape(-1).view(np.uint8).data)
    return digest.hexdigest()

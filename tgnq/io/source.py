"""A user's file: how to read it, what kind it is, and how failures are reported."""

import bz2
import gzip
import lzma
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tgnq._checks import a_few, flag, one_of, suggestion, whole_number
from tgnq.errors import FileError, OptionError, TGNQError

PathLike = str | os.PathLike[str]

_SIGNATURES = {
    b"PAR1\x15": "Parquet",
    b"PK\x03\x04": "Excel",
    b"\xd0\xcf\x11\xe0": "Excel 97",
    b"\x89HDF": "netCDF",
    b"CDF\x01": "netCDF",
    b"CDF\x02": "netCDF",
    b"<stata_dta>": "Stata",
}
_SUFFIXES = {
    ".parquet": "Parquet",
    ".xlsx": "Excel",
    ".xlsm": "Excel",
    ".nc": "netCDF",
    ".dta": "Stata",
    ".rds": "R",
    ".rda": "R",
    ".rdata": "R",
    ".mtx": "Matrix Market",
    ".gal": "GAL",
}
_DECOMPRESSORS = {".gz": gzip.decompress, ".bz2": bz2.decompress, ".xz": lzma.decompress}


@dataclass(frozen=True)
class ReadOptions:
    """What the user has said about a file; None leaves it to detection."""

    table: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    skip_rows: int | None = None
    decimal: str | None = None
    missing: tuple[str, ...] | None = None
    dayfirst: bool | None = None
    date_format: str | None = None

    def __post_init__(self) -> None:
        for name in ("table", "encoding", "delimiter", "date_format"):
            if not isinstance(getattr(self, name), str | None):
                raise OptionError(f"{name} must be text; got {getattr(self, name)!r}.")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise OptionError(f"delimiter must be one character; got {self.delimiter!r}.")
        if self.skip_rows is not None:
            object.__setattr__(self, "skip_rows", whole_number("skip_rows", self.skip_rows, 0))
        if self.decimal is not None:
            one_of("decimal", self.decimal, (".", ","))
        if self.dayfirst is not None:
            flag("dayfirst", self.dayfirst)


def text_list(name: str, value: object) -> tuple[str, ...]:
    """Return an option that is one text or several."""
    if isinstance(value, str | int | float):
        return (str(value),)
    if not isinstance(value, Iterable):
        raise OptionError(f"{name} must be text or a list of texts; got {value!r}.")
    return tuple(map(str, value))


def as_path(path: object) -> Path:
    """Return ``path`` as a Path, with ``~`` expanded."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise OptionError(f"Expected the path of a file; got {type(path).__name__}.")
    return Path(os.path.expanduser(path))


def existing_file(path: object) -> Path:
    """Return the path of a file that exists and holds something."""
    file = as_path(path)
    with reading(file):
        if file.is_dir():
            raise FileError(f"{file} is a folder, not a file.")
        if not file.exists():
            beside = os.listdir(file.parent) if file.parent.is_dir() else []
            raise FileError(f"There is no file {file}.{suggestion(file.name, beside)}")
        if not file.is_file():
            raise FileError(f"{file} is a pipe or a device. Save its contents in a file first.")
        if file.stat().st_size == 0:
            raise FileError(f"{file} is empty.")
    return file


def kind_of(path: Path) -> str:
    """Name the file's format. Its first bytes count for more than its extension."""
    with reading(path), path.open("rb") as file:
        start = file.read(32)
    for signature, kind in _SIGNATURES.items():
        if start.startswith(signature):
            return kind
    if start.lower().startswith(b"%%matrixmarket"):
        return "Matrix Market"
    inner = path.with_suffix("") if path.suffix.lower() in _DECOMPRESSORS else path
    return _SUFFIXES.get(inner.suffix.lower(), "text")


def read_bytes(path: Path) -> bytes:
    """Return the file's contents, unpacked if its name ends in .gz, .bz2 or .xz."""
    with reading(path, "compressed"):
        raw = path.read_bytes()
        unpack = _DECOMPRESSORS.get(path.suffix.lower())
        return unpack(raw) if unpack else raw


@contextmanager
def reading(path: Path, kind: str = "data") -> Iterator[None]:
    """Turn whatever another library raises on a bad file into one error, and mute its warnings."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except TGNQError:
        raise
    except PermissionError as error:
        raise FileError(f"{path} cannot be read: permission denied.") from error
    except Exception as error:
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise FileError(
            f"{path} is damaged, cut short or not a valid {kind} file ({detail}). "
            "Copy or export it again."
        ) from error


def choose(path: Path, what: str, names: Sequence[str], wanted: str | None) -> str:
    """Pick one of a file's sheets, objects or variables."""
    if not names:
        raise FileError(f"{path} holds no {what} that can be read as a table or a matrix.")
    if wanted is None:
        if len(names) == 1:
            return names[0]
        raise FileError(
            f"{path} holds more than one {what}: {a_few(names, 10)}. "
            f"Choose one with table={names[0]!r}."
        )
    matches = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if not matches:
        raise FileError(
            f"{path} has no {what} {wanted!r}; it has {a_few(names, 10)}."
            f"{suggestion(wanted, names)}"
        )
    return wanted if wanted in matches else matches[0]

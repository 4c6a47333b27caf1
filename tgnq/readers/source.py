"""A user's file: how to read it, and what kind it is."""

import bz2
import gzip
import lzma
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from tgnq._util.checks import a_few, flag, one_of, suggestion, whole_number
from tgnq._util.files import reading
from tgnq.errors import FileError, OptionError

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

"""Paths, and how a failure to read one is reported."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tgnq._util.checks import suggestion
from tgnq.errors import FileError, OptionError, TGNQError

PathLike = str | os.PathLike[str]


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

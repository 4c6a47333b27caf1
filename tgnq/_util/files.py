"""Paths, and how a failure to read one is reported."""

import errno
import os
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tgnq._util.checks import suggestion
from tgnq.errors import FileError, OptionError, TGNQError

PathLike = str | os.PathLike[str]
# No other library interprets these formats, so a failure can only be the file's.
_OWN_FORMATS = ("tgnq", "Matrix Market")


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
    """Turn whatever is raised while a file is parsed into an error that says whose fault it is."""
    try:
        yield
    except (TGNQError, Warning):  # a warning is raised only where the user has asked for that
        raise
    except Exception as error:
        raise FileError(_explained(error, path, kind)) from error


def _explained(error: Exception, path: Path, kind: str) -> str:
    detail = " ".join(str(error).split())[:200] or type(error).__name__
    if isinstance(error, PermissionError):
        return f"{path} cannot be read: permission denied."
    if isinstance(error, ImportError):
        return f"{path} cannot be read, as a library does not load ({detail}). Install it again."
    if isinstance(error, MemoryError):
        return f"{path} cannot be read: there is not enough memory for what it says it holds."
    # A seek to a wrong offset, read from the file, is an "invalid argument".
    if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
        return f"{path} cannot be read: the system reports {detail}."
    if kind in _OWN_FORMATS or _is_verdict_on_file(error):
        return damaged(path, kind, detail)
    library = _library_at_work(error)
    return (
        f"{library} could not read {path} as a {kind} file ({type(error).__name__}: {detail}). "
        f"If the program that wrote it still opens it, the fault is {library}'s: export the data "
        "as CSV. If not, it may be cut short: copy it again."
    )


def damaged(path: Path, kind: str, detail: str) -> str:
    """Word the error for a file that is surely at fault."""
    return (
        f"{path} is damaged, cut short or not a valid {kind} file ({detail}). "
        "Copy or export it again."
    )


def _is_verdict_on_file(error: Exception) -> bool:
    """Whether a parser raised this on purpose, as it does BadZipFile. A bug raises a TypeError."""
    has_own_class = type(error).__module__ != "builtins"
    is_limit = isinstance(error, NotImplementedError | TypeError)
    return isinstance(error, EOFError | OSError) or (has_own_class and not is_limit)


def _library_at_work(error: Exception) -> str:
    """Name the first library that tgnq called on the way to the error."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        package = frame.f_globals.get("__name__", "tgnq").partition(".")[0]
        if package not in ("tgnq", *sys.stdlib_module_names):
            return package
    return "tgnq"


@contextmanager
def ignoring(*messages: str) -> Iterator[None]:
    """Hide those warnings of a library that begin with one of these patterns."""
    with warnings.catch_warnings():
        for message in messages:
            warnings.filterwarnings("ignore", message)
        yield

"""Writing a file so that it is either complete or untouched."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from tgnq._util.files import as_path
from tgnq.errors import FileError


def writable_path(path: object) -> Path:
    """Return ``path`` if a file can be written there."""
    target = as_path(path)
    folder = os.path.dirname(os.path.realpath(target))
    if os.path.exists(target) and not os.path.isfile(target):
        raise FileError(f"Cannot write {target}: it is a folder or a device. Give a file name.")
    if not os.path.isdir(folder):
        raise FileError(f"Cannot write {target}: there is no folder {target.parent}.")
    if not os.access(target if os.path.exists(target) else folder, os.W_OK):
        raise FileError(f"Cannot write {target}: permission denied.")
    return target


@contextmanager
def replacing(path: object) -> Iterator[BinaryIO]:
    """Yield a new file, which takes the place of ``path`` only if the block ends normally."""
    target = Path(os.path.realpath(writable_path(path)))
    partial = target.with_name(f".tgnq-{uuid.uuid4().hex}.part")
    try:
        with partial.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            partial.chmod(target.stat().st_mode)
        os.replace(partial, target)
    except OSError as error:
        raise FileError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            partial.unlink()

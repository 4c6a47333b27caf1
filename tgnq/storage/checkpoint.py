"""Finished tasks kept on disk, so that a long run can resume."""

import hashlib
import json
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import BadZipFile

import numpy as np

from tgnq._util.checks import a_few
from tgnq.errors import FileError, OptionError

_SETTINGS_FILE = "checkpoint.json"


class Checkpoint:
    """A folder with one file for each finished task. Nothing in it is pickled.

    Parameters
    ----------
    folder
        Created if it does not exist.
    fingerprint
        A string or a JSON-able mapping of everything that decides the results. A folder
        that was filled under another fingerprint is refused.
    """

    def __init__(self, folder: str | os.PathLike[str], fingerprint: str | Mapping[str, Any]):
        if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
            raise OptionError(f"checkpoint must be the path of a folder; got {folder!r}.")
        self.folder = Path(folder).expanduser()
        settings = fingerprint if isinstance(fingerprint, Mapping) else {"settings": fingerprint}
        self._settings = json.loads(_to_json(dict(settings)))
        if (self.folder / _SETTINGS_FILE).exists() or any(self.folder.glob("task-*.npz")):
            self._require_same_settings()
        else:
            with self._writing(_SETTINGS_FILE) as file:
                file.write(_to_json(self._settings).encode())

    def sub(self, name: str) -> "Checkpoint":
        """Return the checkpoint of one stage of the run."""
        return Checkpoint(self.folder / name, self._settings)

    def save(self, index: int, result: Mapping[str, Any]) -> None:
        """Keep a mapping of arrays and JSON-able values; tuples come back as lists."""
        # Arrays are stored under their position, so that any text can be a key.
        arrays, entries = {}, []
        for position, (key, value) in enumerate(result.items()):
            if isinstance(value, np.ndarray):
                if value.dtype.hasobject:
                    raise OptionError(f"A checkpoint cannot hold the array of objects {key!r}.")
                arrays[str(position)], value = value, None
            entries.append((key, value))
        arrays["entries"] = np.frombuffer(_to_json(entries).encode(), np.uint8)
        with self._writing(_task_file(index)) as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]

    def load(self, index: int) -> dict[str, Any] | None:
        """Return a kept result, or None if it is absent or damaged and must be computed."""
        try:
            with open(self.folder / _task_file(index), "rb") as file, np.load(file) as stored:
                entries = json.loads(stored["entries"].tobytes())
                return {
                    key: stored.get(str(position), value)
                    for position, (key, value) in enumerate(entries)
                }
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            return None

    def _require_same_settings(self) -> None:
        try:
            stored = dict(json.loads((self.folder / _SETTINGS_FILE).read_bytes()))
        except (OSError, ValueError, TypeError):
            raise FileError(
                f"The checkpoint in {self.folder} has no readable {_SETTINGS_FILE}. "
                "Use another folder, or delete this one to start again."
            ) from None
        names = sorted(stored.keys() | self._settings.keys())
        changed = [n for n in names if _to_json(stored.get(n)) != _to_json(self._settings.get(n))]
        if changed:
            raise FileError(
                f"The checkpoint in {self.folder} belongs to another run: it differs in "
                f"{a_few(changed)}. Use another folder, or delete this one to start again."
            )

    @contextmanager
    def _writing(self, name: str) -> Iterator[BinaryIO]:
        """Open a file that takes its name only once it is complete."""
        partial = self.folder / f".{uuid.uuid4().hex}.partial"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            try:
                with open(partial, "wb") as file:
                    yield file
                partial.replace(self.folder / name)
            finally:
                partial.unlink(missing_ok=True)
        except OSError as error:
            raise FileError(
                f"Cannot write the checkpoint in {self.folder}: {error.strerror}. "
                "Give a folder that you can write to."
            ) from error


def digest(*arrays: np.ndarray) -> str:
    """Return a hash of the arrays' shapes, types and values, for a fingerprint."""
    state = hashlib.sha256()
    for array in arrays:
        state.update(f"{array.dtype}{array.shape}".encode())
        state.update(np.ascontiguousarray(array).data)
    return state.hexdigest()


def _task_file(index: int) -> str:
    return f"task-{index:06d}.npz"


def _to_json(value: object) -> str:
    return json.dumps(value, default=_plain, sort_keys=True)


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise OptionError(f"A checkpoint holds arrays, numbers and text, not a {type(value).__name__}.")

"""Finished tasks kept on disk, so that a long run can resume."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import BadZipFile

import numpy as np
from scipy import sparse

from tgnq._util.checks import a_few
from tgnq._util.version import __version__
from tgnq.errors import FileError, OptionError
from tgnq.storage.atomic import replacing

_SETTINGS_FILE = "checkpoint.json"


class Checkpoint:
    """A folder with one file for each finished task. Nothing in it is pickled.

    Parameters
    ----------
    folder
        Created if it does not exist.
    fingerprint
        Everything that decides the results, by name. A folder that was filled under another
        fingerprint, or by another version of the package, is refused.
    """

    def __init__(self, folder: str | os.PathLike[str], fingerprint: Mapping[str, Any]):
        if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
            raise OptionError(f"checkpoint must be the path of a folder; got {folder!r}.")
        self.folder = Path(folder).expanduser()
        self._settings = json.loads(
            _to_json({**fingerprint, "tgnq version": __version__}, _summary)
        )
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
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with replacing(self.folder / name) as file:
                yield file
        except OSError as error:
            raise FileError(
                f"Cannot write the checkpoint in {self.folder}: {error.strerror}. "
                "Give a folder that you can write to."
            ) from error


def _summary(value: Any) -> object:
    """Describe an input whole, so that no field can be left out of a fingerprint."""
    if is_dataclass(value):
        return [getattr(value, field.name) for field in fields(value)]
    if sparse.issparse(value):
        return [value.data, value.indices, value.indptr]
    array = np.ascontiguousarray(value)
    return f"{array.dtype}{array.shape} {hashlib.sha256(array.data).hexdigest()}"


def _task_file(index: int) -> str:
    return f"task-{index:06d}.npz"


def _to_json(value: object, default: Any = None) -> str:
    return json.dumps(value, default=default or _plain, sort_keys=True)


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise OptionError(f"A checkpoint holds arrays, numbers and text, not a {type(value).__name__}.")

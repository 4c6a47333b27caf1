"""Two ways to reach ``engines.R``: R embedded by rpy2, and R in a process of its own."""

import os
import shutil
import subprocess
import tempfile
import warnings
import weakref
from collections import deque
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

import numpy as np

from tgnq._util.typing import Floats
from tgnq.errors import EngineError

_ENGINES = Path(__file__).with_name("engines.R")
_WORKER = Path(__file__).with_name("worker.R")


class Route(Hashable, Protocol):
    """Carries one request at a time."""

    name: str

    def exchange(self, task: str, numbers: Floats) -> tuple[Floats, list[str]]:
        """Return R's values, and its error (empty if none) followed by its warnings."""


@contextmanager
def _library_path_kept() -> Iterator[None]:
    """Starting R exports its library path, on which Python workers can find a wrong libpython."""
    before = os.environ.get("LD_LIBRARY_PATH")
    try:
        yield
    finally:
        os.environ["LD_LIBRARY_PATH"] = before or ""
        if before is None:
            del os.environ["LD_LIBRARY_PATH"]


class EmbeddedRoute:
    """R inside this process. rpy2's low-level interface needs no per-thread converters."""

    name = "rpy2"

    def __init__(self) -> None:
        with warnings.catch_warnings(), _library_path_kept():
            # rpy2 remarks on R's environment variables and on being started from a thread.
            warnings.filterwarnings("ignore", module="rpy2")
            from rpy2 import rinterface
            from rpy2.rinterface_lib import embedded, openrlib

            if not embedded.isinitialized():
                rinterface.initr()
        self._r = rinterface
        self._lock = openrlib.rlock
        with self._lock:
            base = rinterface.baseenv
            source = base["parse"](text=_ENGINES.read_text(encoding="utf-8"))
            # A child of the base environment: nothing that the user defines can mask a name.
            self._answer = base["eval"](source, base["new.env"](parent=base))

    def exchange(self, task: str, numbers: Floats) -> tuple[Floats, list[str]]:
        with self._lock:
            request = self._r.FloatSexpVector.from_memoryview(numbers.data)
            values, text = self._answer(task, request)
            reply = np.array(list(values), dtype=float), list(text)
            # Releasing an R object calls into R too, so it must happen under the lock.
            del request, values, text
        return reply


class ProcessRoute:
    """R as a child process, which starts on demand and ends with this one."""

    name = "rscript"

    def __init__(self, rscript: str) -> None:
        self._rscript = rscript
        self._start()

    def _start(self) -> None:
        folder = tempfile.mkdtemp(prefix="tgnq-r-")
        self._file = Path(folder, "numbers")
        paths = {"TGNQ_R_ENGINES": str(_ENGINES), "TGNQ_R_EXCHANGE": str(self._file)}
        self._process = subprocess.Popen(
            [self._rscript, str(_WORKER)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            # R CMD check sets R_TESTS to a file that a child R would fail to find.
            env={**os.environ, **paths, "R_TESTS": ""},
            encoding="utf-8",
            errors="replace",
        )
        self._owner = os.getpid()
        self._stop = weakref.finalize(self, _stop, self._process, folder, self._owner)

    def exchange(self, task: str, numbers: Floats) -> tuple[Floats, list[str]]:
        if self._owner != os.getpid() or self._process.poll() is not None:
            self._stop()
            self._start()
        try:
            numbers.tofile(self._file)
            text = self._ask(task)
        except BaseException:
            # After Ctrl-C the pending reply would be taken for that of the next request.
            self._stop()
            raise
        return np.fromfile(self._file), text

    def _ask(self, task: str) -> list[str]:
        assert self._process.stdin is not None and self._process.stdout is not None
        with suppress(OSError):  # if R has ended, its last words say more than a broken pipe
            print(task, file=self._process.stdin, flush=True)
        last_words: deque[str] = deque(maxlen=5)
        for line in self._process.stdout:
            marker, *text = line.rstrip("\r\n").split("\t")
            if marker == "tgnq-reply":
                return text
            last_words.append(line.strip())
        raise EngineError(f"The R process ended without an answer. {' '.join(last_words)}".strip())


def _stop(process: "subprocess.Popen[str]", folder: str, owner: int) -> None:
    if owner != os.getpid():  # a forked child must leave its parent's R alone
        return
    try:
        process.communicate(timeout=0.5)  # an idle R exits, and tidies up, when its input closes
    except subprocess.TimeoutExpired:
        process.kill()
        process.communicate()
    shutil.rmtree(folder, ignore_errors=True)

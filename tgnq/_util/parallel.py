"""Run independent tasks serially, on threads, on processes or on a Dask cluster."""

import sys
import threading
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from contextvars import ContextVar
from functools import lru_cache, partial
from typing import Any, Protocol
from weakref import WeakValueDictionary

from tgnq._util.checks import flag, whole_number
from tgnq._util.cluster import on_dask
from tgnq.errors import OptionError

_SECONDS_TO_STOP = 1.0

_Finished = Generator[tuple[int, Any], None, None]


class Store(Protocol):
    """Where finished tasks are kept, such as a checkpoint."""

    def load(self, index: int) -> Any: ...
    def save(self, index: int, result: Any) -> None: ...
    def sub(self, name: str) -> "Store": ...


def run_tasks(
    function: Callable[[Any], Any],
    tasks: Sequence[Any],
    *,
    n_jobs: int = -1,
    client: Any = None,
    progress: bool | None = None,
    label: str = "",
    processes: bool = False,
    checkpoint: Store | None = None,
    sent: dict[bytes, Any] | None = None,
) -> list[Any]:
    """Return ``function(task)`` for each task, in task order however they are run.

    A call made from inside a task runs serially and shows no progress.

    Parameters
    ----------
    n_jobs
        The number of workers; -1 is one for each core, -2 all cores but one.
    client
        A ``dask.distributed.Client`` that runs the tasks instead. The client of an active
        ``joblib.parallel_config(backend="dask")`` serves as well.
    progress, label
        Whether to show a bar on stderr, and its caption. None shows it on a terminal or in
        a notebook.
    processes
        Use processes, not threads, for tasks that hold the GIL.
    checkpoint
        Keeps each result, which must be a dict, under the position of its task. Tasks that
        it already holds are not run.
    sent
        Calls that are given the same dict send each large array to a cluster only once.
    """
    check_parallel_options(n_jobs, client, progress)
    nested = _current_run.get() is not None
    results = [checkpoint.load(i) if checkpoint else None for i in range(len(tasks))]
    pending = {i: task for i, task in enumerate(tasks) if results[i] is None}
    if not pending:
        return results
    client = None if nested else client or _joblib_dask_client()
    workers = 1 if nested or client else min(_worker_count(int(n_jobs)), len(pending))
    if client:
        run, sent = _Run(), {} if sent is None else sent
        finished = on_dask(partial(run.call, function), run.cancel, pending, client, sent)
    elif workers > 1:
        finished = _on_joblib(function, pending, workers, processes)
    else:
        # A lone task leaves the other cores to whatever it starts.
        lone = not nested and len(pending) == 1 and n_jobs != 1
        finished = _serially(function, pending, None if lone else _current_run.get() or _Run())
    shown = not nested and (is_interactive() if progress is None else progress)
    with (
        single_threaded_blas(),
        _progress_bar(shown, label, len(tasks), len(tasks) - len(pending)) as advance,
        closing(finished),
    ):
        for index, result in finished:
            if checkpoint:
                checkpoint.save(index, result)
            results[index] = result
            advance()
    return results


def check_parallel_options(n_jobs: object, client: object, progress: object) -> None:
    """Refuse values that ``run_tasks`` cannot use."""
    if whole_number("n_jobs", n_jobs, least=-sys.maxsize) == 0:
        raise OptionError("n_jobs cannot be 0; use 1 for a serial run or -1 for every core.")
    if client is not None and not all(hasattr(client, name) for name in ("submit", "cancel")):
        raise OptionError(f"client must be a dask.distributed.Client; got {client!r}.")
    if progress is not None:
        flag("progress", progress)


def check_cancelled() -> None:
    """End the calling task if its run was interrupted or has failed. Long loops call this."""
    run = _current_run.get()
    if run is not None and run.cancelled:
        raise _Cancelled


class _Cancelled(BaseException):
    """Not an Exception, so that a task's own error handling lets it pass."""


class _Run:
    """What the threads of one call share: Python cannot stop a thread from outside."""

    def __init__(self, name: str = "") -> None:
        self.name, self.cancelled = name or uuid.uuid4().hex, False
        self._running = 0
        self._changed = threading.Condition()

    def __reduce__(self) -> tuple[Callable[[str], "_Run"], tuple[str]]:
        return _run_named, (self.name,)

    def call(self, function: Callable[[Any], Any], index: int, task: Any) -> tuple[int, Any]:
        token = _current_run.set(self)
        self._count(1)
        try:
            check_cancelled()
            with single_threaded_blas():
                return index, function(task)
        finally:
            self._count(-1)
            _current_run.reset(token)

    def cancel(self) -> None:
        self.cancelled = True

    def stop(self) -> None:
        self.cancel()
        with self._changed:
            self._changed.wait_for(lambda: self._running == 0, _SECONDS_TO_STOP)

    def _count(self, change: int) -> None:
        with self._changed:
            self._running += change
            self._changed.notify_all()


_current_run: ContextVar[_Run | None] = ContextVar("tgnq_run", default=None)
_received_runs: WeakValueDictionary[str, _Run] = WeakValueDictionary()


def _run_named(name: str) -> _Run:
    """Return a worker process's one copy of a run, so that cancelling it reaches its tasks."""
    return _received_runs.setdefault(name, _Run(name))


def _serially(
    function: Callable[[Any], Any], pending: dict[int, Any], run: _Run | None
) -> _Finished:
    for index, task in pending.items():
        yield run.call(function, index, task) if run else (index, function(task))


def _on_joblib(
    function: Callable[[Any], Any], pending: dict[int, Any], workers: int, processes: bool
) -> _Finished:
    from joblib import Parallel, delayed

    run = _Run()
    pool = Parallel(
        workers,
        backend="loky" if processes else "threading",
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,  # memory maps are read-only, which would recompile the kernels
    )
    try:
        yield from pool(delayed(run.call)(function, i, task) for i, task in pending.items())
    finally:
        run.stop()


def _joblib_dask_client() -> Any:
    if "joblib" not in sys.modules:
        return None
    from joblib.parallel import get_active_backend

    return getattr(get_active_backend()[0], "client", None)


def _worker_count(n_jobs: int) -> int:
    if n_jobs > 0:
        return n_jobs
    from joblib import cpu_count

    return max(cpu_count() + 1 + n_jobs, 1)


_blas_lock = threading.Lock()
_blas_limits: list[Any] = []


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold BLAS to one thread: tasks fill the cores, and sums keep one order of rounding."""
    # The limit is global to the process: the first thread in sets it, the last out lifts it.
    with _blas_lock:
        limit = _blas_limits[0] if _blas_limits else _blas(len(sys.modules)).limit(limits=1)
        _blas_limits.append(limit)
    try:
        yield
    finally:
        with _blas_lock:
            _blas_limits.pop()
            if not _blas_limits:
                limit.restore_original_limits()


@lru_cache(maxsize=1)
def _blas(n_modules: int) -> Any:
    """Find the loaded libraries. That is slow, so it is repeated only after new imports."""
    import scipy.linalg  # noqa: F401 (SciPy's own BLAS must be loaded to be limited)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def is_interactive() -> bool:
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())


@contextmanager
def _progress_bar(shown: bool, label: str, total: int, done: int) -> Iterator[Callable[[], Any]]:
    if not shown:
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(desc=label, total=total, initial=done, leave=False, file=sys.stderr) as bar:
        yield bar.update

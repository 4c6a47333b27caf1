"""How kernels are compiled."""

import gc
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from tgnq._util import parallel

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise; infinities keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    # Kernels allocate nothing, so they can do without reference counting.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile on first use, and cache the result wherever there is a writable folder."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))


def helper(function: Function) -> Function:
    """Compile into each calling kernel, which must be in the same file for the cache's sake."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


class _Compilations(event.Listener):
    """Explains the wait once, and pauses the garbage collector, whose scans would add to it.

    numba compiles under one lock, and sends no event for a kernel that it finds in its cache.
    """

    said = False
    _paused_by: Any = None

    def on_start(self, event: event.Event) -> None:
        if not event.data["dispatcher"].py_func.__module__.startswith("tgnq."):
            return
        if not self.said and parallel.is_interactive():
            self.said = True
            print("tgnq is compiling its kernels; later runs reuse them.", file=sys.stderr)
        if gc.isenabled():
            gc.disable()
            self._paused_by = event.data

    def on_end(self, event: event.Event) -> None:
        if event.data is self._paused_by:
            self._paused_by = None
            gc.enable()


_notice = _Compilations()
event.register("numba:compile", _notice)

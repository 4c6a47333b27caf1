"""How kernels are compiled."""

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


class _FirstCompilation(event.Listener):
    """Explains the wait, once. numba sends no event for a kernel that it finds in its cache."""

    said = False

    def on_start(self, event: event.Event) -> None:
        is_ours = event.data["dispatcher"].py_func.__module__.startswith("tgnq.")
        if is_ours and not self.said and parallel.is_interactive():
            self.said = True
            print("tgnq is compiling its kernels; later runs reuse them.", file=sys.stderr)

    def on_end(self, event: event.Event) -> None:
        pass


_notice = _FirstCompilation()
event.register("numba:compile", _notice)

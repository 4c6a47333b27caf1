"""How kernels are compiled. Only this module and `lanes.py` know numba."""

import gc
import hashlib
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import cpu, event

from tgnq._util import parallel

Function = TypeVar("Function", bound=Callable[..., Any])


def _where_known(**options: bool) -> dict[str, Any]:
    known = getattr(cpu, "CPUTargetOptions", None)
    return {name: value for name, value in options.items() if hasattr(known, name)}


# Sums may be reordered so that they vectorise; infinities keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
}
# numba does not document these, so each is used only where it is known. Kernels allocate nothing
# and need no reference counting, and without the wrappers they compile sooner.
_OPTIONS |= _where_known(_nrt=False, no_cfunc_wrapper=True)
_INLINED = _where_known(forceinline=True, no_cpython_wrapper=True)


def kernel(function: Function) -> Function:
    """Compile on first use, and cache the result wherever there is a writable folder."""
    # numba files its cache under this name, and notices edits only in the kernel's own file.
    function.__qualname__ += f"_{_digest_of_imports(function)}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))


def helper(function: Function) -> Function:
    """Compile into each calling kernel."""
    return cast(Function, numba.njit(**_OPTIONS, **_INLINED)(function))


def _digest_of_imports(function: Callable[..., Any]) -> str:
    """Hash the package's modules from which the function's own module has taken a name."""
    homes = {str(getattr(value, "__module__", "")) for value in function.__globals__.values()}
    digest = hashlib.sha256()
    for home in sorted(home for home in homes if home.startswith("tgnq.")):
        digest.update(Path(inspect.getfile(sys.modules[home])).read_bytes())
    return digest.hexdigest()[:10]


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

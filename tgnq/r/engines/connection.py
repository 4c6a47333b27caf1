"""Chooses the route to R, runs tasks over it, and explains what is missing."""

import os
import shutil
import sys
import threading
from functools import cache
from importlib import metadata
from importlib.util import find_spec

import numpy as np
from numpy.typing import ArrayLike

from tgnq._util.checks import one_of, warn
from tgnq._util.typing import Floats
from tgnq.errors import EngineError, EngineUnavailableError
from tgnq.r.engines.routes import EmbeddedRoute, ProcessRoute, Route

ROUTE_VARIABLE = "TGNQ_R_BRIDGE"

_INSTALL_R = (
    "Install R with the packages quantreg and CEoptim (on Debian, `apt install r-base-dev "
    "r-cran-quantreg`, and install.packages('CEoptim') in R), put Rscript on the PATH or set "
    "R_HOME, and then install rpy2 through the extra tgnq[r]."
)

# R runs one request at a time, whichever thread asks.
_lock = threading.RLock()


def run(task: str, *arrays: ArrayLike, seed: int = 0) -> tuple[Floats, tuple[str, ...]]:
    """Run a task of ``engines.R`` from the given seed; return its flat values and warnings."""
    with _lock:
        return _run(_route(), task, *arrays, seed=seed)


def package_version(package: str) -> str:
    """Return the version of "base", "quantreg" or "CEoptim", or say how to get it."""
    with _lock:
        return _version(_route(), package)


def route_name() -> str:
    """Return "rpy2" or "rscript"."""
    with _lock:
        return _route().name


def _run(route: Route, task: str, *arrays: ArrayLike, seed: int) -> tuple[Floats, tuple[str, ...]]:
    parts: list[ArrayLike] = []
    for array in map(np.asarray, (seed, *arrays)):
        parts += [[array.ndim, *array.shape], array.ravel(order="F")]
    values, (failure, *warned) = route.exchange(task, np.concatenate(parts, dtype=np.float64))
    if failure:
        raise EngineError(f"R stopped in {task}: {failure}")
    return values, tuple(warned)


@cache
def _version(route: Route, package: str) -> str:
    try:
        numbers, _ = _run(route, f"{package}_version", seed=0)
    except EngineError as error:
        fix = _INSTALL_R if package == "base" else f'In R, run install.packages("{package}").'
        raise EngineUnavailableError(
            f"The R package {package} does not load ({error}). {fix}"
        ) from None
    return ".".join(str(int(number)) for number in numbers)


def _route() -> Route:
    asked = os.environ.get(ROUTE_VARIABLE) or "rpy2"
    one_of(ROUTE_VARIABLE, asked, ("rpy2", "rscript"))
    # reticulate's own module shows that this Python runs inside R, which rpy2 could crash.
    return _connect("rscript" if "rpycall" in sys.modules else asked)


@cache
def _connect(asked: str) -> Route:
    rscript = _find_rscript()
    if asked == "rscript":
        return ProcessRoute(rscript)
    if "rpy2.rinterface" not in sys.modules and not _has_rpy2():
        raise EngineUnavailableError(
            'The R engines need rpy2: install the extra tgnq[r] (pip install ".[r]" in a clone). '
            f"Or set {ROUTE_VARIABLE}=rscript to run R as a separate process."
        )
    try:
        route: Route = EmbeddedRoute()
        _version(route, "base")
    except Exception as error:  # a mismatch surfaces as any of several errors of cffi
        # No rpy2 release suits every R, and pip cannot see which R is installed.
        route = ProcessRoute(rscript)
        warn(_mismatch(_version(route, "base"), error))
    return route


def _has_rpy2() -> bool:
    try:
        return find_spec("rpy2") is not None
    except ImportError:
        return False


def _find_rscript() -> str:
    home = os.environ.get("R_HOME")
    found = shutil.which("Rscript", path=os.path.join(home, "bin") if home else None)
    if found is None:
        where = f"under R_HOME ({home})" if home else "on the PATH"
        raise EngineUnavailableError(f"R was not found {where}. {_INSTALL_R}")
    return found


def _mismatch(r_version: str, error: Exception) -> str:
    try:
        installed = f"rpy2 {metadata.version('rpy2')}"
    except metadata.PackageNotFoundError:
        installed = "rpy2"
    recent = tuple(map(int, r_version.split("."))) >= (4, 5)
    wanted = "rpy2>=3.6.7" if recent else "rpy2==3.5.17"
    # From 3.6 rpy2 is three distributions in one folder, and reinstalling one leaves the others.
    return (
        f"{installed} does not load with R {r_version} ({error}), so R runs as a separate "
        "process. To mend rpy2, run pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects, then "
        f'pip install --no-cache-dir "{wanted}". '
        f"To keep the separate process without this warning, set {ROUTE_VARIABLE}=rscript."
    )

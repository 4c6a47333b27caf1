"""A report of versions and of which engines can be used."""

import platform
import warnings
from importlib import metadata

from tgnq._util.version import __version__
from tgnq.errors import TGNQError, TGNQWarning
from tgnq.r.engines import connection

_LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "xarray",
    "numba",
    "formulaic",
    "patsy",
    "statsmodels",
    "joblib",
    "matplotlib",
    "h5netcdf",
    "rpy2",
    "distributed",
)


def show_versions() -> None:
    """Print the versions in use, which engines are usable, and what the others lack.

    It starts R, if there is one, to try the R engines.

    Examples
    --------
    >>> import tgnq
    >>> tgnq.show_versions()
    tgnq ...
    solver="quantreg" ...
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TGNQWarning)
        r_engines = {
            "R": _r_status("base"),
            'solver="quantreg"': _r_status("quantreg"),
            'proposals="ceoptim"': _r_status("CEoptim"),
        }
    libraries = {name: _installed(name) for name in _LIBRARIES}
    sections = (
        {"tgnq": __version__, "Python": platform.python_version(), "system": platform.platform()},
        {name: version or "not installed" for name, version in libraries.items()},
        {
            'solver="native"': _status("numba"),
            'solver="smoothed"': _status("numba"),
            'solver="statsmodels"': _status("statsmodels"),
            'proposals="native"': _status("numba"),
            **r_engines,
        },
    )
    blocks = ["\n".join(f"{key:<22}{text}" for key, text in rows.items()) for rows in sections]
    print("\n\n".join(blocks + [f"Note: {warning.message}" for warning in caught]))


def _installed(library: str) -> str | None:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return None


def _status(library: str) -> str:
    return "usable" if _installed(library) else f"not usable: pip install {library}"


def _r_status(package: str) -> str:
    try:
        version = connection.package_version(package)
    except TGNQError as error:
        return f"not usable: {error}"
    name = "R" if package == "base" else package
    return f"usable ({name} {version}, through {connection.route_name()})"

"""Two-way grouped network quantile autoregression (Liu, Xu, Fan and Zhu).

The public surface is the names listed here and those in the ``__all__`` of
``tgnq.datasets``, ``tgnq.errors`` and ``tgnq.simulate``. Every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tgnq._util.version import __version__

if TYPE_CHECKING:
    from tgnq import datasets, errors, simulate
    from tgnq.errors import TGNQError, TGNQWarning
    from tgnq.forecasting.recipe import forecast_formula
    from tgnq.model import TGNQ
    from tgnq.readers.networks import read_network
    from tgnq.readers.panels import read_panel
    from tgnq.results.averaged import AveragedResults
    from tgnq.results.backtest import Backtest
    from tgnq.results.combined import CombinedResults
    from tgnq.results.comparison import compare
    from tgnq.results.fitted import TGNQResults
    from tgnq.results.grid import SelectionGrid
    from tgnq.results.loading import load
    from tgnq.solvers.availability import show_versions

__all__ = [
    "TGNQ",
    "AveragedResults",
    "Backtest",
    "CombinedResults",
    "SelectionGrid",
    "TGNQError",
    "TGNQResults",
    "TGNQWarning",
    "__version__",
    "compare",
    "datasets",
    "errors",
    "forecast_formula",
    "load",
    "read_network",
    "read_panel",
    "show_versions",
    "simulate",
]

# Names load on first use, so that importing the package does not wait for numba or pandas.
_SUBMODULES = ("datasets", "errors", "simulate")
_HOMES = {
    "TGNQ": "model",
    "AveragedResults": "results.averaged",
    "Backtest": "results.backtest",
    "CombinedResults": "results.combined",
    "SelectionGrid": "results.grid",
    "TGNQError": "errors",
    "TGNQResults": "results.fitted",
    "TGNQWarning": "errors",
    "compare": "results.comparison",
    "forecast_formula": "forecasting.recipe",
    "load": "results.loading",
    "read_network": "readers.networks",
    "read_panel": "readers.panels",
    "show_versions": "solvers.availability",
}


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"tgnq.{name}")
    if name in _HOMES:
        return getattr(import_module(f"tgnq.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'tgnq' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)

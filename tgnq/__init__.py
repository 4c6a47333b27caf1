"""Two-way grouped network quantile autoregression (Liu, Xu, Fan and Zhu).

The public surface is the names listed here and those in the ``__all__`` of
``tgnq.datasets``, ``tgnq.errors`` and ``tgnq.simulate``. Every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tgnq._util.version import __version__

if TYPE_CHECKING:
    from tgnq import datasets, errors, simulate
    from tgnq.data.learnt import learn_network
    from tgnq.errors import TGNQError, TGNQWarning
    from tgnq.forecasting.recipe import forecast_formula
    from tgnq.model import TGNQ
    from tgnq.readers.networks import read_network
    from tgnq.readers.panels import read_panel
    from tgnq.results.checks.group_test import GroupTest
    from tgnq.results.checks.network_test import NetworkTest
    from tgnq.results.checks.verdicts import Diagnosis
    from tgnq.results.dynamics.connectedness_report import Connectedness
    from tgnq.results.fits.averaged import AveragedResults
    from tgnq.results.fits.combined import CombinedResults
    from tgnq.results.fits.comparison import compare
    from tgnq.results.fits.grid import SelectionGrid
    from tgnq.results.fits.loading import load
    from tgnq.results.fits.plain import TGNQResults
    from tgnq.results.fits.wald_tests import WaldTest
    from tgnq.results.forecasts.backtest import Backtest
    from tgnq.results.reports.report import Report
    from tgnq.solvers.availability import show_versions

__all__ = [
    "TGNQ",
    "AveragedResults",
    "Backtest",
    "CombinedResults",
    "Connectedness",
    "Diagnosis",
    "GroupTest",
    "NetworkTest",
    "Report",
    "SelectionGrid",
    "TGNQError",
    "TGNQResults",
    "TGNQWarning",
    "WaldTest",
    "__version__",
    "compare",
    "datasets",
    "errors",
    "forecast_formula",
    "learn_network",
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
    "AveragedResults": "results.fits.averaged",
    "Backtest": "results.forecasts.backtest",
    "CombinedResults": "results.fits.combined",
    "Connectedness": "results.dynamics.connectedness_report",
    "SelectionGrid": "results.fits.grid",
    "Report": "results.reports.report",
    "WaldTest": "results.fits.wald_tests",
    "NetworkTest": "results.checks.network_test",
    "GroupTest": "results.checks.group_test",
    "Diagnosis": "results.checks.verdicts",
    "TGNQError": "errors",
    "TGNQResults": "results.fits.plain",
    "TGNQWarning": "errors",
    "compare": "results.fits.comparison",
    "forecast_formula": "forecasting.recipe",
    "learn_network": "data.learnt",
    "load": "results.fits.loading",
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

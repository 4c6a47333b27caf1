"""Quantile regression solvers behind one protocol."""

from collections.abc import Mapping
from importlib import import_module
from inspect import signature
from typing import Any

from tgnq._util.checks import one_of
from tgnq._util.wording import option
from tgnq.errors import OptionError
from tgnq.solvers.protocol import Solver

SOLVERS = {
    "native": "NativeSolver",
    "smoothed": "SmoothedSolver",
    "statsmodels": "StatsmodelsSolver",
    "quantreg": "QuantregSolver",
}


def make_solver(name: str = "native", options: Mapping[str, Any] | None = None) -> Solver:
    """Return the solver of that name, importing its engine only now."""
    module = import_module(f"{__name__}.{one_of('solver', name, SOLVERS)}")
    solver_class = getattr(module, SOLVERS[name])
    known = list(signature(solver_class).parameters)
    for given in options or {}:
        if given not in known:
            takes = f"only {', '.join(map(repr, known))}" if known else "nothing"
            raise OptionError(
                f"{option('solver', name)} takes {takes} in solver_options; got {given!r}."
            )
    return solver_class(**(options or {}))

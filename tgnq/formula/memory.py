"""The names that a formula can use, and what a model keeps of them."""

import builtins
import copy
import pickle
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from tgnq.errors import FormulaError
from tgnq.formula.engines import ENGINES

ABSENT: Any = object()
_BUILTINS = "abs bool dict float int len list max min pow range round set sorted str sum tuple"
_FUNCTION_HOMES = ("numpy", "scipy.special", "math", "pandas")


@dataclass(frozen=True)
class Importable:
    """A module, or a function in one, kept by name and imported when the formula next runs."""

    module: str
    path: str = ""

    def load(self) -> Any:
        try:
            module = import_module(self.module)
            return getattr(module, self.path) if self.path else module
        except (ImportError, AttributeError) as error:
            raise FormulaError(
                f"The formula uses {self.path or 'the module'} from {self.module!r}, which "
                f"cannot be imported here: {error}"
            ) from error


@dataclass(frozen=True)
class Lost:
    """Stands for a value that could not be saved."""

    kind: str


@dataclass(eq=False)
class Memory:
    """What the first evaluation of a formula learnt, so that later ones mean the same."""

    columns: set[str] = field(default_factory=set)  # names that came from the data
    vectors: set[str] = field(default_factory=set)  # the caller's, with a value per cell
    variables: dict[str, Any] = field(default_factory=dict)  # the caller's, by source text
    states: dict[str, Any] = field(default_factory=dict)  # of transforms, by source text
    summaries: dict[str, Any] = field(default_factory=dict)  # such as x.mean(), by source text

    def keep(self, text: str, value: Any) -> None:
        """Store a value of the caller's, beyond the reach of later changes to it."""
        if isinstance(value, ModuleType):
            value = Importable(value.__name__)
        elif not callable(value):
            try:
                value = copy.deepcopy(value)
            except (TypeError, copy.Error):
                value = Lost(type(value).__name__)
        self.variables[text] = value

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"variables": {k: _pickled(v) for k, v in self.variables.items()}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        variables = {text: pickle.loads(value) for text, value in state["variables"].items()}
        vars(self).update(state, variables=variables)


def restored(text: str, value: Any) -> Any:
    """Return a kept value, ready for use."""
    if isinstance(value, Lost):
        raise FormulaError(
            f"The formula uses {text}, a {value.kind} that could not be saved with the model, so "
            "it cannot be evaluated on new data. Put the result in a column of the data, or the "
            "function in an importable module, and fit again."
        )
    return value.load() if isinstance(value, Importable) else value


def importable(function: Callable[..., Any]) -> Importable | None:
    """Return where another process can import this very function, if it can."""
    for home in (*_FUNCTION_HOMES, getattr(function, "__module__", None)):
        if home in sys.modules and home != "__main__":
            for name, value in vars(sys.modules[home]).items():
                if value is function:
                    return Importable(home, name)
    return None


def provided(name: str, engine: str, called: bool) -> Any:
    """Return what a formula may use without the caller's help, or ABSENT.

    Functions count only where they are called, so that a misspelt column such as ``sign``
    is reported as one.
    """
    value = provided_names(engine).get(name, ABSENT)
    is_function = callable(value) and not isinstance(value, type) and name.islower()
    return ABSENT if is_function and not called else value


@cache
def provided_names(engine: str) -> Mapping[str, Any]:
    return {
        **{name: value for name, value in vars(np).items() if isinstance(value, np.ufunc)},
        **{name: getattr(builtins, name) for name in _BUILTINS.split()},
        "np": np,
        "numpy": np,
        "pd": pd,
        "where": np.where,
        "clip": np.clip,
        **ENGINES[engine].names(),
    }


def _pickled(value: Any) -> bytes:
    import cloudpickle  # unlike pickle, it can store a lambda

    try:
        return bytes(cloudpickle.dumps(value))
    except (pickle.PicklingError, TypeError, ValueError):
        return pickle.dumps(Lost(type(value).__name__))

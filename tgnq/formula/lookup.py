"""Looking up a formula's names: in the data, then the caller's variables, then our own."""

import ast
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from tgnq._util.checks import suggestion
from tgnq.data.columns import Column
from tgnq.data.lattice import Lattice
from tgnq.errors import DataError, FormulaError
from tgnq.formula.memory import ABSENT, Importable, Lost, Memory, provided, provided_names, restored
from tgnq.formula.operators import OPERATORS
from tgnq.formula.syntax import called_name, written_name
from tgnq.formula.values import is_stateful

_OURS = ("net", "fe", "C", "I", "Q")


class Names:
    """Resolves names, and on the first evaluation records where each came from."""

    def __init__(
        self, lattice: Lattice, engine: str, memory: Memory, scope: Mapping[str, Any] | None
    ) -> None:
        self._lattice, self._engine, self._memory, self._scope = lattice, engine, memory, scope

    def column(self, node: ast.AST) -> str | None:
        """Return the variable of the data that the node names, if it does."""
        name, memory = written_name(node), self._memory
        if name is None or called_name(node) == "Q":
            return name
        if self._scope is not None:
            spelling = self._lattice.spelling(name)
            # Only an exact match outranks the caller's own constant or module.
            constant = self._scope.get(name)
            is_shadowed = np.isscalar(constant) or isinstance(constant, ModuleType)
            return name if spelling == name or (spelling and not is_shadowed) else None
        # New data may replace a vector of the caller's, but never a constant.
        replaces_vector = name in memory.vectors and name in self._lattice
        return name if name in memory.columns or replaces_vector else None

    def read(self, name: str) -> Column:
        if name not in self._lattice:
            hint = suggestion(name, self._lattice.names)
            raise (DataError if self._scope is None else FormulaError)(
                f"The formula needs {name!r}, which is not in the data.{hint}"
            )
        if self._scope is not None:
            self._memory.columns.add(name)
        return self._lattice.column(name)

    def is_operator(self, node: ast.AST) -> bool:
        """Return whether this calls one of ours. The caller's functions outrank all but lag()."""
        name = called_name(node)
        if name not in OPERATORS or name == "lag":
            return name == "lag"
        if self._scope is not None:
            return not callable(self._scope.get(name))
        kept = self._memory.variables
        is_theirs = callable(kept.get(name)) or isinstance(kept.get(name), Importable | Lost)
        return not is_theirs and ast.unparse(node) not in kept

    def is_constant(self, node: ast.AST) -> bool:
        """Return whether an expression can be computed without the data."""
        function = called_name(node)
        if function in _OURS or self.is_operator(node) or self.column(node) is not None:
            return False
        if function is not None and is_stateful(self._lookup(function, called=True)):
            return False
        children = list(ast.iter_child_nodes(node))
        return all(map(self.is_constant, children[1:] if function else children))

    def compute(self, node: ast.expr) -> Any:
        """Evaluate a constant expression, and keep it if it rests on the caller's variables."""
        called = {called_name(part) for part in ast.walk(node)}
        names = {part.id: self._find(part.id, part.id in called) for part in free_names(node)}
        value = run(node, names)
        if self._scope is not None:
            ours = provided_names(self._engine)
            callers = {name: it for name, it in names.items() if it is not ours.get(name, ABSENT)}
            if all(isinstance(it, ModuleType) for it in callers.values()):
                for name, module in callers.items():
                    self._memory.keep(name, module)
            else:
                self._memory.keep(ast.unparse(node), value)
        return value

    def function(self, name: str) -> Any:
        function = self._find(name, called=True)
        if self._scope is not None and function is not provided(name, self._engine, True):
            self._memory.keep(name, function)
        return function

    def callers_data(self, node: ast.expr) -> set[str]:
        """Return the caller's arrays among the names in an expression."""
        scope = self._scope or {}
        found = {part.id: scope.get(part.id) for part in free_names(node)}
        return {
            name
            for name, value in found.items()
            if isinstance(value, list) or hasattr(value, "shape")
        }

    def _lookup(self, name: str, called: bool) -> Any:
        if self._scope is not None:
            value = self._scope.get(name, ABSENT)
        else:
            value = restored(name, self._memory.variables.get(name, ABSENT))
        if value is ABSENT or (called and not callable(value)):
            return provided(name, self._engine, called)
        return value

    def _find(self, name: str, called: bool) -> Any:
        value = self._lookup(name, called)
        if value is not ABSENT:
            return value
        if called and name == "offset":
            raise FormulaError(
                "offset() is not supported. Add its variable as a regressor; wald_test() can "
                "then test whether the coefficient is 1."
            )
        if called:
            hint = suggestion(name, [*_OURS, *OPERATORS, *provided_names(self._engine)])
            hint = " For categories, write C()." if name == "factor" else hint
            raise FormulaError(f"The formula calls {name}(), which is not defined.{hint}")
        axes = (self._lattice.node_name, self._lattice.time_name)
        hint = suggestion(name, [*self._lattice.names, *axes]) or suggestion(
            name, self._scope or ()
        )
        where = (
            "neither in the data nor one of your variables" if self._scope else "not in the data"
        )
        raise FormulaError(f"The formula uses {name!r}, which is {where}.{hint}")


def free_names(node: ast.AST) -> list[ast.Name]:
    """Return the names in an expression, less those that its lambdas and loops bind."""
    parts = list(ast.walk(node))
    names = [part for part in parts if isinstance(part, ast.Name)]
    bound = {part.arg for part in parts if isinstance(part, ast.arg)}
    bound |= {name.id for name in names if isinstance(name.ctx, ast.Store)}
    return [name for name in names if name.id not in bound]


def last_name(node: ast.expr) -> str | None:
    """Return f for ``f`` or ``a.f``."""
    return node.attr if isinstance(node, ast.Attribute) else getattr(node, "id", None)


def run(node: ast.expr, names: Mapping[str, Any]) -> Any:
    """Evaluate an expression. This is the one place where a formula runs as code."""
    code = compile(ast.fix_missing_locations(ast.Expression(node)), "<formula>", "eval")
    return eval(code, dict(names))

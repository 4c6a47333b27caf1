"""A formula is code, so a loaded model may run only the code that its formula shows."""

import ast

import numpy as np

from tgnq.errors import FileError
from tgnq.formula.memory import Memory
from tgnq.formula.operators import OPERATORS
from tgnq.formula.parsing import Formula, parse_formula, reported
from tgnq.formula.recipe import Recipe
from tgnq.formula.syntax import called_name, syntax

_ARITHMETIC = (ast.Name, ast.Constant, ast.BinOp, ast.UnaryOp, ast.Compare)


def require_code_as_shown(recipe: Recipe) -> None:
    """Refuse to run expressions from a file that the formula on display does not show."""
    formula, memory, axes = recipe.formula, recipe.memory, (recipe.node_name, recipe.time_name)
    with reported("read the saved formula"):
        # Models built from arrays or from R hold ready columns, and no Python formula.
        if all(_is_arithmetic(node, memory) for tree in _trees(formula) for node in ast.walk(tree)):
            return
        shown = parse_formula(formula.text, formula.engine, axes, memory.variables.__getitem__)
        if _expressions(formula) != _expressions(shown):
            raise FileError("The saved panel is damaged: its terms are not those of its formula.")


def _is_arithmetic(node: ast.AST, memory: Memory) -> bool:
    """Return whether a part of an expression can do no more than compute with the data."""
    if isinstance(node, ast.Call):
        name = called_name(node) or ""
        is_ufunc = isinstance(getattr(np, name, None), np.ufunc)
        is_known = is_ufunc or name in (*OPERATORS, "C", "I", "Q", "where")
        return is_known and name not in memory.variables
    return not isinstance(node, ast.expr) or isinstance(node, _ARITHMETIC)


def _trees(formula: Formula) -> list[ast.expr]:
    return [syntax(factor) for factor in (formula.response, *formula.all_factors)]


def _expressions(formula: Formula) -> set[str]:
    return set(map(ast.dump, _trees(formula)))

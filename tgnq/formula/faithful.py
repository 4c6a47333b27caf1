"""A formula is code, so a loaded model may run only the code that its formula shows."""

import ast

from tgnq.errors import FileError
from tgnq.formula.parsing import Formula, parse_formula, reported, syntax
from tgnq.formula.sample import Recipe


def require_faithful(recipe: Recipe) -> None:
    """Refuse to run expressions from a file that the formula on display does not show."""
    formula = recipe.formula
    with reported("read the saved formula"):
        # Models built from arrays or from R hold ready columns, and no Python formula.
        if all(_only_reads(syntax(f)) for f in (formula.response, *formula.factors)):
            return
        shown = parse_formula(formula.text, formula.engine, recipe.node_name)
        if _expressions(formula) != _expressions(shown):
            raise FileError("The saved panel is damaged: its terms are not those of its formula.")


def _only_reads(node: ast.expr) -> bool:
    """Return whether an expression is a product of variables and their lags."""
    match node:
        case ast.Name() | ast.Constant():
            return True
        case ast.Call(ast.Name("lag" | "Q"), operands, []):
            return all(map(_only_reads, operands))
        case ast.BinOp(left, ast.Mult(), right):
            return _only_reads(left) and _only_reads(right)
    return False


def _expressions(formula: Formula) -> set[str]:
    return {ast.dump(syntax(factor)) for factor in (formula.response, *formula.factors)}

"""Reading the Python syntax of a factor."""

import ast

from tgnq.formula.engines import Factor


def syntax(factor: Factor) -> ast.expr:
    return ast.parse(factor.code.strip(), mode="eval").body


def called_name(node: ast.AST) -> str | None:
    """Return f if the node is the call f(...)."""
    return node.func.id if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) else None


def written_name(node: ast.AST) -> str | None:
    """Return the name in ``x``, ``x.y`` or ``Q("x")``."""
    match node:
        case ast.Name(name) | ast.Call(ast.Name("Q"), [ast.Constant(str(name))]):
            return name
        case ast.Attribute(base, attribute) if written_name(base) and called_name(base) is None:
            return f"{written_name(base)}.{attribute}"
    return None


def given_name(arguments: list[ast.expr]) -> str | None:
    """Return the name that a lone argument gives, bare or in quotes."""
    match arguments:
        case [ast.Constant(str(text))]:
            return text
        case [argument]:
            return written_name(argument)
    return None

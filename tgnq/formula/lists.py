"""Lists of lags and stages, as in lag(y, 1:3): each value makes a term of its own."""

import ast
import copy
import re
from collections.abc import Callable, Iterator
from itertools import product
from math import prod
from typing import Any

import numpy as np

from tgnq._util.limits import MAX_TERMS
from tgnq.errors import FormulaError, TooLargeError
from tgnq.formula.engines import Factor, Terms

# Gives the caller's variable of that name, or raises KeyError.
Lookup = Callable[[str], Any]

_TOKENS = re.compile(
    r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|`[^`]*`)"""
    r"|(?P<opens>[\w.]*\s*[(\[{])|(?P<closes>[)\]}])"
    r"|(?<=[,=])\s*(?P<first>\w+)\s*:\s*(?P<last>\w+)\s*(?=[,)])"
    r"|(?P<crosses>:)"
)
_TAKES_LISTS = ("lag", "net", "slag")


def as_python(formula: str) -> str:
    """Rewrite R's 1:3 and sector:time inside our own terms, since Python cannot parse them."""
    inside: list[str] = []

    def rewritten(token: re.Match[str]) -> str:
        if token["opens"]:
            inside.append(token["opens"].removesuffix("(").strip())
        elif token["closes"] and inside:
            inside.pop()
        elif token["first"] and inside and inside[-1] in _TAKES_LISTS:
            return f" range({token['first']}, {token['last']} + 1)"
        elif token["crosses"] and inside[-1:] == ["fe"]:
            return "*"
        return token[0]

    return _TOKENS.sub(rewritten, formula)


def setting(node: ast.expr, lookup: Lookup) -> Any:
    """Return a number, text or list that is written out or held in a variable; else KeyError."""
    match node:
        case ast.Constant(value):
            return value
        case ast.Name(name):
            return lookup(name)
        case ast.List(items) | ast.Tuple(items):
            return [setting(item, lookup) for item in items]
        case ast.UnaryOp(ast.USub(), operand):
            return -setting(operand, lookup)
        case ast.BinOp(left, ast.Add(), right):
            return setting(left, lookup) + setting(right, lookup)
        case ast.Call(ast.Name("range"), bounds, []):
            return range(*(setting(bound, lookup) for bound in bounds))
    raise KeyError(ast.unparse(node))


def expanded(terms: Terms, lookup: Lookup) -> Terms:
    """Return a term for each choice from the lists, having counted them first."""
    plans = [[_Lists(factor, lookup) for factor in term] for term in terms]
    if sum(prod(lists.count for lists in plan) for plan in plans) > MAX_TERMS:
        raise TooLargeError(f"The formula expands to more than {MAX_TERMS:,} terms.")
    choices = (product(*(lists.factors() for lists in plan)) for plan in plans)
    return list(dict.fromkeys(term for terms in choices for term in terms))


class _Lists:
    """The lists among one factor's arguments."""

    def __init__(self, factor: Factor, lookup: Lookup) -> None:
        self._factor, self._tree = factor, ast.parse(factor.code.strip(), mode="eval").body
        self._values: dict[int, Any] = {}
        for node in filter(_takes_lists, ast.walk(self._tree)):
            for argument in _settings_of(node):
                try:
                    value = setting(argument, lookup)
                except KeyError:
                    continue
                if isinstance(value, list | tuple | range) or np.ndim(value) == 1:
                    if not len(value):
                        raise FormulaError(f"In {ast.unparse(node)}, the list is empty.")
                    self._values[id(argument)] = value
        self.count = prod(len(values) for values in self._values.values())

    def factors(self) -> Iterator[Factor]:
        for picked in product(*self._values.values()):
            constants = (ast.Constant(np.asarray(value).item()) for value in picked)
            # Seeding the copy's memory puts the constants in the lists' places.
            code = ast.unparse(
                copy.deepcopy(self._tree, dict(zip(self._values, constants, strict=True)))
            )
            yield Factor(code, code) if picked else self._factor


def _takes_lists(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) in _TAKES_LISTS


def _settings_of(call: Any) -> list[ast.expr]:
    if call.func.id == "lag":
        return [*call.args[1:], *(keyword.value for keyword in call.keywords)]
    return [keyword.value for keyword in call.keywords if keyword.arg in ("lag", "stage")]

"""Which rows enter the loss, and with what weight."""

import ast
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from tgnq._util.typing import Bools, Floats
from tgnq._util.wording import argument
from tgnq.data.lattice import Lattice
from tgnq.data.steps import TimeStep
from tgnq.errors import DataError, OptionError
from tgnq.formula.design import Variable
from tgnq.formula.engines import Factor, quoted
from tgnq.formula.evaluate import Evaluator
from tgnq.formula.parsing import reported
from tgnq.formula.sample import ABSENT, OUTSIDE, USED, WEIGHTLESS, count_dropped

_TEXT_OR_CONNECTIVE = re.compile(r"""("[^"]*"|'[^']*')|`([^`]*)`|(&+)|\|+""")


class Rows:
    """Tracks which rows remain, and the first reason for which each other was dropped."""

    def __init__(self, lattice: Lattice) -> None:
        present = np.ones(lattice.shape, dtype=bool) if lattice.present is None else lattice.present
        self.status = np.where(present, np.int16(USED), np.int16(ABSENT))
        self.used = np.ones(lattice.shape, dtype=bool)
        self.reasons: list[str] = []

    def drop(self, cells: Any, reason: str) -> None:
        cells = cells.reshape(self.used.shape) if cells.size == self.used.size else cells
        if reason not in self.reasons:
            self.reasons.append(reason)
        self.status[(self.status == USED) & cells] = self.reasons.index(reason) + 1
        self.used &= ~cells

    def any_dropped_for(self, reason: str) -> bool:
        return bool((self.status == self.reasons.index(reason) + 1).any())

    def require_some(self, depth: int, step: TimeStep) -> None:
        if not self.used.any():
            counts = count_dropped(self.status, self.reasons).items()
            found = "; ".join(f"{reason}: {count:,}" for reason, count in counts)
            need = f" A row needs the {depth} before it, at a step of {step}." if depth else ""
            raise DataError(f"No row of the data is complete ({found}).{need}")


@dataclass(frozen=True, eq=False)
class SelectedCells:
    """The (N, T) cells that a subset picks, and their weights. Either may be None."""

    subset: Bools | None
    weights: Floats | None

    def drop_others(self, rows: Rows) -> None:
        if self.subset is not None:
            rows.drop(~self.subset, OUTSIDE)
        if self.weights is not None:
            rows.drop(self.weights == 0, WEIGHTLESS)


class Selection:
    """The options ``subset`` and ``weights``: a column, an expression, or the values themselves."""

    def __init__(self, subset: Any = None, weights: Any = None) -> None:
        self._given = {"subset": subset, "weights": weights}
        self.described = {
            name: value if isinstance(value, str) else "given as values"
            for name, value in self._given.items()
            if value is not None
        }

    def cells(
        self, lattice: Lattice, evaluator: Callable[[Mapping[str, Any]], Evaluator]
    ) -> SelectedCells:
        chosen, weights = (self._values(name, lattice, evaluator) for name in self._given)
        if chosen is not None and not np.isin(chosen[~np.isnan(chosen)], (0, 1)).all():
            raise OptionError(
                f"{argument('subset')} must be true or false in each row, as in 'year >= 1990'."
            )
        return SelectedCells(None if chosen is None else chosen == 1, weights)

    def _values(
        self, name: str, lattice: Lattice, evaluator: Callable[[Mapping[str, Any]], Evaluator]
    ) -> Floats | None:
        given, label = self._given[name], f"{name}={self.described.get(name)!r}"
        if given is None:
            return None
        code = f"given_{name}"
        if isinstance(given, str):
            with reported(f"read {label}"):
                code = quoted(given) if given in lattice else _vectorised(given)
        value = evaluator({f"given_{name}": given}).factor(Factor(label, code))
        variable = Variable.of(value, label)
        if variable.column.levels is not None or variable.fields is not None:
            raise OptionError(f"{label} must give one number or truth value for each row.")
        return np.where(variable.missing, np.nan, variable.column.values).reshape(lattice.shape)


def checked_weights(weights: Floats, used: Bools, lattice: Lattice) -> Floats:
    """Return the weights with a mean of one in the rows used, and zero for any that is faulty."""
    for bad, fault in ((~np.isfinite(weights), "missing or infinite"), (weights < 0, "negative")):
        if (bad & used).any():
            raise DataError(
                f"The weights are {fault} in {(bad & used).sum():,} of the rows used, first at "
                f"{lattice.describe(int(np.argmax(bad & used)))}. Give each a positive weight, or "
                "zero to leave it out."
            )
    return np.where(np.isfinite(weights) & (weights > 0), weights, 0.0) / weights[used].mean()


def _vectorised(condition: str) -> str:
    """Rewrite a condition as ``DataFrame.query`` reads it, for whole columns."""

    def spelt(match: re.Match[str]) -> str:
        return match[1] or (quoted(match[2]) if match[2] else " and " if match[3] else " or ")

    if "@" in _TEXT_OR_CONNECTIVE.sub("", condition):
        raise ValueError("write your own variables without @, under names that no column has.")
    tree = ast.parse(_TEXT_OR_CONNECTIVE.sub(spelt, condition).strip(), mode="eval")
    return ast.unparse(_Vectoriser().visit(tree))


class _Vectoriser(ast.NodeTransformer):
    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        joint = ast.BitAnd() if isinstance(node.op, ast.And) else ast.BitOr()
        return reduce(lambda a, b: ast.BinOp(a, joint, b), map(self._truth, node.values))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        if isinstance(node.op, ast.Not | ast.Invert):
            return ast.UnaryOp(ast.Invert(), self._truth(node.operand))
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        tests: list[ast.expr] = []
        for (a, b), op in zip(pairwise([node.left, *node.comparators]), node.ops, strict=True):
            among = ast.Call(ast.Attribute(a, "isin"), [b], [])
            special = {ast.In: among, ast.NotIn: ast.UnaryOp(ast.Invert(), among)}
            tests.append(special.get(type(op), ast.Compare(a, [op], [b])))
        return reduce(lambda a, b: ast.BinOp(a, ast.BitAnd(), b), tests)

    def _truth(self, node: ast.expr) -> ast.expr:
        """Columns hold floats, on which & and ~ are not defined."""
        return ast.Compare(self.visit(node), [ast.NotEq()], [ast.Constant(0)])

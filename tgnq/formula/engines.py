"""formulaic and patsy behind one interface: splitting a formula into terms, and coding them."""

import ast
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from tgnq._util.typing import Floats
from tgnq.errors import FormulaError

_STRING_OR_BACKTICKS = re.compile(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|`([^`]*)`""")


class Factor(NamedTuple):
    """One part of a term: its name in the output, and the Python that computes it."""

    label: str
    code: str


@dataclass(frozen=True)
class Categories:
    """A categorical factor to be coded."""

    values: pd.Categorical
    contrast: Any = None


# The operator at a node of a syntax tree ("" at a leaf), its operands, and a leaf's text.
Branch = tuple[str, Sequence[Any], str]
Terms = list[tuple[Factor, ...]]  # the intercept is the term with no factors
Evaluated = Mapping[str, Categories | Floats | pd.DataFrame]


class Engine(Protocol):
    def tree(self, formula: str) -> tuple[Any, Callable[[Any], Branch]]:
        """Return the root of the formula's syntax tree, and how to read a node."""

    def terms(self, formula: str) -> tuple[Terms, Terms]:
        """Return the expanded terms of the left side and the right."""

    def names(self) -> dict[str, Any]:
        """Return the transforms and contrasts that a formula may use."""

    def encode(self, terms: Terms, factors: Evaluated, n_rows: int) -> list[tuple[str, Any]]:
        """Return the named columns of the design, in the order of the terms."""


def quoted(name: str) -> str:
    """Return the code that reads a column of any name."""
    return f"Q({name!r})"


class Formulaic:
    def tree(self, formula: str) -> tuple[Any, Callable[[Any], Branch]]:
        from formulaic.parser import DefaultFormulaParser

        def branch(node: Any) -> Branch:
            if hasattr(node, "operator"):
                return node.operator.symbol, node.args, ""
            return "", (), str(node.token)

        return DefaultFormulaParser().get_ast(formula), branch

    def terms(self, formula: str) -> tuple[Terms, Terms]:
        from formulaic import Formula

        parsed: Any = Formula(formula)
        if not hasattr(parsed, "lhs"):
            return [], []
        left, right = (
            [tuple(self._factor(f) for f in term.factors) if term != "1" else () for term in side]
            for side in (parsed.lhs, parsed.rhs)
        )
        return left, right

    @staticmethod
    def _factor(factor: Any) -> Factor:
        label, kind = factor.expr, factor.eval_method.value
        if kind == "literal":
            raise FormulaError(f"{label} cannot be part of a term. Put arithmetic inside I().")
        if kind == "lookup":
            is_python = all(part.isidentifier() for part in label.split("."))
            return Factor(label, label if is_python and _parses(label) else quoted(label))
        return Factor(label, _STRING_OR_BACKTICKS.sub(lambda m: m[1] or quoted(m[2]), label))

    def names(self) -> dict[str, Any]:
        from formulaic.transforms import TRANSFORMS

        # hashed() brings a coding of its own, and formulaic's exp10 is x to the tenth power.
        kept = {name: value for name, value in TRANSFORMS.items() if name != "hashed"}
        return kept | {"exp10": lambda x: 10.0**x}

    def encode(self, terms: Terms, factors: Evaluated, n_rows: int) -> list[tuple[str, Any]]:
        from formulaic import SimpleFormula
        from formulaic.materializers import PandasMaterializer
        from formulaic.parser.types import Factor as Part
        from formulaic.parser.types import Term
        from formulaic.transforms import C

        context = {
            label: C(pd.Series(value.values), value.contrast)
            if isinstance(value, Categories)
            else value
            for label, value in factors.items()
        }
        # A factor that is looked up may have any name, so formulaic evaluates nothing here.
        formula = SimpleFormula(
            Term([Part(f.label, eval_method="lookup") for f in term])
            if term
            else Term([Part("1", eval_method="literal")])
            for term in terms
        )
        materializer = PandasMaterializer(pd.DataFrame(index=pd.RangeIndex(n_rows)), context)
        matrix: Any = materializer.get_model_matrix(formula, na_action="ignore")
        return [(name, matrix[name].to_numpy()) for name in matrix.model_spec.column_names]


class Patsy:
    def tree(self, formula: str) -> tuple[Any, Callable[[Any], Branch]]:
        from patsy.parse_formula import parse_formula

        def branch(node: Any) -> Branch:
            return (node.type, node.args, "") if node.args else ("", (), node.token.extra)

        return parse_formula(formula), branch

    def terms(self, formula: str) -> tuple[Terms, Terms]:
        from patsy import ModelDesc

        parsed = ModelDesc.from_formula(formula)
        left, right = (
            [tuple(self._factor(factor.code) for factor in term.factors) for term in side]
            for side in (parsed.lhs_termlist, parsed.rhs_termlist)
        )
        return left, sorted(right, key=len)

    @staticmethod
    def _factor(code: str) -> Factor:
        return Factor(ast.unparse(ast.parse(code, mode="eval")), code)

    def names(self) -> dict[str, Any]:
        import patsy

        # Sharing formulaic's transforms gives both engines the same columns and saved state.
        own = ("Treatment", "Poly", "Sum", "Helmert", "Diff", "ContrastMatrix", "te")
        return Formulaic().names() | {name: getattr(patsy, name) for name in own}

    def encode(self, terms: Terms, factors: Evaluated, n_rows: int) -> list[tuple[str, Any]]:
        import patsy

        if terms == [()]:
            return [("Intercept", np.ones(n_rows))]
        data = {
            label: patsy.builtins.C(value.values, value.contrast)
            if isinstance(value, Categories)
            else value
            for label, value in factors.items()
        }
        parts = {label: patsy.LookupFactor(label) for label in factors}
        wanted = [patsy.Term([parts[factor.label] for factor in term]) for term in terms]
        keep = patsy.NAAction(NA_types=[])
        (info,) = patsy.design_matrix_builders([wanted], lambda: iter([data]), 0, keep)
        (matrix,) = patsy.build_design_matrices([info], data, keep)
        return [
            named
            for term in wanted
            for named in zip(
                self._column_names(info.term_codings[term], factors),
                np.asarray(matrix)[:, info.term_slices[term]].T,
                strict=True,
            )
        ]

    @staticmethod
    def _column_names(subterms: Any, factors: Evaluated) -> list[str]:
        """Name columns as formulaic does: patsy would number a spline's columns from 0."""
        names = []
        for subterm in subterms:
            choices = []
            for part in subterm.factors:
                value, suffixes = factors[part.name()], [""]
                if part in subterm.contrast_matrices:
                    suffixes = subterm.contrast_matrices[part].column_suffixes
                elif isinstance(value, pd.DataFrame):
                    suffixes = [f"[{column}]" for column in value.columns]
                choices.append([part.name() + suffix for suffix in suffixes])
            names += [":".join(pick[::-1]) or "Intercept" for pick in product(*choices[::-1])]
        return names


def _parses(code: str) -> bool:
    """Return whether Python reads the name as written: not a keyword, nor one it normalises."""
    try:
        node = ast.parse(code, mode="eval").body
    except SyntaxError:
        return False
    return isinstance(node, ast.Name | ast.Attribute) and ast.unparse(node) == code


ENGINES: dict[str, Engine] = {"formulaic": Formulaic(), "patsy": Patsy()}

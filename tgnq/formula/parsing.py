"""Reading a formula: its response, its terms, and our own net() and fe(). Nothing is run."""

import ast
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import accumulate
from math import comb, prod
from typing import Any

from tgnq._util.limits import MAX_FORMULA_LENGTH, MAX_FORMULA_NESTING, MAX_TERMS
from tgnq.errors import FormulaError, TGNQError, TooLargeError
from tgnq.formula.absorbed import EffectSpec, read_effects
from tgnq.formula.engines import ENGINES, Branch, Factor, Terms
from tgnq.formula.lists import Lookup, as_python, expanded, setting
from tgnq.formula.networks import NetworkRef, whole_setting
from tgnq.formula.syntax import called_name, syntax

_MAX_PRODUCTS = 200_000
_EXAMPLE = "such as 'y ~ lag(y) + net(W) + x'"
_COLOUR_CODES = re.compile(r"\x1b\[[0-9;]*m")


@dataclass(frozen=True)
class NetworkSpec:
    """What one net() asks for."""

    label: str
    network: NetworkRef
    lag: int = 1
    of: Factor | None = None  # by default, the response

    def sender(self, response: Factor) -> Factor:
        return Factor(self.label, f"lag({(self.of or response).code}, {self.lag})")


@dataclass(frozen=True)
class Formula:
    """What a formula asks for."""

    text: str | None  # None for a model built from arrays
    engine: str
    response: Factor
    terms: Terms  # without net() and fe(); with node effects, the intercept is among them
    network_terms: tuple[NetworkSpec, ...] = ()
    fixed_effects: EffectSpec = field(default_factory=EffectSpec)

    @property
    def factors(self) -> list[Factor]:
        return list(dict.fromkeys(factor for term in self.terms for factor in term))

    @property
    def cell_factors(self) -> list[Factor]:
        """Those of the regressors and of the effects, which a row needs of its own."""
        return list(dict.fromkeys([*self.factors, *self.fixed_effects.factors]))

    @property
    def all_factors(self) -> list[Factor]:
        return [*self.cell_factors, *self.senders]

    @property
    def has_slag(self) -> bool:
        return any("slag(" in factor.code for factor in self.all_factors)

    @property
    def senders(self) -> list[Factor]:
        return [spec.sender(self.response) for spec in self.network_terms]


@contextmanager
def reported(doing: str) -> Iterator[None]:
    """Turn whatever an engine or the formula's own code raises into our error."""
    try:
        yield
    except TGNQError:
        raise
    except (RecursionError, MemoryError) as error:
        raise TooLargeError(f"Cannot {doing}: it is too deeply nested or too large.") from error
    except Exception as error:
        reason = " ".join(_COLOUR_CODES.sub("", str(error)).split()) or type(error).__name__
        raise FormulaError(f"Cannot {doing}: {reason}") from error


def parse_formula(text: object, engine: str, axes: tuple[str, str], lookup: Lookup) -> Formula:
    """Split a formula into its parts. ``axes`` name the nodes and the times."""
    if not isinstance(text, str):
        raise FormulaError(f"The formula must be text, {_EXAMPLE}; got {type(text).__name__}.")
    _check_limits(text)
    with reported(f"read the formula {text[:200]!r}"):
        python = as_python(text)
        _check_tree(*ENGINES[engine].tree(python))
        left, right = (expanded(side, lookup) for side in ENGINES[engine].terms(python))
        if len(left) != 1 or len(left[0]) != 1:
            raise FormulaError(
                f"The formula needs one response before '~', {_EXAMPLE}. Put arithmetic inside I()."
            )
        if _special_calls(left[0][0]):
            raise FormulaError("net() and fe() belong on the right of '~'.")
        terms, calls = _split_terms(right)

        network_terms = tuple(_network_spec(call, lookup) for call in calls["net"])
    effects = read_effects(calls["fe"], axes)
    if effects.nodes and () not in terms:
        # Categories must be coded against the intercept that the fixed effects absorb.
        terms.insert(0, ())
    if not network_terms and len(terms) == effects.nodes:
        raise FormulaError(f"The formula has no regressors. Write one {_EXAMPLE}.")
    return Formula(text, engine, left[0][0], terms, network_terms, effects)


def _check_limits(text: str) -> None:
    if len(text) > MAX_FORMULA_LENGTH:
        raise TooLargeError(
            f"The formula has {len(text):,} characters; the limit is {MAX_FORMULA_LENGTH:,}."
        )
    nesting = max(accumulate((c in "([{") - (c in ")]}") for c in text), default=0)
    if nesting > MAX_FORMULA_NESTING:
        raise TooLargeError(
            f"The formula nests brackets {nesting} deep; the limit is {MAX_FORMULA_NESTING}."
        )
    if "~" not in text:
        raise FormulaError(f"The formula needs a response and '~', {_EXAMPLE}; got {text!r}.")


def _check_tree(root: Any, branch: Callable[[Any], Branch]) -> None:
    """Bound the number of terms before expanding them: a*b*c*... doubles with each name."""
    nodes = [root]
    for node in nodes:
        nodes.extend(branch(node)[1])
    counts: dict[int, int] = {}
    for node in reversed(nodes):
        symbol, operands, text = branch(node)
        if "." in (symbol, text):
            raise FormulaError("'.' does not stand for the other columns here. List the terms.")
        sizes = [counts[id(operand)] for operand in operands]
        if symbol == "|" or (symbol == "~") != (node is root):
            raise FormulaError(f"The formula must have one '~' and no '|', {_EXAMPLE}.")
        if symbol in ("**", "^"):
            count = _count_crossings(sizes[0], branch(operands[1])[2])
        else:
            crossed = prod(sizes) if symbol in (":", "*", "") else 0
            count = crossed + (0 if symbol == ":" else sum(sizes))
        if count > MAX_TERMS:
            raise TooLargeError(f"The formula expands to more than {MAX_TERMS:,} terms.")
        counts[id(node)] = count


def _count_crossings(n_terms: int, power: str) -> int:
    if n_terms == 1 or not power.isdecimal():
        raise FormulaError(
            "In a formula, ** and ^ cross several terms a whole number of times, as in "
            "(a + b)**2. For the power of a variable write I(x**2)."
        )
    order = min(int(power), 64)
    # The engines form every ordered product before they drop the repeats.
    if n_terms**order > _MAX_PRODUCTS:
        raise TooLargeError(f"Crossing {n_terms} terms {power} times makes too many products.")
    return sum(comb(n_terms, k) for k in range(1, order + 1))


def _special_calls(factor: Factor) -> list[Any]:
    return [node for node in ast.walk(syntax(factor)) if called_name(node) in ("net", "fe")]


def _split_terms(right: Terms) -> tuple[Terms, dict[str, list[ast.Call]]]:
    terms: Terms = []
    calls: dict[str, list[ast.Call]] = {"net": [], "fe": []}
    for term in right:
        special = [call for factor in term for call in _special_calls(factor)]
        if not special:
            terms.append(term)
        elif len(term) == len(special) == 1 and called_name(syntax(term[0])) in calls:
            calls[special[0].func.id].append(special[0])
        else:
            written = ":".join(factor.label for factor in term)
            raise FormulaError(
                f"{special[0].func.id}() must be a term of its own, added with '+'; it cannot be "
                f"transformed or interacted as in {written!r}."
            )
    return terms, calls


def _network_spec(call: ast.Call, lookup: Lookup) -> NetworkSpec:
    text, written = ast.unparse(call), {str(key.arg): key.value for key in call.keywords}
    of = ast.unparse(written.pop("of")) if "of" in written else None
    within = written.pop("within", None)
    try:
        options = {name: setting(node, lookup) for name, node in written.items()}
    except KeyError as error:
        raise FormulaError(
            f"In {text}, {error.args[0]} must be a number, a name in quotes, a list or one of "
            "your variables."
        ) from None
    lag = whole_setting(options.pop("lag", 1), "the lag", text, 0)
    network = NetworkRef.written(text, call.args, within, options)
    return NetworkSpec(text, network, lag, None if of is None else Factor(of, of))

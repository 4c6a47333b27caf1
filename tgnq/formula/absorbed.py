"""fe(): what it asks for, and the blocks of effects that this makes."""

import ast
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import prod

import numpy as np

from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.effects import NODE, TIME, Block, FixedEffects
from tgnq.errors import FormulaError
from tgnq.formula.engines import Factor
from tgnq.formula.syntax import written_name


@dataclass(frozen=True)
class EffectSpec:
    """What a formula's fe() terms ask for."""

    nodes: bool = False
    periods: bool = False  # plain ones, which any labels include
    labels: tuple[tuple[Factor, ...], ...] = ()  # each set is crossed with the periods
    slopes: tuple[Factor, ...] = ()  # of each node
    trend: bool = False  # a further slope, on the periods elapsed

    @property
    def factors(self) -> list[Factor]:
        return [*self.slopes, *(label for labels in self.labels for label in labels)]

    @property
    def period_names(self) -> list[str]:
        crossed = [":".join([*(f.label[3:-1] for f in labels), TIME]) for labels in self.labels]
        return crossed or [TIME] * self.periods


def label_factor(name: str, code: str) -> Factor:
    """Labels are categories, whatever their type, and apart from any regressor of that name."""
    return Factor(f"fe({name})", f"C({code})")


def read_effects(calls: Iterable[ast.Call], axes: tuple[str, str]) -> EffectSpec:
    """Gather the fe() terms. ``axes`` name the nodes and the times."""
    # The data's own names outrank the generic ones.
    sides = {NODE: NODE, TIME: TIME} | {axes[0]: NODE, axes[1]: TIME}
    wanted, labels, slopes = set(), [], []
    for call in calls:
        parts = _crossed(call.args[0]) if len(call.args) == 1 else []
        named = [sides.get(written_name(part) or "") for part in parts]
        keywords = {keyword.arg: keyword.value for keyword in call.keywords}
        if named == [NODE] and keywords.keys() <= {"slopes"}:
            slopes += _listed(keywords["slopes"]) if keywords else []
        elif named.count(TIME) == 1 and NODE not in named and not keywords:
            texts = [ast.unparse(part) for part, side in zip(parts, named, strict=True) if not side]
            labels += [tuple(label_factor(text, text) for text in texts)] if texts else []
        else:
            raise _unreadable(call, axes, sides)
        wanted |= set(named)
    others = [ast.unparse(s) for s in slopes if sides.get(written_name(s) or "") != TIME]
    return EffectSpec(
        nodes=NODE in wanted,
        periods=TIME in wanted,
        labels=tuple(dict.fromkeys(labels)),
        slopes=tuple(Factor(text, text) for text in dict.fromkeys(others)),
        trend=len(others) < len(slopes),
    )


def _crossed(node: ast.expr) -> list[ast.expr]:
    """Python cannot parse a:b, so it arrives as a * b."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.BitXor):
        return [*_crossed(node.left), *_crossed(node.right)]
    return [node]


def _listed(node: ast.expr) -> list[ast.expr]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return [*_listed(node.left), *_listed(node.right)]
    return node.elts if isinstance(node, ast.List | ast.Tuple) else [node]


def _unreadable(call: ast.Call, axes: tuple[str, str], sides: Mapping[str, str]) -> FormulaError:
    (node, time), text = axes, ast.unparse(call).replace(" * ", ":")
    if {sides.get(written_name(argument) or "") for argument in call.args} == {NODE, TIME}:
        return FormulaError(
            f"{text} can be read in two ways. For node effects and period effects, write "
            f"fe({node}) + fe({time}). For a trend in each node, write fe({node}, slopes={time})."
        )
    return FormulaError(
        f"fe() takes only the node or the time, as in fe({node}) + fe({time}), fe(sector:{time}) "
        f"or fe({node}, slopes=x); got {text}. For the effects of another variable, use C()."
    )


def blocks_of(
    spec: EffectSpec,
    slopes: Floats,
    codes: Mapping[str, Ints],
    counts: Mapping[str, int],
    used: Bools,
) -> FixedEffects:
    """Return the blocks, given the (N, S, T) slopes and each label's (N, T) codes and count."""
    blocks = [Block(NODE, slopes=slopes if slopes.shape[1] else None)] * spec.nodes
    blocks += [Block(TIME)] * (spec.periods and not spec.labels)
    for name, labels in zip(spec.period_names, spec.labels, strict=False):
        sizes = [counts[factor.label] for factor in labels]
        crossed = np.ravel_multi_index([codes[f.label] * used for f in labels], sizes)
        # Cells outside the loss take their node's label, so that steady labels stay steady.
        filled = np.where(used, crossed, np.max(crossed, axis=1, keepdims=True))
        blocks.append(Block(name, filled.astype(np.int32), prod(sizes)))
    return FixedEffects(tuple(blocks))

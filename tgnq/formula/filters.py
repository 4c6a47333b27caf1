"""Which regressors are sums of the response's own lags, and with what weights.

The formula's terms say so: lag(y, 2), lag(diff(y)) and lag(rolling(y, 7)) are read off. Where a
function such as scale() hides the weights, they are recovered from the lags that the term reads.
"""

import ast
import re
from collections import defaultdict
from dataclasses import dataclass
from math import nan
from numbers import Real

import numpy as np

from tgnq._util.typing import Floats
from tgnq.formula.engines import Factor
from tgnq.formula.lists import setting
from tgnq.formula.panel import Panel
from tgnq.formula.syntax import called_name, syntax, written_name
from tgnq.formula.values import RESPONSE

_NAME = re.compile(r"\b[^\W\d]\w*\b(?![(.])")  # a name, but not that of a function or module
_SPARE_CELLS = 200

Weights = dict[int, float]  # by lag; NaN where a lag is read, but its weight is not plain


@dataclass(frozen=True, eq=False)
class Filters:
    """The weights on lags 1 to L of the response; zeros for a term that is no such sum."""

    covariates: Floats  # (P + S, L): the regressors, then those with a slope for each node
    senders: Floats  # (M, L)
    others: list[str]  # the terms that depend on the response in any other way


def response_filters(panel: Panel) -> Filters:
    arrays, formula, reader = panel.arrays, panel.recipe.formula, _Reader(panel)
    factors = {factor.label: factor for factor in formula.all_factors}
    labels, own = (*panel.terms, *panel.recipe.slopes), arrays.own_regressors
    found, others = [], []

    def add(label: str, values: Floats, factor: Factor | None, reads_response: bool) -> None:
        weights = reader.weights(syntax(factor)) if factor else {}
        found.append(reader.settled(weights, values))
        if (weights or reads_response) and not found[-1].any():
            others.append(label)

    for p, label in enumerate(labels):
        # In R's models the code calls the response y, whatever the labels call it.
        add(label, own[:, p], factors.get(label), _reads(label, panel.response))
    for term, sender in zip(arrays.network_terms, formula.senders, strict=False):
        sent = np.where(term.known, term.sender, np.nan)
        add(sender.label, sent, sender, _reads(sender.code, formula.response.code))
    found += [np.zeros(reader.depth)] * (not formula.senders)
    covariates, senders = np.split(np.array(found), [len(labels)])
    return Filters(covariates, senders, others)


def _reads(text: str, response: str) -> bool:
    shared = set(_NAME.findall(text)) & set(_NAME.findall(response))
    return bool(shared and re.search(r"(lag|common)\(", text))


class _Reader:
    def __init__(self, panel: Panel) -> None:
        self._panel, self._variables = panel, panel.recipe.memory.variables
        self._lags = sorted({1, *panel.recipe.lags.get(RESPONSE, [])} - {0})
        self.depth = self._lags[-1]
        response = syntax(panel.recipe.formula.response)
        if isinstance(response, ast.Call) and called_name(response) == "I":
            response = response.args[0]
        self._response = _text(response)

    def weights(self, node: ast.AST) -> Weights:
        """Return the weights that an expression puts on the response's lags."""
        if _text(node) == self._response:
            return {0: 1.0}
        match node:
            case ast.Call(ast.Name(name), [inner, *_]) if own := self._operator(name, node):
                return _convolved(self.weights(inner), own)
            case ast.UnaryOp(ast.USub(), inner):
                return _convolved(self.weights(inner), {0: -1.0})
            case ast.BinOp(left, ast.Add() | ast.Sub() as sign, right):
                factor = {0: 1.0 if isinstance(sign, ast.Add) else -1.0}
                return _added(self.weights(left), _convolved(self.weights(right), factor))
        parts = map(self.weights, ast.iter_child_nodes(node))
        return {lag: nan for part in parts for lag in part}

    def _operator(self, name: str, call: ast.Call) -> Weights | None:
        """Return the weights of one of our operators on the lags of its argument."""
        if name not in ("I", "lag", "diff", "rolling") or name in self._variables:
            return None
        written = [*call.args[1:], *(keyword.value for keyword in call.keywords)]
        try:
            size = setting(written[0], self._variables.__getitem__) if written else 1
        except KeyError:
            size = self._variables.get(ast.unparse(written[0]))
        if not isinstance(size, Real):
            return None
        k = int(float(size))
        if name == "rolling":
            return dict.fromkeys(range(k), 1 / k)
        return {"I": {0: 1.0}, "lag": {k: 1.0}, "diff": {0: 1.0, k: -1.0}}[name]

    def settled(self, weights: Weights, values: Floats) -> Floats:
        """Return the weights on lags 1 to L; the term's (N, T) values give any that are hidden."""
        dense = np.zeros(self.depth + 1)
        if weights and np.isfinite(list(weights.values())).all():
            dense[list(weights)] = list(weights.values())
            return dense[1:]
        # A column of the data may be a lag of the response too.
        for lags in (sorted(weights),) if weights else (self._lags, [1]):
            if lags[0] > 0 and lags[-1] <= self.depth and not dense.any():
                dense[lags] = self._recovered(np.array(lags), values)
        return dense[1:]

    def _recovered(self, lags: np.ndarray, values: Floats) -> Floats:
        sample, none = self._panel.sample, np.zeros(len(lags))
        response = np.pad(sample.response, [(0, 0), (self.depth, 0)], constant_values=np.nan)
        periods = self.depth + sample.start + np.arange(values.shape[1])
        known = sample.arrays.used & ~np.isnan(values)
        for lag in lags:
            known &= ~np.isnan(response[:, periods - lag])
        cells = np.flatnonzero(known)
        some = np.random.default_rng(0).permutation(cells)[: 2 * len(lags) + _SPARE_CELLS]
        nodes, places = np.divmod(some, values.shape[1])
        past, column = response[nodes[:, None], periods[places, None] - lags], values[nodes, places]
        if len(column) <= len(lags) + 1 or not np.ptp(column):
            return none
        past, column = past - past.mean(axis=0), column - column.mean()
        weights = np.linalg.lstsq(past, column)[0]
        if np.abs(column - past @ weights).max() > 1e-7 * np.abs(column).max():
            return none
        return np.where(np.abs(weights) > 1e-7 * np.abs(weights).max(), weights, 0.0)


def _text(node: ast.AST) -> str:
    return written_name(node) or ast.unparse(node)


def _convolved(first: Weights, second: Weights) -> Weights:
    return _added(*({a + b: u * v for a, u in first.items()} for b, v in second.items()))


def _added(*parts: Weights) -> Weights:
    total: Weights = defaultdict(float)
    for part in parts:
        for lag, weight in part.items():
            total[lag] += weight
    return dict(total)

"""Linear constraints written as text, such as ``lag(y)[g=1] = 2 * lag(y)[g=2]``.

A coefficient is its term, with any of ``tau``, ``g`` (``row_group``) and ``h`` (``col_group``)
in brackets. A constraint must hold at every value of an index that it leaves out.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from tgnq._util.checks import a_few, suggestion
from tgnq._util.limits import MAX_FORMULA_LENGTH
from tgnq._util.typing import Floats
from tgnq.core.layout import Layout
from tgnq.errors import OptionError, TooLargeError

_AXES = {"tau": "tau", "τ": "tau", "g": "g", "row_group": "g", "h": "h", "col_group": "h"}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_EXAMPLE = "'lag(y)[g=1, tau=0.5] = lag(y)[g=2, tau=0.5]'"


@dataclass(frozen=True)
class _Reference:
    column: int  # of the term; for a network term, that of its first column group
    by_column_group: bool
    positions: dict[str, int]  # along the axes that were given


def parse_constraints(
    constraints: str | Sequence[str],
    taus: Sequence[float] | Floats,
    G: int,
    layout: Layout,
    network_terms: Sequence[str],
    terms: Sequence[str],
) -> tuple[Floats, Floats]:
    """Return R and r over the flattened (K, G, D) coefficients. No code is evaluated."""
    texts = [constraints] if isinstance(constraints, str) else constraints
    if not isinstance(texts, list | tuple) or {type(text) for text in texts} - {str, np.str_}:
        raise OptionError(f"constraints must be text such as {_EXAMPLE}, or a list of such texts.")
    parser = _Parser(taus, G, layout, network_terms, terms)
    rows = [row for text in texts for row in parser.rows(text)]
    if not rows:
        raise OptionError(f"No constraint was given. Write one such as {_EXAMPLE}.")
    return np.array([weights for weights, _ in rows]), np.array([value for _, value in rows])


class _Parser:
    def __init__(
        self, taus: Any, G: int, layout: Layout, network_terms: Sequence[str], terms: Sequence[str]
    ):
        self.labels = {"tau": np.asarray(taus), "g": np.arange(G) + 1, "h": np.arange(layout.H) + 1}
        self.network_terms, self.shape = network_terms, (len(taus), G, layout.width)
        self.columns = {term: j for j, term in enumerate(terms, layout.n_network)}
        self.columns |= {term: layout.term(m).start for m, term in enumerate(network_terms)}
        # Terms hold brackets and operators of their own, so the longest known one wins.
        known = "|".join(map(re.escape, sorted(self.columns, key=len, reverse=True)))
        self.token = re.compile(
            rf"(?P<term>{known})(?![\w.])(?P<indices>(?:\s*\[[^\[\]]*\])*)"
            rf"|{_NUMBER}(?![\w.])|==?|[-+*/(),;\s]"
        )

    def rows(self, text: str) -> list[tuple[Floats, float]]:
        if len(text) > MAX_FORMULA_LENGTH:
            raise TooLargeError(f"A constraint can have at most {MAX_FORMULA_LENGTH} characters.")
        rows, position = [], 0
        symbols: list[str] = []
        references: list[_Reference] = []
        closed = text + ","
        while position < len(closed):
            match = self.token.match(closed, position)
            if match is None:
                raise self._unknown(text[position:])
            position = match.end()
            if match["term"]:
                symbols.append(f"b{len(references)}")
                references.append(self._reference(match["term"], match["indices"]))
            elif match[0] in ",;":
                rows += self._expand(text, " ".join(symbols), references) if symbols else []
                symbols, references = [], []
            elif not match[0].isspace():
                symbols.append(match[0].replace("==", "="))
        return rows

    def _unknown(self, rest: str) -> OptionError:
        name = re.split(r"[\s=,;\[*/+-]", rest)[0] or rest
        return OptionError(
            f"Cannot read {name!r} in the constraint. The model's terms are "
            f"{a_few(self.columns, 12)}.{suggestion(name, self.columns)}"
        )

    def _reference(self, term: str, indices: str) -> _Reference:
        is_network, positions = term in self.network_terms, {}
        for index in filter(str.strip, re.split(r"[\[\],]", indices)):
            key, _, value = (part.strip() for part in index.rpartition("="))
            # The results label the network effects net(W)[1], net(W)[2] and so on.
            axis = _AXES.get(key or "h")
            if axis is None or axis in positions or (axis == "h" and not is_network):
                raise OptionError(
                    f"Cannot read {term + indices!r}. Name tau, g and (for the network term only) "
                    f"h, each at most once, as in {_EXAMPLE}."
                )
            labels = self.labels[axis]
            number = float(value) if re.fullmatch(_NUMBER, value) else np.nan
            found = np.flatnonzero(np.abs(labels - number) < 1e-9)
            if not len(found):
                raise OptionError(
                    f"In {term + indices!r}, {axis} must be one of {a_few(labels.tolist(), 12)}."
                )
            positions[axis] = int(found[0])
        return _Reference(self.columns[term], is_network, positions)

    def _expand(
        self, text: str, expression: str, references: list[_Reference]
    ) -> list[tuple[Floats, float]]:
        """Return the restrictions of one constraint, repeated over the indices left out."""
        weights, values = _linear(text, expression, len(references))
        ranges = []
        for axis, labels in self.labels.items():
            users = [r for r in references if axis != "h" or r.by_column_group]
            ranges.append(range(len(labels) if any(axis not in r.positions for r in users) else 1))
        rows: list[tuple[Floats, float]] = []
        for free in product(*ranges):
            places = np.zeros((len(references), *self.shape))
            for place, reference in zip(places, references, strict=True):
                at = dict(zip(self.labels, free, strict=True)) | reference.positions
                column = reference.column + at["h"] * reference.by_column_group
                place[at["tau"], at["g"], column] = 1.0
            rows += zip(weights @ places.reshape(len(references), -1), values, strict=True)
        return rows


def _linear(text: str, expression: str, n_names: int) -> tuple[Floats, Floats]:
    from patsy import DesignInfo, PatsyError

    reason = "it names no coefficient"
    try:
        if n_names:
            with np.errstate(all="ignore"):
                parsed = DesignInfo([f"b{i}" for i in range(n_names)]).linear_constraint(expression)
            if np.isfinite(parsed.coefs).all() and np.isfinite(parsed.constants).all():
                return parsed.coefs, parsed.constants.ravel()
            reason = "its numbers are not finite"
    except (PatsyError, ValueError, RecursionError):
        reason = "it is not a linear equation in the coefficients"
    raise OptionError(f"Cannot use the constraint {text!r}: {reason}. Write it like {_EXAMPLE}.")

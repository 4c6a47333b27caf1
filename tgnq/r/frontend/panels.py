"""From the columns that R evaluated to a panel."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tgnq._util.typing import Floats
from tgnq.data.labels import as_index
from tgnq.data.lattice import Lattice, read_lattice
from tgnq.formula.absorbed import EffectSpec, label_factor
from tgnq.formula.build import build_panel
from tgnq.formula.design import numbers_of
from tgnq.formula.engines import Factor, Terms
from tgnq.formula.evaluate import Evaluator
from tgnq.formula.memory import Memory
from tgnq.formula.networks import Networks
from tgnq.formula.parsing import Formula, NetworkSpec, parse_formula
from tgnq.model import TGNQ
from tgnq.r.frontend.labels import Message, by_row
from tgnq.r.frontend.networks import networks


def frame(rows: Message) -> pd.DataFrame:
    """Return the long table of nodes, times and any columns."""
    axes = {axis["name"]: by_row(axis) for axis in (rows["node"], rows["time"])}
    return pd.DataFrame(axes | (rows.get("columns") or {}))


def lattice(rows: Message, freq: object, nodes: pd.Index | None = None) -> Lattice:
    return read_lattice(frame(rows), rows["node"]["name"], rows["time"]["name"], freq, nodes)


def model(sent: Message) -> TGNQ:
    """Build the model from terms that read R's columns and carry R's names."""
    built = TGNQ.__new__(TGNQ)
    built._configure(sent["taus"], sent["structure"])
    rows = sent["rows"]
    weights, subset = (sent[name] and _added(rows, sent[name]) for name in ("weights", "subset"))
    # R has placed every input that came without labels, and has warned of it.
    cells = replace(lattice(rows, sent["freq"]), listed_in_order=True)
    given = networks(sent["networks"], cells.nodes)
    built._panel = build_panel(_formula(sent), cells, given, {}, weights, subset)
    return built


def operated(
    factor: Factor, rows: Message, nodes: list[str], sent: Message | None, freq: object
) -> Floats:
    """Return an operator's value in each row."""
    cells = lattice(rows, freq, as_index(nodes))
    found = Networks(cells, networks(sent, cells.nodes))
    value = Evaluator(cells, "formulaic", Memory(), {}, found).factor(factor)
    return np.asarray(numbers_of(value, factor.label)[cells.row_cells])


def _added(rows: Message, column: Message) -> str:
    """Add a column under R's text for it, which the summary shows."""
    name = str(column["label"])
    while name in (*rows["columns"], rows["node"]["name"], rows["time"]["name"]):
        name += " "
    rows["columns"][name] = column["values"]
    return name


def _formula(sent: Message) -> Formula:
    terms: Terms = [()] if sent["intercept"] else []
    terms += [(Factor(**term),) for term in sent["terms"]]
    return replace(
        _parsed("x"),
        fixed_effects=_effects(**sent["effects"]),
        text=sent["formula"],
        response=Factor(**sent["response"]),
        terms=terms,
        network_terms=tuple(_network_term(**term) for term in sent["net"]),
    )


def _effects(fe: list[str], trend: bool, slopes: list[Message], labels: list[Any]) -> EffectSpec:
    return EffectSpec(
        nodes="node" in fe,
        periods="time" in fe,
        labels=tuple(tuple(label_factor(f["label"], f["code"]) for f in one) for one in labels),
        slopes=tuple(Factor(**slope) for slope in slopes),
        trend=trend,
    )


def _parsed(term: str) -> Formula:
    """Read a term that R has written in Python's words, with no variables left to look up."""
    text = term.replace("`", r"\x60")  # a backtick can only be in a network's name
    variables: dict[str, Any] = {}
    return parse_formula(f"y ~ {text}", "formulaic", ("node", "time"), variables.__getitem__)


def _network_term(label: str, of: str, code: str) -> NetworkSpec:
    (term,) = _parsed(code).network_terms
    return replace(term, label=label, of=term.of and Factor(of, term.of.code))

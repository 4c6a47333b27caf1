"""From the columns that R evaluated to a panel."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.typing import Ints
from tgnq.core.effects import FixedEffects
from tgnq.data.labels import as_index
from tgnq.data.lattice import Lattice, read_lattice
from tgnq.formula.build import build_panel
from tgnq.formula.engines import Factor, Terms
from tgnq.formula.networks import NetworkRef
from tgnq.formula.parsing import Formula, NetworkSpec
from tgnq.model import TGNQ

Message = dict[str, Any]


def labels(sent: Message) -> pd.Index:
    """Return the distinct nodes or times that R listed."""
    kind, values = sent["kind"], sent["values"]
    if kind in ("factor", "ordered"):
        return pd.CategoricalIndex(values, values, ordered=kind == "ordered")
    if kind == "seconds":
        return pd.DatetimeIndex(np.round(values * 1e6).astype("datetime64[us]"))
    if kind == "number" and (values == np.round(values)).all() and (abs(values) < 2**62).all():
        values = values.astype(np.int64)
    return as_index(values)


def positions(sent: Any) -> Ints:
    """R counts from 1."""
    return np.asarray(sent).astype(np.intp) - 1


def frame(rows: Message) -> pd.DataFrame:
    """Return the long table of nodes, times and any columns."""
    axes = {
        axis["name"]: labels(axis).take(positions(axis["codes"]))
        for axis in (rows["node"], rows["time"])
    }
    return pd.DataFrame(axes | (rows.get("columns") or {}))


def lattice(rows: Message, freq: object, nodes: pd.Index | None = None) -> Lattice:
    return read_lattice(frame(rows), rows["node"]["name"], rows["time"]["name"], freq, nodes)


def matrix(sent: Message) -> sparse.coo_array:
    ends = positions(sent["source"]), positions(sent["target"])
    weights = np.ones(len(ends[0])) if sent["weight"] is None else sent["weight"]
    return sparse.coo_array((weights, ends), shape=(sent["size"], sent["size"]))


def model(sent: Message) -> TGNQ:
    """Build the model from terms that read R's columns and carry R's names."""
    built = TGNQ.__new__(TGNQ)
    built._configure(sent["taus"], sent["structure"])
    rows = sent["rows"]
    net = sent["network"]
    networks = {net["name"]: (_network(net, rows), False)} if net else {}
    built._panel = build_panel(_formula(sent), lattice(rows, sent["freq"]), networks, {})
    return built


def _formula(sent: Message) -> Formula:
    response = Factor(sent["response"]["label"], sent["response"]["column"])
    terms: Terms = [()] if sent["intercept"] else []
    terms += [(_factor(term, response),) for term in sent["terms"]]
    text = sent["formula"]
    net = sent["network"]
    specs = (NetworkSpec(net["term"], NetworkRef(net["name"], net["normalize"])),) if net else ()
    return Formula(text, "formulaic", response, terms, specs, FixedEffects(sent["fe"]))


def _factor(term: Message, response: Factor) -> Factor:
    """Lags of the response stay symbolic, so that forecasts can follow simulated paths."""
    parts = [f"lag({response.code}, {int(k)})" for k in term["lags"]]
    if term["column"] is not None:
        parts.append(term["column"])
    return Factor(term["label"], " * ".join(parts))


def _network(sent: Message, rows: Message) -> Any:
    if sent["size"] is not None:
        return matrix(sent)
    nodes = as_index(labels(rows["node"]))
    edges = {end: nodes.take(positions(sent[end])) for end in ("source", "target")}
    return pd.DataFrame(edges if sent["weight"] is None else edges | {"weight": sent["weight"]})

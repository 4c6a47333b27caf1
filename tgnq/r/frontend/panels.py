"""From the columns that R evaluated to a panel."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.typing import Floats, Ints
from tgnq.data.labels import as_index
from tgnq.data.lattice import Lattice, read_lattice
from tgnq.formula.absorbed import EffectSpec
from tgnq.formula.build import build_panel
from tgnq.formula.design import numbers_of
from tgnq.formula.engines import Factor, Terms
from tgnq.formula.evaluate import Evaluator
from tgnq.formula.memory import Memory
from tgnq.formula.networks import NetworkRef, Networks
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


def _by_row(axis: Message) -> pd.Index:
    return labels(axis).take(positions(axis["codes"]))


def frame(rows: Message) -> pd.DataFrame:
    """Return the long table of nodes, times and any columns."""
    axes = {axis["name"]: _by_row(axis) for axis in (rows["node"], rows["time"])}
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
    weights, subset = (sent[name] and _added(rows, sent[name]) for name in ("weights", "subset"))
    # R has placed every input that came without labels, and has warned of it.
    cells = replace(lattice(rows, sent["freq"]), listed_in_order=True)
    networks = _networks(sent["networks"], cells.nodes)
    built._panel = build_panel(_formula(sent), cells, networks, {}, weights, subset)
    return built


def operated(
    factor: Factor, rows: Message, nodes: list[str], networks: Message | None, freq: object
) -> Floats:
    """Return an operator's value in each row."""
    cells = lattice(rows, freq, as_index(nodes))
    found = Networks(cells, _networks(networks, cells.nodes))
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
    specs = tuple(map(_network_spec, sent["net"]))
    effects = EffectSpec("node" in sent["fe"], "time" in sent["fe"])
    return Formula(sent["formula"], "formulaic", Factor(**sent["response"]), terms, specs, effects)


def _network_spec(sent: Message) -> NetworkSpec:
    options = dict(sent["options"] or {})
    lag = options.pop("lag", 1)
    network = NetworkRef.checked(sent["label"], sent["name"], options)
    return NetworkSpec(sent["label"], network, lag, sent["of"] and Factor(**sent["of"]))


def _networks(sent: Message | None, nodes: pd.Index) -> dict[str, tuple[Any, bool]]:
    return {name: (_edge_list(edges, nodes), False) for name, edges in (sent or {}).items()}


def _edge_list(sent: Message, nodes: pd.Index) -> pd.DataFrame:
    edges = {end: nodes.take(positions(sent[end])) for end in ("source", "target")}
    if sent["weight"] is not None:
        edges["weight"] = sent["weight"]
    if "time" in sent:
        edges[sent["time"]["name"]] = _by_row(sent["time"])
    return pd.DataFrame(edges)

"""Saying what was read: the report of ``tgnq inspect``, and the fitting commands' one line."""

import warnings
from argparse import Namespace
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.checks import a_few, warn
from tgnq.cli import inputs, network_inputs
from tgnq.cli.messages import printable
from tgnq.data.labels import shown
from tgnq.data.lattice import Lattice, read_lattice
from tgnq.errors import FileError, InputError

_PANEL_FLAGS = ("node", "panel_layout", "series", "node_table", "time_table", "categorical")
_NETWORK_FLAGS = ("source", "target", "weight", "directed", "layout", "network_time")


class _Report(NamedTuple):
    text: str
    is_square: bool  # whether it describes a table with as many rows as columns


def one_line(data: Any, networks: Mapping[str, Any], node: str, time: str, freq: object) -> str:
    """Describe a model's inputs. Building the model has already given their warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        lattice = read_lattice(data, node, time, freq)
    n_nodes, n_periods = lattice.shape
    parts = [
        f"{data.attrs['layout']} panel, {n_nodes:,} nodes, {n_periods:,} periods ({_span(lattice)})"
    ]
    for name, network in networks.items():
        facts = _network_facts(network)
        parts.append(f"{name}: {facts['Layout']}, {facts['Edges']} edges, {facts['Direction']}")
    return "; ".join(parts)


def report(arguments: Namespace) -> str:
    """Describe the file as a panel, as a network, or as both if it holds both."""
    readings: dict[str, Callable[[], _Report]] = {
        "panel": partial(_panel_report, arguments),
        "network": partial(_network_report, arguments),
    }
    asked = [
        kind
        for kind, flags in zip(readings, (_PANEL_FLAGS, _NETWORK_FLAGS), strict=True)
        if arguments.kind == kind or (arguments.kind is None and inputs.given(arguments, *flags))
    ]
    reports, faults, cautions = {}, {}, {}
    for kind in asked or readings:
        with warnings.catch_warnings(record=True) as cautions[kind]:
            try:
                reports[kind] = readings[kind]()
            except InputError as error:
                faults[kind] = str(error)
    if not reports or (asked and faults):
        if len(set(faults.values())) == 1:
            raise FileError(next(iter(faults.values())))
        raise FileError(" ".join(f"As a {kind}: {fault}" for kind, fault in faults.items()))
    if not asked and len(reports) == 2 and all(own.is_square for own in reports.values()):
        del reports["panel"]  # a square matrix can pass for a wide panel
    for kind in reports:
        for caution in cautions[kind]:
            warn(str(caution.message))
    for kind, fault in faults.items():
        if "holds more than one" in fault:
            warn(f"As a {kind}: {fault}")
    return "\n\n".join(own.text for own in reports.values())


def _panel_report(arguments: Namespace) -> _Report:
    node, time = arguments.node or "node", arguments.time or "time"
    data = inputs.panel(Namespace(**vars(arguments), data=[arguments.file]), None, node, time)
    lattice = read_lattice(data, node, time, inputs.step(arguments))
    assert lattice.present is not None
    facts = {
        "Layout": data.attrs["layout"],
        "Nodes": f"{len(lattice.nodes):,}: {a_few(lattice.nodes, 4)}",
        "Periods": f"{len(lattice.times):,}: {_span(lattice)}",
        "Cells": f"{lattice.present.sum():,} of {lattice.present.size:,}",
    }
    variables = {name: _variable(data[name], {node, time}) for name in lattice.names}
    is_square = facts["Layout"] != "long" and lattice.present.sum() == len(lattice.nodes) ** 2
    text = f"{_listing('Panel', facts)}\n{_listing('Variables', variables)}"
    return _Report(text, is_square and isinstance(data, pd.DataFrame))


def _span(lattice: Lattice) -> str:
    return f"{shown(lattice.times[0])} to {shown(lattice.times[-1])}, step {lattice.step}"


def _variable(values: Any, axes: set[str]) -> str:
    if not set(getattr(values, "dims", ())) <= axes:
        return f"array over {', '.join(map(str, values.dims))}"
    column = values if isinstance(values, pd.Series) else pd.Series(values.values.ravel())
    known = column.dropna()
    if known.empty:
        return "all missing"
    if column.dtype.kind in "biuf":
        kind = f"number, {known.min():.6g} to {known.max():.6g}"
    elif column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        kind = f"date, {shown(known.min())} to {shown(known.max())}"
    else:
        levels = known.astype("category").cat.remove_unused_categories().cat.categories
        kind = f"category, {len(levels):,} levels: {a_few(levels, 3)}"
    return kind + f"; {len(column) - len(known):,} missing" * (len(known) < len(column))


def _network_report(arguments: Namespace) -> _Report:
    shared = inputs.given(arguments, "skip_rows", "skip_footer", "header")
    options = shared | network_inputs.network_options(arguments, "", {})
    facts = _network_facts(network_inputs.network(arguments.file, options))
    return _Report(_listing("Network", facts), facts["Layout"] != "edge list")


def _network_facts(network: Any) -> dict[str, str]:
    if sparse.issparse(network) or "layout" not in network.attrs:
        is_bare = sparse.issparse(network)
        layout = "matrix without labels" if is_bare else "matrix"
        entries = sparse.coo_array(network if is_bare else network.to_numpy())
        edges = pd.DataFrame({"source": entries.row, "target": entries.col, "weight": entries.data})
        nodes = f"{network.shape[0]:,}" + ("" if is_bare else f": {a_few(network.index, 4)}")
    else:
        layout, edges = network.attrs["layout"], network
        ids = pd.unique(edges[["source", "target"]].to_numpy().ravel())
        nodes = f"{len(ids):,} with an edge: {a_few(ids, 4)}"
    weights = edges.get("weight", pd.Series(1.0, edges.index))
    links = edges[weights != 0].drop(columns="weight", errors="ignore")
    reverse = links.rename(columns={"source": "target", "target": "source"})[links.columns]
    mutual = pd.MultiIndex.from_frame(links).isin(pd.MultiIndex.from_frame(reverse))
    facts = {
        "Layout": layout,
        "Nodes": nodes,
        "Edges": f"{len(links):,}",
        "Direction": "undirected (every edge runs both ways)"
        if mutual.all()
        else f"directed ({mutual.sum():,} have a reverse)",
        "Weights": "none"
        if np.isin(weights, (0, 1)).all()
        else f"{weights.min():.6g} to {weights.max():.6g}",
    }
    for _, dates in links.iloc[:, 2:].items():
        facts["Dates"] = f"{dates.nunique():,}: {shown(dates.min())} to {shown(dates.max())}"
    return facts


def _listing(title: str, facts: Mapping[str, str]) -> str:
    width = max([9, *map(len, facts)])
    lines = [title, *(f"  {name:{width}}  {fact}" for name, fact in facts.items())]
    return "\n".join(map(printable, lines))

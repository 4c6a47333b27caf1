"""One step for each older format version, which rewrites its archive as the next version's.

A step sees plain data only, so it stays right whatever becomes of the classes in memory.
"""

import re
from typing import Any

import numpy as np

from tgnq.data.calendars import is_text
from tgnq.data.labels import label_text
from tgnq.storage.archive import FORMAT_VERSION, Archive
from tgnq.storage.panels import fields


def migrate(archive: Archive) -> None:
    """Bring an archive up to today's format."""
    for version in range(archive.version, FORMAT_VERSION):
        _STEPS[version](archive)


def _from_version_1(archive: Archive) -> None:
    """Version 1 held a panel as nested records, with one network and no weights."""
    records = "Column Formula Levels Memory PanelArrays Recipe Sample TimeStep"
    decoders: dict[str, Any] = dict.fromkeys(records.split(), dict)
    decoders["Factor"] = lambda factor: (factor["label"], factor["code"])
    old = archive.unpack("panel", **decoders)
    recipe, sample = old["recipe"], old["sample"]
    formula, arrays = recipe["formula"], sample["arrays"]
    ref = {
        "name": formula["network_name"],
        "normalize": formula["normalize"],
        "stage": 1,
        "time": None,
    }
    spec = ref | {"label": formula["network_term"], "lag": 1, "of": None}
    network = ref | {"edges": old["network"], "history": None, "dates": None}
    n_periods = arrays["y"].shape[1]
    observed = np.pad(~np.isnan(sample["response"]), [(0, 0), (1, 0)])
    term = {"known": observed[:, -n_periods - 1 : -1], "in_force": np.zeros(n_periods, np.int64)}
    panel = {
        **fields(recipe, "node_name time_name step memory levels terms lags response_inputs"),
        **fields(sample, "times response status reasons history"),
        **fields(arrays, "y x used"),
        "nodes": old["nodes"],
        "formula": fields(formula, "text engine response terms"),
        "fixed_effects": {"nodes": formula["fixed_effects"], "periods": False},
        "network_specs": [spec] if spec["label"] else [],
        "networks": [network] if spec["label"] else [],
        "network_terms": [fields(arrays, "sender reweight") | term],
        "weights": None,
        "remembered": [],
        "selection": {},
    }
    archive.pack("panel", panel)
    if "average.node_intercepts" in archive.arrays:
        archive.arrays["average.mixture.intercepts"] = archive.arrays.pop("average.node_intercepts")
    entry = archive.description
    if "cells" in entry:
        entry["sizes"] = entry.pop("cells")
    for one in entry.get("sizes", [entry]):
        one["fit"]["from_start"] = False


def _from_version_2(archive: Archive) -> None:
    """Version 2 knew no order of text times, and found functions of other rows by their names."""
    panel = archive.unpack("panel")
    times, weights, formula = panel["times"], panel["weights"], panel["formula"]
    panel["step"]["order"] = tuple(map(label_text, times)) if is_text(times) else ()
    factors = [factor for term in formula["terms"] for factor in term]
    factors += [(spec["label"], spec["of"][1]) for spec in panel["network_specs"] if spec["of"]]
    by_name = re.compile(r"\b(groupby|rank|qcut)\(")
    panel["across"] = {label: "nodes" for label, code in factors if by_name.search(code)}
    lags = (0, 0), (len(times) - panel["y"].shape[1], 0)
    panel["selected_weights"] = None if weights is None else np.pad(weights, lags)
    panel["node_labels"] = {
        name: column for name, column in panel["history"].items() if column["values"].shape[1] == 1
    }
    for ref in (*panel["network_specs"], *panel["networks"]):
        ref |= {"complete": False, "within": None}
    _effects_as_blocks(archive, panel)
    archive.pack("panel", panel)


def _effects_as_blocks(archive: Archive, panel: dict[str, Any]) -> None:
    """Version 2 had two sets of intercepts, and read fe(node, time) as both."""
    has, formula = panel["fixed_effects"], panel["formula"]
    old = [("node", ".intercepts")] * has["nodes"] + [("time", ".period_effects")] * has["periods"]
    has |= {"labels": [], "slopes": [], "trend": False}
    panel["slopes"] = ()
    panel["blocks"] = [{"name": name} for name, _ in old]
    for b, (_, suffix) in enumerate(old):
        for key in [key for key in archive.arrays if key.endswith(suffix)]:
            values = archive.arrays.pop(key)[..., None]
            archive.arrays[f"{key.removesuffix(suffix)}.effects{b}"] = values
    if formula["text"]:
        formula["text"] = re.sub(
            r"\bfe\(([^(),]+),\s*([^(),]+)\)", r"fe(\1) + fe(\2)", formula["text"]
        )


_STEPS = {1: _from_version_1, 2: _from_version_2}

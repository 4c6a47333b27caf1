"""One step for each older format version, which rewrites its archive as the next version's.

A step sees plain data only, so it stays right whatever becomes of the classes in memory.
"""

from typing import Any

import numpy as np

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


_STEPS = {1: _from_version_1}

"""A panel as JSON and arrays, for saving. The names of the records' fields are the file format."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._checks import a_few, warn
from tgnq.errors import FileError
from tgnq.panel.arrays import PanelArrays
from tgnq.panel.codec import Codec, Unsaveable
from tgnq.panel.columns import Column
from tgnq.panel.design import Levels
from tgnq.panel.engines import ENGINES, Factor
from tgnq.panel.formula import Formula
from tgnq.panel.namespace import Lost, Memory
from tgnq.panel.sample import Recipe, Sample
from tgnq.panel.steps import TimeStep

_RECORDS = (Column, Factor, Formula, Levels, Memory, PanelArrays, Recipe, Sample, TimeStep)


def to_state(
    recipe: Recipe, sample: Sample, nodes: pd.Index
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Encode a panel; what a file cannot hold is replaced by a note that it was lost."""
    memory, network = recipe.memory, sample.arrays.network
    variables, states = _saveable(memory.variables), _saveable(memory.states)
    kept = variables | states
    lost = [text for text, value in kept.items() if isinstance(value, Lost)]
    if lost:
        warn(
            f"The formula uses {a_few(lost)}, which a file cannot hold. The saved fit keeps its "
            "results but cannot predict on new data; pickle it instead, or put the computed "
            "variable in the data."
        )
    parts = {
        "recipe": replace(recipe, memory=replace(memory, variables=variables, states=states)),
        "sample": replace(
            sample,
            arrays=replace(sample.arrays, network=None),
            times=_saveable_labels(sample.times),
            history=_saveable_history(sample.history),
        ),
        "network": [network.data, network.indices, network.indptr],
        "nodes": _saveable_labels(nodes),
    }
    codec = Codec(_RECORDS)
    return {name: codec.encode(part) for name, part in parts.items()}, codec.arrays


def from_state(
    state: Mapping[str, Any], arrays: Mapping[str, Any]
) -> tuple[Recipe, Sample, pd.Index]:
    """Decode a panel without reading its formula or importing anything that it names."""
    codec = Codec(_RECORDS, arrays)
    try:
        recipe, sample, nodes = (codec.decode(state[k]) for k in ("recipe", "sample", "nodes"))
        network = sparse.csr_array(tuple(codec.decode(state["network"])), (len(nodes),) * 2)
        # Compiled code trusts these indices.
        network.check_format(full_check=True)
        sample = replace(sample, arrays=replace(sample.arrays, network=network))
        _check(recipe, sample, nodes)
    except Exception as error:
        raise FileError(f"The saved panel is damaged ({type(error).__name__}: {error}).") from error
    return recipe, sample, nodes


def _saveable(values: Mapping[str, Any]) -> dict[str, Any]:
    kept = dict(values)
    for text, value in values.items():
        try:
            Codec(()).encode(value)
        except (Unsaveable, RecursionError):
            kept[text] = Lost(type(value).__name__)
    return kept


def _saveable_labels(labels: pd.Index) -> pd.Index:
    """Fall back on text for labels such as UUIDs; new data still match them, as text."""
    if labels.dtype == object and isinstance(_saveable({"": labels})[""], Lost):
        return labels.map(str)
    return labels


def _saveable_history(history: Mapping[str, Column]) -> dict[str, Column]:
    return {
        name: column
        if column.levels is None
        else replace(column, levels=_saveable_labels(column.levels))
        for name, column in history.items()
    }


def _check(recipe: Recipe, sample: Sample, nodes: pd.Index) -> None:
    arrays, formula = sample.arrays, recipe.formula
    cells, whole = (len(nodes), arrays.n_periods), (len(nodes), len(sample.times))
    numbers = (arrays.y, arrays.x, arrays.sender, arrays.reweight, arrays.network.data)
    texts = (*recipe.terms, *sample.reasons, recipe.node_name, recipe.time_name, *formula.response)
    checks = {
        "labels": isinstance(nodes, pd.Index) and isinstance(sample.times, pd.Index),
        "names": all(isinstance(text, str) for text in texts),
        "formula": formula.engine in ENGINES and isinstance(recipe.memory, Memory),
        "time step": isinstance(recipe.step, TimeStep) and bool(str(recipe.step)),
        "shapes": {a.shape for a in (arrays.y, arrays.used, arrays.sender, arrays.reweight)}
        == {cells},
        "design": arrays.x.shape == (cells[0], len(recipe.terms), cells[1]),
        "periods": sample.response.shape == sample.status.shape == whole and sample.start >= 0,
        "dropped rows": sample.status.dtype.kind == "i"
        and sample.status.max() <= len(sample.reasons),
        "own lag": recipe.own_lag in (None, *range(len(recipe.terms))),
        "values": arrays.used.dtype == bool
        and all(a.dtype == np.float64 and np.isfinite(a).all() for a in numbers),
    }
    faults = [name for name, holds in checks.items() if not holds]
    if faults:
        raise ValueError(f"inconsistent {', '.join(faults)}")

"""The schema of a saved panel. Every field is named here, apart from the classes in memory."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.checks import a_few, warn
from tgnq.core.arrays import PanelArrays
from tgnq.core.effects import FixedEffects
from tgnq.core.network import NetworkTerm
from tgnq.data.columns import Column
from tgnq.data.steps import TimeStep
from tgnq.formula.design import Levels
from tgnq.formula.engines import ENGINES, Factor
from tgnq.formula.memory import Lost, Memory
from tgnq.formula.panel import Panel
from tgnq.formula.parsing import Formula, NetworkSpec
from tgnq.formula.sample import Recipe, Sample
from tgnq.storage.codec import Codec, Unsaveable

Plain = dict[str, Any]

_STEP = "unit size period weekmask holidays"
_NETWORK_SPEC = "label name normalize"
_RECIPE = "node_name time_name terms lags response_inputs"
_SAMPLE = "response status reasons"
_VALUES = "variables states summaries"


def fields(record: Any, names: str) -> Plain:
    """Return the named fields of an object or a mapping."""
    held = record if isinstance(record, Mapping) else vars(record)
    return {name: held[name] for name in names.split()}


def plain_panel(panel: Panel) -> Plain:
    """Return a panel as plain data; what a file cannot hold becomes a note that it was lost."""
    recipe, sample, arrays, formula = panel.recipe, panel.sample, panel.arrays, panel.recipe.formula
    values = {part: _saveable(held) for part, held in fields(recipe.memory, _VALUES).items()}
    if lost := [text for part in values.values() for text in part if isinstance(part[text], Lost)]:
        warn(
            f"The formula uses {a_few(lost)}, which a file cannot hold. The saved fit keeps its "
            "results but cannot predict on new data; pickle it instead, or put the computed "
            "variable in the data."
        )
    return {
        **fields(recipe, _RECIPE),
        **fields(sample, _SAMPLE),
        **fields(arrays, "y x used"),
        "nodes": _labels(panel.nodes),
        "times": _labels(sample.times),
        "step": fields(recipe.step, _STEP),
        "formula": fields(formula, "text engine response terms"),
        "fixed_effects": fields(formula.fixed_effects, "nodes periods"),
        "network_specs": [fields(spec, _NETWORK_SPEC) for spec in formula.network_terms],
        "network_terms": [
            fields(term, "sender reweight") | fields(term.weights, "data indices indptr")
            for term in arrays.network_terms
        ],
        "memory": fields(recipe.memory, "columns vectors") | values,
        "levels": {label: fields(found, "coded unused") for label, found in recipe.levels.items()},
        "history": {
            name: fields(column, "values ordered stray") | {"levels": _labels(column.levels)}
            for name, column in sample.history.items()
        },
    }


def panel_of(saved: Plain) -> Panel:
    """Rebuild a panel without reading its formula or importing anything that it names."""
    written, fixed_effects = saved["formula"], FixedEffects(**saved["fixed_effects"])
    formula = Formula(
        **fields(written, "text engine"),
        response=Factor(*written["response"]),
        terms=[tuple(Factor(*factor) for factor in term) for term in written["terms"]],
        network_terms=tuple(NetworkSpec(**spec) for spec in saved["network_specs"]),
        fixed_effects=fixed_effects,
    )
    recipe = Recipe(
        **fields(saved, _RECIPE),
        formula=formula,
        step=TimeStep(**saved["step"]),
        memory=Memory(**saved["memory"]),
        levels={label: Levels(**found) for label, found in saved["levels"].items()},
    )
    terms = tuple(
        NetworkTerm(_matrix(term, len(saved["nodes"])), term["sender"], term["reweight"])
        for term in saved["network_terms"]
    )
    sample = Sample(
        **fields(saved, f"times {_SAMPLE}"),
        arrays=PanelArrays(saved["y"], saved["x"], saved["used"], terms, fixed_effects),
        history={name: Column(**column) for name, column in saved["history"].items()},
    )
    return _checked(Panel(recipe, sample, saved["nodes"]))


def _matrix(saved: Plain, n_nodes: int) -> sparse.csr_array:
    matrix = sparse.csr_array((saved["data"], saved["indices"], saved["indptr"]), (n_nodes,) * 2)
    matrix.check_format(full_check=True)  # compiled code trusts these indices
    return matrix


def _saveable(values: Mapping[str, Any]) -> Plain:
    kept = dict(values)
    for text, value in values.items():
        try:
            Codec().encode(value)
        except (Unsaveable, RecursionError):
            kept[text] = Lost(type(value).__name__)
    return kept


def _labels(labels: pd.Index | None) -> pd.Index | None:
    """Fall back on text for labels such as UUIDs; new data still match them, as text."""
    if labels is not None and isinstance(_saveable({"": labels})[""], Lost):
        return labels.map(str)
    return labels


def _checked(panel: Panel) -> Panel:
    recipe, sample, arrays, formula = panel.recipe, panel.sample, panel.arrays, panel.recipe.formula
    cells, whole = (len(panel.nodes), arrays.n_periods), (len(panel.nodes), len(sample.times))
    by_cell = [arrays.y, *(a for t in arrays.network_terms for a in (t.sender, t.reweight))]
    numbers = (*by_cell, arrays.x, *(term.weights.data for term in arrays.network_terms))
    texts = (*recipe.terms, *sample.reasons, recipe.node_name, recipe.time_name, *formula.response)
    checks = {
        "labels": isinstance(panel.nodes, pd.Index) and isinstance(sample.times, pd.Index),
        "names": all(isinstance(text, str) for text in (*texts, *panel.network_terms)),
        "formula": formula.engine in ENGINES and bool(panel.step),
        "network terms": len(arrays.network_terms) == max(len(panel.network_terms), 1),
        "shapes": {a.shape for a in (*by_cell, arrays.used)} == {cells},
        "design": arrays.x.shape == (cells[0], len(recipe.terms), cells[1]),
        "periods": sample.response.shape == sample.status.shape == whole and sample.start >= 0,
        "dropped rows": sample.status.dtype.kind == "i"
        and sample.status.max() <= len(sample.reasons),
        "values": arrays.used.dtype == bool
        and all(a.dtype == np.float64 and np.isfinite(a).all() for a in numbers),
    }
    if faults := [name for name, holds in checks.items() if not holds]:
        raise ValueError(f"inconsistent {', '.join(faults)}")
    return panel

"""The schema of a saved panel. Every field is named here, apart from the classes in memory."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.checks import a_few, warn
from tgnq.core.arrays import PanelArrays
from tgnq.core.effects import Block, FixedEffects
from tgnq.core.network import NetworkTerm, Weights
from tgnq.data.columns import Column
from tgnq.data.steps import TimeStep
from tgnq.formula.absorbed import EffectSpec
from tgnq.formula.design import Levels
from tgnq.formula.engines import ENGINES, Factor
from tgnq.formula.memory import Lost, Memory
from tgnq.formula.networks import Network, NetworkRef
from tgnq.formula.panel import Panel
from tgnq.formula.parsing import Formula, NetworkSpec
from tgnq.formula.recipe import Recipe
from tgnq.formula.sample import Sample
from tgnq.storage.codec import Codec, Unsaveable

Plain = dict[str, Any]

_STEP = "unit size period weekmask holidays order"
_NETWORK_REF = "name normalize stage time complete within"
_NETWORK_TERM = "sender known reweight in_force"
_RECIPE = "node_name time_name terms slopes lags response_inputs remembered selection across"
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
        **fields(arrays, "y x used weights"),
        "nodes": _labels(panel.nodes),
        "times": _labels(sample.times),
        "step": fields(recipe.step, _STEP),
        "formula": fields(formula, "text engine response terms"),
        "fixed_effects": fields(formula.fixed_effects, "nodes periods labels slopes trend"),
        "blocks": [fields(block, "name labels n_labels slopes") for block in arrays.fixed_effects],
        "network_specs": [
            fields(spec, "label lag of") | fields(spec.network, _NETWORK_REF)
            for spec in formula.network_terms
        ],
        "networks": [
            fields(ref, _NETWORK_REF)
            | {"dates": _labels(network.dates)}
            | {name: _plain_matrix(getattr(network.weights, name)) for name in ("edges", "history")}
            for ref, network in recipe.networks.items()
        ],
        "network_terms": [
            fields(term, _NETWORK_TERM) | {"reweight": np.asarray(term.reweight, float)}
            for term in arrays.network_terms
        ],
        "memory": fields(recipe.memory, "columns vectors") | values,
        "levels": {label: fields(found, "coded unused") for label, found in recipe.levels.items()},
        "selected_weights": sample.weights,
        "history": _plain_columns(sample.history),
        "node_labels": _plain_columns(panel.node_labels),
    }


def panel_of(saved: Plain) -> Panel:
    """Rebuild a panel without reading its formula or importing anything that it names."""
    written, blocks = saved["formula"], FixedEffects(tuple(Block(**b) for b in saved["blocks"]))
    formula = Formula(
        **fields(written, "text engine"),
        response=Factor(*written["response"]),
        terms=[tuple(Factor(*factor) for factor in term) for term in written["terms"]],
        network_terms=tuple(
            NetworkSpec(spec["label"], _ref(spec), spec["lag"], spec["of"] and Factor(*spec["of"]))
            for spec in saved["network_specs"]
        ),
        fixed_effects=_effect_spec(saved["fixed_effects"]),
    )
    recipe = Recipe(
        **fields(saved, _RECIPE),
        formula=formula,
        step=TimeStep(**saved["step"]),
        memory=Memory(**saved["memory"]),
        levels={label: Levels(**found) for label, found in saved["levels"].items()},
        networks={_ref(one): _network(one, len(saved["nodes"])) for one in saved["networks"]},
    )
    weights = [recipe.networks[spec.network].weights for spec in formula.network_terms]
    weights = weights or [Weights(sparse.csr_array((len(saved["nodes"]),) * 2))]
    pairs = zip(weights, saved["network_terms"], strict=True)
    terms = tuple(NetworkTerm(matrices, **term) for matrices, term in pairs)
    sample = Sample(
        **fields(saved, f"times {_SAMPLE}"),
        arrays=PanelArrays(
            **fields(saved, "y x used weights"), network_terms=terms, fixed_effects=blocks
        ),
        history=_columns(saved["history"]),
        weights=saved["selected_weights"],
    )
    return _checked(
        Panel(recipe, sample, saved["nodes"], node_labels=_columns(saved["node_labels"]))
    )


def _plain_columns(columns: Mapping[str, Column]) -> Plain:
    return {
        name: fields(column, "values ordered stray") | {"levels": _labels(column.levels)}
        for name, column in columns.items()
    }


def _columns(saved: Plain) -> dict[str, Column]:
    return {name: Column(**column) for name, column in saved.items()}


def _effect_spec(saved: Plain) -> EffectSpec:
    return EffectSpec(
        **fields(saved, "nodes periods trend"),
        labels=tuple(tuple(Factor(*factor) for factor in one) for one in saved["labels"]),
        slopes=tuple(Factor(*factor) for factor in saved["slopes"]),
    )


def _ref(saved: Plain) -> NetworkRef:
    return NetworkRef(**fields(saved, _NETWORK_REF))


def _network(saved: Plain, n_nodes: int) -> Network:
    edges, dates = _matrix(saved["edges"], n_nodes, n_nodes), saved["dates"]
    history = None if dates is None else _matrix(saved["history"], len(dates), edges.nnz)
    return Network(saved["name"], Weights(edges, history), dates)


def _plain_matrix(matrix: sparse.csr_array | None) -> list[Any] | None:
    return None if matrix is None else [matrix.data, matrix.indices, matrix.indptr]


def _matrix(saved: list[Any], *shape: int) -> sparse.csr_array:
    matrix = sparse.csr_array(tuple(saved), shape)
    matrix.check_format(full_check=True)  # compiled code trusts these indices
    if matrix.dtype != np.float64 or not matrix.has_canonical_format or not (matrix.data > 0).all():
        raise ValueError("a network's weights are out of order or not positive")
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


def _dates_exist(term: NetworkTerm, n_periods: int) -> bool:
    dates = range(term.weights.n_dates)
    return term.in_force.shape == (n_periods,) and bool(np.isin(term.in_force, dates).all())


def _fits(block: Block, cells: tuple[int, int]) -> bool:
    labels, slopes = block.labels, block.slopes
    if labels is not None and not (
        labels.shape == cells and np.isin(labels, np.arange(block.n_labels)).all()
    ):
        return False
    return slopes is None or (slopes.shape[::2] == cells and bool(np.isfinite(slopes).all()))


def _checked(panel: Panel) -> Panel:
    recipe, sample, arrays, formula = panel.recipe, panel.sample, panel.arrays, panel.recipe.formula
    cells, whole = (len(panel.nodes), arrays.n_periods), (len(panel.nodes), len(sample.times))
    by_cell = [arrays.y, *(a for t in arrays.network_terms for a in (t.sender, t.reweight))]
    by_cell += [] if arrays.weights is None else [arrays.weights]
    masks = arrays.used, *(term.known for term in arrays.network_terms)
    texts = (*recipe.terms, *sample.reasons, recipe.node_name, recipe.time_name, *formula.response)
    checks = {
        "labels": isinstance(panel.nodes, pd.Index) and isinstance(sample.times, pd.Index),
        "names": all(isinstance(text, str) for text in (*texts, *panel.network_terms)),
        "formula": formula.engine in ENGINES and bool(panel.step),
        "dates": all(_dates_exist(term, cells[1]) for term in arrays.network_terms),
        "shapes": {a.shape for a in (*by_cell, *masks)} == {cells},
        "effects": all(_fits(block, cells) for block in arrays.fixed_effects),
        "design": arrays.x.shape == (cells[0], len(recipe.terms), cells[1]),
        "periods": sample.response.shape == sample.status.shape == whole and sample.start >= 0,
        "dropped rows": sample.status.dtype.kind == "i"
        and sample.status.max() <= len(sample.reasons),
        "values": all(mask.dtype == bool for mask in masks)
        and all(a.dtype == np.float64 and np.isfinite(a).all() for a in (*by_cell, arrays.x)),
    }
    if faults := [name for name, holds in checks.items() if not holds]:
        raise ValueError(f"inconsistent {', '.join(faults)}")
    return panel

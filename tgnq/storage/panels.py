"""A panel as JSON and arrays, for saving."""

import ast
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.checks import a_few, warn
from tgnq.core.arrays import PanelArrays
from tgnq.data.columns import Column
from tgnq.data.steps import TimeStep
from tgnq.errors import FileError
from tgnq.formula.design import Levels
from tgnq.formula.engines import ENGINES, Factor
from tgnq.formula.memory import Importable, Lost, Memory
from tgnq.formula.parsing import Formula, parse_formula, reported, syntax
from tgnq.formula.sample import Recipe, Sample
from tgnq.storage.codec import Codec, Records, Unsaveable

# This table is the file format: old files must stay readable when a class changes.
_RECORDS: Records = {
    "Column": (Column, "values levels ordered stray"),
    "Factor": (Factor, "label code"),
    "Formula": (
        Formula,
        "text engine response terms network_term network_name normalize fixed_effects",
    ),
    "Importable": (Importable, "module path"),
    "Levels": (Levels, "coded unused"),
    "Lost": (Lost, "kind"),
    "Memory": (Memory, "columns vectors variables states summaries"),
    "PanelArrays": (PanelArrays, "y x used sender reweight network fixed_effects"),
    "Recipe": (
        Recipe,
        "formula node_name time_name step memory levels terms own_lag lags response_inputs",
    ),
    "Sample": (Sample, "arrays times response status reasons history"),
    "TimeStep": (TimeStep, "unit size period weekmask holidays"),
}


def to_state(
    recipe: Recipe, sample: Sample, nodes: pd.Index
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Encode a panel; what a file cannot hold is replaced by a note that it was lost."""
    memory, network = recipe.memory, sample.arrays.network
    kept: dict[str, Any] = {
        part: _saveable(getattr(memory, part)) for part in ("variables", "states", "summaries")
    }
    lost = [text for part in kept.values() for text in part if isinstance(part[text], Lost)]
    if lost:
        warn(
            f"The formula uses {a_few(lost)}, which a file cannot hold. The saved fit keeps its "
            "results but cannot predict on new data; pickle it instead, or put the computed "
            "variable in the data."
        )
    parts = {
        "recipe": replace(recipe, memory=replace(memory, **kept)),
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


def require_faithful(recipe: Recipe) -> None:
    """Refuse to run expressions from a file that the formula on display does not show."""
    formula = recipe.formula
    with reported("read the saved formula"):
        # Models built from arrays or from R hold ready columns, and no Python formula.
        if all(_only_reads(syntax(f)) for f in (formula.response, *formula.factors)):
            return
        shown = parse_formula(formula.text, formula.engine, recipe.node_name)
        if _expressions(formula) != _expressions(shown):
            raise FileError("The saved panel is damaged: its terms are not those of its formula.")


def _only_reads(node: ast.expr) -> bool:
    """Return whether an expression is a product of variables and their lags."""
    match node:
        case ast.Name() | ast.Constant():
            return True
        case ast.Call(ast.Name("lag" | "Q"), operands, []):
            return all(map(_only_reads, operands))
        case ast.BinOp(left, ast.Mult(), right):
            return _only_reads(left) and _only_reads(right)
    return False


def _expressions(formula: Formula) -> set[str]:
    return {ast.dump(syntax(factor)) for factor in (formula.response, *formula.factors)}


def _saveable(values: Mapping[str, Any]) -> dict[str, Any]:
    kept = dict(values)
    for text, value in values.items():
        try:
            Codec(_RECORDS).encode(value)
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

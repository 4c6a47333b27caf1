"""Evaluating a formula's expressions on the lattice, with lags that respect nodes and gaps."""

import ast
import copy
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.checks import suggestion, warn
from tgnq._util.typing import Ints
from tgnq.data.columns import Column
from tgnq.data.lattice import Lattice
from tgnq.data.vectors import labelled, placed
from tgnq.errors import DataError, FormulaError
from tgnq.formula.engines import Factor
from tgnq.formula.lookup import Names, free_names, last_name, run
from tgnq.formula.memory import Memory, restored
from tgnq.formula.networks import NetworkRef, Networks
from tgnq.formula.operators import Operators
from tgnq.formula.parsing import reported
from tgnq.formula.row_probes import other_rows_read, runs_into_next_node
from tgnq.formula.syntax import called_name, syntax
from tgnq.formula.values import RESPONSE, Read, Value, apply_stateful, is_stateful, nulls, tabular

_HANDLES_MISSING = {"fillna", "nan_to_num", "isna", "isnull", "notna", "notnull", "isnan"}
_SUMMARIES = (np.ndarray, pd.Series, pd.Timestamp, pd.Timedelta, pd.Period)
_OWN_SCOPES = (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp, ast.JoinedStr)


class Evaluator:
    """Computes factors one operation at a time, tracking what is missing and what is read.

    ``scope`` holds the caller's variables the first time; later, ``memory`` replaces it.
    """

    def __init__(
        self,
        lattice: Lattice,
        engine: str,
        memory: Memory,
        scope: Mapping[str, Any] | None = None,
        networks: Networks | None = None,
        operators: Operators | None = None,
    ) -> None:
        self._lattice, self._memory, self._first = lattice, memory, scope is not None
        self._names = Names(lattice, engine, memory, scope)
        self._networks = networks or Networks(lattice, {})
        self._operators = operators or Operators(lattice.axis)
        self._n_cells = lattice.shape[0] * lattice.shape[1]
        self._known: dict[str, Value] = {}  # the response, and operators' results, by text
        self._cell_order: Ints | None = None
        self.remembered: set[str] = set()  # the variables whose whole past counts
        self.across: dict[str, str] = {}  # as in the recipe
        self._label = ""  # of the factor in hand

    def factor(self, factor: Factor) -> Value:
        """Return a factor's value in every cell."""
        self._label = factor.label
        with reported(f"evaluate {factor.label!r}"), np.errstate(all="ignore"):
            value = self._value(syntax(factor))
        if not value.has_cells:
            raise FormulaError(
                f"{factor.label!r} is a {type(value.data).__name__}, not a variable with a value "
                f"for each node and time.{suggestion(factor.label, self._lattice.names)}"
            )
        return value

    def set_response(self, response: Factor, values: Any) -> None:
        """Use these values wherever the response's expression occurs."""
        flat = values.ravel()
        value = Value(pd.Series(flat, copy=False), np.isnan(flat), frozenset({Read(RESPONSE)}))
        node = syntax(response)
        if isinstance(node, ast.Call) and called_name(node) == "I":
            node = node.args[0]
        self._known = {self._names.column(node) or ast.unparse(node): value}

    def _value(self, node: ast.expr, expected: bool = True, as_labels: bool = False) -> Value:
        name = self._names.column(node)
        if (name or ast.unparse(node)) in self._known:
            return self._arranged(self._known[name or ast.unparse(node)])
        if name is not None:
            return self._arranged(self._cells(self._names.read(name), name, as_labels))
        if isinstance(node, ast.Call) and called_name(node) in ("C", "I"):
            return self._marked(node, as_labels)
        if isinstance(node, ast.Call) and self._names.is_operator(node):
            self._known[ast.unparse(node)] = self._operator(node, as_labels)
            return self._known[ast.unparse(node)]
        if self._names.is_constant(node):
            return self._arranged(self._constant(node, expected, as_labels))
        if not self._first and ast.unparse(node) in self._memory.summaries:
            return Value(restored(ast.unparse(node), self._memory.summaries[ast.unparse(node)]))
        if isinstance(node, _OWN_SCOPES):
            parts = {name.id: self._value(name, False) for name in free_names(node)}
            return self._result(_run(node, parts), list(parts.values()), node)
        return self._call(node) if isinstance(node, ast.Call) else self._operation(node)

    def _arranged(self, value: Value) -> Value:
        is_moved = self._cell_order is not None and value.has_cells
        return value.take(np.asarray(self._cell_order)) if is_moved else value

    def _probe(self, node: ast.expr, value: Value) -> None:
        """Refuse an expression that depends on the nodes' order, and note one that reads rows."""
        if self._cell_order is not None or self._operators.carry or not value.has_cells:
            return

        def evaluate(cells: Ints) -> Value:
            # As on new data, what the formula has learnt so far is held.
            probe = copy.copy(self)
            probe._cell_order, probe._n_cells, probe._first = cells, cells.size, False
            try:
                with warnings.catch_warnings(action="ignore"):
                    return probe._value(node)
            except Exception:  # a function that fails on a few rows needs the others
                return Value(None)

        if runs_into_next_node(value, self._lattice.shape, evaluate):
            raise FormulaError(
                f"{ast.unparse(node)} would run from one node into the next. Use lag(), diff(), "
                "rolling() or ewm(), or compute the variable in the data."
            )
        is_open = self._first and self.across.get(self._label) != "periods"
        if is_open and (others := other_rows_read(value, self._lattice.shape, evaluate)):
            self.across[self._label] = others

    def _cells(self, column: Column, name: str, as_labels: bool) -> Value:
        data, lattice = column.series(self._lattice.shape), self._lattice
        if column.stray is not None and not as_labels:
            cell = np.argmax(data.astype(str).to_numpy() == column.stray)
            raise DataError(
                f"{name!r} looks numeric, but holds the text {column.stray!r} at "
                f"{lattice.describe(int(cell))}. Convert it to numbers, or write C({name}) if it "
                "holds categories."
            )
        if column.levels is None and np.isinf(column.values).any():
            where = lattice.describe(int(np.argmax(np.isinf(data.to_numpy()))))
            raise DataError(f"{name!r} is infinite at {where}. Correct it, or set it to NaN.")
        missing = np.broadcast_to(column.missing, lattice.shape).ravel()
        return Value(data, missing, frozenset({Read(name)}))

    def _constant(self, node: ast.expr, expected: bool, as_labels: bool) -> Value:
        """Evaluate an expression that does not involve the data."""
        text, memory = ast.unparse(node), self._memory
        if text in memory.variables:
            value = restored(text, memory.variables[text])
        else:
            value = self._names.compute(node)
        if self._first and (variable := labelled(value, text, self._lattice, expected)) is not None:
            memory.keep(text, value := variable)
            memory.vectors.update(self._names.callers_data(node))
        if isinstance(value, xr.DataArray) and value.ndim:
            return self._cells(placed(value, text, self._lattice), text, as_labels)
        return Value(value.item() if isinstance(value, xr.DataArray) else value)

    def _first_argument(self, node: ast.Call, as_labels: bool) -> Value:
        if not node.args:
            raise FormulaError(f"{ast.unparse(node)} needs a variable as its first argument.")
        value = self._value(node.args[0], as_labels=as_labels)
        if not value.has_cells and called_name(node) != "I":
            raise FormulaError(
                f"In {ast.unparse(node)}, the first argument does not vary by node or time."
            )
        return value

    def _settings(self, arguments: list[ast.expr], keywords: list[ast.keyword]) -> dict[str, Any]:
        """The first setting without a name gets the empty one, and any other its position."""
        written = {str(i or ""): argument for i, argument in enumerate(arguments)}
        written |= {str(keyword.arg): keyword.value for keyword in keywords}
        return {name: self._value(argument, False).data for name, argument in written.items()}

    def _marked(self, node: ast.Call, as_labels: bool) -> Value:
        name = called_name(node)
        value = self._first_argument(node, as_labels or name == "C")
        settings = self._settings(node.args[1:], node.keywords)
        if name == "I" and not settings:
            return value
        levels = settings.pop("levels", None)
        if name == "I" or len(settings) > 1 or not settings.keys() <= {"", "contrast", "contrasts"}:
            raise FormulaError(
                f"Write C(x, contrast, levels=...) or I(x); got {ast.unparse(node)}."
            )
        contrast = next(iter(settings.values()), None)
        return replace(value, coding={"contrast": contrast, "levels": levels})

    def _operator(self, node: ast.Call, as_labels: bool) -> Value:
        name, text = str(called_name(node)), ast.unparse(node)
        value = self._first_argument(node, as_labels)
        keywords = {keyword.arg: keyword for keyword in node.keywords}
        if name == "common" and list(keywords) == ["by"] and len(node.args) == 1:
            return self._operators.common(text, value, self._labels(keywords["by"].value, text))
        if name == "slag":
            within = keywords.pop("within").value if "within" in keywords else None
            settings = self._settings([], list(keywords.values()))
            ref = NetworkRef.written(text, node.args[1:], within, settings)
            return self._operators.slag(text, value, ref, self._networks[ref])
        if name == "ewm":
            self.remembered |= {read.name for read in value.reads if read.how != "network"}
        return self._operators.apply(
            name, text, value, self._settings(node.args[1:], node.keywords)
        )

    def _labels(self, node: ast.expr, text: str) -> Value:
        if isinstance(node, ast.Constant):
            node = ast.Call(ast.Name("Q"), [node], [])
        labels = self._value(node, as_labels=True)
        if not labels.has_cells or labels.data.ndim > 1:
            raise FormulaError(f"In {text}, by= must be a column of labels.")
        return labels

    def _call(self, node: ast.Call) -> Value:
        name, text = last_name(node.func), ast.unparse(node)
        if isinstance(node.func, ast.Name):
            function = Value(self._names.function(node.func.id))
        else:
            function = self._value(node.func, False)
        by_method = bool(function.reads)
        args = [self._argument(arg, i == 0, by_method) for i, arg in enumerate(node.args)]
        options = {key.arg: self._value(key.value, False) for key in node.keywords}
        options |= {k: Value(v) for k, v in options.pop(None, Value({})).data.items()}
        parts = [function, *args, *options.values()]
        if is_stateful(function.data):
            missing = _union(parts)
            if missing is None or missing.all():
                raise DataError(f"{text} has no values to transform.")
            state = restored(text, self._memory.states.setdefault(text, {}))
            state = state if self._first else copy.deepcopy(state)
            data = apply_stateful(function.data, args, options, state, ~missing)  # type: ignore[arg-type]
        else:
            named = {str(key): value.data for key, value in options.items()}
            data = function.data(*(value.data for value in args), **named)
        if by_method and name in ("map", "apply") and isinstance(data, pd.Series):
            # Text is held as categories, and pandas would keep numbers mapped from it as such.
            data = data.astype(object).infer_objects() if data.dtype == "category" else data
        quiet = name in _HANDLES_MISSING or (name == "where" and not by_method)
        if quiet:
            # These choose what a missing value becomes; where() needs only its condition.
            kept = args[:1] if name == "where" else []
            parts = kept + [replace(part, missing=None) for part in parts]
        is_cellwise = isinstance(function.data, np.ufunc) or is_stateful(function.data)
        return self._result(data, parts, node, quiet, is_cellwise)

    def _argument(self, node: ast.expr, is_first: bool, of_method: bool) -> Value:
        """Evaluate an argument, which may be a vector of the caller's or mere settings."""
        value = self._value(node, False)
        may_vary = not of_method and (is_first or isinstance(value.data, pd.Series))
        if self._first and may_vary and not value.reads and self._names.is_constant(node):
            with suppress(DataError):
                return self._value(node)
        return value

    def _operation(self, node: ast.expr) -> Value:
        _refuse_r_operators(node)
        parts: dict[str, Value] = {}
        is_arithmetic = isinstance(node, ast.BinOp | ast.UnaryOp | ast.Compare)
        as_labels = isinstance(node, ast.Attribute | ast.Compare)

        def stand_in(child: Any) -> Any:
            if not isinstance(child, ast.expr):
                return child
            value = self._value(child, is_arithmetic, as_labels)
            parts[name := f"_{len(parts)}"] = value
            return ast.Name(name, ast.Load())

        shallow = copy.copy(node)
        for field, child in ast.iter_fields(node):
            new = [*map(stand_in, child)] if isinstance(child, list) else stand_in(child)
            setattr(shallow, field, new)
        data = _run(shallow, parts)
        return self._result(data, list(parts.values()), node, is_cellwise=is_arithmetic)

    def _result(
        self,
        data: Any,
        parts: list[Value],
        node: ast.expr,
        quiet: bool = False,
        is_cellwise: bool = False,
    ) -> Value:
        reads = frozenset().union(*(part.reads for part in parts))
        table, inherited = tabular(data, self._n_cells), _union(parts)
        if table is None and (np.isscalar(data) or isinstance(data, _SUMMARIES)):
            # New data are centred on the sample's x.mean(), not on their own.
            if self._first:
                self._memory.summaries[ast.unparse(node)] = data
            return Value(data)
        if table is None:  # x.dt or x.clip, on its way back to cells
            return Value(data, inherited, reads)
        missing = nulls(table)
        if not is_cellwise:
            self._probe(node, Value(table, missing))
        if inherited is not None:
            undefined = missing & ~inherited
            if not quiet and undefined.any():
                warn(
                    f"{ast.unparse(node)} is undefined in {undefined.sum():,} cells, which count "
                    f"as missing; the first is {self._lattice.describe(int(np.argmax(undefined)))}."
                )
            missing = missing | inherited
        return Value(table, missing, reads)


def _refuse_r_operators(node: ast.expr) -> None:
    match node:
        case ast.BinOp(op=ast.BitXor(), right=ast.Constant()):
            raise FormulaError(f"In {ast.unparse(node)}, write a power with ** instead of ^.")
        case ast.Compare(ops=[ast.In() | ast.NotIn()]):
            raise FormulaError(f"Instead of {ast.unparse(node)}, write x.isin([...]).")


def _union(parts: list[Value]) -> Any:
    masks = [part.missing for part in parts if part.missing is not None]
    return np.logical_or.reduce(masks) if masks else None


def _run(node: ast.expr, parts: Mapping[str, Value]) -> Any:
    return run(node, {name: value.data for name, value in parts.items()})

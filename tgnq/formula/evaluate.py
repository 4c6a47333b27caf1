"""Evaluating a formula's expressions on the lattice, with lags that respect nodes and gaps."""

import ast
import copy
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.checks import suggestion, warn
from tgnq.data.columns import Column
from tgnq.data.lattice import Lattice
from tgnq.data.vectors import labelled, placed
from tgnq.errors import DataError, FormulaError
from tgnq.formula.engines import Factor
from tgnq.formula.lookup import Names, free_names, last_name, run
from tgnq.formula.memory import Memory, restored
from tgnq.formula.parsing import called_name, reported, syntax
from tgnq.formula.values import RESPONSE, Value, apply_stateful, is_stateful, nulls, tabular

_HANDLES_MISSING = {"fillna", "nan_to_num", "isna", "isnull", "notna", "notnull", "isnan"}
_CROSSES_NODES = {"shift", "diff", "pct_change", "roll", "rolling", "ewm", "expanding"}
_CROSSES_NODES |= {"cumsum", "cumprod", "cummax", "cummin", "ffill", "bfill", "interpolate"}
_SUMMARIES = (np.ndarray, pd.Series, pd.Timestamp, pd.Timedelta, pd.Period)
_OWN_SCOPES = (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp, ast.JoinedStr)


class Evaluator:
    """Computes factors one operation at a time, tracking what is missing and what is read.

    ``scope`` holds the caller's variables the first time; later, ``memory`` replaces it.
    """

    def __init__(
        self, lattice: Lattice, engine: str, memory: Memory, scope: Mapping[str, Any] | None = None
    ) -> None:
        self._lattice, self._memory, self._first = lattice, memory, scope is not None
        self._names = Names(lattice, engine, memory, scope)
        self._n_cells = lattice.shape[0] * lattice.shape[1]
        self._response: dict[str, Value] = {}

    def factor(self, factor: Factor) -> Value:
        """Return a factor's value in every cell."""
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
        value = Value(pd.Series(flat, copy=False), np.isnan(flat), frozenset({(RESPONSE, 0)}))
        node = syntax(response)
        if isinstance(node, ast.Call) and called_name(node) == "I":
            node = node.args[0]
        self._response = {self._names.column(node) or ast.unparse(node): value}

    def _value(self, node: ast.expr, expected: bool = True, as_labels: bool = False) -> Value:
        name = self._names.column(node)
        if (name or ast.unparse(node)) in self._response:
            return self._response[name or ast.unparse(node)]
        if name is not None:
            return self._cells(self._names.read(name), name, as_labels)
        if isinstance(node, ast.Call) and called_name(node) in ("lag", "C", "I"):
            return self._own_call(node, as_labels)
        if self._names.is_constant(node):
            return self._constant(node, expected, as_labels)
        if not self._first and ast.unparse(node) in self._memory.summaries:
            return Value(restored(ast.unparse(node), self._memory.summaries[ast.unparse(node)]))
        if isinstance(node, _OWN_SCOPES):
            parts = {name.id: self._value(name, False) for name in free_names(node)}
            return self._result(_run(node, parts), list(parts.values()), node)
        return self._call(node) if isinstance(node, ast.Call) else self._operation(node)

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
        return Value(data, missing, frozenset({(name, 0)}))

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

    def _own_call(self, node: ast.Call, as_labels: bool) -> Value:
        name, text = called_name(node), ast.unparse(node)
        if not node.args:
            raise FormulaError(f"{text} needs a variable as its first argument.")
        value = self._value(node.args[0], as_labels=as_labels or name == "C")
        rest = [self._value(argument, False).data for argument in node.args[1:]]
        options = {str(key.arg): self._value(key.value, False).data for key in node.keywords}
        if name == "I" and not rest and not options:
            return value
        if not value.has_cells:
            raise FormulaError(f"In {text}, the first argument does not vary by node or time.")
        if name == "C" and len(rest) <= 1 and set(options) <= {"contrast", "contrasts", "levels"}:
            contrast = rest[0] if rest else options.get("contrast", options.get("contrasts"))
            return replace(value, coding={"contrast": contrast, "levels": options.get("levels")})
        steps = [*rest, *options.values()] or [1]
        if name != "lag" or len(steps) > 1 or not set(options) <= {"k", "n", "offset", "periods"}:
            raise FormulaError(f"Write lag(x, k), C(x, contrast, levels=...) or I(x); got {text}.")
        if not isinstance(steps[0], Real) or steps[0] < 1 or steps[0] % 1:
            raise FormulaError(f"In {text}, the lag must be a whole number of at least 1.")
        return value.lagged(int(float(steps[0])), self._lattice.shape)

    def _call(self, node: ast.Call) -> Value:
        name, text = last_name(node.func), ast.unparse(node)
        if isinstance(node.func, ast.Name):
            function = Value(self._names.function(node.func.id))
        else:
            function = self._value(node.func, False)
        by_method = bool(function.reads)
        is_library = by_method or getattr(function.data, "__module__", None) == "numpy"
        if name in _CROSSES_NODES and is_library and "groupby" not in text:
            raise FormulaError(
                f"{text} would run from one node into the next. Use lag(), as in I(x - lag(x)), "
                "or compute the variable in the data."
            )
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
        if name in _HANDLES_MISSING or (name == "where" and not by_method):
            # These choose what a missing value becomes; where() needs only its condition.
            kept = args[:1] if name == "where" else []
            parts = kept + [replace(part, missing=None) for part in parts]
            return self._result(data, parts, node, quiet=True)
        return self._result(data, parts, node)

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
        return self._result(_run(shallow, parts), list(parts.values()), node)

    def _result(self, data: Any, parts: list[Value], node: ast.expr, quiet: bool = False) -> Value:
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

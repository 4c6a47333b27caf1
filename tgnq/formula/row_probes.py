"""Finding out, by its behaviour, whether an expression reads other rows than its own.

Each probe evaluates the expression again on some cells alone, or in another order, and compares.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from tgnq._util.typing import Ints
from tgnq.formula.values import Value

# Evaluates the expression on these (nodes, periods) of flat cells.
Evaluate = Callable[[Ints], Value]


def runs_into_next_node(value: Value, shape: tuple[int, int], evaluate: Evaluate) -> bool:
    """Reversed and rotated, every node has a new predecessor and a new mirror image."""
    cells = _cells(shape)[::-1]
    return _differs(value, np.roll(cells, int(len(cells) > 2), axis=0), evaluate)


def other_rows_read(value: Value, shape: tuple[int, int], evaluate: Evaluate) -> str | None:
    """Return "periods" or "nodes" if the value rests on others of those, and else None."""
    cells, (n_nodes, n_periods) = _cells(shape), shape
    # A backtest lacks the later periods, and a forecast the earlier ones.
    windows = [cells[:, : (n_periods + 1) // 2], cells[:, -2:], cells[:, [n_periods // 2]]]
    if any(_differs(value, window, evaluate) for window in windows):
        return "periods"
    # A forecast stacks a copy of the nodes for each path. Copies differ in what varies over time.
    last = value.take(cells[:, [-1]].repeat(2, axis=1))
    is_steady = _agree(value.take(cells[:, [0, n_periods // 2]]).data, last.data)
    others = np.vstack([cells, cells])[:, -2:] if is_steady else cells[: (n_nodes + 1) // 2]
    return "nodes" if _differs(value, others, evaluate) else None


def _cells(shape: tuple[int, int]) -> Ints:
    return np.arange(shape[0] * shape[1]).reshape(shape)


def _differs(value: Value, cells: Ints, evaluate: Evaluate) -> bool:
    again = evaluate(cells)
    return not (again.has_cells and _agree(again.data, value.take(cells).data))


def _agree(first: Any, second: Any) -> bool:
    a, b = np.asarray(first), np.asarray(second)
    if a.shape == b.shape and a.dtype.kind in "biuf" and b.dtype.kind in "biuf":
        size = np.abs(a[np.isfinite(a)], dtype=float).max(initial=0)
        return np.allclose(a, b, 1e-6, 1e-9 * size, equal_nan=True)
    return np.array_equal(a.astype(str), b.astype(str))

"""The user's data on a regular node × time lattice, read one variable at a time."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.checks import a_few, suggestion, warn
from tgnq._util.limits import require_memory
from tgnq._util.typing import Bools, Ints
from tgnq._util.wording import option
from tgnq.data.axis import TimeAxis
from tgnq.data.columns import Column
from tgnq.data.frames import frame_columns
from tgnq.data.labels import as_index, natural_order, positions_in, require_distinct, shown
from tgnq.data.spellings import warn_of_near_twins
from tgnq.data.steps import TimeStep
from tgnq.data.times import time_axis
from tgnq.errors import DataError

# Response, sender, weights, a lag and an intercept, before any covariate.
_LEAST_BYTES_PER_CELL = 64


@dataclass(frozen=True, eq=False)
class Lattice:
    """Every node at every period from the first time to the last."""

    nodes: pd.Index
    times: pd.Index
    node_name: str
    time_name: str
    step: TimeStep
    names: Collection[str]
    read: Callable[[str], Column]  # never returns the user's own array, which can change later
    present: Bools | None = None  # (N, T): the cells that the data have a row for
    row_cells: Ints | None = None  # the flat cell of each row of a DataFrame
    row_index: pd.Index | None = None
    listed_in_order: bool = True  # whether the data, and sorted(), give the nodes our order
    ignore_case: bool = False  # asked for by read_panel, which cannot know the formula
    peek: Callable[[str], Any] | None = None  # the first node's values, without reading all
    _cache: dict[str, Column] = field(default_factory=dict, init=False)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.nodes), len(self.times)

    @property
    def axis(self) -> TimeAxis:
        return TimeAxis(self.times, self.step)

    def __contains__(self, name: str) -> bool:
        return self.spelling(name) is not None

    def spelling(self, name: str) -> str | None:
        """Return the data's own name for a variable, if they have it."""
        known = [*self.names, self.node_name, self.time_name]
        if name in known:
            return name
        matches = [other for other in known if other.casefold() == name.casefold()]
        return matches[0] if self.ignore_case and len(matches) == 1 else None

    def column(self, name: str) -> Column:
        name = self.spelling(name) or name
        if name not in self._cache:
            if name in self.names:
                column = self._cache[name] = self.read(name)
                if column.levels is not None and not self.ignore_case:  # read_panel has said it
                    warn_of_near_twins(column.levels, repr(name))
            elif name == self.node_name:
                self._cache[name] = Column.of(self.nodes, (-1, 1))
            else:
                self._cache[name] = Column.of(self.times, (1, -1))
        return self._cache[name]

    def node_labels(self) -> dict[str, Column]:
        """Return the columns that sort the nodes into groups, used by the formula or not."""
        found = {}
        for name in self.names if self.peek else ():
            with suppress(DataError, TypeError, ValueError):  # a network, or lists in cells
                if self.peek and pd.Series(self.peek(name)).nunique() > 1:
                    continue
                column = self.read(name).by_node()
                if column and len(np.unique(column.values)) < len(column.values):
                    found[name] = column
        return found

    def describe(self, cell: int) -> str:
        """Name a flat cell for a message."""
        i, t = divmod(int(cell), len(self.times))
        return f"{self.node_name} {shown(self.nodes[i])}, {self.time_name} {shown(self.times[t])}"


def read_lattice(
    data: Any, node: str, time: str, freq: object, nodes: pd.Index | None = None
) -> Lattice:
    """Lay out a Dataset or a long frame; ``nodes`` are those of an earlier panel."""
    if isinstance(data, xr.DataArray) and data.name is not None:
        data = data.to_dataset()
    read = _from_dataset if isinstance(data, xr.Dataset) else _from_frame
    lattice = read(data, node, time, freq, nodes)
    return replace(lattice, ignore_case=bool(getattr(data, "attrs", {}).get("ignore_case")))


def _from_frame(data: Any, node: str, time: str, freq: object, known: pd.Index | None) -> Lattice:
    columns = frame_columns(data)
    if columns is None:
        raise DataError(
            "data must be an xarray Dataset or a long DataFrame, with a row for each node and "
            f"time; got {type(data).__name__}."
        )
    _require_axes(node, time, columns, "column or index level")
    node_codes, labels = _factorize(columns[node](), node)
    time_codes, times = _factorize(columns[time](), time)
    is_categorical = isinstance(labels.dtype, pd.CategoricalDtype)
    order = labels.argsort() if is_categorical else natural_order(as_index(labels))
    labels = as_index(labels)
    require_distinct(labels, f"The labels in {node!r}")
    nodes = labels[order] if known is None else known
    rows = np.argsort(order) if known is None else _places_among(known, labels)
    times, periods, step = time_axis(times, freq, len(nodes), time, (node_codes, time_codes))
    _require_room(len(nodes), len(times))

    cells = (rows * len(times))[node_codes]
    cells += periods[time_codes]
    present = np.zeros((len(nodes), len(times)), dtype=bool)
    present.ravel()[cells] = True

    def read(name: str) -> Column:
        return scattered(columns[name](), cells, present.shape)

    index = data.index if isinstance(data, pd.DataFrame) else None
    in_order = bool((np.diff(order) > 0).all()) and (
        is_categorical or labels.is_monotonic_increasing
    )
    names = [name for name in columns if name not in (node, time)]
    lattice = Lattice(nodes, times, node, time, step, names, read, present, cells, index, in_order)
    first_rows = np.flatnonzero(node_codes == node_codes[0])
    lattice = replace(lattice, peek=lambda name: columns[name]().take(first_rows))
    repeats = len(cells) - np.count_nonzero(present)
    if repeats:
        first = cells[np.argmax(pd.Index(cells).duplicated())]
        raise DataError(
            f"The data have more than one row for {lattice.describe(first)} ({repeats:,} repeated "
            "in all). Each node may occur once at each time: drop or aggregate the repeats."
        )
    return lattice


def scattered(values: Any, cells: Ints, shape: tuple[int, ...]) -> Column:
    """Place the value of each row of a long frame in its cell."""
    column = Column.of(values, (-1,))
    placed = np.full(shape, column.blank, dtype=column.values.dtype)
    placed.ravel()[cells] = column.values
    return column.holding(placed)


def _factorize(values: Any, name: str) -> tuple[Ints, pd.Index]:
    if not len(values):
        raise DataError("The data have no rows.")
    try:
        codes, labels = pd.factorize(values)
    except TypeError as error:
        raise DataError(f"{name!r} holds values that cannot serve as labels: {error}") from error
    if codes.min() < 0:
        raise DataError(
            f"{name!r} is missing in row {np.argmin(codes)} (counting from 0); every row needs a "
            "node and a time."
        )
    return codes, labels


def _from_dataset(
    data: xr.Dataset, node: str, time: str, freq: object, known: pd.Index | None
) -> Lattice:
    for name in (node, time):
        if name in data.coords and data[name].ndim == 0:
            data = data.expand_dims(name)
    _require_axes(node, time, [str(dim) for dim in data.dims], "dimension")
    if not data.sizes[node] or not data.sizes[time]:
        raise DataError("The data have no rows.")
    labels = as_index(data.get_index(node))
    require_distinct(labels, f"The labels in {node!r}")
    nodes = labels if known is None else known
    rows = np.arange(len(nodes)) if known is None else _places_among(known, labels)
    times, periods, step = time_axis(data.get_index(time), freq, len(nodes), time)
    _require_room(len(nodes), len(times))
    places = {node: _inverse(rows, len(nodes)), time: _inverse(periods, len(times))}

    def read(name: str) -> Column:
        return arranged(data[name], name, places)

    def peek(name: str) -> Any:
        return data[name].isel({node: 0}, missing_dims="ignore").to_numpy().ravel()

    names = [str(name) for name in data.variables if name not in (node, time)]
    lattice = Lattice(nodes, times, node, time, step, names, read, peek=peek)
    return replace(lattice, present=(places[node] >= 0)[:, None] & (places[time] >= 0))


def arranged(variable: xr.DataArray, name: str, places: Mapping[str, Ints]) -> Column:
    """Lay out a DataArray, given where each node and then each time is in it (or -1)."""
    others = [dim for dim in variable.dims if dim not in places]
    if others or len(set(variable.dims)) < variable.ndim:
        raise DataError(
            f"{name!r} has dimensions {variable.dims}, but a variable may vary only by "
            f"{' and '.join(map(repr, places))}. A network goes in net({name})."
        )
    variable = variable.transpose(*[dim for dim in places if dim in variable.dims])
    shape = tuple(variable.sizes.get(dim, 1) for dim in places)
    is_categorical = isinstance(variable.dtype, pd.CategoricalDtype)
    column = Column.of(variable.data if is_categorical else variable.to_numpy().ravel(), shape)
    for axis, (dim, where) in enumerate(places.items()):
        if dim in variable.dims:
            column = column.take(where, axis)
    return column if variable.dims else column.holding(column.values.copy())


def _require_axes(node: str, time: str, names: Collection[str], kind: str) -> None:
    for role, name in (("node", node), ("time", time)):
        if name not in names:
            raise DataError(
                f"The data have no {kind} {name!r}; they have {a_few(names, 8)}. Name the "
                f"right one with {option(role)}.{suggestion(name, names)}"
            )


def _places_among(known: pd.Index, labels: pd.Index) -> Ints:
    places = positions_in(known, labels)
    if (places < 0).any():
        raise DataError(
            f"The data have nodes that the model does not know: {a_few(labels[places < 0])}. A "
            "new node has no group and no place in the network; drop it, or fit again."
        )
    if len(labels) < len(known):
        warn(
            f"The data lack the nodes {a_few(known[_inverse(places, len(known)) < 0])}; they "
            "count as missing, also in their followers' network term."
        )
    return places


def _inverse(places: Ints, length: int) -> Ints:
    inverse = np.full(length, -1)
    inverse[places] = np.arange(len(places))
    return inverse


def _require_room(n_nodes: int, n_periods: int) -> None:
    require_memory(
        _LEAST_BYTES_PER_CELL * n_nodes * n_periods,
        f"A panel of {n_nodes:,} nodes × {n_periods:,} periods",
        "Use fewer nodes or periods.",
    )

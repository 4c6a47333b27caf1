"""Networks that change over time: their edges by date, and which date holds in a period."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.checks import a_few, suggestion
from tgnq._util.typing import Ints
from tgnq.data.edges import Edges, read_edges
from tgnq.data.frames import frame_columns
from tgnq.data.labels import as_index, positions_in, shown
from tgnq.data.lattice import Lattice
from tgnq.data.times import read_times
from tgnq.errors import NetworkError


def read_dated_edges(
    network: Any, name: str, time: str, lattice: Lattice, in_dataset: bool
) -> tuple[Edges, Ints, pd.Index]:
    """Return the edges of all dates, each one's date, and the dates in rising order."""
    if isinstance(network, xr.DataArray) and time in network.dims:
        labels = network.get_index(time)
        parts = [network.isel({time: i}, drop=True) for i in range(len(labels))]
        edges, codes = _stacked([read_edges(part, name, lattice, in_dataset) for part in parts])
    elif isinstance(network, Mapping) and network:
        labels = as_index(network.keys())
        edges, codes = _stacked([read_edges(part, name, lattice) for part in network.values()])
    elif time in (columns := frame_columns(network) or {}):
        codes, labels = pd.factorize(columns[time]())
        if (codes < 0).any():
            raise NetworkError(f"Row {np.argmin(codes)} of the network {name!r} has no {time}.")
        edges = read_edges(network, name, lattice)
    else:
        known = list(getattr(network, "dims", columns))
        raise NetworkError(
            f"time={time!r} must name a column of the edge list {name!r}, or a dimension of its "
            f"DataArray; or give a dict of networks by date.{suggestion(time, known)}"
        )
    dates = read_times(as_index(labels), f"{time} in the network {name}", _is_text(lattice.times))
    if _is_text(lattice.times):
        # Labels such as "spring" are ordered by the panel alone.
        order = positions_in(lattice.times, dates)
        if (order < 0).any():
            raise NetworkError(
                f"The network {name!r} has dates that the panel lacks: {a_few(dates[order < 0])}."
            )
        return edges, order.argsort().argsort()[codes], dates[order.argsort()]
    ranks, distinct = pd.factorize(dates, sort=True)
    return edges, ranks[codes], distinct


def _stacked(parts: list[Edges]) -> tuple[Edges, Ints]:
    sizes = [len(part.sources) for part in parts]
    weights = [np.ones(len(p.sources)) if p.weights is None else p.weights for p in parts]
    edges = Edges(
        np.concatenate([part.sources for part in parts]),
        np.concatenate([part.targets for part in parts]),
        None if all(part.weights is None for part in parts) else np.concatenate(weights),
    )
    return edges, np.repeat(np.arange(len(parts)), sizes)


def dates_in_force(dates: pd.Index, times: pd.Index, name: str) -> Ints:
    """Return the latest of the network's dates at each time, and -1 before the first."""
    if _is_text(times):
        # Labels with no calendar: those that are no date of the network keep the one before.
        found = positions_in(dates, times)
        if found[0] < 0 and found.max() < 0:
            return np.full(len(times), len(dates) - 1)
        first = found[found >= 0][0]
        return np.maximum.accumulate(np.where(found >= 0, found, first - 1))
    ours, theirs = _instants(dates, "start"), _instants(times, "end")
    if _are_years(ours) and isinstance(theirs, pd.DatetimeIndex):
        theirs = theirs.year
    elif _are_years(theirs) and isinstance(ours, pd.DatetimeIndex):
        ours = ours.year
    if ours.dtype.kind in "iuf" and theirs.dtype.kind in "iuf":
        theirs = theirs + 1e-9
    elif ours.dtype.kind != theirs.dtype.kind:
        raise NetworkError(
            f"The network {name!r} has dates such as {shown(dates[0])}, which cannot be set beside "
            f"the panel's times, such as {shown(times[0])}. Give both the same type."
        )
    return np.searchsorted(ours.to_numpy(), theirs.to_numpy(), side="right") - 1


def _instants(labels: pd.Index, end: str) -> pd.Index:
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp(how=end)
    return labels.tz_localize(None) if isinstance(labels, pd.DatetimeIndex) else labels


def _are_years(labels: pd.Index) -> bool:
    return labels.dtype.kind in "iu" and 1000 <= labels.min() <= labels.max() < 3000


def _is_text(labels: pd.Index) -> bool:
    return labels.dtype.kind not in "iufMm" and not isinstance(labels, pd.PeriodIndex)

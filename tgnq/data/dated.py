"""Networks that change over time: their edges by date."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.checks import a_few, suggestion, warn
from tgnq._util.typing import Ints
from tgnq.data.edges import Edges, read_edges
from tgnq.data.frames import frame_columns
from tgnq.data.labels import as_index, shown
from tgnq.data.lattice import Lattice
from tgnq.errors import DataError, NetworkError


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
    try:
        ranks, dates = lattice.axis.sorted_dates(labels, f"The network {name!r}")
    except DataError as error:
        raise NetworkError(str(error)) from None
    if len(unused := lattice.axis.superseded(dates, name)):
        warn(
            f"The network {name!r} has several dates within one period of the panel. Only the "
            f"last holds, so the edges of {len(unused):,} dates are never used: "
            f"{a_few(map(shown, unused), 3)}. If they are flows, add them up by period first."
        )
    return edges, ranks[codes], dates


def _stacked(parts: list[Edges]) -> tuple[Edges, Ints]:
    sizes = [len(part.sources) for part in parts]
    weights = [np.ones(len(p.sources)) if p.weights is None else p.weights for p in parts]
    edges = Edges(
        np.concatenate([part.sources for part in parts]),
        np.concatenate([part.targets for part in parts]),
        None if all(part.weights is None for part in parts) else np.concatenate(weights),
    )
    return edges, np.repeat(np.arange(len(parts)), sizes)

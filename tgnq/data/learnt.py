"""A network learnt from the panel's own past."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tgnq._util.checks import suggestion, whole_number
from tgnq._util.limits import require_memory
from tgnq._util.typing import Floats, Ints
from tgnq._util.wording import option
from tgnq.data.lattice import Lattice, read_lattice
from tgnq.errors import DataError, OptionError

LEARNT = "learnt"  # marks the edge list, in its attrs
_PAIRS_AT_ONCE = 2_000_000


def learn_network(
    data: Any,
    variable: str = "y",
    k: int = 5,
    window: int = 250,
    every: int = 20,
    *,
    node: str = "node",
    time: str = "time",
) -> pd.DataFrame:
    """Link each node to those that it has moved with most, without looking ahead.

    A date's edges rest on the window that ends at it, and ``net()`` applies them from the next
    period on. A network learnt from the whole sample can pass ``test_network`` in pure noise.

    Parameters
    ----------
    data : xarray.Dataset or DataFrame
        The panel, as for ``TGNQ.from_formula``.
    variable : str, default "y"
        The column whose rank correlations are compared.
    k : int, default 5
        How many nodes each one follows: those with the highest correlation. Two nodes must share
        half of the window to be linked.
    window : int, default 250
        The number of periods behind each date's edges. Periods with no values do not count.
    every : int, default 20
        The number of periods from one date to the next.
    node : str, default "node"
        The name of the dimension or column of nodes.
    time : str, default "time"
        The name of that of periods, which the column of dates gets too.

    Returns
    -------
    pandas.DataFrame
        ``source``, ``target`` and the date, for ``net(E, time="time")``. A fit leaves out the
        periods up to the first date; for a copy read from a file, say so with ``subset=``.

    Examples
    --------
    >>> import tgnq
    >>> income = tgnq.datasets.load_us_income()
    >>> E = tgnq.learn_network(income, "y", k=3, window=20, every=10)
    >>> E["time"].unique().tolist()
    [1949, 1959, 1969, 1979, 1989, 1999, 2009]
    >>> model = tgnq.TGNQ.from_formula("y ~ lag(y) + net(E, time='time')", income)
    """
    k, every = whole_number("k", k), whole_number("every", every)
    window, lattice = whole_number("window", window, 4), read_lattice(data, node, time, "observed")
    values = _numbers(lattice, variable)
    filled = np.flatnonzero(~np.isnan(values).all(axis=0))
    if k >= len(values):
        raise OptionError(f"{option('k', k)} needs more than the panel's {len(values)} nodes.")
    if window > len(filled):
        raise OptionError(f"{option('window', window)} is longer than the {len(filled)} periods.")
    stops = range(window, len(filled) + 1, every)
    require_memory(80 * len(stops) * len(values) * k, "This network", "Raise every, or lower k.")
    pairs = [np.hstack([*_closest(values[:, filled[s - window : s]], k)]) for s in stops]
    sources, targets = np.hstack(pairs)
    if not len(sources):
        raise DataError(f"No two nodes have values of {variable!r} that vary in the same window.")
    dates = filled[np.array(stops) - 1].repeat([pair.shape[1] for pair in pairs])
    nodes, times = lattice.nodes, lattice.times
    edges = pd.DataFrame({"source": nodes[sources], "target": nodes[targets], time: times[dates]})
    edges.attrs[LEARNT] = True
    return edges


def _numbers(lattice: Lattice, variable: object) -> Floats:
    if not isinstance(variable, str) or variable not in lattice:
        raise DataError(
            f"The data have no column {variable!r}.{suggestion(variable, lattice.names)}"
        )
    column = lattice.column(variable)
    if column.levels is not None or column.values.dtype.kind not in "biuf":
        raise DataError(f"{variable!r} must hold numbers, to be correlated.")
    if np.isinf(column.values).any():
        raise DataError(f"{variable!r} is infinite in some rows. Set those to NaN.")
    return np.broadcast_to(np.where(column.missing, np.nan, column.values), lattice.shape)


def _closest(values: Floats, k: int) -> Iterator[Ints]:
    """Yield the (2, edges) sources and targets, for some sources at a time."""
    centred = _centred(pd.DataFrame(values).rank(axis=1))
    # Ranks tie, and then the values' own correlation decides, not the order of the nodes.
    plain = _centred(pd.DataFrame(values))
    plain /= np.linalg.norm(plain, axis=1, keepdims=True).clip(1e-300)
    known, squares, n_nodes = 1.0 * ~np.isnan(values), centred**2, len(values)
    for some in np.array_split(np.arange(n_nodes), -(-(n_nodes**2) // _PAIRS_AT_ONCE)):
        sizes = np.sqrt((squares[some] @ known.T) * (known[some] @ squares.T))
        linkable = (sizes > 0) & (2 * known[some] @ known.T >= values.shape[1])
        linkable[np.arange(len(some)), some] = False
        correlations = centred[some] @ centred.T / np.where(linkable, sizes, 1)
        correlations += 1e-9 * plain[some] @ plain.T
        best = np.argsort(np.where(linkable, -correlations, np.inf), kind="stable")[:, :k]
        kept = np.take_along_axis(linkable, best, 1)
        yield np.array([np.broadcast_to(some[:, None], best.shape)[kept], best[kept]])


def _centred(rows: pd.DataFrame) -> Floats:
    return np.nan_to_num(rows.sub(rows.mean(axis=1), axis=0).to_numpy())

"""Groups that the user gives, aligned with the nodes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.checks import a_few
from tgnq._util.typing import Ints
from tgnq.data.columns import Column
from tgnq.data.labels import as_index, positions_in, require_distinct
from tgnq.data.order import warn_of_order
from tgnq.errors import DataError


def group_codes(groups: Any, name: str, nodes: pd.Index, listed_in_order: bool = True) -> Ints:
    """Align a Series, dict or DataArray by label, and any other sequence by position."""
    if isinstance(groups, xr.DataArray) and groups.ndim == 1:
        groups = groups.to_series() if groups.indexes else groups.to_numpy()
    if isinstance(groups, Mapping):
        groups = pd.Series(list(groups.values()), as_index(groups.keys()))
    if isinstance(groups, pd.Series):
        values = groups.iloc[_rows(as_index(groups.index), name, nodes)]
    else:
        shape = np.asarray(groups, dtype=object).shape
        if shape != nodes.shape:
            raise DataError(
                f"{name} must give a group for each of the {len(nodes)} nodes, as a Series by "
                f"node or a sequence in their order; got shape {shape}."
            )
        if not listed_in_order:
            warn_of_order(name, nodes, "a Series or dict by node")
        values = pd.Series(groups if isinstance(groups, pd.Categorical) else list(groups))
    try:
        column = Column.of(values, (-1,))
    except TypeError as error:
        raise DataError(f"{name} holds values that cannot label a group: {error}") from error
    known = ~column.missing
    if not known.any():
        raise DataError(f"{name} is null for every node.")
    codes = np.full(len(nodes), -1)
    codes[known] = np.unique(column.values[known], return_inverse=True)[1]
    return codes


def _rows(labels: pd.Index, name: str, nodes: pd.Index) -> Ints:
    require_distinct(labels, f"The nodes in {name}")
    rows = positions_in(labels, nodes)
    unknown = labels.delete(rows[rows >= 0])
    if (rows < 0).any() or len(unknown):
        lacks = f" It lacks {a_few(nodes[rows < 0])}." if (rows < 0).any() else ""
        extra = f" The panel has no node {a_few(unknown)}." if len(unknown) else ""
        raise DataError(f"{name} must be indexed by the panel's nodes.{lacks}{extra}")
    return rows

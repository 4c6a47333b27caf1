"""The columns of a table from any of the usual libraries."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from tgnq.errors import DataError


def frame_columns(data: Any) -> Mapping[str, Callable[[], Any]] | None:
    """Return a reader for each column of a pandas, polars or Arrow table; else None.

    Columns are converted only when read, so those that the formula ignores cost nothing.
    """
    library = type(data).__module__.partition(".")[0]
    if isinstance(data, pd.Series) and data.name is not None:
        data = data.to_frame()
    if isinstance(data, pd.DataFrame):
        levels = {
            str(name): partial(data.index.get_level_values, level)
            for level, name in enumerate(data.index.names)
            if name is not None
        }
        return levels | {str(name): partial(_only_column, data, name) for name in data.columns}
    if library == "polars" and hasattr(data, "collect_schema"):
        data = data.lazy().collect()
        return {name: partial(_from_polars, data[name]) for name in data.columns}
    if library == "pyarrow" and hasattr(data, "column_names"):
        return {name: data[name].to_pandas for name in data.column_names}
    return None


def _from_polars(column: Any) -> pd.Series:
    # Unlike an Enum's, the categories of a Categorical are in no meaningful order.
    is_unordered = type(column.dtype).__name__ == "Categorical"
    return (column.cast(str) if is_unordered else column).to_pandas()


def _only_column(frame: pd.DataFrame, name: object) -> pd.Series:
    column = frame[name]
    if column.ndim > 1:
        raise DataError(f"The data have more than one column named {name!r}.")
    return column

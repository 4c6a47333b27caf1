"""``read_panel``: a panel from the user's files."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from tgnq._util.checks import a_few, one_of, suggestion
from tgnq._util.files import PathLike, existing_file
from tgnq.errors import FileError, OptionError
from tgnq.readers.formats import open_file
from tgnq.readers.ids import parse_ids
from tgnq.readers.joins import join_table, merge_panels
from tgnq.readers.layouts import LAYOUTS, PanelReader
from tgnq.readers.matrix import Matrix
from tgnq.readers.raw_table import Entries, Keys, RawTable, folded
from tgnq.readers.source import ReadOptions, kind_of, text_list
from tgnq.readers.times import parse_times

if TYPE_CHECKING:
    import xarray as xr

# A file, or a file and the sheet or R object in it.
Location = PathLike | tuple[PathLike, str]


def read_panel(
    path: Location | Mapping[str, Location],
    *,
    node: str = "node",
    time: str = "time",
    node_table: Location | None = None,
    time_table: Location | None = None,
    value: str = "y",
    layout: Literal["long", "row-per-node", "row-per-time"] | None = None,
    series: str | None = None,
    columns: Iterable[str] | Callable[[str], bool] | None = None,
    categorical: Iterable[str] = (),
    missing: Iterable[str] | None = None,
    value_labels: bool = True,
    table: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
    header: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
) -> "pd.DataFrame | xr.Dataset":
    """Read a long or wide panel from CSV, TSV, Excel, Parquet, Stata, R, netCDF or a .zip.

    The encoding, the delimiter, the header row, the layout, the decimal mark and the spelling of
    dates are detected. Where the file leaves one of them open, the message names the option.

    Parameters
    ----------
    path : path, (path, str) or dict
        A long table has a row per node and time. A wide one has a row per node and a column
        per time, or the reverse. A pair names a sheet or an R object in the file. A dict
        joins several wide files, one for each variable.
    node : str, default "node"
        The column of node ids, in any letter case. The result uses this name.
    time : str, default "time"
        The column of times, likewise.
    node_table, time_table : path or (path, str), optional
        Tables with a row per node, or per time, whose other columns are joined to the panel.
    value : str, default "y"
        The name to give to the cells of a wide table.
    layout : {"long", "row-per-node", "row-per-time"}, optional
        What a row of the table is, if that cannot be told from it.
    series : str, optional
        In a wide table with several rows for each node, the column that names their variables.
    columns : list of str or callable, optional
        The variables to read, or a test of a column's name. By default, all.
    categorical : list of str, default ()
        Columns to keep as text even if they hold numbers.
    missing : list of str, optional
        What marks a missing value, besides an empty cell. It replaces the default list
        (``NA``, ``N/A``, ``NaN``, ``NULL``, ``.`` and the like), and never applies to ids.
    value_labels : bool, default True
        Whether to apply the value labels of Stata and haven. False keeps the codes.
    table : str, optional
        The sheet, R object or file of a .zip, if more than one could be the panel.
    encoding, delimiter : str, optional
        Those of text files.
    skip_rows, skip_footer : int, optional
        The numbers of rows above the panel's header and below its data.
    header : bool, optional
        Whether the first row names the columns. If not, they are V1, V2 and so on.
    decimal : {".", ","}, optional
        The decimal mark. The other character then separates thousands.
    dayfirst : bool, optional
        Whether 01/02/2014 is the first of February.
    date_format : str, optional
        A ``strptime`` format for the times, or "excel" for serial numbers of days.

    Returns
    -------
    pandas.DataFrame or xarray.Dataset
        Data for ``TGNQ.from_formula``: a long frame, or a Dataset from a netCDF file with node
        and time dimensions. A formula may name its variables in any letter case.

    Raises
    ------
    tgnq.errors.FileError
        If a file is missing, damaged or ambiguous, or a cell is not what its column holds.
    tgnq.errors.OptionError
        If an option has a value that is not allowed.

    Examples
    --------
    >>> import pathlib, tempfile, tgnq
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "sales.csv")
    ...     _ = file.write_text("Shop;Day;sales\\n007;30.01.2014;1.200,5\\n007;31.01.2014;NA\\n")
    ...     tgnq.read_panel(file, node="shop", time="day")
      shop        day   sales
    0  007 2014-01-30  1200.5
    1  007 2014-01-31     NaN
    """
    for name, given in {"node": node, "time": time, "value": value}.items():
        if not isinstance(given, str) or not given.strip():
            raise OptionError(f"{name} must be the name of a column; got {given!r}.")
    if folded(node) == folded(time):
        raise OptionError(f"node and time must name different columns; both are {node!r}.")
    if layout is not None:
        one_of("layout", layout, LAYOUTS)
    if not isinstance(series, str | None):
        raise OptionError(f"series must be the name of a column; got {series!r}.")
    tokens = None if missing is None else text_list("missing", missing)
    options = ReadOptions(
        table=table,
        encoding=encoding,
        delimiter=delimiter,
        skip_rows=skip_rows,
        skip_footer=skip_footer,
        header=header,
        decimal=decimal,
        missing=tokens,
        dayfirst=dayfirst,
        date_format=date_format,
        value_labels=value_labels,
    )
    listed = () if columns is None or callable(columns) else text_list("columns", columns)
    chosen = {folded(name) for name in listed}
    wanted = columns if callable(columns) else lambda n: columns is None or folded(n) in chosen
    reader = PanelReader(
        node, time, options, wanted, text_list("categorical", categorical), layout, series
    )

    files = dict(path) if isinstance(path, Mapping) else {value: path}
    if not files:
        raise OptionError("path must name at least one file.")
    parts = [
        _read_one(reader, location, str(name), len(files) > 1) for name, location in files.items()
    ]
    data = parts[0] if len(parts) == 1 else merge_panels(parts, reader)
    for location, key in ((node_table, node), (time_table, time)):
        if location is not None:
            data = join_table(data, _side_table(location, key, options), key, reader)
    _require_variables(data, (*listed, *reader.categorical))
    if value != "y" and not isinstance(path, Mapping) and folded(value) not in map(folded, data):
        raise FileError(
            f"value={value!r} names the cells of a wide table, but the file names its own "
            f"variables: {a_few(data)}."
        )
    data.attrs["ignore_case"] = 1
    return data


def _open(location: Location, options: ReadOptions, keys: Keys, is_shared: bool) -> tuple[Any, Any]:
    file, part = (
        location if isinstance(location, tuple) and len(location) == 2 else (location, None)
    )
    if is_shared:  # the options may be meant for another of the files
        options = options.fitted_to(kind_of(existing_file(file)))
    content = open_file(file, options if part is None else replace(options, table=part), keys)
    return file, content.table(str(file)) if isinstance(content, Matrix) else content


def _read_one(reader: PanelReader, location: Location, value: str, is_shared: bool) -> Any:
    keys = [[reader.node, reader.time], [reader.node], [reader.time]]
    file, content = _open(location, reader.options, keys, is_shared)
    if isinstance(content, RawTable):
        return reader.long_frame(content, value)
    if reader.layout or reader.series:
        raise FileError(f"{file} has dimensions, not rows and columns: it has no layout or series.")
    for role, name in (("node", reader.node), ("time", reader.time)):
        found = [dim for dim in content.dims if folded(dim) == folded(name)]
        if not found:
            raise FileError(
                f"{file} has no dimension {name!r}; it has {a_few(content.dims)}. "
                f"Name the dimension of {role}s with {role}='...'."
            )
        if name not in found:
            content = content.rename({found[0]: name})
    for dim, labels in list(content.indexes.items()):
        if labels.dtype.kind in "OSU":  # netCDF 3 keeps text as bytes
            entries = Entries(pd.Series(labels), lambda _, d=dim: f"{file}, dimension {d!r}")  # type: ignore[misc]
            is_time = dim == reader.time
            content[dim] = (
                parse_times(entries, reader.options) if is_time else parse_ids(entries)[0]
            )
    content.attrs["layout"] = "netCDF dimensions"
    return content[[name for name in content.data_vars if reader.wanted(str(name))]]


def _side_table(location: Location, key: str, options: ReadOptions) -> RawTable:
    options = replace(options, table=None, skip_rows=None, skip_footer=None, header=None)
    file, table = _open(location, options, [[key]], is_shared=False)
    if not isinstance(table, RawTable):
        raise FileError(f"{file} must hold one table, with a row per {key}.")
    return table


def _require_variables(data: Any, names: Iterable[str]) -> None:
    present = [*data, *getattr(data, "coords", ())]
    for name in names:
        if folded(name) not in map(folded, present):
            raise FileError(f"No column {name!r} was read.{suggestion(name, present)}")

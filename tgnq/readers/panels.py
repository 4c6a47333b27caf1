"""``read_panel``: a panel from the user's files."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from tgnq._util.checks import a_few, one_of, suggestion
from tgnq._util.files import PathLike, existing_file
from tgnq._util.wording import argument, option
from tgnq.errors import FileError, OptionError
from tgnq.readers.formats import open_file
from tgnq.readers.ids import parse_ids
from tgnq.readers.joins import join_table, merge_panels
from tgnq.readers.layouts import PanelReader
from tgnq.readers.matrix import Matrix
from tgnq.readers.planning import LAYOUTS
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
    _check_names(node, time, value, series)
    if layout is not None:
        one_of("layout", layout, LAYOUTS)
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
    listed, wanted = _chosen_columns(columns)
    reader = PanelReader(
        node, time, options, wanted, text_list("categorical", categorical), layout, series
    )

    data = _read_all(reader, path if isinstance(path, Mapping) else {value: path})
    for location, key in ((node_table, node), (time_table, time)):
        if location is not None:
            data = join_table(data, _side_table(location, key, options), key, reader)
    _require_variables(data, (*listed, *reader.categorical))
    if value != "y" and not isinstance(path, Mapping) and folded(value) not in map(folded, data):
        raise FileError(
            f"{option('value', value)} names the cells of a wide table, but the file names its "
            f"own variables: {a_few(data)}."
        )
    data.attrs["ignore_case"] = 1
    return data


def _check_names(node: object, time: object, value: object, series: object) -> None:
    for name, given in {"node": node, "time": time, "value": value}.items():
        if not isinstance(given, str) or not given.strip():
            raise OptionError(f"{argument(name)} must be the name of a column; got {given!r}.")
    if folded(node) == folded(time):
        raise OptionError(
            f"{argument('node')} and {argument('time')} must name different columns; both are "
            f"{node!r}."
        )
    if not isinstance(series, str | None):
        raise OptionError(f"{argument('series')} must be the name of a column; got {series!r}.")


def _chosen_columns(
    columns: Iterable[str] | Callable[[str], bool] | None,
) -> tuple[tuple[str, ...], Callable[[str], bool]]:
    """Return the columns that must be there, and a test of whether to read one."""
    if columns is None:
        return (), lambda _: True
    if callable(columns):
        return (), columns
    listed = text_list("columns", columns)
    chosen = set(map(folded, listed))
    return listed, lambda name: folded(name) in chosen


def _read_all(reader: PanelReader, files: Mapping[str, Location]) -> Any:
    if not files:
        raise OptionError(f"{argument('path')} must name at least one file.")
    parts = [
        _read_one(reader, location, str(name), len(files) > 1) for name, location in files.items()
    ]
    return parts[0] if len(parts) == 1 else merge_panels(parts, reader)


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
    return _panel_of_dataset(content, file, reader)


def _panel_of_dataset(dataset: Any, file: PathLike, reader: PanelReader) -> Any:
    if reader.layout or reader.series:
        raise FileError(
            f"{file} has dimensions, not rows and columns: it has no {argument('layout')} or "
            f"{argument('series')}."
        )
    dataset = _with_dimension(dataset, file, "node", reader.node)
    dataset = _with_dimension(dataset, file, "time", reader.time)
    for dim, labels in list(dataset.indexes.items()):
        if labels.dtype.kind in "OSU":  # netCDF 3 keeps text as bytes
            dataset[dim] = _parsed_labels(labels, f"{file}, dimension {dim!r}", dim, reader)
    dataset.attrs["layout"] = "netCDF dimensions"
    return dataset[[name for name in dataset.data_vars if reader.wanted(str(name))]]


def _with_dimension(dataset: Any, file: PathLike, role: str, name: str) -> Any:
    """Spell the dimension of nodes or of times as the user does."""
    found = [dim for dim in dataset.dims if folded(dim) == folded(name)]
    if not found:
        raise FileError(
            f"{file} has no dimension {name!r}; it has {a_few(dataset.dims)}. "
            f"Name the dimension of {role}s with {option(role, '...')}."
        )
    return dataset if name in found else dataset.rename({found[0]: name})


def _parsed_labels(labels: pd.Index, place: str, dim: str, reader: PanelReader) -> pd.Index:
    entries = Entries(pd.Series(labels), lambda _: place)
    return parse_times(entries, reader.options) if dim == reader.time else parse_ids(entries)[0]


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

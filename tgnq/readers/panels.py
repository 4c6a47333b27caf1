"""``read_panel``: a panel from the user's files."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from tgnq._util.checks import a_few, one_of, suggestion
from tgnq._util.files import PathLike, existing_file
from tgnq.errors import FileError, OptionError
from tgnq.readers.formats import open_file
from tgnq.readers.ids import as_text, parse_ids, unique
from tgnq.readers.layouts import LAYOUTS, PanelReader
from tgnq.readers.matrix import Matrix
from tgnq.readers.source import ReadOptions, kind_of, text_list
from tgnq.readers.table import Entries, Keys, Table, folded, tidy_text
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
    data = parts[0] if len(parts) == 1 else _merge(parts, reader)
    for location, key in ((node_table, node), (time_table, time)):
        if location is not None:
            data = _join(data, location, key, reader)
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
    if isinstance(content, Table):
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


def _merge(parts: list[Any], reader: PanelReader) -> pd.DataFrame:
    keys = [reader.node, reader.time]
    if not all(isinstance(part, pd.DataFrame) for part in parts):
        raise OptionError("A netCDF panel cannot be combined with other panels; read it alone.")
    if len({part[reader.node].dtype.kind for part in parts}) > 1:
        parts = [part.assign(**{reader.node: as_text(part[reader.node])}) for part in parts]
    # A column that holds one text in each file, such as the indicator's name, describes the file.
    names = Counter(name for part in parts for name in part.columns.drop(keys))
    titles = [
        name
        for name, count in names.items()
        if count > 1
        and all(
            part[name].dtype.kind == "O" and part[name].nunique() == 1
            for part in parts
            if name in part
        )
    ]
    merged, *others = (part.drop(columns=titles, errors="ignore") for part in parts)
    for part in others:
        for key in keys:
            if not part[key].isin(merged[key].unique()).any():
                raise FileError(
                    f"The files share no {key}: one has {a_few(merged[key].unique(), 3)}, "
                    f"another {a_few(part[key].unique(), 3)}."
                )
        shared = merged.columns.intersection(part.columns).drop(keys)
        merged = merged.merge(part, on=keys, how="outer", suffixes=("", "\0"))
        for name in shared:
            ours, theirs = merged[name].astype(object), merged.pop(f"{name}\0").astype(object)
            if (ours.notna() & theirs.notna() & (ours != theirs)).any():
                _refuse_shared_names(merged, [name], "Another file")
            merged[name] = ours.where(ours.notna(), theirs).infer_objects()
    merged.attrs["layout"] = " and ".join(dict.fromkeys(part.attrs["layout"] for part in parts))
    return merged


def _join(data: Any, location: Location, key: str, reader: PanelReader) -> Any:
    """Add the columns of a table with a row per node, or per time."""
    options = replace(reader.options, table=None, skip_rows=None, skip_footer=None, header=None)
    file, table = _open(location, options, [[key]], is_shared=False)
    if not isinstance(table, Table):
        raise FileError(f"{file} must hold one table, with a row per {key}.")
    position = 0 if table.find(key) is None and not table.names[0] else table.require(key)
    entries = table.column(position)
    codes, needed = pd.factorize(
        data[key] if isinstance(data, pd.DataFrame) else data.get_index(key)
    )
    if key == reader.node:
        labels, needed = as_text(parse_ids(entries)[0]), as_text(needed)
    else:
        labels = parse_times(entries, options)
        if isinstance(labels, pd.PeriodIndex) and isinstance(needed, pd.DatetimeIndex):
            needed = needed.tz_localize(None).to_period(labels.freq)
        elif isinstance(needed, pd.PeriodIndex) and isinstance(labels, pd.DatetimeIndex):
            labels = labels.tz_localize(None).to_period(needed.freq)
    rows = unique(entries, labels).get_indexer(needed)
    absent = rows < 0
    if key == reader.time and len(needed) > 1:
        absent[needed.argmin()] = False  # the first period only supplies lags
    if absent.any():
        fix = "Add the rows, with empty cells where values are unknown."
        if {labels.dtype.kind, needed.dtype.kind} == {"i", "M"}:
            fix = "If the numbers are a spreadsheet's dates, pass date_format='excel'."
        raise FileError(
            f"{table.source} has no row for {key} {a_few(map(tidy_text, needed[absent]))}; "
            f"it has {a_few(map(tidy_text, labels), 3)}. {fix}"
        )
    variables = reader.other_columns(table, [position])
    _refuse_shared_names(data, variables, table.source)
    for name, values in variables.items():
        column = pd.api.extensions.take(values, rows[codes], allow_fill=True)
        data[name] = column if isinstance(data, pd.DataFrame) else (key, column)
    return data


def _refuse_shared_names(data: Any, names: Iterable[str], source: str) -> None:
    shared = [name for name in names if name in data]
    if shared:
        raise FileError(
            f"{source} has {a_few(shared)}, which the panel has too. Rename or delete one of them, "
            "or list the variables to read with columns=[...]."
        )


def _require_variables(data: Any, names: Iterable[str]) -> None:
    present = [*data, *getattr(data, "coords", ())]
    for name in names:
        if folded(name) not in map(folded, present):
            raise FileError(f"No column {name!r} was read.{suggestion(name, present)}")

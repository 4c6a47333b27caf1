"""From the files named on the command line to a model's inputs."""

import os
import re
from argparse import Namespace
from collections.abc import Callable
from difflib import get_close_matches
from typing import Any

import pandas as pd

from tgnq.cli.flags import number
from tgnq.errors import FileError, OptionError
from tgnq.readers.formats import open_file
from tgnq.readers.ids import parse_ids
from tgnq.readers.layouts import PanelReader
from tgnq.readers.numbers import parse_variables
from tgnq.readers.panels import read_panel
from tgnq.readers.raw_table import RawTable, folded
from tgnq.readers.source import ReadOptions
from tgnq.readers.times import parse_times

_TABLE_FLAGS = ("skip_rows", "skip_footer", "header", "dayfirst", "date_format", "value_labels")
_RESPONSE_NAME = re.compile(r"([^\W\d]\w*)(?![\w.]|\s*\()")


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Return those of the named flags that the user gave."""
    values = {name: getattr(arguments, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def named(text: str) -> tuple[str | None, str]:
    """Split NAME=FILE, unless the whole is a file's name."""
    name, equals, file = text.partition("=")
    is_named = equals and name.isidentifier() and not os.path.exists(text)
    return (name, file) if is_named else (None, text)


def located(text: str) -> tuple[str, Any]:
    """Split FILE::TABLE."""
    file, colons, table = text.rpartition("::")
    return (file, table) if colons and not os.path.exists(text) else (text, None)


def input_files(arguments: Namespace) -> list[str]:
    """Return every file that the command reads."""
    single = given(arguments, "file", "node_table", "time_table", "row_groups", "col_groups")
    if getattr(arguments, "aggregate", None) not in (None, "sum", "mean"):
        single["aggregate"] = arguments.aggregate
    several = [text for texts in given(arguments, "data", "network").values() for text in texts]
    return [located(named(text)[1])[0] for text in (*single.values(), *several)]


def text_options(arguments: Namespace) -> dict[str, Any]:
    options = given(arguments, "encoding", "delimiter", "decimal")
    if options.get("delimiter") in ("tab", r"\t"):
        options["delimiter"] = "\t"
    return options


def _mentioned_in(formula: str | None, others: list[str]) -> Callable[[str], bool] | None:
    """Read only what the formula may use, so that a fault in another column does no harm."""
    if formula is None or re.search(r"(?<![\w)\]])\.(?!\w)", formula):
        return None  # "." stands for every column
    text = folded(" ".join([formula, *others]))
    words = re.findall(r"\w+", text)

    def is_mentioned(name: str) -> bool:
        name = folded(name)
        whole = re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text)
        # A name that the formula misspells is read too, so that the error can suggest it.
        return bool(whole or get_close_matches(name, words, n=1))

    return is_mentioned


def panel(arguments: Namespace, formula: str | None, node: str, time: str) -> Any:
    """Read ``--data`` and its tables."""
    files = [(name, located(file)) for name, file in map(named, arguments.data)]
    by_variable = {name: location for name, location in files if name}
    if len(files) > 1 and len(by_variable) < len(files):
        raise OptionError("To join several wide files, give each as --data VARIABLE=FILE.")
    response = _RESPONSE_NAME.search(formula or "y")
    tables = given(arguments, "node_table", "time_table")
    rows = given(arguments, "weights", "subset").values()
    options: dict[str, Any] = {
        **{name: located(text) for name, text in tables.items()},
        **given(arguments, "categorical", "missing", "series", *_TABLE_FLAGS),
        "layout": arguments.panel_layout,
        **text_options(arguments),
    }
    return read_panel(
        by_variable or {response[1] if response else "y": files[0][1]},
        node=node,
        time=time,
        columns=_mentioned_in(formula, [*(arguments.categorical or []), *rows]),
        **options,
    )


def step(arguments: Namespace) -> Any:
    """Return ``--freq``, as a number if it is one."""
    freq = arguments.freq
    return number(freq) if freq is not None and freq.replace(".", "", 1).isdecimal() else freq


def groups(arguments: Namespace, text: str, column: str, node: str) -> pd.Series:
    """Read known groups, or weights, from a table with a row per node."""
    file, sheet = located(text)
    options = ReadOptions(table=sheet, **text_options(arguments))
    table = open_file(file, options, [[node]])
    if not isinstance(table, RawTable):
        raise FileError(f"{file} must hold a table with the columns {node!r} and {column!r}.")
    key = table.require(node)
    position = 1 - key if len(table.names) == 2 else table.require(column)
    values = parse_variables(table, {column: table.column(position)}, options)[column]
    return pd.Series(values, index=parse_ids(table.column(key))[0])


def future_covariates(arguments: Namespace, formula: str | None, node: str, time: str) -> Any:
    """Read a forecast's ``--data``: a panel, or a table with a row per time."""
    file, sheet = located(arguments.data[0])
    dates = given(arguments, *_TABLE_FLAGS)
    options = ReadOptions(table=sheet, **dates, **text_options(arguments))
    table = open_file(file, options, [[node, time], [time]])
    if not isinstance(table, RawTable) or table.find(node) is not None or len(arguments.data) > 1:
        return panel(arguments, formula, node, time)
    position = table.require(time)
    categorical = arguments.categorical or []
    wanted = _mentioned_in(formula, categorical) or (lambda _: True)
    reader = PanelReader(node, time, options, wanted, tuple(categorical))
    times = parse_times(table.column(position), options)
    frame = pd.DataFrame({time: times} | reader.other_columns(table, [position]))
    frame.attrs["ignore_case"] = 1
    return frame

"""A table whose cells are not yet interpreted, and which knows where each came from."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time

import numpy as np
import pandas as pd

from tgnq._util.checks import a_few, suggestion
from tgnq._util.typing import Bools, Ints
from tgnq.data.edge_columns import plain_name
from tgnq.errors import FileError

TEXT = pd.StringDtype("pyarrow")
# Sets of column names, any one of which marks a row as the header.
Keys = Sequence[Collection[str]]
_NUMBER = re.compile(r"[-+−]?(?:\d+(?:[.,]\d*)*|[.,]\d+)(?:[eE][-+]?\d+)?")


def tidy_text(value: object) -> str:
    """Return a cell as trimmed text, with accents in their composed form."""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    elif isinstance(value, float | np.floating):
        if np.isnan(value):
            return ""
        value = int(value) if abs(float(value)) < 1e15 and value == int(value) else value
    elif isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return unicodedata.normalize("NFC", str(value).replace("\u200b", "").strip())


def folded(name: object) -> str:
    """Return a name without what may differ between two spellings of it."""
    return plain_name(tidy_text(name))


def holds_keys(row: Iterable[object], keys: Keys) -> bool:
    names = {folded(entry) for entry in row}
    return any(all(folded(name) in names for name in key) for key in keys)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_fraction(text: str) -> bool:
    """Whether the text is a number that no id or counter would be."""
    return is_number(text) and re.search(r"[.,]\d*[1-9]\d*$|[eE]-", text) is not None


def may_be_ids(texts: Sequence[str]) -> bool:
    return len(set(texts)) == len(texts) and not any(map(is_fraction, texts))


@dataclass(frozen=True)
class Entries:
    """A run of cells, and the words that locate each of them for the user."""

    values: pd.Series
    where: Callable[[int], str]

    def error(self, bad: Bools | int, problem: str) -> FileError:
        """Return an error that shows the first bad cell, then ``problem``."""
        position = bad if isinstance(bad, int) else int(np.argmax(bad))
        text = tidy_text(self.values.iloc[position])
        shown = repr(text if len(text) <= 60 else text[:57] + "...") if text else "an empty cell"
        return FileError(f"{self.where(position)}: {shown} {problem}")

    def distinct(self) -> tuple[Ints, "Entries"]:
        """Return each cell's code and the distinct cells as text, so that each is parsed once."""
        values = self.values
        if values.dtype == object:
            values = values.map(tidy_text)  # True and 1 must not become one value
        codes, uniques = pd.factorize(values, use_na_sentinel=False)
        merged, texts = pd.factorize(np.array([tidy_text(u) for u in uniques], dtype=object))
        codes = merged[codes]
        return codes, Entries(
            pd.Series(texts, dtype=object), lambda i: self.where(int(np.argmax(codes == i)))
        )


@dataclass(frozen=True)
class RawTable:
    """Named columns. Those of a text file hold text; other formats keep their own types."""

    source: str
    names: list[str]  # empty where a column has no header
    body: pd.DataFrame  # columns by position, indexed by the file's row numbers
    delimiter: str | None = None
    is_typed: bool = False  # the format stores names apart from data, so they are surely names
    has_header: bool = True  # if not, the names are V1, V2, ...
    has_row_per_time: bool = False  # by its format, as a time series has
    levels: tuple[list[str], list[str]] | None = None  # the rows of a header that has two
    comments: str = ""  # what the file says above the table
    cautions: Mapping[str, str] = field(default_factory=dict)  # for whoever uses these columns
    nodes: pd.DataFrame | None = None  # the attributes of a graph's nodes

    def without_header(self, rows: pd.DataFrame | None = None) -> "RawTable":
        """Return the table of a file whose first row is data; ``rows`` are all of them."""
        if rows is None:
            first = pd.DataFrame([self.names], [self.body.index[0] - 1], self.body.columns)
            rows = pd.concat([first.astype(self.body.dtypes), self.body])
        names = [f"V{j + 1}" for j in range(len(self.names))]
        return replace(self, names=names, body=rows, has_header=False)

    def texts(self, position: int) -> list[str]:
        return [tidy_text(entry) for entry in self.body.iloc[:, position]]

    def find(self, name: str) -> int | None:
        """Return the position of the column with this name, in any letter case."""
        matches = [j for j, own in enumerate(self.names) if own == name] or [
            j for j, own in enumerate(self.names) if folded(own) == folded(name)
        ]
        if len(matches) > 1:
            raise FileError(f"{self.source} has more than one column {name!r}. Rename one.")
        return matches[0] if matches else None

    def require(self, name: str, fix: str = "") -> int:
        position = self.find(name)
        if position is None:
            raise self.lacks(name, fix)
        return position

    def lacks(self, name: str, fix: str = "") -> FileError:
        named = [own[:40] for own in self.names if own]
        return FileError(
            f"{self.source} has no column {name!r}; its columns are {a_few(named, 8) or 'unnamed'}."
            f"{suggestion(name, named)} {fix}".rstrip()
        )

    def column(self, position: int) -> Entries:
        return self.block([position])

    def block(self, positions: Sequence[int]) -> Entries:
        """Return several columns as one run, column after column."""
        columns = [self.body.iloc[:, j] for j in positions]
        if len({str(column.dtype) for column in columns}) > 1:
            columns = [column.astype(object) for column in columns]

        def where(i: int) -> str:
            j, row = positions[i // len(self.body)], self.body.index[i % len(self.body)]
            return f"{self.source}, row {row}, column {self.names[j] or j + 1!r}"

        return Entries(pd.concat(columns, ignore_index=True), where)

    def headers(self, positions: Sequence[int], texts: Sequence[str] | None = None) -> Entries:
        """Return column names (or parts of them) as cells: some files keep ids or times there."""
        values = [self.names[j] for j in positions] if texts is None else texts
        return Entries(
            pd.Series(values, dtype=object),
            lambda i: f"{self.source}, header of column {positions[i] + 1}",
        )


def table_of_frame(frame: pd.DataFrame, source: str) -> RawTable:
    """Wrap a frame from a format with types; an index that says something becomes columns."""
    columns = frame.columns
    frame = _with_index_as_columns(frame.set_axis(columns.get_level_values(-1), axis=1))
    if frame.empty:
        raise FileError(f"{source} has no rows of data.")
    body = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1))
    table = RawTable(source, list(map(tidy_text, frame.columns)), body, is_typed=True)
    if columns.nlevels != 2 or len(columns) + 1 != frame.shape[1]:
        return table
    upper, lower = (
        [*map(tidy_text, [level.name, *level])] for level in map(columns.get_level_values, (0, 1))
    )
    return replace(table, levels=(upper, lower))


def _with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    index = frame.index
    only_counts = not any(index.names) and pd.api.types.is_integer_dtype(index.dtype)
    is_repeated = all(name and name in frame.columns for name in index.names)
    if only_counts or is_repeated:
        return frame
    return frame.reset_index(names=[name or "" for name in index.names], allow_duplicates=True)

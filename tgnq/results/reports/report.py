"""Objects that print, show in Jupyter and export."""

from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from tgnq._util.checks import flag, one_of
from tgnq.errors import OptionError
from tgnq.results.reports.tables import sheets
from tgnq.results.reports.tables.document import Digits, Document, Entry, Number, Table
from tgnq.results.reports.tables.html import to_html
from tgnq.results.reports.tables.latex import to_latex
from tgnq.results.reports.tables.markdown import to_markdown
from tgnq.results.reports.tables.text import to_text
from tgnq.storage.atomic import replacing


class Exportable:
    """The export methods of anything that has a layout and a table of numbers."""

    def _document(self) -> Document:
        raise NotImplementedError

    def _numbers(self) -> pd.DataFrame:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()

    def as_text(self) -> str:
        """Return plain text."""
        return to_text(self._document())

    def as_markdown(self) -> str:
        """Return Markdown with pipe tables."""
        return to_markdown(self._document())

    def as_html(self) -> str:
        """Return an HTML fragment with its own style."""
        return to_html(self._document())

    def as_latex(self, *, standalone: bool = False) -> str:
        """Return LaTeX with booktabs tables.

        Parameters
        ----------
        standalone : bool, default False
            Write a whole document, with its preamble.
        """
        return to_latex(self._document(), flag("standalone", standalone))

    def as_csv(self) -> str:
        """Return the numbers as one table, at full precision."""
        return sheets.to_csv(self._numbers())

    def export(self, path: str | PathLike[str]) -> None:
        """Write a file in UTF-8, replacing any there once the new one is whole.

        Parameters
        ----------
        path : path
            Its suffix sets the format: .txt, .md, .html, .tex, .csv or .xlsx.
        """
        if not isinstance(path, str | PathLike):
            raise OptionError(f"path must be a file name; got {path!r}.")
        writers = {
            ".txt": lambda: self.as_text() + "\n",
            ".md": self.as_markdown,
            ".html": lambda: '<!DOCTYPE html>\n<meta charset="utf-8">\n' + self.as_html(),
            ".tex": self.as_latex,
            ".csv": self.as_csv,
        }
        target = Path(path).expanduser()
        suffix = one_of("The file's suffix", target.suffix.lower(), [*writers, ".xlsx"])
        with replacing(target) as file:
            if suffix == ".xlsx":
                file.write(sheets.to_excel(self._numbers()))
            else:
                file.write(writers[suffix]().encode("utf-8"))


class Report(Exportable):
    """A summary or a comparison: print it, or export it with the ``as_*`` methods."""

    def __init__(self, document: Document, numbers: pd.DataFrame) -> None:
        self._layout, self._frame = document, numbers

    def _document(self) -> Document:
        return self._layout

    def _numbers(self) -> pd.DataFrame:
        return self._frame

    @property
    def tables(self) -> list["Report"]:
        """Each table as a report of its own, whose CSV holds the entries as printed."""
        return [
            Report(
                Document("", (), [table], [table.legend] if table.legend else []), _printed(table)
            )
            for table in self._layout.tables
        ]

    def to_frame(self) -> pd.DataFrame:
        """Return the numbers that ``as_csv`` writes."""
        return self._frame.copy()


def _printed(table: Table) -> pd.DataFrame:
    def text(entry: Entry) -> str:
        if isinstance(entry, Number):
            return f"{entry.text}{entry.mark} {entry.error}".rstrip()
        return entry if isinstance(entry, str) else entry.text

    rows = [[text(entry) for entry in row] for row in table.rows]
    return pd.DataFrame(rows, columns=[text(entry) for entry in table.header])


class ReportFrame(pd.DataFrame, Exportable):
    """A DataFrame that also has the ``as_*`` methods and ``export``; its slices do too."""

    _metadata: ClassVar[list[str]] = ["_title"]
    _title = ""

    @classmethod
    def _titled(cls, title: str, frame: pd.DataFrame) -> "ReportFrame":
        titled = cls(frame)
        titled._title = title
        return titled

    @property
    def _constructor(self) -> Any:
        return ReportFrame

    def _numbers(self) -> pd.DataFrame:
        unlabelled = isinstance(self.index, pd.RangeIndex) and self.index.name is None
        return pd.DataFrame(self).reset_index(drop=unlabelled, allow_duplicates=True)

    def _document(self) -> Document:
        flat = self._numbers()
        stubs = flat.shape[1] - self.shape[1]
        columns = [_entries(flat.iloc[:, j], j < stubs) for j in range(flat.shape[1])]
        header = [str(name) for name in flat.columns]
        spanner = str(self.columns.name or "") if stubs else ""
        rows = list(zip(*columns, strict=True))
        return Document("", tables=[Table(self._title, header, [rows], stubs, spanner)])


def _entries(column: pd.Series, is_label: bool) -> list[Entry]:
    if is_label or column.dtype.kind not in "iuf":
        return ["" if pd.isna(value) is True else str(value) for value in column]
    write = Digits.fitting(column.dropna()) if column.dtype.kind == "f" else str
    return ["" if pd.isna(value) else Number(write(value)) for value in column]

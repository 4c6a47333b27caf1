"""Markdown with pipe tables."""

import re
from collections.abc import Iterable
from html.entities import codepoint2name

from tgnq.results.reports.tables.document import (
    Document,
    Entry,
    Number,
    Spread,
    Symbol,
    Table,
    one_line,
)

_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "$": "&#36;", "~": "&#126;"}
# Greek letters and signs are entities, so that a Windows console can print the source.
_ENTITIES |= {chr(code): f"&{name};" for code, name in codepoint2name.items() if code >= 0x370}
_ESCAPES = str.maketrans({c: "\\" + c for c in "\\`*_[]|"} | _ENTITIES)
_RULES = {"l": ":---", "c": ":---:", "r": "---:"}


def to_markdown(document: Document) -> str:
    parts = [f"**{_escape(document.title)}**"] if document.title else []
    if document.facts:
        parts.append("\n".join(f"- {name}: {_escape(value)}" for name, value in document.facts))
    for table in document.tables:
        parts += [f"**{_escape(table.title)}**", _grid(table)]
    if document.notes:
        numbered = (f"{i}. {_escape(note)}" for i, note in enumerate(document.notes, 1))
        parts += ["**Notes**", "\n".join(numbered)]
    return "\n\n".join(parts) + "\n"


def _grid(table: Table) -> str:
    header = [_entry(entry) for entry in table.header]
    if table.spanner:
        # Pipe tables have no spanning cells.
        header[table.stubs] = f"{_escape(table.spanner)}: {header[table.stubs]}"
    rules = (_RULES[align] for align in table.alignments())
    return "\n".join([_line(header), _line(rules), *(_line(map(_entry, r)) for r in table.rows)])


def _line(entries: Iterable[str]) -> str:
    return f"| {' | '.join(entries)} |"


def _entry(entry: Entry) -> str:
    if isinstance(entry, Symbol):
        return _escape(entry.unicode)
    if isinstance(entry, Number):
        return f"{entry.text}{_escape(entry.mark)} {entry.error}".rstrip()
    return entry.text if isinstance(entry, Spread) else _escape(entry)


def _escape(text: str) -> str:
    # An underscore between letters is never emphasis, and reads better bare.
    return re.sub(r"(?<=[^\W_])\\_(?=[^\W_])", "_", one_line(text).translate(_ESCAPES))

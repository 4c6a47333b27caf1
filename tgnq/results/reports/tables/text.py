"""Plain text for a console."""

import re
import textwrap
from collections.abc import Sequence
from unicodedata import combining, east_asian_width

from tgnq.results.reports.tables.document import Document, Entry, Number, Table, one_line

LEAST_WIDTH, MOST_PROSE_WIDTH = 88, 104
GAP = "  "


def to_text(document: Document) -> str:
    grids = [_grid(table) for table in document.tables]
    widest = max((_width(line) for grid in grids for line in grid), default=0)
    width = min(max(widest, LEAST_WIDTH), MOST_PROSE_WIDTH)
    parts = []
    if document.title:
        rule = "=" * width
        facts = [*_facts(document, width), rule] if document.facts else []
        parts.append([document.title.center(width), rule, *facts])
    for table, grid in zip(document.tables, grids, strict=True):
        parts.append([one_line(table.title), *grid])
    if document.notes:
        # Spelled out, so that a console with no Greek can print them.
        spelled = (re.sub(r"\bτ\b", "tau", note) for note in document.notes)
        notes = [_wrap(note, width, f"[{i}] ") for i, note in enumerate(spelled, 1)]
        parts.append(["Notes", *(line for note in notes for line in note)])
    return "\n\n".join("\n".join(line.rstrip() for line in part) for part in parts)


def _wrap(text: str, width: int, lead: str = "") -> list[str]:
    return textwrap.wrap(
        one_line(text),
        width,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _facts(document: Document, width: int) -> list[str]:
    indent = max(len(name) for name, _ in document.facts) + 2
    lines = []
    for row in document.fact_rows():
        leads = [(f"{name}:".ljust(indent), value) for name, value in row if name]
        if len(row) == 1:
            lines += _wrap(leads[0][1], width, leads[0][0])
        else:
            lines.append("".join(_pad(a + one_line(b), width // 2, "l") for a, b in leads))
    return lines


def _grid(table: Table) -> list[str]:
    rows, columns, headings = table.rows, [], table.heading_alignments()
    for j, align in enumerate(table.alignments()):
        texts = [*_column([table.header[j]]), *_column([row[j] for row in rows])]
        width = max(map(_width, texts))
        heading = _pad(texts[0], width, headings[j])
        columns.append([heading, *(_pad(text, width, align) for text in texts[1:])])
    header, *body = (GAP.join(entries) for entries in zip(*columns, strict=True))
    rule = "-" * _width(header)
    lines = [rule]
    if table.spanner:
        stub = sum(_width(column[0]) + len(GAP) for column in columns[: table.stubs])
        lines.append(" " * stub + table.spanner.center(len(rule) - stub))
    lines += [header, rule]
    start = 0
    for block in table.blocks:
        lines += [*body[start : start + len(block)], rule]
        start += len(block)
    return lines


def _column(entries: Sequence[Entry]) -> list[str]:
    """Write the entries so that digits, marks and standard errors each line up."""
    numbers = [entry for entry in entries if isinstance(entry, Number)]
    digits = max((len(number.text) for number in numbers), default=0)
    marks = max((len(number.mark) for number in numbers), default=0)
    errors = max((len(number.error) + 1 for number in numbers if number.error), default=0)

    def write(entry: Entry) -> str:
        if isinstance(entry, Number):
            return entry.text.rjust(digits) + entry.mark.ljust(marks) + entry.error.rjust(errors)
        return one_line(entry if isinstance(entry, str) else entry.text)

    return [write(entry) for entry in entries]


def _width(text: str) -> int:
    """Count console columns: a Chinese character takes two."""
    if text.isascii():
        return len(text)
    return sum(0 if combining(c) else 2 if east_asian_width(c) in "WF" else 1 for c in text)


def _pad(text: str, width: int, align: str) -> str:
    room = width - _width(text)
    left = {"l": 0, "c": (room + 1) // 2, "r": room}[align]
    return " " * left + text + " " * (room - left)

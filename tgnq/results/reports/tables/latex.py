"""LaTeX tables that need no package but booktabs."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil

from tgnq.results.reports.tables.document import (
    Document,
    Entry,
    Number,
    Spread,
    Symbol,
    Table,
    runs,
)
from tgnq.results.reports.tables.latex_text import escape, missing_glyphs

MOST_ROWS = 42  # a float cannot break across pages
# Each size, with about how many characters fill the article class's line at that size.
SIZES = {r"\small": 74, r"\footnotesize": 84, r"\scriptsize": 100}
LONGEST_UNWRAPPED = 40


def to_latex(document: Document, standalone: bool = False) -> str:
    """Return a float for each table; the notes go under the first, as floats drift apart."""
    tables = [
        page for table in document.tables for part in _columns(table) for page in _pages(part)
    ]
    notes = [note for note in document.notes if not any(note in t.legend for t in tables)]
    if notes and not document.facts:
        tables[0] = replace(tables[0], legend=" ".join([*notes, tables[0].legend]))
    floats = [_facts(document, notes)] if document.facts else []
    floats += map(_float, tables)
    # LaTeX holds only so many floats that wait for a page.
    body = "".join(
        part + ("\n\\clearpage\n\n" if i % 12 == 0 else "\n\n") for i, part in enumerate(floats, 1)
    )
    body = (missing_glyphs(body) + body).rstrip() + "\n"
    if not standalone:
        return "% Needs \\usepackage{booktabs}.\n" + body
    preamble = "\\documentclass{article}\n\\usepackage{booktabs}\n"
    return f"{preamble}\\begin{{document}}\n{body}\\end{{document}}\n"


def _facts(document: Document, notes: list[str]) -> str:
    lines = [r"\footnotesize", _opening(1.0, "llll"), r"\toprule"]
    for row in document.fact_rows():
        entries = [escape(text) for fact in row for text in fact]
        entries = [re.sub(r"^-(?=[\d.]+$)", "$-$", entry) for entry in entries]
        if len(row) == 1:
            entries[1] = f"\\multicolumn{{3}}{{p{{0.74\\linewidth}}@{{}}}}{{{entries[1]}}}"
        lines.append(" & ".join(entries) + r" \\")
    return _closed(document.title, lines, 1.0, " ".join(notes))


def _opening(share: float, specs: str) -> str:
    return (
        f"\\begin{{tabular*}}{{{share:.2f}\\linewidth}}{{@{{\\extracolsep{{\\fill}}}}{specs}@{{}}}}"
    )


def _closed(title: str, lines: list[str], share: float, note: str) -> str:
    start = [r"\begin{table}[!htbp]", r"\centering", f"\\caption{{{escape(title)}}}\\smallskip"]
    end = [r"\bottomrule", r"\end{tabular*}"]
    if note:
        box = f"\\parbox{{{share:.2f}\\linewidth}}"
        end.append(f"\\par\\smallskip{box}{{\\scriptsize\\textit{{Notes:}} {escape(note)}}}")
    return "\n".join([*start, *lines, *end, r"\end{table}"])


def _widths(table: Table) -> list[int]:
    """Estimate each column's width in characters, with the gap after it."""
    return [max(map(_length, column)) + 1 for column in zip(table.header, *table.rows, strict=True)]


def _columns(table: Table) -> Iterator[Table]:
    """Split a table that is too wide at any size, repeating its stubs."""
    widths, stubs = [min(w, LONGEST_UNWRAPPED) for w in _widths(table)], table.stubs
    room = max(max(SIZES.values()) - sum(widths[:stubs]), 1)
    n_parts, n_columns = ceil(sum(widths[stubs:]) / room), len(widths) - stubs
    if n_parts <= 1:
        yield table
        return
    for i, part in enumerate(runs(n_columns, ceil(n_columns / n_parts))):
        header = [*table.header[:stubs], *table.header[stubs:][part]]
        blocks = [[[*row[:stubs], *row[stubs:][part]] for row in block] for block in table.blocks]
        yield replace(table, header=header, blocks=blocks, title=_continued(table.title, i))


def _continued(title: str, part: int) -> str:
    return title.removesuffix(" (continued)") + " (continued)" if part else title


def _pages(table: Table) -> Iterator[Table]:
    """Split a long table, between blocks where they are short enough."""
    pages: list[list[Sequence[Sequence[Entry]]]] = [[]]
    for block in table.blocks:
        for start in range(0, len(block), MOST_ROWS):
            piece = block[start : start + MOST_ROWS]
            if sum(map(len, pages[-1])) + len(piece) > MOST_ROWS:
                pages.append([])
            pages[-1].append(piece)
    for i, blocks in enumerate(pages):
        yield replace(table, blocks=blocks, title=_continued(table.title, i))


def _float(table: Table) -> str:
    aligns, rows, widths = table.alignments(), table.rows, _widths(table)
    size = next((name for name, most in SIZES.items() if sum(widths) <= most), r"\scriptsize")
    share = min(max(1.3 * sum(widths) / SIZES[size], 0.6), 1.0)
    specs = "".join(
        r"p{0.35\linewidth}" if align == "l" and width > LONGEST_UNWRAPPED else align
        for align, width in zip(aligns, widths, strict=True)
    )
    marks = [
        max((len(entry.mark) for entry in column if isinstance(entry, Number)), default=0)
        for column in zip(table.header, *rows, strict=True)
    ]
    lines = [size + r"\setlength{\tabcolsep}{2pt}", _opening(share, specs), r"\toprule"]
    if table.spanner:
        span = f"\\multicolumn{{{len(aligns) - table.stubs}}}{{c}}{{{escape(table.spanner)}}}"
        lines += ["& " * table.stubs + span + r" \\"]
        lines += [f"\\cmidrule{{{table.stubs + 1}-{len(aligns)}}}"]
    headings = (
        _entry(entry) if own == align else f"\\multicolumn{{1}}{{{own}}}{{{_entry(entry)}}}"
        for entry, own, align in zip(table.header, table.heading_alignments(), aligns, strict=True)
    )
    lines.append(" & ".join(headings) + r" \\")
    for block in table.blocks:
        lines.append(r"\midrule")
        for row in block:
            spread = any(isinstance(entry, Spread) for entry in row)
            entries = map(_entry, row, marks, aligns)
            lines.append(" & ".join(entries) + (r" \\[2pt]" if spread else r" \\"))
    return _closed(table.title, lines, share, table.legend)


def _length(entry: Entry) -> int:
    if isinstance(entry, Number):
        return len(entry.text) + len(entry.mark) + len(entry.error)
    return len(entry.text) if not isinstance(entry, str) else round(1.1 * len(entry))


def _entry(entry: Entry, marks: int = 0, align: str = "l") -> str:
    """Write an entry of a column whose longest mark has ``marks`` characters."""
    if isinstance(entry, Symbol):
        return entry.latex
    if isinstance(entry, Spread):
        return f"${_digits(entry.text)}$"
    if not isinstance(entry, Number):
        return escape(entry)
    if not any(c.isdigit() for c in entry.text):
        return escape(entry.text)
    if align == "c":
        # Sign and marks hang outside, so that the digits stay centred on one another.
        sign = r"\llap{$-$}" if entry.text.startswith("-") else ""
        mark = f"\\rlap{{$^{{{entry.mark}}}$}}" if entry.mark else ""
        return f"{sign}${_digits(entry.text.removeprefix('-'))}${mark}"
    room = f"\\phantom{{{'*' * (marks - len(entry.mark))}}}" if marks > len(entry.mark) else ""
    raised = f"^{{{entry.mark}{room}}}" if marks else ""
    return f"${{{_digits(entry.text)}}}{raised}$" + (entry.error and f" ${_digits(entry.error)}$")


def _digits(text: str) -> str:
    text = re.sub(r"e([+-]\d+)", lambda power: f"{{\\times}}10^{{{int(power[1])}}}", text)
    return re.sub(r"(?<=\d),(?=\d)", "{,}", text).replace("%", r"\%")

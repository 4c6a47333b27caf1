"""LaTeX tables that need no package but booktabs."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tgnq.results.render.cells import Cell, Document, Number, Spread, Symbol, Table
from tgnq.results.render.latex_text import escape, missing_glyphs

MOST_ROWS = 42  # a float cannot break across pages
# Each size, with about how many characters fill the article class's line at that size.
SIZES = ((r"\small", 76), (r"\footnotesize", 90))


def to_latex(document: Document, standalone: bool = False) -> str:
    floats = [_facts(document)] if document.facts else []
    floats += [_float(part) for table in document.tables for part in _pages(table)]
    if document.notes:
        notes = (f"({i})~{escape(note)}" for i, note in enumerate(document.notes, 1))
        floats.append("{\\footnotesize\\noindent\\textit{Notes.}\n" + "\n".join(notes) + "\\par}")
    # LaTeX holds only so many floats that wait for a page.
    body = "".join(
        part + ("\n\\clearpage\n\n" if i % 12 == 0 else "\n\n") for i, part in enumerate(floats, 1)
    )
    body = (missing_glyphs(body) + body).rstrip() + "\n"
    if not standalone:
        return "% Needs \\usepackage{booktabs}.\n" + body
    preamble = "\\documentclass{article}\n\\usepackage{booktabs}\n"
    return f"{preamble}\\begin{{document}}\n{body}\\end{{document}}\n"


def _facts(document: Document) -> str:
    rows = [f"{escape(name)} & {escape(value)} \\tabularnewline" for name, value in document.facts]
    rows = [row.replace(" & ", " & \\raggedright ", 1) for row in rows]
    tabular = [r"\begin{tabular}{@{}lp{0.68\linewidth}@{}}", r"\toprule", *rows, r"\bottomrule"]
    return _wrapped(document.title, [r"\small", *tabular, r"\end{tabular}"])


def _wrapped(title: str, lines: list[str]) -> str:
    opening = [r"\begin{table}[!htbp]", r"\centering", f"\\caption{{{escape(title)}}}\\smallskip"]
    return "\n".join([*opening, *lines, r"\end{table}"])


def _pages(table: Table) -> Iterator[Table]:
    """Split a long table, between blocks where they are short enough."""
    pages: list[list[Sequence[Sequence[Cell]]]] = [[]]
    for block in table.blocks:
        for start in range(0, len(block), MOST_ROWS):
            piece = block[start : start + MOST_ROWS]
            if sum(map(len, pages[-1])) + len(piece) > MOST_ROWS:
                pages.append([])
            pages[-1].append(piece)
    for i, blocks in enumerate(pages):
        yield replace(table, blocks=blocks, title=table.title + (" (continued)" if i else ""))


def _float(table: Table) -> str:
    aligns, rows = table.alignments(), table.rows
    widths = [max(_length(row[j]) for row in [table.header, *rows]) for j in range(len(aligns))]
    length = sum(widths) + len(widths)
    size = next((name for name, most in SIZES if length <= most), r"\scriptsize")
    # Long prose wraps in the room that the other columns leave.
    specs = [
        r"p{0.3\linewidth}" if align == "l" and width > 40 else align
        for align, width in zip(aligns, widths, strict=True)
    ]
    marks = [
        max((len(cell.mark) for cell in column if isinstance(cell, Number)), default=0)
        for column in zip(table.header, *rows, strict=True)
    ]
    lines = [
        size + r"\setlength{\tabcolsep}{2pt}",
        r"\begin{tabular*}{\linewidth}{@{\extracolsep{\fill}}" + "".join(specs) + "@{}}",
        r"\toprule",
    ]
    if table.spanner:
        span = f"\\multicolumn{{{len(aligns) - table.stubs}}}{{c}}{{{escape(table.spanner)}}}"
        lines += ["& " * table.stubs + span + r" \\"]
        lines += [f"\\cmidrule{{{table.stubs + 1}-{len(aligns)}}}"]
    headings = (
        f"\\multicolumn{{1}}{{c}}{{{_cell(cell)}}}" if mark else _cell(cell)
        for cell, mark in zip(table.header, marks, strict=True)
    )
    lines.append(" & ".join(headings) + r" \\")
    for block in table.blocks:
        lines.append(r"\midrule")
        for row in block:
            spread = any(isinstance(cell, Spread) for cell in row)
            cells = map(_cell, row, marks, aligns)
            lines.append(" & ".join(cells) + (r" \\[2pt]" if spread else r" \\"))
    lines += [r"\bottomrule", r"\end{tabular*}"]
    if table.note:
        lines.append(
            f"\\par\\smallskip\\parbox{{\\linewidth}}{{\\scriptsize {escape(table.note)}}}"
        )
    return _wrapped(table.title, lines)


def _length(cell: Cell) -> int:
    if isinstance(cell, Number):
        return len(cell.text) + len(cell.mark) + len(cell.error)
    return len(cell if isinstance(cell, str) else cell.text)


def _cell(cell: Cell, marks: int = 0, align: str = "l") -> str:
    """Write a cell of a column whose longest mark has ``marks`` characters."""
    if isinstance(cell, Symbol):
        return cell.latex
    if isinstance(cell, Spread):
        return f"${_digits(cell.text)}$"
    if not isinstance(cell, Number):
        return escape(cell)
    if not any(c.isdigit() for c in cell.text):
        return escape(cell.text)
    if align == "c":
        # Sign and marks hang outside, so that the digits stay centred on one another.
        sign = r"\llap{$-$}" if cell.text.startswith("-") else ""
        mark = f"\\rlap{{$^{{{cell.mark}}}$}}" if cell.mark else ""
        return f"{sign}${_digits(cell.text.removeprefix('-'))}${mark}"
    room = f"\\phantom{{{'*' * (marks - len(cell.mark))}}}" if marks > len(cell.mark) else ""
    raised = f"^{{{cell.mark}{room}}}" if marks else ""
    return f"${{{_digits(cell.text)}}}{raised}$" + (cell.error and f" ${_digits(cell.error)}$")


def _digits(text: str) -> str:
    text = re.sub(r"e([+-]\d+)", lambda power: f"{{\\times}}10^{{{int(power[1])}}}", text)
    return re.sub(r"(?<=\d),(?=\d)", "{,}", text).replace("%", r"\%")

"""HTML for notebooks and web pages. Colours are inherited, so dark themes work."""

from html import escape

from tgnq.results.reports.tables.document import Document, Entry, Number, Spread, Symbol, Table

_STYLE = """<style>
div.tgnq { max-width: 62em; overflow-x: auto; }
div.tgnq table { border-collapse: collapse; margin: 0 0 1.2em; table-layout: auto;
  border-top: 2px solid; border-bottom: 2px solid; font-variant-numeric: tabular-nums; }
div.tgnq table caption { caption-side: top; text-align: left; font-weight: bold;
  padding: .3em 0; white-space: nowrap; color: inherit; }
div.tgnq table tbody { border-top: 1px solid; }
div.tgnq table tbody tr { background: none; }
div.tgnq table th, div.tgnq table td { padding: .15em .8em; white-space: nowrap; border: 0; }
div.tgnq table tbody th { font-weight: normal; vertical-align: top; }
div.tgnq table .l { text-align: left; }
div.tgnq table .c { text-align: center; }
div.tgnq table .r { text-align: right; }
div.tgnq table.facts td { white-space: normal; }
div.tgnq table .spread { font-size: 85%; opacity: .75; }
div.tgnq .mark { display: inline-block; width: 0; font-size: 75%; vertical-align: top;
  text-align: left; padding: 0; background: none; }
div.tgnq .error { margin-left: 1.6em; opacity: .75; }
div.tgnq table.facts tbody th { font-weight: bold; }
div.tgnq ol { font-size: 90%; }
</style>"""


def to_html(document: Document) -> str:
    # The last two classes stop notebooks from reading "$a$" in a label as mathematics.
    lines = ['<div class="tgnq tex2jax_ignore mathjax_ignore">', _STYLE]
    if document.facts:
        lines.append(f'<table class="facts"><caption>{escape(document.title)}</caption>')
        for row in document.fact_rows():
            span = ' colspan="3"' if len(row) == 1 else ""
            entries = (
                f'<th class="l">{escape(name)}</th><td class="l"{span}>{escape(value)}</td>'
                for name, value in row
            )
            lines.append(f"<tr>{''.join(entries)}</tr>")
        lines.append("</table>")
    for table in document.tables:
        lines += _grid(table)
    if document.notes:
        lines += ["<ol>", *(f"<li>{escape(note)}</li>" for note in document.notes), "</ol>"]
    return "\n".join([*lines, "</div>"]) + "\n"


def _grid(table: Table) -> list[str]:
    aligns = table.alignments()
    lines = [f"<table><caption>{escape(table.title)}</caption><thead>"]
    if table.spanner:
        lines.append(
            f'<tr><td colspan="{table.stubs}"></td><th class="c" '
            f'colspan="{len(aligns) - table.stubs}">{escape(table.spanner)}</th></tr>'
        )
    headings = (
        f'<th class="{align}" scope="col">{_entry(entry)}</th>'
        for entry, align in zip(table.header, table.heading_alignments(), strict=True)
    )
    lines.append(f"<tr>{''.join(headings)}</tr></thead>")
    for block in table.blocks:
        lines.append("<tbody>")
        for row in block:
            entries = (
                f'<th class="l" scope="row">{_entry(entry)}</th>'
                if j < table.stubs
                else f'<td class="{aligns[j]}">{_entry(entry)}</td>'
                for j, entry in enumerate(row)
            )
            lines.append(f"<tr>{''.join(entries)}</tr>")
        lines.append("</tbody>")
    return [*lines, "</table>"]


def _entry(entry: Entry) -> str:
    if isinstance(entry, Symbol):
        return escape(entry.unicode)
    if isinstance(entry, Spread):
        return f'<span class="spread">{_digits(entry.text)}</span>'
    if isinstance(entry, Number):
        mark = f'<span class="mark">{entry.mark}</span>' if entry.mark else ""
        error = f' <span class="error">{_digits(entry.error)}</span>' if entry.error else ""
        return _digits(entry.text) + mark + error
    return escape(entry)


def _digits(text: str) -> str:
    return escape(text).replace("-", "&minus;")

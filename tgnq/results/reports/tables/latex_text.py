"""Arbitrary text, made safe for LaTeX."""

import re
import unicodedata

from tgnq.results.reports.tables.document import one_line

_ESCAPES = str.maketrans(
    {c: "\\" + c for c in "&%$#_{}"}
    # After a row's closing \\, a bare [ or * would be read as its argument.
    | {c: f"{{{c}}}" for c in "[]*"}
    # The default font encoding has no place for these.
    | {c: f"{{\\fontencoding{{T1}}\\selectfont {c}}}" for c in '"«»‹›„‚ÐðÞþĄąĘęĮįŲųǪǫĐđŊŋ'}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"$\sim$",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "−": "$-$",
        "≤": r"$\leq$",
        "≥": r"$\geq$",
    }
)
_LONE_GREEK = re.compile(r"(?<!\w)[αβγθνρτ](?!\w)")


def escape(text: str) -> str:
    text = unicodedata.normalize("NFC", one_line(text)).translate(_ESCAPES)
    text = re.sub(r"-(?=-)", "-{}", text)
    return _LONE_GREEK.sub(lambda c: f"$\\{unicodedata.name(c[0]).split()[-1].lower()}$", text)


def missing_glyphs(source: str) -> str:
    """Return lines that make pdfLaTeX print the code point of a character it cannot set.

    Without them it stops at the first Chinese label. They do nothing under XeLaTeX or
    LuaLaTeX, or once a package has set the character up.
    """
    lines = []
    for c in sorted({c for c in source if ord(c) > 255}):
        name = f"u8:\\detokenize{{{c}}}\\endcsname"
        lines.append(
            f"\\ifcsname {name}\\else\\expandafter\\gdef\\csname {name}{{(U+{ord(c):04X})}}\\fi"
        )
    return "\n".join([r"\ifdefined\CJK\else", *lines, "\\fi\n"]) if lines else ""

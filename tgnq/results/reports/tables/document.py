"""The parts of a report, free of any output format.

A plain ``str`` may come from the user's data, so every writer escapes it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

LONGEST_PAIRED_FACT = 27
STAR_LEVELS = (0.1, 0.05, 0.01)
STAR_LEGEND = "* p < 0.1, ** p < 0.05, *** p < 0.01."


@dataclass(frozen=True)
class Symbol:
    """Notation. ``text`` is ASCII, so that a summary prints on any console."""

    text: str
    unicode: str
    latex: str


@dataclass(frozen=True)
class Number:
    """Formatted digits with a raised mark, and a standard error on the same line if any."""

    text: str
    mark: str = ""
    error: str = ""


@dataclass(frozen=True)
class Spread:
    """A standard error or an interval, set under its estimate."""

    text: str


Entry = str | Symbol | Number | Spread


@dataclass(frozen=True)
class Table:
    """Blocks of rows under a header; the first ``stubs`` columns label the rows."""

    title: str
    header: Sequence[Entry]
    blocks: Sequence[Sequence[Sequence[Entry]]]
    stubs: int = 1
    spanner: str = ""  # a heading over the columns after the stubs
    legend: str = ""  # what a reader needs if the table stands alone

    @property
    def rows(self) -> list[Sequence[Entry]]:
        return [row for block in self.blocks for row in block]

    def alignments(self) -> str:
        """Return l, c or r by column: words left, numbers right, or centred on their spreads."""
        rows, letters = self.rows, ""
        for j in range(len(self.header)):
            kinds = {type(row[j]) for row in rows}
            if j < self.stubs or Number not in kinds:
                letters += "l"
            else:
                letters += "c" if Spread in kinds else "r"
        return letters

    def heading_alignments(self) -> str:
        """As ``alignments``, but centred over numbers that something follows."""
        rows = self.rows
        return "".join(
            "c" if any(_is_followed(row[j]) for row in rows) else align
            for j, align in enumerate(self.alignments())
        )


def _is_followed(entry: Entry) -> bool:
    return isinstance(entry, Number) and bool(entry.mark or entry.error)


@dataclass(frozen=True)
class Document:
    """A title, facts as name and value, tables and closing notes."""

    title: str
    facts: Sequence[tuple[str, str]] = ()
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()

    def fact_rows(self) -> list[list[tuple[str, str]]]:
        """Give long facts a row each, then set the short ones in two columns."""
        short = [fact for fact in self.facts if len(fact[1]) <= LONGEST_PAIRED_FACT]
        middle = (len(short) + 1) // 2
        pairs = zip_longest(short[:middle], short[middle:], fillvalue=("", ""))
        return [[fact] for fact in self.facts if fact not in short] + [list(p) for p in pairs]


@dataclass(frozen=True)
class Digits:
    """One way of writing the numbers that share a unit."""

    decimals: int
    scientific: bool = False

    @classmethod
    def fitting(cls, values: ArrayLike, decimals: int = 3) -> "Digits":
        """Use ``decimals`` places, unless the values' size would leave nothing to read."""
        sizes = np.abs(np.asarray(values, dtype=float))
        largest = sizes[np.isfinite(sizes)].max(initial=0.0)
        if largest == 0:
            return cls(decimals)
        power = int(np.floor(np.log10(largest)))
        if not -5 < power < 6:
            return cls(max(decimals - 1, 1), scientific=True)
        if power < 0:
            return cls(max(decimals, decimals - power - 2))
        return cls(max(decimals - max(power - 1, 0), 0))

    def __call__(self, value: float) -> str:
        return f"{value:z.{self.decimals}{'e' if self.scientific else 'f'}}"


def runs(length: int, most: int) -> Iterator[slice]:
    """Cut a range into even runs of at most ``most``."""
    size = ceil(length / ceil(length / most))
    return (slice(start, start + size) for start in range(0, length, size))


def stars(p_value: float) -> str:
    return "*" * sum(bool(p_value < level) for level in STAR_LEVELS)


def tau_symbol(tau: float | None = None) -> Symbol:
    if tau is None:
        return Symbol("tau", "τ", r"$\tau$")
    return Symbol(f"tau = {tau:g}", f"τ = {tau:g}", rf"$\tau = {tau:g}$")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def one_line(text: str) -> str:
    """Replace line breaks and other control characters, which would tear a table."""
    return "".join(" " if ord(c) < 32 or 127 <= ord(c) < 160 else c for c in text)

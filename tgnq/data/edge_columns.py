"""What the columns of an edge list may be called, in a file, a frame or R."""

from collections.abc import Iterable
from typing import NamedTuple

# The follower and the node followed. The first pair that a table has is taken.
END_NAMES = (
    ("source", "target"),
    ("from", "to"),
    ("follower", "followee"),
    ("follower", "followed"),
    ("src", "dst"),
    ("focal", "neighbor"),  # libpysal
    ("county geoid", "neighbor geoid"),  # the US Census Bureau
)
WEIGHT_NAMES = ("weight", "weights")


class EdgeColumns(NamedTuple):
    """The names, in their plain form, of the columns that a table has."""

    ends: tuple[str, str] | None
    weight: str | None


def plain_name(name: object) -> str:
    """Return a column's name without its letter case and stray spaces."""
    return " ".join(str(name).casefold().split())


def edge_columns(names: Iterable[object]) -> EdgeColumns:
    """Say which of a table's columns are the source and the target, and which is the weight."""
    present = set(map(plain_name, names))
    ends = next((pair for pair in END_NAMES if present.issuperset(pair)), None)
    weight = next((name for name in WEIGHT_NAMES if name in present), None)
    return EdgeColumns(ends, weight)

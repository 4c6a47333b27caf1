"""Text that is not what it seems: numbers with a status flag, and one category spelt two ways."""

import re
from collections.abc import Iterable

from tgnq._util.checks import warn

_NUMBER = r"[-+]?[.,]?\d(?:[\d.,' ]*\d)?"
# Letters that stand for a size, as in 5 m, 5 k, 5 B and 5 bn, are not flags.
_FLAGGED = [
    re.compile(rf"({_NUMBER}|:)\s+(?!bn$)([bcdefinprsuvz]{{1,3}}|[EPR]|@[A-Z]|[a-z]+@[A-Z])"),
    re.compile(rf"({_NUMBER}|:|)\s*([(\[][A-Za-z]{{1,2}}[)\]])"),
    re.compile(rf"({_NUMBER}|:)\s*([epr]|@[A-Z]|[*†‡]{{1,3}})"),
]


def split_flag(text: str) -> tuple[str, str] | None:
    """Return the number and the flag of "1.3 p", "1.3(e)" or "1.3*"; "(D)" has no number."""
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _FLAGGED)), None)
    return (match[1], match[2]) if match else None


def warn_of_near_twins(levels: Iterable[object], where: str) -> None:
    """Point out labels that differ only in letter case or spaces, such as South and south."""
    seen: dict[str, str] = {}
    for level in levels:
        if isinstance(level, str):
            twin = seen.setdefault("".join(level.casefold().split()), level)
            if twin != level:
                warn(
                    f"{where} holds both {str(twin)!r} and {str(level)!r}, which count as "
                    "different. If they mean the same, spell them alike."
                )
                return

"""How a message names an option or a method. Each interface spells them in its own way."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

ANY: Any = object()  # no value in particular


class Spelling:
    """Python's spelling. The command line and R override it."""

    def option(self, name: str, value: object) -> str:
        return f"{name}=" if value is ANY else f"{name}={value!r}"

    def argument(self, name: str) -> str:
        return name

    def method(self, name: str) -> str:
        return f"{name}()"


# Not a context variable, which the threads of a fit would not inherit.
_in_use = [Spelling()]


@contextmanager
def spelt_by(spelling: Spelling) -> Iterator[None]:
    """Word the messages of this block for another interface."""
    _in_use.append(spelling)
    try:
        yield
    finally:
        _in_use.pop()


def option(name: str, value: object = ANY) -> str:
    """Advise an option, as in "pass freq='observed'" or "set freq="."""
    return _in_use[-1].option(name, value)


def argument(name: str) -> str:
    """Name an option as the subject of a sentence, as in "steps must be at least 1"."""
    return _in_use[-1].argument(name)


def method(name: str) -> str:
    """Name a function or a method, as in "report averaged()"."""
    return _in_use[-1].method(name)

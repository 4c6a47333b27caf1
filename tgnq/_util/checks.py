"""Argument checks and message wording shared by every layer."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from functools import wraps
from inspect import signature
from itertools import islice
from numbers import Real
from typing import ParamSpec, TypeVar

import numpy as np

from tgnq._util.wording import argument
from tgnq.errors import OptionError, TGNQWarning, TooLargeError

_PACKAGE_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep
_P = ParamSpec("_P")
_R = TypeVar("_R")


def suggestion(name: object, known: Iterable[object]) -> str:
    """Return " Did you mean 'x'?" when a known name is near, else an empty string."""
    by_folded = {str(item).casefold(): str(item) for item in known}
    near = get_close_matches(str(name).casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[near[0]]!r}?" if near else ""


def a_few(items: Iterable[object], most: int = 5) -> str:
    """List the first items and count the rest."""
    remaining = iter(items)
    shown = ", ".join(
        repr(str(item)) if isinstance(item, str) else str(item) for item in islice(remaining, most)
    )
    rest = sum(1 for _ in remaining)
    return f"{shown} and {rest} more" if rest else shown


def one_of(name: str, value: object, allowed: Iterable[str]) -> str:
    """Return ``value`` if it is an allowed choice."""
    choices = list(allowed)
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise OptionError(
            f"{argument(name)} must be one of {listed}; got {value!r}.{suggestion(value, choices)}"
        )
    return value


def known_keywords(method: Callable[_P, _R]) -> Callable[_P, _R]:
    """Make a method answer a misspelt keyword with an OptionError that suggests the right one."""

    @wraps(method)
    def checked(*args: _P.args, **keywords: _P.kwargs) -> _R:
        for name in keywords:
            one_of(
                f"Each keyword of {method.__name__}()", name, [*signature(method).parameters][1:]
            )
        return method(*args, **keywords)

    return checked


def whole_number(name: str, value: object, least: int = 1, most: int | None = None) -> int:
    """Return ``value`` as an int; 2.0 passes, 2.5 and True do not."""
    if isinstance(value, bool) or not isinstance(value, Real) or value % 1 != 0:
        raise OptionError(f"{argument(name)} must be a whole number; got {value!r}.")
    number = int(value)  # type: ignore[call-overload]
    if number < least:
        raise OptionError(f"{argument(name)} must be at least {least}; got {number}.")
    if most is not None and number > most:
        raise TooLargeError(f"{argument(name)} can be at most {most}; got {number}.")
    return number


def flag(name: str, value: object) -> bool:
    """Return ``value`` if it is a boolean: the text "false" must not count as true."""
    if not isinstance(value, bool | np.bool_):
        raise OptionError(f"{argument(name)} must be True or False; got {value!r}.")
    return bool(value)


def warn(message: str) -> None:
    """Warn at the line of the user's code that called into the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TGNQWarning, stacklevel=level)

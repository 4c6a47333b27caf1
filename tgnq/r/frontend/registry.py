"""What R can ask for. Each function's name is that of a request, and its arguments are R's."""

from collections.abc import Callable
from inspect import Parameter, signature
from typing import Any

from tgnq._util.checks import one_of

REQUESTS: dict[str, Callable[..., Any]] = {}


def request(function: Callable[..., Any]) -> Callable[..., Any]:
    REQUESTS[function.__name__] = function
    return function


def call(function: Callable[..., Any], options: dict[str, Any] | None) -> Any:
    """Call with what R's user wrote in ``...``; a misspelt name gets a suggestion."""
    parameters = signature(function).parameters
    if not any(p.kind is Parameter.VAR_KEYWORD for p in parameters.values()):
        for name in options or {}:
            one_of("Each further argument", name, parameters)
    return function(**(options or {}))

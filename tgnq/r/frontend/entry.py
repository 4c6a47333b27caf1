"""The one function that R calls. Errors and warnings travel in the reply.

Importing a module of requests registers them.
"""

import os
import traceback
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from tgnq._util.version import __version__
from tgnq._util.wording import spelt_by
from tgnq.errors import OptionError, TGNQError, TGNQWarning
from tgnq.r.frontend import backtests, checks, connectedness, dynamics, forecasts, requests, wire  # noqa: F401
from tgnq.r.frontend.registry import REQUESTS
from tgnq.r.frontend.spelling import RSpelling


def answer(blocks: Sequence[bytearray]) -> list[bytearray]:
    """Carry out one request."""
    reply: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught, spelt_by(RSpelling()):
        warnings.simplefilter("always", TGNQWarning)
        try:
            reply["value"] = _carry_out(wire.decode(blocks))
        except TGNQError as error:
            reply["error"] = {"type": type(error).__name__, "message": str(error)}
        except Exception as error:
            message = f"Python failed with {type(error).__name__}: {error}"
            reply["error"] = {"type": "PythonError", "message": message}
            reply["error"]["traceback"] = traceback.format_exc()
    warned = dict.fromkeys(str(warning.message) for warning in caught)
    return wire.encode(reply | {"warnings": np.array(list(warned), dtype=str)})


def _carry_out(message: dict[str, Any]) -> Any:
    if message["protocol"] != wire.PROTOCOL:
        raise OptionError(
            f"The R package does not match the Python package (tgnq {__version__}). "
            "Install both from the same release."
        )
    # R engines run in a child R, which should find the packages that the caller's R finds.
    os.environ["R_LIBS"] = message["libraries"]
    return REQUESTS[message["request"]](**(message["arguments"] or {}))

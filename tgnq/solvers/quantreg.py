"""Quantile regression by R's quantreg."""

from dataclasses import dataclass

import numpy as np

from tgnq._util.checks import one_of
from tgnq._util.typing import Floats, Ints
from tgnq.errors import EngineError
from tgnq.r.engines import connection
from tgnq.solvers.protocol import Solution

METHODS = ("br", "fn", "pfn")

# How quantreg's warnings begin when it stopped short of the optimum.
_STOPPED_EARLY = ("Premature end", "Error info")


@dataclass(frozen=True)
class QuantregSolver:
    """The simplex ("br"), Frisch–Newton ("fn") or preprocessed Frisch–Newton ("pfn") of ``rq``.

    Block intercepts go to quantreg's sparse Frisch–Newton, whatever the method.
    """

    method: str = "br"

    def __post_init__(self) -> None:
        one_of("quantreg's method", self.method, METHODS)
        connection.package_version("quantreg")

    @property
    def name(self) -> str:
        return f"quantreg ({self.method})"

    def solve(
        self, x: Floats, y: Floats, taus: Floats, start: Floats | None, blocks: Ints | None
    ) -> Solution:
        # Every call starts from one seed, so pfn's subsample does not depend on thread order.
        if blocks is None:
            values, warned = connection.run(self.method, x, y, taus)
        else:
            values, warned = connection.run("sfn", x, y, taus, blocks)
        if not np.isfinite(values).all():
            raise EngineError(
                f"{self.name} returned coefficients that are not finite. "
                'Try another method, or solver="native".'
            )
        coefs, intercepts = np.hsplit(values.reshape(len(taus), -1), [x.shape[1]])
        return Solution(
            coefs,
            None if blocks is None else intercepts,
            converged=not any(text.startswith(_STOPPED_EARLY) for text in warned),
            messages=tuple(f"quantreg: {text}" for text in warned),
        )

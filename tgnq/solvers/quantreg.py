"""Quantile regression by R's quantreg."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tgnq._util.checks import one_of
from tgnq._util.typing import Floats
from tgnq._util.wording import option
from tgnq.errors import EngineError
from tgnq.r.engines import connection
from tgnq.solvers.design import Design
from tgnq.solvers.protocol import Solution

METHODS = ("br", "fn", "pfn")

# How quantreg's warnings begin when it stopped short of the optimum.
_STOPPED_EARLY = ("Premature end", "Error info")


@dataclass(frozen=True)
class QuantregSolver:
    """The simplex ("br"), Frisch–Newton ("fn") or preprocessed Frisch–Newton ("pfn") of ``rq``.

    Fixed effects go to quantreg's sparse Frisch–Newton, whatever the method.
    """

    method: str = "br"

    def __post_init__(self) -> None:
        one_of("quantreg's method", self.method, METHODS)
        connection.package_version("quantreg")

    @property
    def name(self) -> str:
        return f"quantreg ({self.method})"

    def solve(self, design: Design, y: Floats, taus: Floats, start: Floats | None) -> Solution:
        x, dummies = design.dense().T, design.intercepts
        # Every call starts from one seed, so pfn's subsample does not depend on thread order.
        if dummies is None:
            values, warned = connection.run(self.method, x, y, taus)
        else:
            whole = sparse.hstack([x, dummies.matrix[:, ~dummies.redundant]], format="csr")
            # The factor fills in among the slopes and all the effects but the longest block.
            crowded = x.shape[1] + dummies.count - max(part.count for part in dummies.parts)
            stored = whole.data, whole.indices, whole.indptr, whole.shape, crowded
            values, warned = connection.run("sfn", *stored, y, taus)
        if not np.isfinite(values).all():
            raise EngineError(
                f"{self.name} returned coefficients that are not finite. "
                f"Try another method, or {option('solver', 'native')}."
            )
        coefs, rest = np.hsplit(values.reshape(len(taus), -1), [x.shape[1]])
        intercepts = None
        if dummies is not None:
            intercepts = np.zeros((len(taus), dummies.count))
            intercepts[:, ~dummies.redundant] = rest
        return Solution(
            coefs,
            intercepts,
            converged=not any(text.startswith(_STOPPED_EARLY) for text in warned),
            messages=tuple(f"quantreg: {text}" for text in warned),
        )

"""statsmodels' QuantReg as a solver."""

import threading
import warnings
from dataclasses import dataclass

import numpy as np

from tgnq._util.checks import whole_number
from tgnq._util.parallel import check_cancelled
from tgnq._util.typing import Floats
from tgnq.solvers.design import Design
from tgnq.solvers.protocol import Solution

# Python's warning filters are shared by all threads.
_WARNINGS_LOCK = threading.Lock()


@dataclass(frozen=True)
class StatsmodelsSolver:
    """Iteratively reweighted least squares, which is exact only to its tolerance."""

    max_iter: int = 5000
    name = "statsmodels"

    def __post_init__(self) -> None:
        whole_number("max_iter", self.max_iter)

    def solve(self, design: Design, y: Floats, taus: Floats, start: Floats | None) -> Solution:
        from statsmodels.regression.quantile_regression import QuantReg
        from statsmodels.tools.sm_exceptions import ConvergenceWarning, IterationLimitWarning

        x, coefs = design.dense().T, []
        with _WARNINGS_LOCK, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for tau in taus:
                check_cancelled()
                coefs.append(QuantReg(y, x).fit(tau, max_iter=int(self.max_iter)).params)
        # Any other warning concerns QuantReg's own standard errors, which are not used.
        failures = (ConvergenceWarning, IterationLimitWarning)
        messages = {f"statsmodels: {w.message}" for w in caught if w.category in failures}
        return Solution(np.array(coefs), None, not messages, tuple(sorted(messages)))

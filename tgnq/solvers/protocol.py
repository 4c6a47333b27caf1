"""What a quantile regression solver must provide."""

from dataclasses import dataclass
from typing import Protocol

from tgnq._util.typing import Floats
from tgnq.solvers.design import Design


@dataclass(frozen=True)
class Solution:
    """Coefficients (K, p), any (K, B) intercepts, and what the engine said."""

    coefs: Floats
    intercepts: Floats | None = None
    converged: bool = True
    messages: tuple[str, ...] = ()


class Solver(Protocol):
    """Minimises the check loss at each of K quantiles. Instances can be pickled."""

    @property
    def name(self) -> str:
        """How the summary names the solver."""

    def solve(self, design: Design, y: Floats, taus: Floats, start: Floats | None) -> Solution:
        """Regress ``y`` (n,), whose scale is near one, on a design with p >= 1 slopes.

        ``start`` (K, p) is a guess that may be ignored.
        """

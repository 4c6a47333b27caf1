"""What a quantile regression solver must provide."""

from dataclasses import dataclass
from typing import Protocol

from tgnq._util.typing import Floats, Ints


@dataclass(frozen=True)
class Solution:
    """Coefficients (K, p), block intercepts (K, B) if asked for, and what the engine said."""

    coefs: Floats
    intercepts: Floats | None = None
    converged: bool = True
    messages: tuple[str, ...] = ()


class Solver(Protocol):
    """Minimises the check loss at each of K quantiles. Instances can be pickled."""

    @property
    def name(self) -> str:
        """How the summary names the solver."""

    def solve(
        self, x: Floats, y: Floats, taus: Floats, start: Floats | None, blocks: Ints | None
    ) -> Solution:
        """Regress ``y`` (n,) on ``x`` (n, p), p >= 1.

        The columns of ``x`` are orthogonal with unit mean square, and ``y`` has a scale
        near one. ``start`` (K, p) is a guess that may be ignored. ``blocks`` (n,), rising
        from 0 to B - 1, asks for an intercept per block; ``x`` then sums to zero in each.
        """

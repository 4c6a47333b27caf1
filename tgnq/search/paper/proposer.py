"""What an optimiser of Algorithm 2's per-node proposals must provide."""

from dataclasses import dataclass
from typing import Protocol

from tgnq._util.typing import Floats, Ints

# The authors' settings: enumerate up to this many label vectors, else use cross-entropy.
ENUMERATION_LIMIT = 10_000
SAMPLES = 1000
ELITE_SHARE = 0.001
SMOOTHING = 0.5
PATIENCE = 2


@dataclass(frozen=True)
class NodeProblem:
    """One node's choice of column groups for n of its followees (the paper's eq. 2.9).

    The loss of labels ``h`` is the check loss, summed over k and t, of
    ``residuals[k, t] - sum(theta[k, :, h[j]] @ signals[j, :, t] for j in range(n))``.
    """

    residuals: Floats  # (K, T)
    signals: Floats  # (n, M, T)
    theta: Floats  # (K, M, H)
    taus: Floats  # (K,)


class Proposer(Protocol):
    """Minimises a node problem that is too large to enumerate. Instances can be pickled."""

    def propose(self, problem: NodeProblem, seed: int) -> tuple[Ints, tuple[str, ...]]:
        """Return n labels from 0 to H - 1, and any warnings of the engine. ``seed`` < 2**31."""

"""Algorithm 2's per-node proposals by R's CEoptim."""

import numpy as np

from tgnq._util.typing import Ints
from tgnq.r.engines import connection
from tgnq.search.paper.proposer import ELITE_SHARE, PATIENCE, SAMPLES, SMOOTHING, NodeProblem


class CEoptimProposer:
    """Minimises eq. 2.9 by cross-entropy. The objective is evaluated inside R."""

    def __init__(self) -> None:
        connection.package_version("CEoptim")

    def propose(self, problem: NodeProblem, seed: int) -> tuple[Ints, tuple[str, ...]]:
        arrays = (problem.residuals, problem.signals, problem.theta, problem.taus)
        settings = (SAMPLES, ELITE_SHARE, SMOOTHING, PATIENCE)
        labels, warned = connection.run("cross_entropy", *arrays, *settings, seed=seed)
        return labels.astype(np.int64), tuple(f"CEoptim: {text}" for text in warned)

"""Where a search's runs go, and the random streams that make that irrelevant to its result."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tgnq._util.parallel import check_parallel_options, run_tasks
from tgnq.solvers.problem import Problem

# Below this many residuals a sweep is mostly Python, which threads cannot share.
_SMALLEST_THREADED = 60_000


@dataclass(frozen=True)
class Workers:
    n_jobs: int = -1
    client: Any = None
    progress: bool | None = None
    sent: dict[bytes, Any] = field(default_factory=dict, repr=False)  # what the cluster holds

    @classmethod
    def checked(cls, n_jobs: int, client: Any, progress: bool | None) -> "Workers":
        check_parallel_options(n_jobs, client, progress)
        return cls(int(n_jobs), client, progress)

    def run(
        self, function: Callable[[Any], Any], tasks: Sequence[Any], label: str, **more: Any
    ) -> list[Any]:
        return run_tasks(
            function,
            tasks,
            n_jobs=self.n_jobs,
            client=self.client,
            progress=self.progress,
            sent=self.sent,
            label=label,
            **more,
        )

    @property
    def threads(self) -> int:
        return self.n_jobs if self.n_jobs > 0 else os.cpu_count() or 1

    def suited_to(self, problem: Problem) -> "Workers":
        small = problem.arrays.nobs * len(problem.taus) < _SMALLEST_THREADED
        return replace(self, n_jobs=1) if small and self.n_jobs == -1 else self


def stream(seed: int, stage: str, index: int) -> np.random.Generator:
    """Return the random numbers of one run."""
    return np.random.default_rng([seed, index, *stage.encode()])

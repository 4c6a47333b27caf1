"""The period effects' share of the annealer's coefficient step.

They drop out of the slopes' Newton step, as in a within estimator, and then follow the slopes.
Alternating between the two would crawl, since a network term is close to a period's mean.
"""

import numpy as np

from tgnq._util.typing import Floats
from tgnq.search.kernels.moves import Cells
from tgnq.search.kernels.workspace import aligned_zeros, padded


class PeriodStep:
    def __init__(self, cells: Cells) -> None:
        (n_groups, n_taus, n_terms), n_periods = cells.coefs.shape, cells.unit.shape[1]
        self.regressor_sums = aligned_zeros((n_groups, n_terms, n_periods), np.float32)
        self.scores = aligned_zeros((n_taus, n_periods), np.float32)
        self._counts = np.maximum((cells.unit.astype(float) ** 2).sum(axis=0), 1e-30)
        self._centred = cells.centred

    @property
    def _means(self) -> Floats:
        return self.regressor_sums.reshape(-1, len(self._counts)) / self._counts

    @property
    def absorbed_gram(self) -> Floats:
        """What the period effects take from the (G·D, G·D) Gram matrix."""
        return (self._means * self._counts) @ self._means.T

    def partialled(self, gradient: Floats) -> Floats:
        """Return the slopes' (K, G·D) gradient with the period effects kept at their best."""
        return gradient - self.scores @ self._means.T

    def following(self, change: Floats) -> Floats:
        """Return the (K, T) change of period effects that offsets a (G, K, D) one of slopes."""
        return -change.swapaxes(0, 1).reshape(change.shape[1], -1) @ self._means

    def step(self, slopes: Floats, lengths: Floats) -> Floats:
        """Return their step beside that of the slopes; ``lengths`` are one over the densities."""
        step = self.following(slopes) + lengths[:, None] * self.scores / self._counts
        if self._centred:
            # The node effects move the common level, which must not be moved twice.
            step -= (step @ self._counts / self._counts.sum())[:, None]
        return padded(step, np.float32)

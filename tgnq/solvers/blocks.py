"""A design with an intercept per block of rows, handled without dummy columns."""

from collections.abc import Callable

import numpy as np

from tgnq._util.typing import Floats, Ints


class BlockDesign:
    """The matrix [x, dummies of blocks]; parameters are the slopes, then the intercepts."""

    def __init__(self, x: Floats, blocks: Ints | None) -> None:
        self.columns = np.ascontiguousarray(x.T)
        self.n_slopes = x.shape[1]
        self._sizes = np.zeros(0, int) if blocks is None else np.bincount(blocks)
        self._firsts = np.cumsum(self._sizes) - self._sizes
        self.n_parameters = self.n_slopes + len(self._sizes)

    def block_sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._firsts, axis=-1)

    def block_means(self, values: Floats) -> Floats:
        return self.block_sums(values) / self._sizes

    def by_row(self, by_block: Floats) -> Floats | float:
        return np.repeat(by_block, self._sizes, axis=-1) if len(self._sizes) else 0.0

    def fitted(self, parameters: Floats) -> Floats:
        slopes, intercepts = np.split(parameters, [self.n_slopes])
        return slopes @ self.columns + self.by_row(intercepts)

    def moments(self, values: Floats) -> Floats:
        return np.concatenate([self.columns @ values, self.block_sums(values)])

    def normal_equations(self, weights: Floats) -> Callable[[Floats], Floats]:
        """Return a function that solves X'WX b = moments, by eliminating the intercepts."""
        totals = self.block_sums(weights)
        means = self.block_sums(self.columns * weights) / totals
        centred = self.columns - self.by_row(means)
        inverse = np.linalg.pinv((centred * weights) @ centred.T, rcond=1e-15, hermitian=True)

        def solve(moments: Floats) -> Floats:
            of_slopes, of_blocks = np.split(moments, [self.n_slopes])
            slopes = inverse @ (of_slopes - means @ of_blocks)
            return np.concatenate([slopes, of_blocks / totals - slopes @ means])

        return solve

"""Which coefficient is which."""

from dataclasses import dataclass

import numpy as np

from tgnq._util.typing import Ints


@dataclass(frozen=True)
class Layout:
    """The last axis of the coefficients: H effects for each network term, then the covariates."""

    H: int
    n_terms: int
    n_covariates: int

    @property
    def n_network(self) -> int:
        return self.n_terms * self.H

    @property
    def width(self) -> int:
        return self.n_network + self.n_covariates

    @property
    def network(self) -> slice:
        return slice(self.n_network)

    @property
    def covariates(self) -> slice:
        return slice(self.n_network, None)

    def term(self, m: int) -> slice:
        return slice(m * self.H, (m + 1) * self.H)

    def theta(self, coefs: np.ndarray) -> np.ndarray:
        """Return (..., G, D) values as a writable (..., M, G, H) view: a θ for each term."""
        by_term = coefs[..., self.network].reshape(*coefs.shape[:-1], self.n_terms, self.H)
        return by_term.swapaxes(-2, -3)

    def with_columns(self, groups: Ints) -> Ints:
        """Return the positions that pick these column groups in every term, and the covariates."""
        places = np.arange(self.width)
        picked = places[self.network].reshape(self.n_terms, self.H)[:, groups]
        return np.r_[picked.ravel(), places[self.covariates]]

"""How the G×H network effects are restricted: general, additive, multiplicative or one-way."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from tgnq._util.typing import Floats


@dataclass(frozen=True)
class Structure:
    """Unrestricted effects; with ``tied``, each node's column group is its row group."""

    name: str
    tied: bool = False


class FactorStructure(Structure, ABC):
    """Effects made of a susceptibility α by row group and an influence β by column group.

    ``theta`` is (..., G, H), ``alpha`` (..., G) and ``beta`` (..., H).
    """

    @abstractmethod
    def compose(self, alpha: Floats, beta: Floats) -> Floats:
        """Return θ."""

    @abstractmethod
    def factors(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return α and β, with α fixed (at 0 or 1) in the first row group."""

    @abstractmethod
    def nearest_factors(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return finite α and β, not normalised, that reproduce any θ by least squares."""

    @abstractmethod
    def slopes(self, alpha: Floats, beta: Floats) -> tuple[Floats, Floats]:
        """Return ∂θ_gh/∂α_g by h (..., H) and ∂θ_gh/∂β_h by g (..., G)."""

    def nearest(self, theta: Floats) -> Floats:
        """Return the θ of this structure that is nearest to any other, by least squares."""
        return self.compose(*self.nearest_factors(theta))

    def jacobian(self, alpha: Floats, beta: Floats, n_covariates: int) -> Floats:
        """Return the derivative of the G·(H + P) coefficients by α, β and the G·P others.

        It has one redundant direction, as no α is held fixed.
        """
        by_alpha, by_beta = self.slopes(alpha, beta)
        n_rows, n_cols = alpha.shape[-1], beta.shape[-1]
        batch, n_factors = alpha.shape[:-1], n_rows + n_cols
        shape = (*batch, n_rows, n_cols + n_covariates, n_factors + n_rows * n_covariates)
        jacobian = np.zeros(shape)
        g, h, p = np.arange(n_rows)[:, None], np.arange(n_cols), np.arange(n_covariates)
        jacobian[..., g, h, g] = by_alpha[..., None, :]
        jacobian[..., g, h, n_rows + h] = by_beta[..., :, None]
        jacobian[..., g, n_cols + p, n_factors + g * n_covariates + p] = 1.0
        return jacobian.reshape(*batch, -1, shape[-1])


class Additive(FactorStructure):
    """θ_gh = α_g + β_h with α₁ = 0 (eq. 2.3)."""

    def compose(self, alpha: Floats, beta: Floats) -> Floats:
        return alpha[..., :, None] + beta[..., None, :]

    def factors(self, theta: Floats) -> tuple[Floats, Floats]:
        beta = theta[..., 0, :]
        return (theta - beta[..., None, :]).mean(axis=-1), beta

    def nearest_factors(self, theta: Floats) -> tuple[Floats, Floats]:
        beta = theta.mean(axis=-2)
        return theta.mean(axis=-1) - beta.mean(axis=-1, keepdims=True), beta

    def slopes(self, alpha: Floats, beta: Floats) -> tuple[Floats, Floats]:
        return np.ones_like(beta), np.ones_like(alpha)


class Multiplicative(FactorStructure):
    """θ_gh = α_g β_h with α₁ = 1 (eq. 2.4). α is NaN if the first group has no network effect."""

    def compose(self, alpha: Floats, beta: Floats) -> Floats:
        return alpha[..., :, None] * beta[..., None, :]

    def factors(self, theta: Floats) -> tuple[Floats, Floats]:
        beta = theta[..., 0, :]
        with np.errstate(invalid="ignore", divide="ignore"):
            alpha = (theta * beta[..., None, :]).sum(axis=-1) / (beta**2).sum(-1, keepdims=True)
        return alpha, beta

    def nearest_factors(self, theta: Floats) -> tuple[Floats, Floats]:
        left, values, right = np.linalg.svd(theta)
        return left[..., :, 0], right[..., 0, :] * values[..., :1]

    def slopes(self, alpha: Floats, beta: Floats) -> tuple[Floats, Floats]:
        return beta, alpha


STRUCTURES: dict[str, Structure] = {
    structure.name: structure
    for structure in (
        Structure("general"),
        Additive("additive"),
        Multiplicative("multiplicative"),
        Structure("oneway", tied=True),
    )
}

"""How the G×H network effects are restricted: general, additive, multiplicative or one-way."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from tgnq._util.typing import Floats, Ints
from tgnq.core.layout import Layout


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

    def project(self, coefs: Floats, layout: Layout) -> tuple[Floats, Floats]:
        """Move each θ in ``coefs`` to the nearest of this structure, and return its factors."""
        factors = self.nearest_factors(layout.theta(coefs).astype(float))
        layout.theta(coefs)[:] = self.compose(*factors)
        return factors

    def jacobian(self, alpha: Floats, beta: Floats, n_covariates: int) -> Floats:
        """Return the derivative of the G·D coefficients by every α, every β and the G·P others.

        ``alpha`` is (..., M, G) and ``beta`` (..., M, H). Each network term has one redundant
        direction, as no α is held fixed.
        """
        by_alpha, by_beta = self.slopes(alpha, beta)
        (*batch, M, G), H, P = alpha.shape, beta.shape[-1], n_covariates
        jacobian = np.zeros((*batch, G, M * H + P, M * (G + H) + G * P))
        m, g, h = np.ogrid[:M, :G, :H]
        jacobian[..., g, m * H + h, m * G + g] = by_alpha[..., None, :]
        jacobian[..., g, m * H + h, M * G + m * H + h] = by_beta[..., :, None]
        g, p = np.ogrid[:G, :P]
        jacobian[..., g, M * H + p, M * (G + H) + g * P + p] = 1.0
        return jacobian.reshape(*batch, -1, jacobian.shape[-1])

    @staticmethod
    def anchors(alpha: Floats) -> Ints:
        """Return where each term's largest α is. Holding it fixed removes the redundancy."""
        return np.abs(alpha).argmax(axis=1) + alpha.shape[1] * np.arange(len(alpha))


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

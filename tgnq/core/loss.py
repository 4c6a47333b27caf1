"""The check loss."""

from tgnq._util.typing import Floats

DEFAULT_TAUS = (0.1, 0.3, 0.5, 0.7, 0.9)


def check_loss(residuals: Floats, taus: Floats | float) -> Floats:
    """Return ρ_τ of each residual; ``taus`` must broadcast against them."""
    return residuals * (taus - (residuals < 0))

"""The one rule for the sign of a residual: within rounding it is a tie, and a tie takes no side."""

import numpy as np

from tgnq._util.typing import Floats

# Of the typical residual, and of the numbers that were subtracted.
_SOLVER_ERROR, _ROUNDING = 1e-7, 1e-12


def without_rounding(residuals: Floats, response: Floats) -> Floats:
    """Zero, in place, the (K, ...) residuals of the responses that a quantile passes through."""
    rounding = _ROUNDING * np.nanmax(np.abs(response), initial=0.0)
    for at_tau in residuals:
        sizes = np.abs(at_tau)
        clear = sizes[sizes > rounding]
        at_tau[sizes <= rounding + _SOLVER_ERROR * (np.median(clear) if len(clear) else 0)] = 0.0
    return residuals


def scores(residuals: Floats, taus: Floats | float) -> Floats:
    """Return τ - 1(r < 0), with a tie half below. So -y at 1 - τ has the opposite scores."""
    return taus - 0.5 + np.sign(residuals) / 2


def shared_hits(residuals: Floats, weights: Floats, tau: float) -> Floats:
    """Return 1 where the outcome is below its quantile, 0 above, and a share at a tie.

    A quantile is right if τ lies between the rates below it and at or below it. So the ties
    count by the share that brings the rate nearest to τ.
    """
    below, tied = residuals < 0, residuals == 0
    if not (weights * tied).any():
        return 1.0 * below
    share = (tau * weights.sum() - (weights * below).sum()) / (weights * tied).sum()
    return below + np.clip(share, 0, 1) * tied

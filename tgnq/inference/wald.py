"""Wald tests of linear restrictions R b = r on the flattened (K, G, D) coefficients.

The builders take a (K, G, D) mask of the coefficients to compare, and return R for r = 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, chdtri, fdtrc

from tgnq._util.checks import warn
from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.layout import Layout
from tgnq.core.structures import FactorStructure, Structure
from tgnq.errors import OptionError

_NO_VARIANCE = 1e-13


@dataclass(frozen=True)
class Wald:
    """A χ² statistic; ``df`` counts the restrictions that the others do not imply."""

    statistic: float
    df: int
    p_value: float

    def hotelling(self, freedom: float) -> tuple[float, float]:
        """Return the p-value, and the χ² test's true size at 5 %, under a noisy covariance.

        That has ``freedom`` degrees of freedom, which must be at least ``df``.
        """
        rest = freedom - self.df + 1
        ratios = np.array([self.statistic, chdtri(self.df, 0.05)]) * rest / (freedom * self.df)
        p_value, size = fdtrc(self.df, rest, ratios)
        return float(p_value), float(size)


def wald(coefs: Floats, matrix: Floats, restrictions: Floats, values: Floats | float = 0.0) -> Wald:
    """Test ``restrictions @ coefs.ravel() == values`` under the covariance ``matrix``.

    Restrictions on a coefficient without a variance are left out, with a warning.
    """
    known = np.isfinite(np.diag(matrix))
    testable = np.asarray(~restrictions[:, ~known].any(axis=1))
    if not testable.any():
        raise OptionError(
            "There is nothing to test: the hypothesis compares no coefficients, or only ones "
            "that are not estimable or have no standard error."
        )
    if not testable.all():
        warn(
            f"{np.count_nonzero(~testable)} of {len(testable)} restrictions were left out of the "
            "test: they involve a coefficient that is not estimable or has no standard error."
        )
    values = np.broadcast_to(values, len(testable))[testable]
    restrictions, matrix = restrictions[testable][:, known], matrix[np.ix_(known, known)]
    _require_consistent(restrictions, values)

    # Dividing by the largest possible standard error makes the rank free of units.
    scale = np.abs(restrictions) @ np.sqrt(np.abs(np.diag(matrix)))
    scale[scale == 0] = 1.0
    gaps = (restrictions @ coefs.ravel()[known] - values) / scale
    scaled = restrictions / scale[:, None]
    variances, directions = np.linalg.eigh(scaled @ matrix @ scaled.T)
    varies = variances > _NO_VARIANCE * len(gaps)
    if not varies.any():
        raise OptionError("There is nothing to test: the model's structure settles the hypothesis.")
    statistic = float(((gaps @ directions[:, varies]) ** 2 / variances[varies]).sum())
    df = int(varies.sum())
    return Wald(statistic, df, float(chdtrc(df, statistic)))


def comparable(structure: Structure, coefs: Floats, matrix: Floats, layout: Layout) -> Bools:
    """Return the mask of coefficients that have a variance and that no others imply.

    Where α and β make up θ, its strongest row and column determine the rest. Comparing the rest
    too would overstate the degrees of freedom of a multiplicative model.
    """
    mask = np.isfinite(np.diag(matrix)).reshape(coefs.shape)
    if isinstance(structure, FactorStructure):
        by_term = layout.theta(np.abs(coefs) * mask).sum(axis=0)
        for m, strength in enumerate(by_term):
            g, h = np.indices(strength.shape)
            top_g, top_h = divmod(strength.argmax(), layout.H)
            mask[..., layout.term(m)] &= (g == top_g) | (h == top_h)
    return mask


def equal_rows(mask: Bools) -> Floats:
    """Restrict each masked coefficient to be the same in every row group."""
    return _equal_along(mask, _places(mask), 1, mask.size)


def equal_columns(mask: Bools, layout: Layout) -> Floats:
    """Restrict the masked network effects of each row group to be the same."""
    return _equal_along(layout.theta(mask), layout.theta(_places(mask)), 3, mask.size)


def equal_quantiles(mask: Bools) -> Floats:
    """Restrict each masked coefficient to be the same at every τ."""
    return _equal_along(mask, _places(mask), 0, mask.size)


def additivity(mask: Bools, layout: Layout) -> Floats:
    """Restrict the masked network effects to θ_gh = α_g + β_h at each τ."""
    from scipy.linalg import null_space

    G, H, blocks = mask.shape[1], layout.H, []
    masks, places = (layout.theta(a).reshape(-1, G, H) for a in (mask, _places(mask)))
    for at_tau, places_at_tau in zip(masks, places, strict=True):
        g, h = np.nonzero(at_tau)
        if len(g):
            contrasts = null_space(np.hstack([np.eye(G)[g], np.eye(H)[h]]).T).T
            blocks.append(np.zeros((len(contrasts), mask.size)))
            blocks[-1][:, places_at_tau[g, h]] = contrasts
    return np.vstack([np.zeros((0, mask.size)), *blocks])


def _places(mask: Bools) -> Ints:
    return np.arange(mask.size).reshape(mask.shape)


def _equal_along(mask: Bools, places: Ints, axis: int, size: int) -> Floats:
    places = np.moveaxis(places, axis, -1)
    chosen = np.flatnonzero(np.moveaxis(mask, axis, -1))
    same_line = np.diff(chosen // mask.shape[axis]) == 0
    first, second = places.ravel()[chosen[:-1][same_line]], places.ravel()[chosen[1:][same_line]]
    restrictions = np.zeros((len(first), size))
    restrictions[np.arange(len(first)), first] = 1.0
    restrictions[np.arange(len(first)), second] = -1.0
    return restrictions


def _require_consistent(restrictions: Floats, values: Floats) -> None:
    lengths = np.linalg.norm(restrictions, axis=1)
    lengths[lengths == 0] = 1.0
    unit, target = restrictions / lengths[:, None], values / lengths
    if target.any():
        miss = unit @ np.linalg.lstsq(unit, target)[0] - target
        if np.abs(miss).max() > 1e-8 * np.abs(target).max():
            raise OptionError("The constraints contradict each other: no coefficients meet them.")

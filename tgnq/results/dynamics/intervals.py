"""Intervals for what a fit's linear dynamics imply."""

from collections.abc import Callable

import numpy as np

from tgnq._util.checks import a_few, warn, whole_number
from tgnq._util.limits import MAX_DRAWS, require_memory
from tgnq._util.parallel import single_threaded_blas
from tgnq._util.typing import Floats
from tgnq._util.wording import method
from tgnq.core.estimate import NodeCoefficients
from tgnq.errors import OptionError
from tgnq.inference.averaging import DOUBT_LIMIT
from tgnq.inference.draws import drawn_estimates, percentile_limits
from tgnq.inference.spillovers import LinearSystem
from tgnq.results.fits.base import ResultsBase
from tgnq.results.fits.coefficients import critical_value


def limits_of(
    res: ResultsBase,
    measure: Callable[[LinearSystem], dict[str, Floats]],
    system: LinearSystem,
    shown: list[int],
    alpha: float,
    draws: int,
    seed: int,
) -> dict[str, tuple[Floats, Floats]]:
    """Return the lower and upper limits of arrays whose first axis is the quantiles ``shown``."""
    estimates = measure(system)
    found = measures_at_draws(res, measure, estimates, system, shown, alpha, draws, seed)
    return {name: percentile_limits(found[name], estimates[name], alpha) for name in found}


def measures_at_draws(
    res: ResultsBase,
    measure: Callable[[LinearSystem], dict[str, Floats]],
    estimates: dict[str, Floats],
    system: LinearSystem,
    shown: list[int],
    alpha: float,
    draws: int,
    seed: int,
) -> dict[str, Floats]:
    """Return each of the ``estimates`` at every draw, along a new first axis."""
    critical_value(alpha)
    draws, seed = whole_number("draws", draws, most=MAX_DRAWS), whole_number("seed", seed, least=0)
    if draws < (fewest := int(np.ceil(2 / alpha))):
        raise OptionError(f"Intervals at alpha={alpha:g} need draws of at least {fewest:,}.")
    if not res._average and max(res._fit.row_doubt, res._fit.col_doubt) > DOUBT_LIMIT:
        warn(
            "These intervals take the groups as known, but some nodes' groups are in doubt, so "
            f"they are too narrow. Ask {method('averaged')} results for them instead."
        )
    arrays = res._panel.arrays
    size = sum(values.size for values in estimates.values())
    require_memory(24 * draws * size, f"Keeping {draws:,} draws", "Lower draws, or ask for less.")
    found: dict[str, Floats] = {
        name: np.empty((draws, *values.shape)) for name, values in estimates.items()
    }
    source = res._estimate, res._covariance.matrix, res._average, res._structure.tied
    with single_threaded_blas():
        for s, estimate in enumerate(drawn_estimates(*source, draws, seed)):
            coefs = NodeCoefficients.of(estimate, arrays)
            measured = measure(system.with_coefs(coefs, arrays.observed))
            for name, values in found.items():
                values[s] = measured[name]

    enters = np.ones(res._layout.width, bool)
    enters[res._layout.covariates] = system.covariate_filters[: arrays.n_covariates].any(axis=1)
    lacking = np.isnan(res._errors[shown][:, res._estimate.estimable & enters].sum(axis=1))
    if lacking.any():
        warn(
            f"There are no intervals at tau = {a_few(res._taus[shown][lacking].tolist())}, where "
            "a coefficient has no standard error. The notes of summary() say why."
        )
    for values in found.values():
        values[:, lacking] = np.nan
    return found

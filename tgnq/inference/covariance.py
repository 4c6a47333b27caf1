"""Sandwich covariances of the coefficients at given groups (Theorem 6), joint over τ."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from tgnq._util.checks import a_few, one_of, suggestion, whole_number
from tgnq._util.limits import require_memory
from tgnq._util.parallel import check_cancelled, single_threaded_blas
from tgnq._util.typing import Floats, Ints
from tgnq._util.wording import option
from tgnq.core.estimate import Estimate
from tgnq.core.structures import FactorStructure
from tgnq.core.ties import scores
from tgnq.errors import OptionError
from tgnq.inference.density import BANDWIDTHS, DENSITIES, density
from tgnq.inference.jackknife import Halves
from tgnq.inference.regressions import Regression, regressions
from tgnq.solvers.problem import Problem

_OPTIONS = {
    "nid": ("bandwidth",),
    "kernel": ("bandwidth",),
    "iid": ("bandwidth",),
    "cluster": ("bandwidth", "density"),
    "driscoll-kraay": ("bandwidth", "density", "lags"),
}
COV_TYPES = tuple(_OPTIONS)

_SINGULAR = 1e-10
_FEW_PERIODS = 20

_TOO_FEW_ROWS = "No standard errors in {}: there are too few observations for the coefficients."
_EXACT_FIT = "No standard errors in {}: the fit is exact, so the residuals have no spread."
_NO_DENSITY = "No standard errors in {}: too few residuals lie near zero to estimate a density."
_KERNEL_INSTEAD = (
    "Standard errors in {} use a kernel density, since tied responses or too few observations "
    "leave the usual estimate undefined. Treat them as rough."
)
_THIN_TAIL = (
    "Standard errors in {} are rough: fewer observations lie beyond the quantile than there are "
    "coefficients."
)


@dataclass(frozen=True, eq=False)
class Covariance:
    """The covariance of the flattened (K, G, D) coefficients.

    A coefficient's row and column are NaN where it is not estimable, and where inference is
    impossible, for which ``notes`` give the reason.
    """

    matrix: Floats
    notes: tuple[str, ...] = ()
    description: str = ""

    def degrees_of_freedom(self, n_periods: int) -> float:
        """Return how many independent sums it rests on; infinity if it does not go by time."""
        # Saved fits keep the lags that were used only in the description.
        by_time = re.search(r"\(by time\)|\(lags=(\d+)\)", self.description)
        if by_time is None:
            return np.inf
        span = int(by_time[1] or 0) + 1
        return (n_periods - 1) * 3 * span / (2 * span**2 + 1)  # over Bartlett's squared weights


def check_cov_options(cov_type: object, options: Mapping[str, Any] | None) -> None:
    """Refuse an unknown covariance, or an option that it does not take."""
    known = _OPTIONS[one_of("cov_type", cov_type, COV_TYPES)]
    if options is not None and not isinstance(options, Mapping):
        raise OptionError(f"cov_options must be a dict; got {options!r}.")
    for name, value in (options or {}).items():
        if name not in known:
            raise OptionError(
                f"{option('cov_type', cov_type)} takes the options {a_few(known)}; got {name!r}."
                + suggestion(name, known)
            )
        if name != "lags":
            one_of(name, value, BANDWIDTHS if name == "bandwidth" else DENSITIES)
        elif value is not None:
            whole_number(name, value, least=0)


def covariance(
    problem: Problem,
    estimate: Estimate,
    cov_type: str = "nid",
    jackknifed: bool = False,
    **options: Any,
) -> Covariance:
    """Return the covariance of ``estimate.coefs``, or of their jackknife, the groups known."""
    check_cov_options(cov_type, options)
    size, by_time = estimate.coefs.size, cov_type not in DENSITIES
    require_memory(24 * size**2, f"The covariance of {size:,} coefficients", "Use fewer taus.")
    method = options.get("density", "nid") if by_time else cov_type
    rule = options.get("bandwidth", BANDWIDTHS[0])
    sandwich = _Sandwich(problem, estimate, method, rule, by_time)
    with single_threaded_blas():
        sandwich.halves = Halves(problem, estimate) if jackknifed else None
        for regression in regressions(problem, estimate):
            sandwich.add(regression)

    matrix, notes = sandwich.matrix, sandwich.notes()
    description = cov_type
    if by_time:
        counts = problem.arrays.unit.sum(axis=0, dtype=np.float64)
        n_periods = int(np.count_nonzero(counts))
        lags = 0 if cov_type == "cluster" else _lags(options.get("lags"), n_periods)
        matrix += _long_run(sandwich.influences, counts, lags)
        description = "cluster (by time)" if cov_type == "cluster" else f"{cov_type} (lags={lags})"
        if n_periods == 1:
            notes.append(f"No standard errors: {cov_type!r} needs more than one period.")
        elif n_periods < _FEW_PERIODS:
            notes.append(f"{cov_type!r} standard errors are rough with only {n_periods} periods.")
    if by_time and method != "nid":
        description += f", {method} density"
    if rule == "bofinger":
        description += ", Bofinger bandwidth"

    matrix = (matrix + matrix.T) / 2
    missing = ~(sandwich.available & estimate.estimable).ravel()
    matrix[missing] = matrix[:, missing] = np.nan
    return Covariance(matrix, tuple(notes), description)


def factor_covariance(structure: FactorStructure, theta: Floats, matrix: Floats) -> Floats:
    """Return the covariance of ``structure.factors(theta)`` by the delta method.

    ``theta`` is one term's (K, G, H) effects, and ``matrix`` is their covariance.
    The answer is over the flattened (K, G + H) values, α before β. The fixed α₁ has variance
    zero, and a factor that no θ with a variance determines has NaN.
    """
    K, G, H = theta.shape
    known = np.isfinite(np.diag(matrix)).reshape(K, G * H, 1)
    tangent = structure.jacobian(*structure.factors(np.nan_to_num(theta)[:, None]), 0)
    tangent[:, :, 0] = 0.0
    defined = np.isfinite(tangent).all(axis=(1, 2), keepdims=True)
    tangent = np.where(known & defined, tangent, 0.0)
    inverse = np.linalg.pinv(tangent)
    blocks = np.nan_to_num(matrix).reshape(K, G * H, K, G * H)
    answer = np.einsum("kfa,kalb,lgb->kflg", inverse, blocks, inverse, optimize=True)
    answer = answer.reshape(K * (G + H), -1)
    determined = np.isclose(np.einsum("kfa,kaf->kf", inverse, tangent), 1.0)
    fixed = np.tile(np.arange(G + H) == 0, K)
    answer[fixed] = answer[:, fixed] = 0.0
    missing = ~determined.ravel() & ~fixed
    answer[missing] = answer[:, missing] = np.nan
    return answer


@dataclass(frozen=True)
class _Bread:
    """The inverse Hessian at one τ, as a map from summed scores to the coefficients' error."""

    k: int
    matrix: Floats
    means: Floats  # (p, intercepts): the regressors' fit on the dummies, weighted by density
    density: Floats  # (n,)


class _Sandwich:
    """Gathers the regressions' covariances, or their errors period by period."""

    def __init__(self, problem: Problem, estimate: Estimate, method: str, rule: str, by_time: bool):
        self.problem, self.method, self.rule, self.by_time = problem, method, rule, by_time
        size = estimate.coefs.size
        self.places = np.arange(size).reshape(estimate.coefs.shape)
        self.available = np.zeros(estimate.coefs.shape, bool)
        self.matrix: Floats = np.zeros((size, size))
        self.influences = np.zeros((size, problem.arrays.n_periods if by_time else 0))
        self.halves: Halves | None = None  # of a jackknife
        self._remarks: dict[tuple[str, tuple[int, ...]], list[float]] = defaultdict(list)

    def add(self, regression: Regression) -> None:
        breads = []
        for k in range(len(self.problem.taus) if regression.n_slopes else 0):
            check_cancelled()
            bread = self._bread(regression, k)
            if bread is None:
                continue
            breads.append(bread)
            self.available[k, regression.groups] = True
            if self.by_time:
                self.influences[self._places(regression, k)] = self._by_period(regression, bread)
        if not self.by_time:
            self._add_independent(regression, breads)
        if self.halves and breads:
            plain = {bread.k: _plain_influences(regression, bread) for bread in breads}
            places = np.concatenate([self._places(regression, k) for k in plain])
            self.matrix[np.ix_(places, places)] += self.halves.from_changed_scores(
                regression, plain
            )

    def _add_independent(self, regression: Regression, breads: list[_Bread]) -> None:
        taus = self.problem.taus
        by_cell = {bread.k: self._by_cell(regression, bread) for bread in breads if self.halves}
        for one, other in combinations_with_replacement(breads, 2):
            if by_cell:
                products = by_cell[one.k] @ by_cell[other.k].T
            else:
                designs = regression.designs
                meat = designs[one.k].products(one.means, designs[other.k], other.means)
                products = one.matrix @ meat @ other.matrix.T
            a, b = taus[one.k], taus[other.k]
            block = (min(a, b) - a * b) * products
            rows, cols = self._places(regression, one.k), self._places(regression, other.k)
            self.matrix[np.ix_(rows, cols)], self.matrix[np.ix_(cols, rows)] = block, block.T

    def notes(self) -> list[str]:
        """Return one sentence for each kind of trouble, naming where it arose."""
        places = defaultdict(list)
        for (template, groups), taus in self._remarks.items():
            place = f"row group {groups[0] + 1}" if len(groups) == 1 else "every row group"
            if len(taus) < len(self.problem.taus):
                place += f" at τ = {a_few(taus)}"
            places[template].append(place)
        return [template.format(" and ".join(where)) for template, where in places.items()]

    def _places(self, regression: Regression, k: int) -> Ints:
        return self.places[k, regression.groups].ravel()

    def _bread(self, regression: Regression, k: int) -> _Bread | None:
        tau, residuals = float(self.problem.taus[k]), regression.residuals[k]

        def remark(template: str) -> None:
            self._remarks[template, tuple(regression.groups)].append(tau)

        # A fit passes through as many cells as it has parameters; the rest must outnumber them.
        if regression.n - regression.n_parameters <= regression.n_slopes:
            remark(_TOO_FEW_ROWS)
            return None
        if not residuals.any():
            remark(_EXACT_FIT)
            return None
        for method in dict.fromkeys([self.method, "kernel"]):
            f = density(method, self.rule, regression, k, tau, self.problem.solver)
            hessian = regression.designs[k].hessian(f)
            spectrum = np.linalg.eigvalsh(hessian.slopes)
            if spectrum[0] > _SINGULAR * f.sum():
                if method != self.method:
                    remark(_KERNEL_INSTEAD)
                elif regression.n * min(tau, 1 - tau) < regression.n_slopes:
                    remark(_THIN_TAIL)
                inverse = regression.lifts[k] @ np.linalg.inv(hessian.slopes)
                return _Bread(k, inverse, hessian.means, f)
        remark(_NO_DENSITY)
        return None

    def _by_cell(self, regression: Regression, bread: _Bread) -> Floats:
        """Return how each cell's score moves each coefficient."""
        plain = _plain_influences(regression, bread)
        if self.halves is None:
            return plain
        return self.halves.influences(regression, bread.k, bread.density, plain)

    def _by_period(self, regression: Regression, bread: _Bread) -> Floats:
        signs = scores(regression.residuals[bread.k], self.problem.taus[bread.k])
        rows, n_periods = self._by_cell(regression, bread), self.problem.arrays.n_periods
        return np.array([np.bincount(regression.periods, row * signs, n_periods) for row in rows])


def _plain_influences(regression: Regression, bread: _Bread) -> Floats:
    return bread.matrix @ regression.designs[bread.k].partialled(bread.means)


def _lags(given: int | None, n_periods: int) -> int:
    if given is None:
        return min(int(4 * (n_periods / 100) ** (2 / 9)), n_periods - 1)
    if given >= n_periods:
        raise OptionError(f"lags must be below the number of periods, {n_periods}; got {given}.")
    return int(given)


def _long_run(influences: Floats, counts: Floats, lags: int) -> Floats:
    """Return the Bartlett estimate of the variance of the influences' sum over periods."""
    n_periods = int(np.count_nonzero(counts))
    # With tied responses the scores do not sum to zero, and their mean is not variance.
    centred = influences - np.outer(influences.sum(axis=1), counts / counts.sum())
    smoothed = centred.copy()
    for lag in range(1, lags + 1):
        weight = 1 - lag / (lags + 1)
        smoothed[:, lag:] += weight * centred[:, :-lag]
        smoothed[:, :-lag] += weight * centred[:, lag:]
    return centred @ smoothed.T * (n_periods / (n_periods - 1) if n_periods > 1 else np.nan)

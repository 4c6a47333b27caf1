"""Tests for what the residuals still hold: node effects, shared shocks and dynamics.

Most read the residuals' signs, summed over τ, so heavy tails and unequal spreads do not matter.
Each first regresses out the others' fixed effects with the model's regressors, so that one
omission does not set off the test for another. A test that cannot be made gives None.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, ndtr, stdtr

from tgnq._util.parallel import single_threaded_blas
from tgnq._util.typing import Floats
from tgnq.core.estimate import Estimate
from tgnq.core.ties import without_rounding
from tgnq.diagnostics import shared_shocks
from tgnq.diagnostics.scores import partialled
from tgnq.search.blocks import error_of_mean, filled_periods
from tgnq.solvers.problem import Problem

FEWEST_PERIODS = 8
FEWEST_FOR_LOADINGS = 18  # periods: six of the shortest blocks
FEWEST_NODES = 3
_MOST_CELLS = 500_000
_SHORTEST_BLOCK = 3
_MOST_BLOCKS = 20
_MOST_LAGS = 12
# Fitting a level to each node biases autocorrelations by up to this much over T.
_BIAS = 2.0


@dataclass(frozen=True)
class Finding:
    statistic: float
    p_value: float
    lag: int = 0


def residual_checks(problem: Problem, estimate: Estimate) -> dict[str, Finding | None]:
    """Return each test's finding. Those for effects that the model has are left out."""
    arrays, has = problem.arrays, problem.arrays.fixed_effects
    applies = {
        "node_effects": not has.nodes,
        "common_shocks": not has.periods,
        "loadings": not (arrays.slopes.size and shared_shocks.loadings_are_modelled(arrays)),
        "local_shocks": True,
        "dynamics": True,
    }
    findings: dict[str, Finding | None] = {name: None for name in applies if applies[name]}
    used = _some_cells(problem)
    periods = filled_periods(replace(arrays, used=used))
    if len(periods) < FEWEST_PERIODS or arrays.observed.sum() < FEWEST_NODES:
        return findings

    def unexplained(values: Floats, nodes: bool = True, periods: bool = True) -> Floats:
        wider = replace(arrays, used=used, fixed_effects=has.including(nodes, periods))
        return partialled(replace(problem, arrays=wider), estimate, values)

    def tested(test: Callable[[Floats], Finding | None], scores: Floats) -> Finding | None:
        scores = scores[used.any(axis=1), periods[0] : periods[-1] + 1]
        # A cell that the effects fit exactly says nothing, and must not count by its rounding.
        scores = without_rounding(scores[None], scores)[0]
        return test(scores) if np.abs(scores).max() > 1e-6 else None

    with single_threaded_blas():
        residuals = without_rounding(problem.residuals(estimate), arrays.y)
        signs = np.sign(residuals).sum(axis=0) * arrays.unit
        if applies["node_effects"]:
            findings["node_effects"] = tested(_lasting, unexplained(signs[None], nodes=False)[0])
        if applies["common_shocks"]:
            scores = unexplained(signs[None], periods=False)[0]
            findings["common_shocks"] = tested(_common_shocks, scores)
        scores, left = unexplained(np.array([signs, residuals.mean(axis=0)]))
        findings["dynamics"] = tested(_dynamics, scores)
        if findings["dynamics"] is not None:
            left = arrays.unweighted(left)
            findings["local_shocks"] = _positive(
                *shared_shocks.neighbour_products(left, arrays, used)
            )
            if applies["loadings"] and len(periods) >= FEWEST_FOR_LOADINGS:
                blocks = np.array_split(periods, min(_MOST_BLOCKS, len(periods) // _SHORTEST_BLOCK))
                sums = shared_shocks.loading_sums(left, arrays, used, blocks)
                findings["loadings"] = _lasting(sums) if sums.any() else None
    return findings


def _some_cells(problem: Problem) -> np.ndarray:
    """Return the used cells; on a very large panel, those of every so many nodes."""
    arrays = problem.arrays
    nodes = np.flatnonzero(arrays.observed)
    step = max(min(-(-arrays.nobs // _MOST_CELLS), len(nodes) // 100), 1)
    return arrays.used & np.isin(np.arange(arrays.n_nodes), nodes[::step])[:, None]


def _lasting(scores: Floats) -> Finding | None:
    """Do the same nodes lie high in blocks of time that are apart? The statistic is a z score.

    Its moments are those under random signs of whole blocks, which allows any dependence
    between nodes, and the p-value is that of the χ² with the same skewness.
    """
    scores = scores[:, scores.any(axis=0)]
    blocks = np.array_split(scores, min(_MOST_BLOCKS, scores.shape[1]), axis=1)
    sums = np.array([block.sum(axis=1) for block in blocks])
    # Near blocks are left out, since omitted dynamics would correlate them too.
    products = np.triu(sums @ sums.T, max(len(blocks) // 4, 2))
    products += products.T
    if not products.any():
        return None
    products /= np.sqrt(2 * (products**2).sum())
    z, skewness = float(products.sum()), 8 * np.trace(products @ products @ products)
    if skewness < 0.01:
        return Finding(z, float(ndtr(-z)))
    df = 8 / skewness**2
    return Finding(z, float(chdtrc(df, max(df + z * np.sqrt(2 * df), 0))))


def _common_shocks(scores: Floats) -> Finding | None:
    """Do the nodes lie high in the same periods?

    The statistic is the variance of a period's total over what independent nodes would give.
    """
    squares = (scores**2).sum(axis=0)
    # Periods with few nodes or small residuals count for less (Satterthwaite).
    ratio = (scores.sum(axis=0) ** 2).sum() / squares.sum()
    df = squares.sum() ** 2 / (squares**2).sum()
    return Finding(float(ratio), float(chdtrc(df, df * ratio)))


def _positive(by_period: Floats, least_error: float) -> Finding | None:
    """Is the mean over periods above zero? The statistic is a t ratio."""
    if len(by_period) < FEWEST_PERIODS or (error := error_of_mean(by_period)) < 1e-12:
        return None
    ratio = float(by_period.mean() / max(error, least_error))
    return Finding(ratio, float(stdtr(len(by_period) - 1, -ratio)))


def _dynamics(scores: Floats) -> Finding | None:
    """Is a node's residual correlated with an earlier one? The statistic is that correlation.

    It is taken at the lag with the strongest evidence, with Bonferroni's correction.
    """
    cells = scores != 0
    allowance = _BIAS * len(scores) / cells.sum()
    findings = []
    for lag in range(1, min(_MOST_LAGS, cells.any(axis=0).sum() // 5) + 1):
        later, earlier = scores[:, lag:] * cells[:, :-lag], scores[:, :-lag] * cells[:, lag:]
        products = (later * earlier).sum(axis=0)[later.any(axis=0)]
        if len(products) > 2 and (error := error_of_mean(products)):
            scale = np.sqrt((later**2).sum() * (earlier**2).sum()) / len(products)
            excess = (abs(products.mean()) - allowance * scale) / error
            p_value = 2 * float(stdtr(len(products) - 1, -excess))
            findings.append(Finding(float(products.mean() / scale), p_value, lag))
    if not findings:
        return None
    strongest = min(findings, key=lambda finding: finding.p_value)
    return replace(strongest, p_value=min(len(findings) * strongest.p_value, 1.0))

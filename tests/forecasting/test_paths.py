from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from tests.oracles import network_term
from tgnq.core.arrays import PanelArrays
from tgnq.core.effects import Effects, FixedEffects
from tgnq.core.estimate import NodeCoefficients
from tgnq.errors import DataError, OptionError, TooLargeError
from tgnq.forecasting import paths as module

# A Gaussian vector autoregression, whose forecast quantiles are known exactly.
TAUS = np.array([0.2, 0.5, 0.7])
W = np.array([[0, 0.25, 0.75], [1, 0, 0], [0, 1, 0]])
NU, SIGMA, LAST = np.array([0.3, -0.2, 0.5]), np.array([1, 2, 0.5]), np.array([4.0, -2.0, 1.0])
B = 0.6 * W + np.diag(NU)
INTERCEPTS = np.outer(stats.norm.ppf(TAUS), SIGMA)
EFFECTS = NodeCoefficients(
    (np.full((3, 4), 0.6),),
    np.tile(NU[:, None], (3, 1, 1)),
    Effects({"node": INTERCEPTS[..., None]}),
)
ONES = np.ones((3, 1))
ARRAYS = PanelArrays(
    ONES, ONES[:, None], ONES > 0, (network_term(W, ONES),), FixedEffects().including(nodes=True)
)


def run(steps, last=LAST, effects=EFFECTS, taus=TAUS, **options):
    def regressors():
        sender = last[None]
        while True:
            sender = yield sender[:, :, None], sender[None]

    dates = np.zeros((steps, 1), int)
    origin = {"recent": last[:, None], "live": ~np.isnan(last)}
    future = SimpleNamespace(times=range(steps), in_force=dates, regressors=regressors, **origin)
    return module.forecast(effects, ARRAYS, taus, future, **options)


@pytest.mark.parametrize("cells_per_batch", [9_000, 500_000])
def test_a_gaussian_process_gets_its_exact_quantiles(monkeypatch, cells_per_batch):
    monkeypatch.setattr(module, "_CELLS_PER_BATCH", cells_per_batch)
    levels = np.array([0.05, 0.5, 0.9])
    quantiles = run(4, levels=levels, paths=40_000)
    mean, variance = LAST, np.zeros((3, 3))
    for step in range(4):
        mean, variance = B @ mean, B @ variance @ B.T + np.diag(SIGMA**2)
        scores = (quantiles[:, :, step] - mean) / np.sqrt(np.diag(variance))
        expected = np.tile(stats.norm.ppf(levels)[:, None], 3)
        np.testing.assert_allclose(scores, expected, atol=0.04 if step else 1e-12)


def test_interpolation_is_linear_in_normal_scores_with_the_outer_slopes_as_tails():
    knots = np.array([0.0, 1.0, 5.0])[:, None, None]
    levels = stats.norm.cdf([[-2], [-0.5], [0], [0.25], [3]])
    values = module.interpolate(knots, stats.norm.cdf([-1, 0, 1]), levels)
    np.testing.assert_allclose(values.ravel(), [-1, 0.5, 1, 2, 13])


def test_crossing_quantiles_are_sorted():
    crossed = replace(EFFECTS, effects=Effects({"node": INTERCEPTS[::-1][..., None]}))
    np.testing.assert_allclose(run(3, effects=crossed), run(3))


def test_the_seed_decides_the_paths():
    np.testing.assert_array_equal(run(2, seed=1), run(2, seed=1))
    assert not np.array_equal(run(2, seed=1), run(2, seed=2))


def test_a_missing_followee_passes_its_weight_to_the_others():
    medians = run(2, last=np.array([4.0, -2.0, np.nan]))[1]
    assert medians[0, 0] == pytest.approx(0.3 * 4 + 0.6 * -2)
    assert np.isfinite(medians).tolist() == [[True, True], [True, True], [False, False]]


def test_one_quantile_gives_one_step_only():
    coefs = NodeCoefficients(
        (EFFECTS.edges[0][1:2],), EFFECTS.nodes[1:2], Effects({"node": INTERCEPTS[1:2][..., None]})
    )
    median = {"effects": coefs, "taus": TAUS[1:2]}
    np.testing.assert_allclose(run(1, **median)[0, :, 0], B @ LAST)
    with pytest.raises(OptionError, match="several taus"):
        run(2, **median)


def test_impossible_requests_are_refused():
    with pytest.raises(OptionError, match="between 0 and 1"):
        run(2, levels=[0.5, 95])
    with pytest.raises(TooLargeError, match="paths can be at most"):
        run(2, paths=10**13)
    with pytest.raises(DataError, match="explode"):
        run(50, effects=replace(EFFECTS, nodes=EFFECTS.nodes * 1e9))

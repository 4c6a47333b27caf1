import numpy as np
import pytest
from scipy import stats

from tgnq.forecasting.evaluation import coverage_test, dependence_test, diebold_mariano

ONES = np.ones((30, 80))


def errors(rng, step=1, shared=0.5):
    """Standard normal errors of correct forecasts, with shocks common to the nodes."""
    shocks = shared**0.5 * rng.normal(size=79 + step)
    shocks = shocks + (1 - shared) ** 0.5 * rng.normal(size=(30, 79 + step))
    return sum(shocks[:, lag : lag + 80] for lag in range(step)) / step**0.5


def rejected(test, draws=300):
    rng = np.random.default_rng(0)
    return np.mean([test(rng) < 0.05 for _ in range(draws)])


@pytest.mark.parametrize("step", [1, 4])
def test_correct_forecasts_pass_despite_common_shocks(step):
    def hits(rng):
        return errors(rng, step) <= stats.norm.ppf(0.1)

    assert rejected(lambda rng: coverage_test(hits(rng), ONES, 0.1, step), 1000) <= 0.08
    assert rejected(lambda rng: dependence_test(hits(rng), ONES, step)) <= 0.08
    assert rejected(lambda rng: stats.binomtest(hits(rng).sum(), ONES.size, 0.1).pvalue, 50) > 0.3


def test_wrong_coverage_and_clustered_hits_are_found():
    assert rejected(lambda rng: coverage_test(errors(rng) <= -0.8, ONES, 0.1, 1), 50) > 0.9
    assert rejected(lambda rng: dependence_test(errors(rng, 3) <= -1.28, ONES, 1), 50) > 0.9
    assert coverage_test(0 * ONES, ONES, 0.1, 1) < 0.01
    assert dependence_test(0 * ONES, ONES, 1) == 1


def test_too_few_periods_give_no_p_value():
    assert np.isnan(coverage_test(ONES, ONES, 0.5, 17))
    assert np.isnan(dependence_test(ONES, ONES, 20))
    assert np.isnan(diebold_mariano(ONES[0], 17)).all()


def test_diebold_mariano_is_the_textbook_statistic():
    gaps, n, h = 0.3 + errors(np.random.default_rng(0), 3)[0], 80, 3
    covariances = np.correlate(gaps - gaps.mean(), gaps - gaps.mean(), "full")[n - 1 :] / n
    plain = gaps.mean() / np.sqrt((covariances[0] + 2 * covariances[1:h].sum()) / n)
    corrected = plain * np.sqrt((n + 1 - 2 * h + h * (h - 1) / n) / n)
    expected = corrected, 2 * stats.t.sf(abs(corrected), n - 1)
    assert diebold_mariano(gaps, h) == pytest.approx(expected)

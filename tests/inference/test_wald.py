import numpy as np
import pytest
from scipy import stats

from tgnq.core.layout import Layout
from tgnq.core.structures import STRUCTURES
from tgnq.errors import OptionError, TGNQWarning
from tgnq.inference import wald

SHAPE, LAYOUT = (2, 3, 4), Layout(3, 1, 1)
ALL = np.ones(SHAPE, bool)
COEFS = np.random.default_rng(0).normal(size=SHAPE)
ROOT = np.random.default_rng(1).normal(size=(24, 60))
MATRIX = ROOT @ ROOT.T / 60


def test_the_statistic_is_the_quadratic_form():
    R, r = np.random.default_rng(2).normal(size=(3, 24)), np.array([1.0, 0.0, -2.0])
    gaps = R @ COEFS.ravel() - r
    expected = gaps @ np.linalg.solve(R @ MATRIX @ R.T, gaps)
    test = wald.wald(COEFS, MATRIX, R, r)
    assert (test.statistic, test.df) == (pytest.approx(expected), 3)
    assert test.p_value == pytest.approx(stats.chi2.sf(expected, 3))


def test_redundant_restrictions_and_units_change_nothing():
    units = 10.0 ** np.tile([0, -12, 9, 0], 6)
    R = wald.equal_rows(ALL)
    plain = wald.wald(COEFS, MATRIX, R)
    other = wald.wald(COEFS.ravel() * units, MATRIX * np.outer(units, units), np.r_[R, 3 * R])
    assert (other.statistic, other.df) == (pytest.approx(plain.statistic), 16)


@pytest.mark.parametrize(
    ("R", "df", "null"),
    [
        (wald.equal_rows(ALL), 16, COEFS[:, [0, 0, 0]]),
        (wald.equal_quantiles(ALL), 12, COEFS[[0, 0]]),
        (wald.equal_columns(ALL, LAYOUT), 12, COEFS[:, :, [0, 0, 0, 3]]),
        (
            wald.additivity(ALL, LAYOUT),
            8,
            np.dstack([COEFS[..., :1] + COEFS[:, :1, 1:], COEFS[..., 3]]),
        ),
    ],
)
def test_builders_restrict_exactly_their_hypothesis(R, df, null):
    assert np.linalg.matrix_rank(R) == len(R) == df
    np.testing.assert_allclose(R @ null.ravel(), 0, atol=1e-12)


def test_builders_step_over_a_masked_coefficient():
    mask = ALL.copy()
    mask[0, 1, 0] = False
    for R, df in [(wald.equal_rows(mask), 15), (wald.additivity(mask, LAYOUT), 7)]:
        assert np.linalg.matrix_rank(R) == df
        assert not R[:, 4].any()


@pytest.mark.parametrize(("structure", "df"), [("general", 6), ("multiplicative", 2)])
def test_factors_count_once_among_equal_columns(structure, df):
    mask = wald.comparable(STRUCTURES[structure], COEFS, MATRIX, LAYOUT)
    assert wald.wald(COEFS, MATRIX, wald.equal_columns(mask, LAYOUT)).df == 2 * df


def test_coefficients_without_a_variance_are_left_out_aloud():
    matrix = MATRIX.copy()
    matrix[0] = matrix[:, 0] = np.nan
    with pytest.warns(TGNQWarning, match="1 of 2 restrictions"):
        test = wald.wald(COEFS, matrix, np.eye(24)[:2])
    assert test.statistic == pytest.approx(COEFS.flat[1] ** 2 / MATRIX[1, 1])
    with pytest.raises(OptionError, match="nothing to test"):
        wald.wald(COEFS, matrix, np.eye(24)[:1])


def test_contradictions_and_certainties_are_refused():
    with pytest.raises(OptionError, match="contradict"):
        wald.wald(COEFS, MATRIX, np.eye(24)[[0, 0]], np.array([0.0, 1.0]))
    with pytest.raises(OptionError, match="structure settles"):
        wald.wald(COEFS, np.ones((24, 24)), wald.equal_rows(ALL))

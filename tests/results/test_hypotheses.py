import numpy as np
import pytest
from scipy import stats

from tgnq.errors import OptionError


def test_one_constraint_is_a_squared_z_test(res):
    one, other = (0.5, 1, "x1"), (0.9, 1, "x1")
    cov = res.cov_params()
    variance = cov.loc[one, one] + cov.loc[other, other] - 2 * cov.loc[one, other]
    z = (res.params[one] - res.params[other]) / np.sqrt(variance)
    test = res.wald_test("x1[g=1, tau=0.5] = x1[g=1, tau=0.9]")
    assert (test.statistic, test.df, test.p_value) == pytest.approx(
        (z**2, 1, 2 * stats.norm.sf(abs(z)))
    )
    assert "chi2(1)" in str(test)


@pytest.mark.parametrize(
    ("ready", "constraint", "df"),
    [
        (lambda r: r.test_equal_rows("x1"), "x1[g=1] = x1[g=2]", 5),
        (lambda r: r.test_equal_rows("net(W)", groups=[2, 1]), "net(W)[g=1] = net(W)[g=2]", 10),
        (lambda r: r.test_equal_columns(tau=0.5), "net(W)[h=1,tau=0.5] = net(W)[h=2,tau=0.5]", 2),
        (lambda r: r.test_equal_quantiles("x2", tau=[0.1, 0.9]), "x2[tau=0.1] = x2[tau=0.9]", 2),
        (
            lambda r: r.test_additivity(),
            "net(W)[g=1,h=1] - net(W)[g=1,h=2] = net(W)[g=2,h=1] - net(W)[g=2,h=2]",
            5,
        ),
    ],
)
def test_ready_tests_equal_their_constraints(res, ready, constraint, df):
    assert ready(res).df == df
    assert ready(res).statistic == pytest.approx(res.wald_test(constraint).statistic)


def test_degrees_of_freedom(res, fit_at_truth):
    assert res.test_equal_quantiles().df == 4 * 2 * 5  # the intercept is left out
    assert res.test_equal_rows().df == 5 * 6
    assert fit_at_truth(structure="multiplicative").test_equal_rows("net(W)").df == 5


def test_estimated_groups_get_a_caution(res, searched):
    assert "too small" in str(searched.test_equal_rows())
    assert "too small" not in str(res.test_equal_rows())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda res: res.test_equal_rows("lag(Y)"), r"Did you mean 'lag\(y\)'"),
        (lambda res: res.test_equal_rows(groups=[1, 3]), "two or more"),
        (lambda res: res.test_equal_columns(groups=1), "two or more"),
        (lambda res: res.test_equal_quantiles(tau=0.5), "two quantiles"),
        (lambda res: res.test_additivity(tau=0.55), "fitted levels"),
    ],
)
def test_bad_arguments(res, call, message):
    with pytest.raises(OptionError, match=message):
        call(res)


def test_an_additive_fit_cannot_test_additivity(fit_at_truth):
    with pytest.raises(OptionError, match="general"):
        fit_at_truth(structure="additive").test_additivity()


def test_with_few_periods_a_clustered_test_gives_hotellings_p_value(res):
    clustered, T = res.with_cov("cluster"), res.nobs // 30
    test = clustered.test_equal_quantiles("x1")
    ratio = test.statistic * (T - test.df) / ((T - 1) * test.df)
    assert test.note.endswith(f"gives {stats.f.sf(ratio, test.df, T - test.df):.3g}.")
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, test.df))
    assert "means nothing" in res.with_cov("driscoll-kraay").test_equal_quantiles().note
    assert clustered.wald_test("x1[g=1, tau=0.5] = 0").note == ""
    assert res.test_equal_quantiles().note == ""

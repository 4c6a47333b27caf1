import numpy as np
import pytest
from scipy import stats

import tgnq
from tests.shared_shocks import ROWS, shocked
from tgnq.diagnostics.scores import partialled
from tgnq.errors import DataError, OptionError
from tgnq.search.blocks import error_of_mean

PLAIN = "y ~ lag(y) + net(W)"


def fit(data, formula=PLAIN, G=2, H=2, **options):
    return tgnq.TGNQ.from_formula(formula, data, **options).fit(G, H, effort="fast")


def prose(test):
    return " ".join(str(test).split())


@pytest.mark.parametrize("structure", ["general", "additive", "multiplicative"])
def test_groups_that_are_there_are_found(draw, structure):
    res = fit(draw(theta=(0.6, -0.4), step=2), structure=structure)
    for side in ("row", "col"):
        test = res.test_groups(side)
        assert test.p_value == 2 * test.splits["p_value"].min() < 0.001
    assert test.splits[["first", "last"]].to_numpy().tolist() == [[1, 30], [31, 59]]
    np.testing.assert_allclose(
        test.splits["p_value"], stats.t.sf(test.splits["statistic"], [29, 28])
    )


@pytest.mark.parametrize("side", ["row", "col"])
def test_groups_of_noise_are_not_found_where_the_wald_test_finds_them(draw, side):
    fits = [fit(draw(seed, theta=(0.3, 0.3), T=40), taus=[0.3, 0.7]) for seed in range(12)]
    tests = [res.test_groups(side) for res in fits]
    wald = [(r.test_equal_rows if side == "row" else r.test_equal_columns)() for r in fits]
    assert sum(test.p_value < 0.05 for test in wald) >= 10
    assert sum(test.p_value < 0.05 for test in tests) <= 2
    assert np.mean([test.splits["statistic"] for test in tests]) < 0.5
    assert "does not prove" in prose(max(tests, key=lambda test: test.p_value))


def test_one_group_is_tested_against_two(draw):
    test = fit(draw(step=2), "y ~ lag(y)", 1, 1).test_groups("row")
    assert (test.groups, test.p_value < 0.001) == (2, True)
    assert "the residuals show node effects" in prose(test)


def test_given_groups_are_the_ones_tested(draw):
    model = tgnq.TGNQ.from_formula("y ~ x", draw(step=0.5, T=200))
    right, other = (
        model.fit(row_groups=dict(enumerate(groups))).test_groups("row")
        for groups in (np.arange(30) < 15, np.arange(30) % 15 < 7)
    )
    assert right.p_value < 0.001 and other.p_value > 0.05


def test_a_one_way_model_has_one_test(draw):
    res = fit(draw(step=2), structure="oneway")
    assert res.test_groups("row").p_value == res.test_groups("col").p_value < 0.001


def test_a_term_that_one_half_lacks_does_not_stop_it(draw):
    data = draw(theta=(0.6, -0.4), step=2)
    data["holiday"] = 1.0 * (data.time % 4 == 0) * (data.time < 20)
    assert fit(data, PLAIN + " + holiday").test_groups().p_value < 0.001


def test_units_do_not_matter(draw):
    data = draw(theta=(0.3, 0))
    one, other = (fit(d, G=1).test_groups() for d in (data, data.assign(y=1e-7 * data.y)))
    assert one.statistic == pytest.approx(other.statistic, abs=0.02)


def test_what_cannot_be_tested(draw):
    with pytest.raises(DataError, match=r"at least 12 periods.*has 11"):
        fit(draw(T=12)).test_groups()
    with pytest.raises(OptionError, match="needs a network term"):
        fit(draw(), "y ~ lag(y)", 1, 1).test_groups("col")
    with pytest.raises(OptionError, match="Did you mean 'col'"):
        fit(draw(), G=1, H=1).test_groups("column")


@pytest.mark.parametrize("effects", ["", "+ fe(node)", "+ fe(time)", "+ fe(node) + fe(time)"])
def test_partialling_is_weighted_least_squares_on_dummies(draw, effects):
    data, rng = draw(N=14, T=9), np.random.default_rng(0)
    data["y"][2, 3] = np.nan
    res = fit(data, PLAIN + effects, taus=0.5)
    arrays, estimate = res._panel.arrays, res._fit.estimate
    values, weights = rng.normal(size=(1, 14, 8)), rng.uniform(0.1, 1, (1, 14, 8))
    nodes, periods = np.nonzero(arrays.used)
    x = arrays.regressors(estimate.cols, 2)[nodes, :, periods]
    columns = [x * (estimate.rows[nodes] == g)[:, None] for g in range(2)]
    columns += [np.eye(14)[nodes]] * ("node" in effects) + [np.eye(8)[periods]] * (
        "time" in effects
    )
    x, y, root = np.hstack(columns), values[0, arrays.used], np.sqrt(weights[0, arrays.used])
    wanted = y - x @ np.linalg.lstsq(x * root[:, None], y * root)[0]
    got = partialled(res._problem, estimate, values, weights)
    np.testing.assert_allclose(got[0, arrays.used], wanted, atol=1e-8)


def test_the_error_of_a_mean_allows_for_persistence():
    noise = np.random.default_rng(0).normal(size=5001)
    assert error_of_mean(np.diff(noise)) == pytest.approx(stats.sem(np.diff(noise)))
    lasting = np.convolve(noise, 0.5 ** np.arange(30), "valid")
    assert error_of_mean(lasting) == pytest.approx(2 / np.sqrt(len(lasting)), rel=0.1)


def test_columns_that_follow_a_shared_shock_do_not_pass_for_row_groups():
    fits = (fit(shocked(seed, share=0.8, rows=0 * ROWS), G=1, taus=[0.3, 0.7]) for seed in range(3))
    statistics = [res.test_groups("row").splits["statistic"] for res in fits]
    assert np.mean(statistics) < 1

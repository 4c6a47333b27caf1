import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import norm

import tgnq
from tests.oracles import check_loss, dummies_of, highs_loss
from tgnq.errors import OptionError
from tgnq.solvers import make_solver
from tgnq.solvers.regression import regress


@pytest.fixture(scope="module")
def design():
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(400), rng.normal(size=(400, 2))])
    return x, x @ [1, 2, -1] + rng.standard_t(4, 400)


@pytest.fixture(scope="module")
def sample():
    return tgnq.simulate.panel(N=30, T=40)


def test_statsmodels_reaches_the_exact_loss(design):
    x, y = design
    solution, _ = regress(make_solver("statsmodels"), x.T, y, np.array([0.3]))
    loss = check_loss(y - x @ solution.coefs[0], 0.3).sum()
    assert loss == pytest.approx(highs_loss(x, y, 0.3), rel=1e-6)


def test_statsmodels_at_its_iteration_limit_warns_once(sample):
    with pytest.warns(tgnq.TGNQWarning, match="statsmodels") as caught:
        res = sample.model().fit(2, 2, solver="statsmodels", solver_options={"max_iter": 2})
    assert len(caught) == 1
    assert not res.converged


@pytest.mark.parametrize("with_blocks", [False, True])
def test_smoothed_minimises_the_convolved_loss(design, with_blocks):
    x, y = design
    blocks = np.repeat(np.arange(8), 50) if with_blocks else None
    slopes = x[:, 1:] - x[:, 1:].reshape(8, 50, 2).mean(axis=1).repeat(50, axis=0)
    full = np.hstack([slopes, np.eye(8)[blocks]]) if with_blocks else x
    rest = y - full @ np.linalg.lstsq(full, y)[0]
    width = 0.5 * 1.4826 * np.median(np.abs(rest - np.median(rest)))

    def convolved(coefs):
        r = y - full @ coefs
        return (width * norm.pdf(r / width) + r * (0.8 - norm.cdf(-r / width))).sum()

    expected = minimize(convolved, np.zeros(full.shape[1]), tol=1e-10).x
    intercepts = dummies_of(blocks) if with_blocks else None
    solver = make_solver("smoothed", {"bandwidth": 0.5})
    solution, _ = regress(solver, x.T, y, np.array([0.8]), intercepts=intercepts)
    found = solution.coefs[0, 1:] if with_blocks else solution.coefs[0]
    np.testing.assert_allclose(found, expected[: len(found)], atol=1e-5)


def test_a_smoothed_fit_reports_the_unsmoothed_loss(sample):
    groups = {"row_groups": sample.row_groups, "col_groups": sample.col_groups}
    exact, smoothed = (sample.model().fit(solver=s, **groups) for s in ("native", "smoothed"))
    by_hand = check_loss(smoothed.resid, smoothed.resid["tau"]).mean()
    assert smoothed.loss == pytest.approx(float(by_hand), rel=1e-12)
    assert exact.loss < smoothed.loss < 1.005 * exact.loss
    assert "smoothed" in smoothed.summary().as_text()


def test_the_chosen_solver_does_every_exact_step(sample, monkeypatch):
    def refuse(*_):
        raise AssertionError("the native solver ran")

    monkeypatch.setattr("tgnq.solvers.native.NativeSolver.solve", refuse)
    res = sample.model(taus=[0.5]).fit(2, 2, solver="smoothed", effort="fast")
    assert np.isfinite(res.bse).all()
    with pytest.raises(AssertionError, match="native solver ran"):
        sample.model().fit(1, 1)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("natve", None, "Did you mean 'native'"),
        ("native", {"method": "fn"}, "takes nothing"),
        ("smoothed", {"bandwidth": -1}, "positive"),
    ],
)
def test_bad_solver_options(name, options, message):
    with pytest.raises(OptionError, match=message):
        make_solver(name, options)

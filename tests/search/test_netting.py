from dataclasses import replace

import numpy as np
import pytest

from tests.shared_shocks import COLS, ROWS, N, agreement, shocked
from tgnq import TGNQ
from tgnq.search.dependence import dependence_at
from tgnq.search.kernels.workspace import Workspace
from tgnq.search.netting import Expansion, Netting
from tgnq.search.task import Task
from tgnq.search.temperature import doubts

PLAIN = "y ~ lag(y) + net(W)"


def at_truth(data, formula=PLAIN, taus=(0.3, 0.7), **options):
    model = TGNQ.from_formula(formula, data, taus=taus, **options)
    res = model.fit(row_groups=ROWS, col_groups=COLS)
    return Task(res._problem), res._fit.estimate


def test_independent_shocks_show_no_dependence():
    assert not any(dependence_at(Workspace.at(*at_truth(shocked(s, share=0)))) for s in range(3))


def test_a_common_shock_is_one_factor_with_the_correlation_of_signs():
    found = dependence_at(Workspace.at(*at_truth(shocked(T=600), taus=[0.5])))
    correlation = 2 / np.pi * np.arcsin(0.6)
    assert found.loadings.shape == (N, 1)
    # Smoothing the signs raises it a little.
    assert (found.loadings**2).mean() == pytest.approx(correlation + 0.03, abs=0.04)
    assert found.excess == pytest.approx(11 * (found.loadings**2).mean(), rel=0.15)


def test_period_effects_leave_nothing_shared():
    found = dependence_at(Workspace.at(*at_truth(shocked(), PLAIN + " + fe(time)")))
    assert not found.is_shared
    assert found.excess == pytest.approx(-11 / (N - 1), abs=0.05)


def test_columns_that_fit_the_shock_do_not_hide_it():
    model = TGNQ.from_formula(PLAIN, shocked(followees=N - 1, T=16), taus=[0.5])
    res = model.fit(H=2, row_groups=ROWS, effort="fast")
    assert res._fit.col_doubt > 0.1


def test_a_sweeps_costs_are_those_of_the_quadratic_form():
    data, rng = shocked(T=60), np.random.default_rng(0)
    data["w"] = data["y"].copy(data=rng.uniform(0.5, 2, (N, 60)))
    data["y"] = data["y"].where(rng.random((N, 60)) > 0.05)
    task, estimate = at_truth(data, PLAIN + " + net(W, lag=2) + fe(node)", weights="w")
    space = Workspace.at(task, estimate)
    netting = Netting(space, 1.0)
    expansion = Expansion(netting)
    errors, coefs = expansion.errors.copy(), space.cells.coefs * expansion.roots
    first = space.cells.design.copy()

    def design_at(cols):
        return Workspace.at(task, replace(estimate, cols=cols)).cells.design

    def loss(cols):
        left = errors - coefs[ROWS] @ (design_at(cols) - first) * netting.scaling[:, None]
        return ((left**2).sum() - (np.einsum("nrt,nkt->rkt", netting.basis, left) ** 2).sum()) / 2

    # The first three columns are made to move, so each cost depends on the moves before it.
    moved = np.where(np.arange(N) < 3, 1 - COLS, COLS)
    netting._sweep(expansion, np.zeros(coefs.shape), 1e9 * (1 - np.eye(2)[moved]))
    assert netting.basis.shape[1] == 1
    np.testing.assert_allclose(space.cells.design, design_at(moved), atol=1e-12)
    for j in range(5):
        before, after = (np.where(np.arange(N) < j, moved, COLS) for _ in range(2))
        after[j] = 1 - COLS[j]
        assert space.cols.costs[j, after[j]] == pytest.approx(loss(after) - loss(before))


@pytest.mark.parametrize("followees", [12, N - 1])
def test_a_plain_fit_doubts_columns_that_follow_the_shock(followees):
    fit = TGNQ.from_formula(PLAIN, shocked(1, followees)).fit(2, 2, effort="fast")._fit
    assert fit.col_doubt > 0.1
    assert fit.col_doubt == pytest.approx(1 - agreement(fit.estimate.cols), abs=0.2)


def test_doubt_ignores_the_responses_sign_and_scale():
    data = shocked(T=60)
    plain = doubts(*at_truth(data, taus=[0.2, 0.6]))
    mirrored = doubts(*at_truth(data.assign(y=-1e6 * data["y"]), taus=[0.4, 0.8]))
    assert plain[1] > 0.05
    assert mirrored == pytest.approx(plain, abs=1e-3)

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tests.oracles import node_losses, random_panel
from tgnq import TGNQ, load, simulate
from tgnq.search.driver import finish
from tgnq.search.effort import Plan
from tgnq.search.paper.profiles import Budget
from tgnq.search.paper.refinement import refined_groups
from tgnq.search.task import Task

N, T, TAUS = 7, 30, (0.3, 0.6)


def brute_force(arrays, coefs, rows, cols, n_cols):
    """Section 4.1, by trying every labelling of the whole network."""
    labellings = np.array(list(product(range(n_cols), repeat=N)))

    def losses(coefs, rows):
        return np.array([node_losses(arrays, TAUS, coefs, rows, h) for h in labellings])

    def rule(labels, current, profiles):
        best = profiles.min(axis=1)
        return np.where(current - best > best / np.sqrt(T), profiles.argmin(axis=1), labels)

    profiles = np.full((N, 2), np.inf)
    for g, lender in product(range(2), repeat=2):
        mixed = np.hstack([coefs[:, lender, :n_cols], coefs[:, g, n_cols:]])[:, None]
        profiles[:, g] = np.minimum(profiles[:, g], losses(mixed, np.zeros(N, int)).min(axis=0))
    rows = rule(rows, node_losses(arrays, TAUS, coefs, rows, cols), profiles)
    follows = arrays.graph.toarray() > 0
    of_followers = losses(coefs, rows) @ follows
    profiles = [
        [of_followers[labellings[:, j] == h, j].min() for h in range(n_cols)] for j in range(N)
    ]
    return rows, rule(
        cols, node_losses(arrays, TAUS, coefs, rows, cols) @ follows, np.array(profiles)
    )


@pytest.mark.parametrize(("seed", "n_cols"), [(0, 2), (1, 2), (2, 2), (3, 3)])
def test_refinement_equals_brute_force(seed, n_cols):
    model = TGNQ(*random_panel(seed, N, T, 0.25, missing=2), taus=TAUS)
    res = model.fit(row_groups=np.arange(N) % 2, col_groups=np.arange(N) % n_cols)
    # Large network effects at random, so that many labels are worth changing.
    coefs = res._fit.estimate.coefs.copy()
    coefs[:, :, :n_cols] += 2 * np.random.default_rng(seed).normal(size=(2, n_cols))
    estimate = replace(res._fit.estimate, coefs=coefs)
    expected = brute_force(model._panel.arrays, coefs, estimate.rows, estimate.cols, n_cols)
    found = refined_groups(Task(res._problem), estimate, Budget())
    for before, wanted, after in zip((estimate.rows, estimate.cols), expected, found, strict=True):
        if len(set(wanted)) < len(set(before)):
            # The rule would empty a group: exactly one node stays in each such group.
            assert (after != wanted).sum() == len(set(before) - set(wanted))
            return
        np.testing.assert_array_equal(after, wanted)
    assert (found[1] != estimate.cols).any()


@pytest.fixture(scope="module")
def misplaced():
    """Results at the true groups, their fit with six columns misplaced, and the true groups."""
    rng, true = np.random.default_rng(0), np.arange(40) % 2
    _, _, w = random_panel(0, 40, 1, density=0.2)
    effects = w / w.sum(axis=1, keepdims=True) * np.where(true, 1.5, -1.5)
    y = rng.normal(size=(40, 1001))
    for t in range(1000):
        y[:, t + 1] += effects @ y[:, t]
    res = TGNQ(y, None, w, taus=0.5).fit(1, col_groups=true)
    assert (w.T @ w > 0).sum(axis=1).min() > 15  # too many labels to enumerate
    cols = np.where(np.arange(40) < 6, 1 - true, true)
    spoiled = replace(res._fit, estimate=replace(res._fit.estimate, cols=cols), fixed_cols=False)
    return res, spoiled, true


def test_local_search_moves_misplaced_columns_back_and_counts_them(misplaced):
    res, spoiled, true = misplaced
    refined = finish(res._problem, spoiled)
    assert not refined.refinement_cut_short
    assert refined.moved_cols == 6
    assert simulate.clustering_error(refined.estimate.cols, true) == 0


def test_a_budget_that_runs_out_makes_only_some_of_the_moves(misplaced):
    res, spoiled, true = misplaced
    task, before, ample = Task(res._problem), spoiled.estimate, Budget()
    refined_groups(task, before, ample)
    needed, counts = Budget().left - ample.left, []
    for visits in (0, needed // 2, needed - 1, 2 * needed):
        budget = Budget(visits)
        cols = refined_groups(task, before, budget)[1]
        assert budget.left >= 0
        assert budget.cut_short == (visits < needed)
        assert (cols == true)[cols != before.cols].all()
        counts.append((cols != before.cols).sum())
    assert 0 == counts[0] <= counts[1] <= counts[2] <= counts[3] == 6 and counts[2] > 0


def test_results_say_that_the_refinement_was_cut_short_also_once_saved(monkeypatch, tmp_path):
    model = simulate.panel(N=30, T=20).model()
    whole = model.fit(2, 2, effort="fast")
    assert not whole.refinement_cut_short
    assert "cut short" not in str(whole.summary())
    monkeypatch.setattr(Plan, "refinement_visits", lambda *_: 100)
    model.fit(2, 2, effort="fast").save(tmp_path / "fit.nc")
    res = load(tmp_path / "fit.nc")
    assert res.refinement_cut_short
    assert "; cut short" in str(res.summary())
    assert res.loss == model.fit(2, 2, effort="fast", refine=False).loss

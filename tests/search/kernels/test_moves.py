from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tests.oracles import check_loss, node_losses, random_panel
from tgnq import TGNQ, simulate
from tgnq.search.kernels import moves
from tgnq.search.kernels.workspace import Workspace
from tgnq.search.paper import cross_entropy
from tgnq.search.paper.proposer import NodeProblem
from tgnq.search.task import Task

TAUS = (0.2, 0.5, 0.9)


@pytest.mark.parametrize("structure", ["general", "oneway"])
def test_sweeps_keep_residuals_in_step_with_the_groups(structure):
    model = TGNQ(*random_panel(0, 14, 19, missing=6), taus=TAUS, structure=structure)
    res = model.fit(row_groups=np.arange(14) % 3, col_groups=np.arange(14) % 3)
    estimate, arrays = res._fit.estimate, model._panel.arrays
    space, rng = Workspace.at(Task(res._problem), estimate), np.random.default_rng(0)
    assert space.sweep_rows(50.0, rng) + space.sweep_cols(50.0, rng) > 3
    kept = check_loss(space.cells.residuals, np.array(TAUS)[:, None]).sum(axis=(1, 2))
    expected = node_losses(arrays, TAUS, estimate.coefs, *space.labels)
    np.testing.assert_allclose(kept, expected, rtol=1e-12)
    space.refresh()
    np.testing.assert_allclose(space.node_losses, expected, rtol=1e-12)


def test_column_costs_are_right_on_a_panel_large_enough_to_be_fetched_ahead():
    sample = simulate.panel(N=2100, T=101, network=simulate.block_network(2100, mean_degree=15))
    res = sample.model().fit(row_groups=sample.row_groups, col_groups=sample.col_groups)
    problem, estimate = res._problem, res._fit.estimate
    space = Workspace.at(Task(problem), estimate)
    assert space.cells.residuals.size > moves._FITS_IN_CACHE
    space.sweep_cols()
    after = problem.evaluated(replace(estimate, cols=space.labels[1]))
    last = np.flatnonzero(problem.arrays.followed)[-1]
    costs = space.cols.costs[last] - space.cols.costs[last, after.cols[last]]
    for h, cost in enumerate(costs):
        moved = replace(after, cols=np.where(np.arange(2100) == last, h, after.cols))
        change = (problem.evaluated(moved).loss - after.loss) * problem.arrays.nobs * 5
        assert cost == pytest.approx(change, abs=1e-8)


def test_warm_sweeps_draw_from_the_gibbs_distribution():
    model = TGNQ(*random_panel(0, 30, 19), taus=TAUS)
    res = model.fit(row_groups=np.arange(30) % 3, col_groups=np.arange(30) % 2)
    estimate, rng = res._fit.estimate, np.random.default_rng(0)
    space, counts = Workspace.at(Task(res._problem), estimate), np.zeros((30, 3))
    for _ in range(4000):
        space.sweep_rows(2.0, rng)
        counts[np.arange(30), space.rows.labels] += 1
    arrays = model._panel.arrays
    losses = [
        node_losses(arrays, TAUS, estimate.coefs, np.full(30, g), estimate.cols) for g in range(3)
    ]
    weights = np.exp(-np.transpose(losses) / 2.0)
    np.testing.assert_allclose(counts / 4000, weights / weights.sum(1, keepdims=True), atol=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_cross_entropy_finds_the_enumerated_optimum(seed):
    rng = np.random.default_rng(seed)
    signals, theta = rng.normal(size=(11, 70)), rng.normal(size=(3, 2))
    residuals = theta[:, rng.integers(2, size=11)] @ signals + rng.normal(size=(3, 70))
    taus = np.array(TAUS)

    def loss(labels):
        return check_loss(residuals - theta[:, list(labels)] @ signals, taus[:, None]).sum()

    problem = NodeProblem(residuals, signals[:, None], theta[:, None], taus)
    found, _ = cross_entropy.CrossEntropyProposer().propose(problem, seed)
    assert loss(found) == pytest.approx(min(map(loss, product(range(2), repeat=11))))

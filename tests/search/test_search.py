import numpy as np
import pandas as pd
import pytest

import tgnq
from tests.oracles import highs_model_loss, node_losses, partitions, random_panel
from tgnq import TGNQ, simulate
from tgnq.core.network import followers_of
from tgnq.search.paper.enhanced import make_proposer, propose
from tgnq.search.task import Task

ALGORITHMS = ["anneal", "vanilla", "enhanced"]
STRUCTURES = ["general", "additive", "multiplicative", "oneway"]
PAIRS = [(s, a) for s in STRUCTURES for a in ALGORITHMS if (s, a) != ("oneway", "enhanced")]


@pytest.mark.parametrize(("seed", "structure"), [(0, "general"), (1, "general"), (2, "oneway")])
def test_tiny_networks_reach_the_brute_force_optimum(seed, structure):
    model = TGNQ(*random_panel(seed, 5, 10), taus=0.4, structure=structure)
    splits, arrays = list(partitions(5, 2)), model._panel.arrays
    pairs = [(r, c) for r in splits for c in ([r] if structure == "oneway" else splits)]
    best = min(highs_model_loss(arrays, [0.4], rows, cols, 2) for rows, cols in pairs)
    assert model.fit(2, 2, refine=False).loss == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize(("structure", "algorithm"), PAIRS)
def test_every_search_ends_at_a_fixed_point_of_algorithm_1(structure, algorithm):
    model = TGNQ(*random_panel(3, 16, 25, 0.2, missing=5), taus=(0.3, 0.7), structure=structure)
    res = model.fit(2, 2, algorithm=algorithm, effort="fast", refine=False)
    estimate, arrays = res._fit.estimate, model._panel.arrays
    rows, cols = estimate.rows, estimate.cols

    def loss(rows, cols):
        return node_losses(arrays, res.taus, estimate.coefs, rows, cols).sum() / (2 * res.nobs)

    assert loss(rows, cols) == pytest.approx(res.loss, rel=1e-12)
    assert model.fit(row_groups=rows, col_groups=cols).loss >= res.loss * (1 - 1e-6)
    for flip in np.eye(16, dtype=int):
        moves = [(rows ^ flip, cols), (rows, cols ^ flip)]
        for move in [(rows ^ flip, cols ^ flip)] if structure == "oneway" else moves:
            if all(0 < labels.sum() < 16 for labels in move):
                assert loss(*move) >= res.loss * (1 - 1e-10)


@pytest.mark.parametrize(
    ("structure", "scenario", "options"),
    [
        ("general", 1, {}),
        ("general", 2, {"algorithm": "enhanced"}),
        ("general", 1, {"init": "kmeans"}),
        ("additive", 1, {"init": "laplacian", "algorithm": "vanilla"}),
        ("additive", 1, {}),
        ("multiplicative", 2, {}),
        ("oneway", 1, {}),
    ],
)
def test_clear_groups_are_recovered(structure, scenario, options):
    sample = simulate.panel(scenario, N=40, T=300, oneway=structure == "oneway")
    found = sample.model(structure).fit(2, 2, effort="fast", **options).memberships
    assert simulate.clustering_error(found["row_group"], sample.row_groups) == 0
    assert simulate.clustering_error(found["col_group"], sample.col_groups) == 0


def test_groups_are_recovered_under_large_fixed_effects():
    sample = simulate.panel(N=40, T=200)
    shifts = np.random.default_rng(0).normal(size=(40, 1))
    data = sample.data.assign(y=sample.data["y"] + shifts)
    model = TGNQ.from_formula(sample.formula + " + fe(node)", data)
    res = model.fit(2, 2, effort="fast")
    assert res.loss <= model.fit(row_groups=sample.row_groups, col_groups=sample.col_groups).loss
    assert simulate.clustering_error(res.memberships["row_group"], sample.row_groups) <= 0.1
    assert simulate.clustering_error(res.memberships["col_group"], sample.col_groups) <= 0.05


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_result_does_not_depend_on_the_number_of_threads(algorithm):
    model = simulate.panel(G=3, N=30, T=20).model()
    one, two = (model.fit(3, 2, algorithm=algorithm, seed=4, n_jobs=n) for n in (1, 2))
    pd.testing.assert_frame_equal(one.memberships, two.memberships)
    np.testing.assert_array_equal(one.params, two.params)


def test_no_group_is_empty_even_with_one_for_each_node():
    found = TGNQ(*random_panel(0, 14, 30), taus=0.5).fit(14, 9, effort="fast").memberships
    assert (found["row_group"].nunique(), found["col_group"].nunique()) == (14, 9)


def test_group_numbers_are_canonical():
    sample = simulate.panel(G=3, N=40, T=60)
    res = sample.model().fit(3, 3, effort="fast")
    means = sample.data["y"][:, 1:].mean("time").to_series()
    assert means.groupby(res.memberships["row_group"]).mean().is_monotonic_increasing
    assert res.theta.mean(["tau", "row_group"]).to_series().is_monotonic_decreasing


@pytest.mark.parametrize("side", ["row", "col"])
def test_given_groups_keep_their_numbers_while_the_other_side_is_searched(side):
    sample = simulate.panel(N=40, T=200)
    given, other = (f"{s}_group" for s in (side, {"row": "col", "col": "row"}[side]))
    reversed_groups = 3 - getattr(sample, given + "s")
    found = sample.model().fit(2, 2, **{given + "s": reversed_groups[::-1]}).memberships
    assert list(found[given]) == list(reversed_groups)
    assert simulate.clustering_error(found[other], getattr(sample, other + "s")) == 0


def test_algorithm_2_improves_on_algorithm_1():
    model = simulate.panel(G=3, N=40, T=40).model()
    options = {"effort": "fast", "refine": False}
    vanilla, enhanced = (model.fit(3, 3, algorithm=a, **options) for a in ALGORITHMS[1:])
    assert enhanced.loss < vanilla.loss


def test_each_follower_votes_for_its_own_best_labels():
    model = TGNQ(*random_panel(5, 8, 15, missing=3), taus=(0.3, 0.7))
    res = model.fit(row_groups=np.arange(8) % 2, col_groups=np.arange(8) % 3)
    estimate, arrays = res._fit.estimate, model._panel.arrays
    active = np.arange(8) < 4
    rng = np.random.default_rng(0)
    sources, votes = propose(Task(res._problem), estimate, active, make_proposer("native"), rng)
    voters = followers_of(arrays.graph)[active[arrays.graph.indices]]

    def losses(cols):
        return node_losses(arrays, res.taus, estimate.coefs, estimate.rows, cols)

    labellings = [np.r_[labels, estimate.cols[4:]] for labels in np.ndindex(3, 3, 3, 3)]
    best = np.min([losses(cols) for cols in labellings], axis=0)
    for i in range(8):
        cols = estimate.cols.copy()
        cols[sources[voters == i]] = votes[voters == i]
        assert losses(cols)[i] == pytest.approx(best[i], rel=1e-12)


@pytest.mark.parametrize(("name", "size", "reached"), [("A1", 2, 0.03007834), ("B1", 3, 0.0314956)])
def test_the_loss_matches_the_authors_package(cases, name, size, reached):
    data, edges = (pd.read_csv(cases / name / f"{part}.csv") for part in ("panel", "edges"))
    model = TGNQ.from_formula("y ~ 0 + lag(y) + net(W) + x1 + x2", data, networks={"W": edges})
    for seed in range(5):
        assert model.fit(size, size, seed=seed, refine=False).loss <= reached * (1 + 1e-4)


def test_weibo_reaches_the_published_losses(weibo):
    covariates = "gender tenure beijing shanghai description posts public weekend holiday"
    formula = " + ".join(["y ~ lag(y) + net(W)", *covariates.split()])
    model = tgnq.TGNQ.from_formula(formula, weibo.isel(time=slice(71)))
    assert model.fit(1, 1).loss == pytest.approx(0.182242936, abs=1e-9)
    assert model.fit(4, 3).loss <= 0.153492

"""The search, averaging and selection, with several networks, period effects and weights."""

from itertools import product

import numpy as np
import pytest
import xarray as xr

import tgnq
from tests.by_hand import TAUS, World
from tests.oracles import check_loss, partitions
from tgnq import simulate
from tgnq.search.kernels.workspace import Workspace
from tgnq.search.task import Task

pytestmark = pytest.mark.filterwarnings("ignore::tgnq.TGNQWarning")

CONTROLS = ["fe(node, slopes=[time, lag(common(y))])", "fe(sector:time)"]
SEVERAL = ["lag(y)", "net(W)", "net(D, time='year', lag=2, stage=2)", "net(D, time='year')"]


@pytest.mark.parametrize("terms", [["net(W)", "net(D, time='year')"], ["net(W)", "fe(time)"]])
@pytest.mark.parametrize("seed", range(2))
def test_the_brute_force_optimum_of_a_tiny_network_is_found(terms, seed):
    world, splits = World(seed, 5, 20, missing=1), list(partitions(5, 2))
    losses = [
        world.least_loss(terms, taus=[0.4], rows=rows, cols=cols)
        for rows, cols in product(splits, splits)
    ]
    res = world.model(terms, taus=0.4).fit(2, 2, refine=False)
    assert res.loss == pytest.approx(min(losses), rel=1e-9)


@pytest.mark.parametrize("structure", ["general", "oneway"])
@pytest.mark.parametrize("effects", [[], ["fe(time)"], ["fe(node)", "fe(time)"], CONTROLS])
def test_moves_cost_what_they_change_in_the_loss(effects, structure):
    world = World(0, 14, 19)
    model = world.model([*SEVERAL, *effects], weights="w", structure=structure)
    res = model.fit(row_groups=world.rows, col_groups=world.rows)
    task, rng = Task(res._problem), np.random.default_rng(0)
    space = Workspace.at(task, res._fit.estimate)
    assert space.node_losses.sum() / (2 * res.nobs) == pytest.approx(res.loss, rel=1e-12)
    assert space.sweep_rows(50.0, rng) + space.sweep_cols(50.0, rng) > 3

    def loss_at(rows, cols):
        fresh = Workspace(task, rows, cols, np.float64)
        for name in ("coefs", "node_effects", *["period_effects"] * bool(effects)):
            getattr(fresh.cells, name)[:] = getattr(space.cells, name)
        fresh.refresh()
        return fresh

    fresh = loss_at(*space.labels)
    np.testing.assert_allclose(space.cells.design, fresh.cells.design, atol=1e-12)
    np.testing.assert_allclose(space.cells.residuals, fresh.cells.residuals, atol=1e-12)
    if structure == "general":
        rows, cols = space.labels
        totals = [loss_at(rows, np.r_[cols[:-1], h]).node_losses.sum() for h in (0, 1)]
        np.testing.assert_allclose(np.diff(space.cols.costs[-1]), np.diff(totals), atol=1e-10)


def two_networks(seed, N=60, T=200, shock=0.0):
    """Return a panel with two networks, two lags and a lasting common shock, and its truth."""
    rng = np.random.default_rng(seed)
    rows, cols = rng.permutation(N) % 2, rng.permutation(N) % 2
    # By term: W at lags 1 and 2, then V.
    theta = np.array([[[0.4, 0], [0.2, -0.2]], [[0, -0.3], [0.2, 0]], [[-0.3, 0.2], [0, 0.3]]])
    W, V = (simulate.powerlaw_network(N, mean_degree=5, seed=seed + s).toarray() for s in (1, 2))
    B = [
        w / w.sum(1)[:, None] * t[np.ix_(rows, cols)] for w, t in zip((W, W, V), theta, strict=True)
    ]
    own, y, factor = np.array([[0.1, 0.2], [0.4, -0.2]])[rows].T, np.zeros((N, T + 20)), 0.0
    for t in range(2, T + 20):
        factor = 0.7 * factor + shock * rng.normal()
        y[:, t] = rows + own[0] * y[:, t - 1] + own[1] * y[:, t - 2] + factor + rng.normal(size=N)
        y[:, t] += (B[0] + B[2]) @ y[:, t - 1] + B[1] @ y[:, t - 2]
    data = xr.Dataset({"y": (("node", "time"), y[:, 20:])})
    return data, {"W": W, "V": V}, rows, cols, theta


@pytest.mark.parametrize(
    ("effects", "options"),
    [
        ("", {}),
        ("", {"algorithm": "enhanced", "effort": "fast"}),
        (" + fe(time)", {"effort": "fast"}),
        (" + fe(node) + fe(time)", {"effort": "fast"}),
    ],
)
def test_two_networks_and_two_lags_are_recovered(effects, options):
    data, networks, rows, cols, theta = two_networks(0, shock=0.5 * bool(effects))
    formula = "y ~ lag(y, 1:2) + net(W, lag=1:2) + net(V)" + effects
    model = tgnq.TGNQ.from_formula(formula, data, networks=networks, taus=[0.25, 0.5, 0.75])
    res = model.fit(2, 2, **options)
    assert simulate.clustering_error(res.memberships["row_group"].to_numpy(), rows) == 0
    assert simulate.clustering_error(res.memberships["col_group"].to_numpy(), cols) <= 0.05
    found = res.memberships.to_numpy(int) - 1
    g, h = (
        [np.bincount(f[true == i]).argmax() for i in (0, 1)]
        for f, true in zip(found.T, (rows, cols), strict=True)
    )
    for fit in (res, res.averaged()):
        effects = fit.network_effects.mean("tau").values[:, g][:, :, h]
        np.testing.assert_allclose(effects, theta, atol=0.12)
        assert np.nanmax(np.abs(fit.params - res.params) / res.bse) < 1.5
        assert fit.params.isna().equals(res.params.isna())
        assert fit.loss == pytest.approx(res.loss, rel=0.003)
        assert float(fit.score().mean()) == pytest.approx(res.loss, rel=0.003)


@pytest.mark.parametrize(
    ("structure", "algorithm"),
    [
        *product(
            ["general", "additive", "multiplicative", "oneway"], ["anneal", "vanilla", "enhanced"]
        )
    ][:-1],
)
def test_every_structure_and_algorithm_beats_arbitrary_groups(structure, algorithm):
    world = World(1, 14, 16)
    model = world.model(
        ["net(W)", "net(D, time='year')", "z", "fe(time)"], 0.4, weights="w", structure=structure
    )
    res = model.fit(2, 2, algorithm=algorithm, effort="fast", refine=False)
    assert res.loss < model.fit(row_groups=world.rows, col_groups=world.rows).loss
    groups = {f"{side}_groups": res.memberships[f"{side}_group"] for side in ("row", "col")}
    again = model.fit(**groups)
    assert res.params[0.4, 1][["Intercept", "z"]].isna().all()
    if structure != "multiplicative":
        np.testing.assert_allclose(res.params, again.params, atol=1e-6)


def test_held_out_periods_get_their_own_effects_and_keep_their_weights():
    world = World(2, 15, 24, missing=0)
    model = world.model(["lag(y)", "net(W)", "fe(time)"], weights="w")
    groups = {"row_groups": world.rows, "col_groups": world.cols}
    grid = model.select(criterion="holdout", holdout=4, **groups)
    design, total = world.design(["lag(y)", "net(W)"])[0][:, -4:], 0.0
    for tau in TAUS:
        coefs = grid.best.params[tau].unstack()[["Intercept", "lag(y)", "net(W)[1]", "net(W)[2]"]]
        rest = world.y[:, -4:] - design @ coefs.fillna(0).to_numpy().ravel()
        losses = check_loss(rest[:, None] - rest[None], tau) * world.w[:, None, -4:]
        total += losses.sum(axis=0).min(axis=0).sum()
    assert grid.table["holdout_loss"][0] == pytest.approx(total / (2 * world.w[:, -4:].sum()))


def test_the_qic_counts_every_network_term():
    grid = World(0).model(SEVERAL).select(2, 2, penalty=0.01, effort="fast")
    loss, qic = grid.table.loc[0, ["loss", "qic"]]
    assert qic == pytest.approx(np.log(loss) + 0.01 * 2 * (2 + 3 * 2))

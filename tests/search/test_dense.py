import numpy as np
import pytest
import xarray as xr

from tests.shared_shocks import agreement
from tgnq import TGNQ, simulate
from tgnq.search import ordering
from tgnq.search.annealing import dense
from tgnq.search.annealing.chain import Chain
from tgnq.search.annealing.standardised import Standardised
from tgnq.search.task import Task

N = 64
ROWS, COLS = np.arange(N) % 2, np.arange(N) // 2 % 2


@pytest.fixture(autouse=True)
def small_counts_as_dense(monkeypatch):
    monkeypatch.setattr(dense, "_LEAST_SWEEP", 0)


def model(terms="", missing=0.0, **options):
    rng = np.random.default_rng(0)
    y = rng.normal(size=(N, 300))
    for t in range(1, y.shape[1]):
        y[:, t] += ROWS + (2 * ROWS - 1) * np.mean((4 * COLS - 2) * y[:, t - 1])
    y[rng.random(y.shape) < missing] = np.nan
    dims = "node", "time"
    data = xr.Dataset({"y": (dims, y), "w": (dims, rng.uniform(0.5, 2, y.shape))})
    return TGNQ.from_formula("y ~ lag(y) + net()" + terms, data, taus=(0.25, 0.5), **options)


@pytest.mark.parametrize(
    "options",
    [{}, {"terms": " + net(lag=2) + fe(node)", "missing": 0.1, "weights": "w"}],
)
def test_expanded_costs_are_near_the_exact_ones_and_moves_keep_the_design(options):
    problem = model(**options).fit(row_groups=ROWS, col_groups=COLS)._problem
    task = Standardised.of(Task(problem)).task
    chain = Chain(task, ROWS, COLS)
    chain.settle(10)
    columns = dense.DenseColumns(chain)
    chain.cols.sizes[:] = 1  # the last of a group never moves
    columns.sweep(0.0, None, 0)
    expanded = chain.cols.costs.copy()
    chain.sweep_cols()
    assert np.abs(expanded - chain.cols.costs).mean() < 0.15 * np.abs(chain.cols.costs).mean()

    chain.cols.sizes[:] = N // 2
    assert columns.sweep(100.0, np.random.default_rng(0), 0) > 5
    afresh = Chain(task, *chain.labels)
    np.testing.assert_allclose(chain.cells.design, afresh.cells.design, atol=1e-5)


def test_the_dense_search_does_as_well_as_the_true_groups():
    built = model()
    res = built.fit(2, 2, effort="fast", refine=False)
    assert dense.is_dense(res._problem)
    assert res.loss <= built.fit(row_groups=ROWS, col_groups=COLS).loss
    assert agreement(res._estimate.cols, COLS) > 0.9


def test_a_few_heavy_edges_are_not_dense():
    weights = 1 - np.eye(N) + 100 * np.eye(N, k=1)
    y = np.random.default_rng(0).normal(size=(N, 9))
    assert not dense.is_dense(TGNQ(y, None, weights).fit(1, 1)._problem)


def test_neighbours_put_together_leave_the_labels_irrelevant(monkeypatch):
    monkeypatch.setattr(ordering, "_FITS_IN_CACHE", 0)
    y, order = np.random.default_rng(0).normal(size=(40, 20)), np.arange(40)[::-1]
    w = simulate.block_network(40).toarray()
    one, other = (
        TGNQ(y[o], None, w[o][:, o]).fit(2, 2, effort="fast") for o in (np.arange(40), order)
    )
    np.testing.assert_array_equal(one.memberships.to_numpy()[order], other.memberships)

import numpy as np
import pandas as pd
import pytest

import tgnq
from tests.oracles import check_loss, random_panel
from tgnq import TGNQ, simulate
from tgnq.errors import FileError, OptionError
from tgnq.search import selection

pytestmark = pytest.mark.filterwarnings("ignore:The selected size lies")


@pytest.mark.parametrize("algorithm", ["anneal", "vanilla"])
@pytest.mark.parametrize("structure", ["general", "additive", "multiplicative", "oneway"])
def test_loss_never_rises_with_more_groups(structure, algorithm):
    model = TGNQ(*random_panel(0, 15, 15), taus=0.5, structure=structure)
    grid = model.select([1, 2, 4], [1, 2, 4], effort="fast", algorithm=algorithm)
    for a, b in ((a, b) for a in grid.table.itertuples() for b in grid.table.itertuples()):
        assert not (a.G <= b.G and a.H <= b.H) or b.loss <= a.loss * (1 + 1e-9)


def test_qic_is_the_papers():
    sample = simulate.panel(N=40, T=31)
    table = sample.model().select([1, 2], [1, 2], effort="fast").table
    penalty = 40**0.1 * np.log(30) / 30 / (10 * min(sample.network.nnz / 40, 10))
    counts = table["G"] * (table["H"] + 2 + 1)
    np.testing.assert_allclose(table["qic"], np.log(table["loss"]) + penalty * counts)
    assert sample.model().select([1, 2], [1, 2], effort="fast", penalty=1).selected == (1, 1)


def test_a_choice_on_the_upper_edge_warns():
    with pytest.warns(tgnq.TGNQWarning, match=r"upper edge \(G = 2\)"):
        simulate.panel(N=40, T=60).model().select([1, 2], 2, effort="fast")


def test_holdout_loss_is_the_score_of_the_last_periods():
    sample = simulate.panel(N=30, T=40)
    grid = sample.model().select(2, [1, 2], criterion="holdout", holdout=6, refine=False)
    last = sample.data.isel(time=slice(-7, None))
    for H, loss in zip([1, 2], grid.table["holdout_loss"], strict=True):
        quantiles = grid[2, H].predict(last)
        assert grid[2, H].nobs == 30 * 33
        assert loss == pytest.approx(
            float(check_loss(last["y"] - quantiles, quantiles["tau"]).mean())
        )
    assert grid.selected == (2, grid.table["holdout_loss"].argmin() + 1)


def test_an_interrupted_grid_resumes_to_the_same_result(tmp_path, monkeypatch):
    model, searched = simulate.panel(N=30, T=30).model(), []
    options = {"G": [1, 2], "H": [1, 2], "effort": "fast", "n_jobs": 1}
    whole, search = model.select(**options | {"n_jobs": 2}), selection.search

    def failing_once(task, *rest):
        searched.append((task.problem.G, task.problem.H))
        if len(searched) == 3:
            raise KeyboardInterrupt
        return search(task, *rest)

    monkeypatch.setattr(selection, "search", failing_once)
    with pytest.raises(KeyboardInterrupt):
        model.select(**options, checkpoint=tmp_path)
    resumed = model.select(**options, checkpoint=tmp_path)
    assert searched == [(1, 1), (1, 2), (2, 1), (2, 1), (2, 2)]
    pd.testing.assert_frame_equal(resumed.table, whole.table, check_exact=True)
    pd.testing.assert_frame_equal(resumed[1, 2].tidy(), whole[1, 2].tidy(), check_exact=True)
    with pytest.raises(FileError, match="seed"):
        model.select(**options, checkpoint=tmp_path, seed=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criterion": "aic"}, "criterion must be"),
        ({"holdout": 40}, "leaves fewer than 2"),
        ({"penalty": -1}, "not negative"),
        ({"G": []}, "empty"),
        ({"sed": 1}, "Did you mean 'seed'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(OptionError, match=message):
        simulate.panel(N=20, T=20).model().select(**options)

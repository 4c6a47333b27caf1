import numpy as np
import pandas as pd
import pytest

import tgnq
from tests.shared_shocks import ROWS, N, shocked
from tgnq.errors import DataError, OptionError
from tgnq.search.crossvalidation import Validation

pytestmark = pytest.mark.filterwarnings("ignore:The selected size")


@pytest.fixture(scope="module")
def sample():
    return tgnq.simulate.panel(G=2, H=1, N=40, T=61)


@pytest.fixture(scope="module")
def grid(sample):
    return sample.model().select([1, 2, 3], [1, 2], criterion="cv", folds=3, effort="fast")


def test_it_finds_the_size_that_the_qic_overshoots(grid, sample):
    table = grid.table.set_index(["G", "H"])
    assert grid.selected == (2, 1) != table["qic"].idxmin()
    by_qic = sample.model().select([1, 2, 3], [1, 2], effort="fast")
    pd.testing.assert_frame_equal(by_qic.table, grid.table.iloc[:, :4])
    note = "does not count memberships"
    assert note in " ".join(str(by_qic).split()) and note not in " ".join(str(grid).split())


def test_the_loss_is_that_of_fits_that_leave_each_block_out(grid, sample):
    times, scores = sample.data["time"].to_numpy()[1:], []
    for block in np.split(times, 3):
        rest = f"time < {block[0]} or time > {block[-1]}"
        res = tgnq.TGNQ.from_formula(sample.formula, sample.data, subset=rest).fit(1, 1)
        scores.append(res.score(sample.data).sel(time=block).mean())
    assert grid.table["cv_loss"][0] == pytest.approx(np.mean(scores))


def test_a_tie_goes_to_the_fewest_groups():
    losses = {(1, 1): 1.5, (1, 2): 1.15, (2, 1): 1.1, (2, 2): 1.0}
    errors = {(1, 1): 0.4, (1, 2): 0.2, (2, 1): 0.2, (2, 2): 0.0}
    assert Validation(5, losses, errors).selected == (2, 1)
    assert Validation(5, losses, dict.fromkeys(losses, 0.08)).selected == (2, 2)


def test_the_errors_are_printed_and_drawn(grid):
    table = grid.table
    assert table["cv_std_error"][table["cv_loss"].idxmin()] == 0
    assert f"({table['cv_std_error'][0]:.6f})" in str(grid)
    bar = grid.plot().axes[0].collections[0].get_segments()[0]
    assert np.ptp(bar[:, 1]) == pytest.approx(2 * table["cv_std_error"][0])


def test_it_is_saved_whole(grid, tmp_path):
    grid.save(tmp_path / "grid.nc")
    loaded = tgnq.load(tmp_path / "grid.nc")
    assert (loaded.criterion, str(loaded)) == ("cv", str(grid))
    pd.testing.assert_frame_equal(loaded.table, grid.table)


def test_it_resumes_from_a_checkpoint(sample, tmp_path, monkeypatch):
    options = {"criterion": "cv", "effort": "fast", "checkpoint": tmp_path}
    first = sample.model().select([1, 2], 1, **options, n_jobs=2)
    monkeypatch.setattr("tgnq.search.crossvalidation._fits", None)
    pd.testing.assert_frame_equal(sample.model().select([1, 2], 1, **options).table, first.table)


def test_what_cannot_be_cross_validated(sample):
    with pytest.raises(OptionError, match="option of criterion='cv'"):
        sample.model().select(folds=3)
    with pytest.raises(OptionError, match="at least 2"):
        sample.model().select(criterion="cv", folds=1)
    with pytest.raises(DataError, match="has 60"):
        sample.model().select(criterion="cv", folds=61)


def test_luck_in_the_columns_does_not_decide_the_rows_under_a_shared_shock():
    for seed in range(3):
        data = shocked(seed, followees=N - 1, T=120, rows=0 * ROWS)
        model = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W)", data, taus=[0.3, 0.7])
        grid = model.select([1, 2], 2, criterion="cv", folds=3, effort="fast", refine=False)
        assert grid.selected == (1, 2)

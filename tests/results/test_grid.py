import numpy as np
import pytest

import tgnq
from tgnq.errors import OptionError


def test_the_lowest_qic_is_selected_and_marked(grid, prose):
    table = grid.table.set_index(["G", "H"])
    assert list(grid) == list(table.index) == [(1, 1), (1, 2), (2, 1), (2, 2)]
    assert grid.selected == table["qic"].idxmin() == (grid.best.G, grid.best.H)
    assert table["qic"][2, 1] == pytest.approx(np.log(table["loss"][2, 1]) + grid.penalty * 2 * 5)
    printed = grid.summary().tables[0].to_frame().set_index("").stack()
    assert list(printed.index[printed.str.endswith("*")]) == [
        (f"G = {grid.best.G}", f"H = {grid.best.H}")
    ]
    assert "upper edge" in prose(grid)


def test_cells_are_refined_once(grid):
    assert grid[2, 1] is grid[np.int64(2), 1.0]
    assert "Refinement:    moved" in str(grid[2, 1].summary())


@pytest.mark.parametrize("key", [(3, 1), 2, [2, 2], "best"])
def test_a_missing_cell(grid, key):
    with pytest.raises(OptionError, match=r"one of \(1, 1\), \(1, 2\)") as caught:
        grid[key]
    assert isinstance(caught.value, KeyError)


def test_a_given_penalty_reaches_the_results(model, prose):
    grid = model.select(G=[1, 2], H=1, penalty=1.0, effort="fast")
    assert grid.selected == (1, 1)
    assert grid.best.qic == pytest.approx(np.log(grid.best.loss) + 5)
    assert "upper edge" not in prose(grid)


@pytest.mark.filterwarnings("ignore:The selected size")
def test_a_one_way_grid_by_holdout(data, prose):
    model = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W)", data, structure="oneway")
    grid = model.select(G=[1, 2], criterion="holdout", holdout=4, effort="fast", refine=False)
    table = grid.table.set_index(["G", "H"])["holdout_loss"]
    assert grid.selected == table.idxmin()
    assert grid.best.score(data.isel(time=slice(-5, None))).mean() == pytest.approx(table.min())
    assert "last 4 periods" in prose(grid)
    assert grid.summary().tables[0].to_frame().shape == (2, 2)

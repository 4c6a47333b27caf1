import numpy as np
import pytest
import xarray as xr

import tgnq

pytestmark = pytest.mark.filterwarnings("ignore:The selected size lies")
SAMPLE = tgnq.simulate.panel(G=2, N=20, T=40, mean_degree=4)


def grid_of(formula="y ~ lag(y) + net(W)", **options):
    model = tgnq.TGNQ.from_formula(formula, SAMPLE.data, taus=[0.2, 0.5, 0.8])
    return model.select(G=[1, 2, 3], H=[1, 2], effort="fast", **options)


@pytest.mark.parametrize("effects", ["", "+ fe(node)"])
def test_it_predicts_the_weighted_mean_of_the_fits_and_survives_saving(effects, tmp_path):
    grid = grid_of(f"y ~ lag(y) + net(W) {effects}", criterion="holdout")
    combined = grid.combined()
    weights, losses = combined.weights["weight"], grid.table["holdout_loss"]
    assert weights.sum() == pytest.approx(1)
    np.testing.assert_allclose(np.log(weights.max() / weights), 100 * (losses / losses.min() - 1))

    def mean(of):
        return sum(weight * of(grid[size]) for size, weight in zip(grid, weights, strict=True))

    predicted = combined.predict(SAMPLE.data)
    xr.testing.assert_allclose(predicted, mean(lambda res: res.predict(SAMPLE.data)))
    assert (combined.score() <= mean(lambda res: res.score()) + 1e-12).all()  # by convexity
    first = combined.forecast(2, paths=10).isel(time=0)
    np.testing.assert_allclose(first, np.sort(predicted.sel(time=first.time), axis=0))

    combined.save(tmp_path / "combined.nc")
    again = tgnq.load(tmp_path / "combined.nc")
    assert again.as_text() == combined.as_text()
    xr.testing.assert_identical(again.forecast(2, paths=10), combined.forecast(2, paths=10))


def test_a_grid_without_an_out_of_sample_loss_is_cross_validated():
    expected = grid_of(criterion="cv").table["cv_loss"]
    np.testing.assert_allclose(grid_of().combined().weights["loss"], expected)

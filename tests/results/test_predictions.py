import numpy as np
import pytest

import tgnq
from tgnq.errors import DataError


def test_a_prediction_is_the_model_equation(res, data):
    node, time, tau = "50%", 17, 0.3
    groups = res.memberships
    b = res.params.loc[tau, groups.loc[node, "row_group"]]
    weights = data["W"].values[1] / data["W"].values[1].sum()
    theta = b[[f"net(W)[{h}]" for h in groups["col_group"]]].to_numpy()
    before, now = data["y"].sel(time=time - 1), data.sel(node=node, time=time)
    expected = (theta * weights) @ before.values + b["Intercept"]
    expected += b["lag(y)"] * before.sel(node=node) + b["x1"] * now["x1"] + b["x2"] * now["x2"]
    assert res.predict().dims == ("tau", "node", "time")
    assert res.predict().sel(tau=tau, node=node, time=time).item() == pytest.approx(expected.item())


def test_new_data_align_by_label_and_need_no_last_response(res, data):
    later = data[["y", "x1", "x2"]].isel(time=slice(-4, None), node=slice(None, None, -1))
    later["y"] = later["y"].where(later["time"] < 39)
    np.testing.assert_allclose(res.predict(later), res.fittedvalues.isel(time=slice(-3, None)))
    assert list(res.score(later)["nobs"]) == [30, 30, 0]
    with pytest.raises(DataError, match="nothing to score"):
        res.score(later.isel(time=slice(-2, None)))


def test_score_gives_the_loss_with_missing_cells(fit_at_truth, data):
    holed = data.copy(deep=True)
    holed["x1"][3, 5:9] = holed["y"][4, 20] = np.nan
    res = fit_at_truth(panel=holed)
    score, residuals = res.score(), res.resid
    assert residuals.isel(tau=0).count() == res.nobs == 30 * 39 - 6
    by_hand = np.maximum(residuals * residuals["tau"], residuals * (residuals["tau"] - 1))
    np.testing.assert_allclose(score, by_hand.mean("node"))
    assert score.weighted(score["nobs"]).mean() == pytest.approx(res.loss)


def test_crossings_are_counted_and_rearranged(res, data):
    far = data.assign(x1=data["x1"] - 3)
    quantiles = res.predict(far).values
    assert res.crossings(far) == (np.sort(quantiles, axis=0) != quantiles).any(axis=0).sum() > 0
    np.testing.assert_array_equal(res.predict(far, rearrange=True), np.sort(quantiles, axis=0))
    assert res.score(far, rearrange=True).mean() < res.score(far).mean()


@pytest.mark.filterwarnings("ignore::tgnq.TGNQWarning")
def test_a_node_first_seen_in_new_data_is_not_guessed(fit_at_truth, data):
    res = fit_at_truth(panel=data.assign(y=data["y"].where(data["node"] != "50%")))
    assert res.memberships.loc["50%"].isna().all()
    with pytest.warns(tgnq.TGNQWarning, match="column group of '50%'"):
        quantiles = res.predict(data)
    assert quantiles.sel(node="50%").isnull().all()
    assert quantiles.drop_sel(node="50%").notnull().all()

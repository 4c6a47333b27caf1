import numpy as np
import pytest

import tgnq
from tgnq.errors import OptionError


@pytest.fixture(scope="module")
def dense(res, data):
    """W ∘ Θ and B at τ = 0.7, from the public estimates."""
    rows, cols = res.memberships.to_numpy(int).T - 1
    adjacency = data["W"].values
    theta = res.theta.sel(tau=0.7).values[np.ix_(rows, cols)]
    direct = adjacency / adjacency.sum(axis=1, keepdims=True) * theta
    return direct, direct + np.diag(res.params.loc[0.7, :, "lag(y)"].to_numpy()[rows])


def test_transition_matrix_and_radius(res, dense):
    np.testing.assert_allclose(res.transition_matrix(0.7).toarray(), dense[1])
    radius = np.abs(np.linalg.eigvals(dense[1])).max()
    assert res.spectral_radius()[0.7] == res.spectral_radius(0.7) == pytest.approx(radius)


def test_spillovers_by_node_and_group(res, dense):
    direct, matrix = dense
    spill = res.spillovers().sel(tau=0.7)
    rows, cols = res.memberships.to_numpy(int).T
    total = np.linalg.inv(np.eye(30) - matrix) - np.eye(30)
    np.testing.assert_allclose(spill["total_sent"], total.sum(axis=0))
    np.testing.assert_allclose(spill["received"], direct.sum(axis=1))
    assert spill["group_sent"][1] == pytest.approx(direct.sum(axis=0)[cols == 2].mean())
    assert spill["group_received"][0] == pytest.approx(direct.sum(axis=1)[rows == 1].mean())
    assert spill["flow"][0, 1] == pytest.approx(direct[np.ix_(rows == 1, cols == 2)].sum())
    assert "tau fixed" in spill.attrs["note"]


def test_impulse_response(res, dense):
    third = np.linalg.matrix_power(dense[1], 3)
    response = res.impulse_response({"50%": 2, "=1+1": -1}, 3).sel(tau=0.7, step=3)
    np.testing.assert_allclose(response, 2 * third[:, 1] - third[:, 2])
    np.testing.assert_allclose(res.impulse_response("50%", 3, tau=0.7)[0, :, 3], third[:, 1])


@pytest.mark.parametrize("term", ["I(lag(y, 2) ** 2)", "lag(y):x1"])
def test_other_lags_of_the_response_are_named(fit_at_truth, term):
    with pytest.warns(tgnq.TGNQWarning, match="leaves out"):
        fit_at_truth(f"y ~ lag(y) + net(W) + {term}").spectral_radius()


@pytest.mark.filterwarnings("error")
def test_a_lagged_covariate_is_no_part_of_b(fit_at_truth):
    assert 0 < fit_at_truth("y ~ lag(y) + net(W) + lag(x1)").spectral_radius(0.5) < 1


def test_a_forecast_starts_with_the_one_step_prediction(fit_at_truth, data):
    res = fit_at_truth(panel=data.sel(time=slice(None, 36)))
    ahead = res.forecast(3, data[["x1", "x2"]].sel(time=slice(37, None)), paths=50)
    assert list(ahead["time"]) == [37, 38, 39]
    assert list(ahead["step"]) == [1, 2, 3]
    np.testing.assert_allclose(ahead.sel(time=37), res.predict(data, rearrange=True).sel(time=37))
    wide = res.forecast(2, {"x1": 1, "x2": 1}, taus=[0.99, 0.01], paths=50)
    assert list(wide["tau"]) == [0.01, 0.99]
    assert (wide.diff("tau") > 0).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda res: res.transition_matrix(0.55), "fitted levels"),
        (lambda res: res.impulse_response("nobody"), "no node 'nobody'"),
        (lambda res: res.impulse_response({"50%": "big"}), "finite number"),
        (lambda res: res.impulse_response("50%", steps=0), "steps"),
        (lambda res: res.forecast(2.5), "whole number"),
    ],
)
def test_bad_arguments(res, call, message):
    with pytest.raises(OptionError, match=message):
        call(res)

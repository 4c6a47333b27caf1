from copy import copy
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import tgnq
from tgnq.errors import OptionError
from tgnq.inference.draws import percentile_limits


def test_net_is_sent_less_received_and_comes_on_request(res):
    plain, found = res.spillovers(), res.spillovers(net=True)
    xr.testing.assert_identical(found.drop_vars(["net", "total_net"]), plain)
    np.testing.assert_allclose(found["net"], plain["sent"] - plain["received"])
    np.testing.assert_allclose(found["total_net"], plain["total_sent"] - plain["total_received"])


def test_a_nodes_own_first_response_has_the_interval_of_its_lag(res):
    node, group = res.memberships.index[0], res.memberships["row_group"].iloc[0]
    found = res.impulse_response(node, 1, tau=0.7, intervals=True, alpha=0.2, draws=1500)
    xr.testing.assert_identical(
        found.drop_vars(["lower", "upper"]), res.impulse_response(node, 1, tau=0.7)
    )
    own, place = found.sel(node=node, step=1, tau=0.7), (0.7, group, "lag(y)")
    expected = res.conf_int(0.2).loc[place]
    np.testing.assert_allclose([own.lower, own.upper], expected, atol=0.12 * res.bse[place])


def test_received_has_the_variance_of_its_sum_of_effects(fit_at_truth, data):
    res = fit_at_truth(taus=[0.5]).with_cov("cluster")
    found = res.spillovers(net=True, intervals=True, alpha=0.3173, draws=1000).sel(tau=0.5)
    W = data["W"].to_numpy() / data["W"].to_numpy().sum(axis=1, keepdims=True)
    rows, cols = res.memberships.to_numpy(dtype=int).T
    for i in range(5):
        shares = np.bincount(cols - 1, W[i])
        names = [(0.5, rows[i], f"net(W)[{h}]") for h in (1, 2)]
        error = np.sqrt(shares @ res.cov_params().loc[names, names].to_numpy() @ shares)
        width = found["received_upper"][i] - found["received_lower"][i]
        assert width == pytest.approx(2 * error, rel=0.1)
    for name in res.spillovers(net=True):
        assert (found[f"{name}_lower"] <= found[name]).all()
        assert (found[f"{name}_upper"] >= found[name]).all()


def test_doubt_about_a_nodes_group_widens_its_interval(averaged):
    def width(probabilities):
        changed, chances = copy(averaged), averaged._average.col_probabilities.copy()
        chances[i] = probabilities
        changed._average = replace(averaged._average, col_probabilities=chances)
        found = changed.spillovers(intervals=True, draws=60).sel(tau=0.5).isel(node=i)
        return found["sent_upper"] - found["sent_lower"]

    i = int(averaged.spillovers()["sent"].sel(tau=0.5).to_numpy().argmax())
    assert width([0.5, 0.5]) > 1.2 * width(np.eye(2)[averaged._estimate.cols[i]])


def test_a_plain_fit_with_doubtful_groups_points_to_averaging(searched):
    with pytest.warns(tgnq.TGNQWarning, match=r"too narrow\. Ask averaged"):
        searched.impulse_response("n0", 1, tau=0.5, intervals=True, draws=40)


@pytest.mark.parametrize("structure", ["additive", "oneway"])
def test_restricted_structures_have_intervals(fit_at_truth, structure):
    found = fit_at_truth(structure=structure, taus=[0.5]).spillovers(intervals=True, draws=40)
    assert (found["flow_lower"] < found["flow_upper"]).all()


def test_unstable_draws_count_as_beyond_both_limits():
    draws = np.tile(np.arange(1.0, 100)[:, None], 3)
    draws[50:52, 1] = draws[50:55, 2] = np.nan
    lower, upper = percentile_limits(draws, np.full(3, 50.0), 0.1)
    np.testing.assert_array_equal([lower, upper], [[5, 3, np.nan], [95, 97, np.nan]])


def test_no_standard_error_means_no_interval(res):
    changed, matrix = copy(res), res._covariance.matrix.copy()
    matrix[0] = matrix[:, 0] = np.nan
    changed._covariance = replace(res._covariance, matrix=matrix)
    with pytest.warns(tgnq.TGNQWarning, match=r"no intervals at tau = 0\.1,"):
        found = changed.impulse_response("n0", 1, intervals=True, draws=40)
    assert found.lower[0].isnull().all()
    assert found.lower[1:].notnull().all()


@pytest.mark.parametrize(
    "options", [{"alpha": 95}, {"draws": 10}, {"seed": -1}, {"intervals": "yes"}, {"net": 1}]
)
def test_bad_options_are_refused(res, options):
    with pytest.raises(OptionError, match=next(iter(options))):
        res.spillovers(**{"intervals": True} | options)

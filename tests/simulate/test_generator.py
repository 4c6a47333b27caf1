import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

from tgnq import simulate
from tgnq.errors import InputError, TGNQWarning

TAUS = [0.1, 0.5, 0.9]


def share_below_the_true_quantiles(sample, data, network, rows, cols):
    """Return, by row group and τ, how often y lies under its conditional quantile."""
    y, x1, x2 = (np.asarray(data[name]) for name in ("y", "x1", "x2"))
    weights = network.toarray() / network.sum(axis=1)[:, None]
    coefs = sample.coefficients(TAUS)["value"].to_numpy().reshape(3, sample.G, -1)[:, rows - 1]
    quantiles = (weights * coefs[:, :, cols - 1]) @ y[:, :-1]
    for p, values in enumerate([y[:, :-1], x1[:, 1:], x2[:, 1:]]):
        quantiles += coefs[:, :, [sample.H + p]] * values
    below = y[:, 1:] < quantiles
    return np.array([below[:, rows == g + 1].mean(axis=(1, 2)) for g in range(sample.G)])


@pytest.mark.parametrize(("scenario", "network"), [(1, "block"), (2, "powerlaw")])
def test_the_stated_coefficients_give_the_conditional_quantiles(scenario, network):
    sample = simulate.panel(scenario, network, G=3, H=2, T=600)
    groups = sample.row_groups.to_numpy(), sample.col_groups.to_numpy()
    shares = share_below_the_true_quantiles(sample, sample.data, sample.network, *groups)
    np.testing.assert_allclose(shares, [TAUS] * 3, atol=0.012)


@pytest.mark.parametrize(("case", "G"), [("A1", 2), ("B1", 3)])
def test_they_give_the_quantiles_of_the_authors_panels_too(cases, case, G):
    data = pd.read_csv(cases / case / "panel.csv").pivot(index="node", columns="time")
    edges, truth = pd.read_csv(cases / case / "edges.csv"), pd.read_csv(cases / case / "truth.csv")
    network = sparse.csr_array((np.ones(len(edges)), (edges.source - 1, edges.target - 1)))
    groups = truth.row_group.to_numpy(), truth.col_group.to_numpy()
    shares = share_below_the_true_quantiles(simulate.panel(G=G), data, network, *groups)
    np.testing.assert_allclose(shares, [TAUS] * G, atol=0.03)


def test_scenario_two_at_the_median_by_hand():
    alpha = [1, np.exp(0.05) + 0.2, np.exp(0.1 * stats.t.cdf(1, 4)) + 0.3]
    beta = [np.exp(-2.5), 0.9 * np.exp(-1) + 0.1, 0.9 * np.exp(-0.5) + 0.1]
    sample = simulate.panel(2, G=3, T=2)
    np.testing.assert_allclose(sample.theta(0.5)[0], np.outer(alpha, beta))
    x2 = sample.coefficients(0.5).query("term == 'x2'")
    np.testing.assert_allclose(x2["value"], 0.4 * stats.t.cdf([0, 0.5, -0.5], 4))


def test_the_seed_changes_the_data_and_the_design_seed_the_design():
    first, again = simulate.panel(T=5), simulate.panel(T=5)
    redrawn, redesigned = simulate.panel(T=5, seed=1), simulate.panel(T=5, design_seed=1)
    assert first.data.identical(again.data)
    assert not first.data["y"].equals(redrawn.data["y"])
    assert first.data["W"].equals(redrawn.data["W"])
    assert first.col_groups.equals(redrawn.col_groups)
    assert not first.data["W"].equals(redesigned.data["W"])
    assert not first.col_groups.equals(redesigned.col_groups)


def test_groups_have_the_papers_shares():
    sample = simulate.panel(G=3, T=2)
    assert np.bincount(sample.row_groups).tolist() == [0, 30, 30, 40]
    assert np.bincount(sample.col_groups).tolist() == [0, 40, 30, 30]
    tied = simulate.panel(G=3, T=2, oneway=True)
    assert (tied.row_groups == tied.col_groups).all()


def test_own_coefficients_on_a_directed_network_by_hand():
    coefficients = simulate.Coefficients([[0.5, 9], [9, 9]], nu=[0, 0.1], intercept=[1, 2])
    follows = np.array([[0, 4], [0, 0]])
    sample = simulate.panel(
        coefficients, follows, T=3, burn_in=0, row_groups=[1, 2], col_groups=[2, 1]
    )
    np.testing.assert_allclose(sample.data["y"], [[1, 2, 2.1], [2, 2.2, 2.22]])
    assert sample.edges.to_numpy().tolist() == [[0, 1, 4]]


def test_a_large_panel_has_no_dense_network():
    assert "W" not in simulate.panel(N=5000, T=2).data


def test_falling_coefficients_are_not_passed_off_as_quantiles():
    with pytest.warns(TGNQWarning, match="falls with τ"):
        simulate.panel(simulate.Coefficients([[0.1]], [0.1], intercept=[lambda tau: -tau]), T=3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenario": 3}, "1, 2 or"),
        ({"G": 4}, "at most 3"),
        ({"T": 1}, "at least 2"),
        ({"G": 3, "N": 2}, "at least 3 nodes"),
        ({"network": "blocks"}, "Did you mean 'block'"),
        ({"network": np.ones((3, 4))}, "3×3"),
        ({"network": np.ones((3, 3))}, "zero diagonal"),
        ({"row_groups": np.zeros(100)}, "from 1 to 2"),
        ({"oneway": True, "H": 3}, "H equal to G"),
        ({"scenario": simulate.Coefficients([[1e9]], [0], intercept=[1])}, "explodes"),
        ({"scenario": simulate.Coefficients([[float]], [0])}, "theta of row group 1"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        simulate.panel(**options)


@pytest.mark.parametrize(("theta", "nu"), [([[1, 2], [3]], [0, 0]), ([[1]], [0, 0]), ([1], [0])])
def test_misshapen_coefficients_are_refused(theta, nu):
    with pytest.raises(InputError, match="theta"):
        simulate.Coefficients(theta, nu)

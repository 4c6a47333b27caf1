import numpy as np
import pytest
from scipy.special import zeta

from tgnq import simulate
from tgnq.errors import OptionError, TooLargeError

DRAWS = [simulate.block_network, simulate.powerlaw_network]


@pytest.mark.parametrize("draw", DRAWS)
@pytest.mark.parametrize("N", [2, 7, 130])
def test_everyone_follows_somebody_else_once(draw, N):
    network = draw(N, seed=3).toarray()
    assert set(np.unique(network)) == {0, 1}
    assert not network.diagonal().any()
    assert network.sum(axis=1).min() >= 1
    np.testing.assert_array_equal(network, draw(N, seed=3).toarray())


def test_blocks_have_the_papers_edge_probabilities():
    N = 100
    networks = np.array([simulate.block_network(N, seed=seed).toarray() for seed in range(40)])
    same = np.equal.outer(np.arange(N) // 20, np.arange(N) // 20)
    inside = same & ~np.eye(N, dtype=bool)
    assert networks[:, inside].mean() == pytest.approx(6 * np.log(N) / N, rel=0.03)
    assert networks[:, ~same].mean() == pytest.approx(np.log(N) / N, rel=0.04)
    assert (networks[0] == networks[0].T).all()


def test_follower_counts_obey_the_power_law():
    followers = simulate.powerlaw_network(5000).sum(axis=0)
    shares = [np.mean(followers == 4 * k) for k in (1, 2, 3)]
    np.testing.assert_allclose(shares, np.array([1, 2, 3]) ** -2.5 / zeta(2.5), atol=0.02)


@pytest.mark.parametrize("draw", DRAWS)
@pytest.mark.parametrize(("N", "degree"), [(3000, 15), (100, 70)])
def test_the_mean_degree_can_be_set(draw, N, degree):
    assert draw(N, mean_degree=degree).nnz / N == pytest.approx(degree, rel=0.03)


@pytest.mark.parametrize("draw", DRAWS)
def test_impossible_sizes_are_refused(draw):
    with pytest.raises(OptionError, match="mean_degree"):
        draw(10, mean_degree=10)
    with pytest.raises(TooLargeError):
        draw(10**12)

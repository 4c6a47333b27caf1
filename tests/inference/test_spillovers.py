import numpy as np
import pytest
from scipy import sparse

from tests.oracles import network_term
from tgnq.core.effects import Effects
from tgnq.core.estimate import NodeCoefficients
from tgnq.inference import spillovers as module

RNG = np.random.default_rng(0)
W = RNG.random((9, 9)) * (RNG.random((9, 9)) < 0.4) * (1 - np.eye(9))
ROWS, COLS = np.arange(9) % 2, np.arange(9) % 3
THETA = np.array([[0.1, 0.3, -0.2], [0.0, 0.2, 0.4]])
NU = np.array([0.2, -0.1])[ROWS]
DIRECT = W * THETA[np.ix_(ROWS, COLS)]
B = DIRECT + np.diag(NU)
NETWORK = network_term(W, np.ones((9, 1)))
EDGES = THETA[np.ix_(ROWS, COLS)][W != 0]
# The second quantile is explosive.
EFFECTS = NodeCoefficients(
    (np.array([EDGES, EDGES]),), np.stack([np.c_[NU + 9, NU], np.c_[NU, NU + 2]]), Effects()
)
SYSTEM = module.LinearSystem(EFFECTS, (NETWORK,), np.array([[0.0], [1.0]]), np.ones((1, 1)))


def test_the_transition_matrix_and_its_powers():
    matrix = SYSTEM.companion(0)
    np.testing.assert_allclose(matrix.toarray(), B)
    np.testing.assert_allclose(SYSTEM.direct(0, np.ones(1)).toarray(), DIRECT)
    expected = [np.linalg.matrix_power(B, step)[:, 4] for step in range(4)]
    np.testing.assert_allclose(module.impulse_response(matrix, np.eye(9)[4], 3), expected)


def test_influence_matches_the_dense_inverse():
    result = module.spillovers(SYSTEM)
    total = np.linalg.inv(np.eye(9) - B) - np.eye(9)
    np.testing.assert_allclose(result.sent[0], DIRECT.sum(axis=0))
    np.testing.assert_allclose(result.received[0], DIRECT.sum(axis=1))
    np.testing.assert_allclose(result.total_sent[0], total.sum(axis=0), atol=1e-8)
    np.testing.assert_allclose(result.total_received[0], total.sum(axis=1), atol=1e-8)
    assert np.isnan(result.total_sent[1]).all()


def test_group_flows_sum_the_blocks():
    flows = module.group_flows(SYSTEM, ROWS, COLS, 2, 3)
    np.testing.assert_allclose(flows[0], np.eye(2)[ROWS].T @ DIRECT @ np.eye(3)[COLS])


@pytest.mark.parametrize("n", [30, 300])
@pytest.mark.parametrize("shift", [0.0, 0.5])
def test_spectral_radius_matches_dense_eigenvalues(n, shift):
    rng = np.random.default_rng(n)
    dense = (rng.random((n, n)) - shift) * (rng.random((n, n)) < 4 / n)
    expected = np.abs(np.linalg.eigvals(dense)).max()
    assert module.spectral_radius(sparse.csr_array(dense)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("dense", "expected"),
    [
        (np.zeros((300, 300)), 0.0),
        (0.9 * np.eye(300, k=1) - 0.2 * np.eye(300), 0.2),
        (0.7 * np.roll(np.eye(300), 1, axis=1), 0.7),
    ],
    ids=["empty", "chain", "ring"],
)
def test_spectral_radius_where_arnoldi_fails(dense, expected):
    assert module.spectral_radius(sparse.csr_array(dense)) == pytest.approx(expected)

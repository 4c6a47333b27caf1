import numpy as np
import pytest
from scipy import sparse

from tgnq.core.network import NetworkTerm, Weights


@pytest.mark.parametrize("density", [0.05, 1.0])
def test_sums_by_group_on_sparse_and_dense_networks(density):
    rng = np.random.default_rng(0)
    w = rng.random((250, 250)) * (rng.random((250, 250)) < density) * (1 - np.eye(250))
    sent, cols = rng.normal(size=(250, 7)), rng.integers(3, size=250)
    term = NetworkTerm.of(Weights(sparse.csr_array(w)), sent, np.zeros(7, int))
    expected = np.stack([w[:, cols == h] @ sent[cols == h] for h in range(3)], axis=1)
    np.testing.assert_allclose(term.by_group(cols, 3), expected, atol=1e-12)

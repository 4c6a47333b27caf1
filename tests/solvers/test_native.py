import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.oracles import check_loss, dummies_of, highs_fit, highs_loss
from tgnq.solvers import make_solver
from tgnq.solvers.regression import regress


def awkward_design(seed, n, p, tied):
    rng = np.random.default_rng(seed)
    x = rng.integers(0, 3, (n, p)).astype(float) if tied else rng.standard_t(3, (n, p))
    x[:, 0] = 1
    y = x @ rng.normal(size=p) + rng.standard_t(2, n)
    return x, np.clip(np.round(y), 0, 2) if tied else y, rng


@settings(max_examples=150)
@given(
    seed=st.integers(0, 10**6),
    n=st.sampled_from([1, 2, 5, 12, 60, 300, 1500]),
    p=st.integers(1, 6),
    tau=st.sampled_from([0.02, 0.1, 0.25, 0.5, 0.9]),
    tied=st.booleans(),
    rescaled=st.booleans(),
    deficient=st.booleans(),
    warm=st.booleans(),
)
def test_loss_equals_highs(seed, n, p, tau, tied, rescaled, deficient, warm):
    x, y, rng = awkward_design(seed, n, p, tied)
    expected = highs_loss(x, y, tau)
    if deficient:
        x = np.column_stack([x, x[:, -1] - 2 * x[:, 0], np.zeros(n)])
    unit = 1e-8 if rescaled else 1.0
    if rescaled:
        x = x * 10.0 ** rng.integers(-9, 10, x.shape[1])
    start = rng.normal(size=(1, x.shape[1])) if warm else None
    solution, kept = regress(make_solver(), x.T, y * unit, np.array([tau]), start)
    loss = check_loss(y - x @ solution.coefs[0] / unit, tau).sum()
    assert loss == pytest.approx(expected, rel=1e-9, abs=1e-11)
    assert solution.converged
    assert not (deficient and kept[-2:].any())


@pytest.mark.parametrize("tied", [False, True])
def test_large_design_with_a_rare_dummy(tied):
    x, y, _ = awkward_design(1, 5000, 4, tied)
    x = np.column_stack([x, np.arange(5000) < 3])
    taus = np.array([0.1, 0.5])
    solution, _ = regress(make_solver(), x.T, y, taus)
    for tau, coefs in zip(taus, solution.coefs, strict=True):
        assert check_loss(y - x @ coefs, tau).sum() == pytest.approx(highs_loss(x, y, tau), 1e-9)


def test_coefficients_survive_a_large_shift():
    x, y, _ = awkward_design(2, 201, 3, tied=False)
    solution, _ = regress(make_solver(), (x + np.array([0, 1e6, 0])).T, y, np.array([0.3]))
    np.testing.assert_allclose(solution.coefs[0, 1:], highs_fit(x, y, 0.3)[1:], rtol=1e-7)


def test_exact_fit():
    x, _, _ = awkward_design(3, 50, 3, tied=True)
    solution, _ = regress(make_solver(), x.T, x @ [1, 2, 3], np.array([0.1, 0.5]))
    np.testing.assert_allclose(solution.coefs, [[1, 2, 3]] * 2)


@given(seed=st.integers(0, 10**6), tau=st.sampled_from([0.1, 0.5, 0.75]), tied=st.booleans())
def test_block_intercepts_equal_highs_with_dummies(seed, tau, tied):
    x, y, rng = awkward_design(seed, 200, 4, tied)
    blocks = np.unique(np.sort(rng.integers(0, 25, 200)), return_inverse=True)[1]
    solution, kept = regress(make_solver(), x.T, y, np.array([tau]), intercepts=dummies_of(blocks))
    loss = check_loss(y - x @ solution.coefs[0] - solution.intercepts[0, blocks], tau).sum()
    dummies = np.eye(blocks.max() + 1)[blocks]
    assert loss == pytest.approx(highs_loss(np.hstack([x, dummies]), y, tau), rel=1e-9, abs=1e-10)
    assert solution.converged
    assert list(kept) == [False, True, True, True]

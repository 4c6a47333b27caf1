import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from tests.oracles import dense_design, highs_loss, highs_model_loss, random_panel
from tgnq import TGNQ

TAUS = (0.25, 0.6)
ROWS, COLS = np.arange(10) % 2, np.arange(10) // 4


def fitted(structure, cols=COLS, missing=4, **options):
    model = TGNQ(
        *random_panel(1, 10, 20, missing=missing), taus=TAUS, structure=structure, **options
    )
    return model.fit(row_groups=ROWS, col_groups=cols), model._panel.arrays


def by_group(values):
    """Give each row group its own copy of the (N, T, p) columns."""
    return np.dstack([values * (g == ROWS)[:, None, None] for g in (0, 1)])


def least_loss(arrays, columns, taus=TAUS):
    total = sum(highs_loss(columns[arrays.used], arrays.y[arrays.used], tau) for tau in taus)
    return total / (arrays.nobs * len(TAUS))


def node_dummies(arrays):
    return np.eye(10)[:, None, :].repeat(arrays.n_periods, axis=1)


@pytest.mark.parametrize(("structure", "cols"), [("general", COLS), ("oneway", ROWS)])
def test_unrestricted_loss_equals_highs(structure, cols):
    res, arrays = fitted(structure, cols)
    assert res.loss == pytest.approx(highs_model_loss(arrays, TAUS, ROWS, cols, res.H), rel=1e-9)


def test_fixed_effects_equal_dummies():
    res, arrays = fitted("general", fixed_effects=True)
    columns = np.dstack([by_group(dense_design(arrays, COLS, 3)), node_dummies(arrays)])
    assert res.loss == pytest.approx(least_loss(arrays, columns), rel=1e-9)


@pytest.mark.parametrize("fixed_effects", [False, True])
def test_additive_is_one_joint_regression(fixed_effects):
    res, arrays = fitted("additive", fixed_effects=fixed_effects)
    design = dense_design(arrays, COLS, 3)
    alpha_column = design[:, :, :3].sum(axis=2) * (ROWS == 1)[:, None]
    columns = [design[:, :, :3], alpha_column, by_group(design[:, :, 3:])]
    columns += [node_dummies(arrays)] if fixed_effects else []
    assert res.loss == pytest.approx(least_loss(arrays, np.dstack(columns)), rel=1e-9)
    np.testing.assert_allclose(res.theta, res.alpha + res.beta, atol=1e-12)
    assert (res.alpha.sel(row_group=1) == 0).all()


def test_multiplicative_is_a_minimum_of_the_profile_over_alpha():
    res, arrays = fitted("multiplicative")
    design, best = dense_design(arrays, COLS, 3), 0.0

    def profile(alpha, tau):
        network = design[:, :, :3] * np.where(ROWS == 1, alpha, 1.0)[:, None, None]
        return least_loss(arrays, np.dstack([network, by_group(design[:, :, 3:])]), [tau])

    for tau in TAUS:
        alpha = float(res.alpha.sel(tau=tau, row_group=2))
        near = (alpha - 0.05, alpha + 0.05)
        best += min(minimize_scalar(profile, bounds=near, args=(tau,)).fun, profile(alpha, tau))
    assert res.loss == pytest.approx(best, rel=1e-7)
    np.testing.assert_allclose(res.theta, res.alpha * res.beta, atol=1e-12)
    np.testing.assert_allclose(res.alpha.sel(row_group=1), 1)


@pytest.mark.parametrize("structure", ["additive", "multiplicative"])
def test_one_column_group_leaves_nothing_to_restrict(structure):
    one = np.zeros(10, int)
    assert fitted(structure, one)[0].loss == pytest.approx(fitted("general", one)[0].loss, 1e-12)

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

from tests.oracles import dense_design, highs_fit, network_term
from tgnq import simulate
from tgnq.core.arrays import PanelArrays
from tgnq.core.effects import FixedEffects
from tgnq.core.structures import STRUCTURES
from tgnq.errors import OptionError
from tgnq.inference.covariance import COV_TYPES, check_cov_options, covariance, factor_covariance
from tgnq.solvers import make_solver
from tgnq.solvers.coefficient_step import refit
from tgnq.solvers.problem import Problem

TAUS = np.array([0.25, 0.6])


def arrays_of(y, covariates, network):
    """The regressors are lag(y), then the covariates."""
    x = np.stack([y[:, :-1], *(values[:, 1:] for values in covariates)], axis=1)
    weights = sparse.csr_array(network / network.sum(axis=1)[:, None])
    ones = np.ones(y[:, 1:].shape)
    return PanelArrays(y[:, 1:], x, ones > 0, (network_term(weights, y[:, :-1]),))


def drawn(scenario=1, N=24, T=26, intercept=False):
    sample = simulate.panel(scenario, N=N, T=T)
    y, x1, x2 = (sample.data[name].values for name in ("y", "x1", "x2"))
    arrays = arrays_of(y, [x1, x2] + [np.ones_like(y)] * intercept, sample.network)
    return arrays, sample.row_groups.to_numpy() - 1, sample.col_groups.to_numpy() - 1


def fitted(arrays, rows, cols, structure="general", taus=TAUS):
    problem = Problem(arrays, np.array(taus), STRUCTURES[structure], 2, 2, make_solver())
    return problem, refit(problem, rows, cols)


def errors(problem, estimate, *args, **options):
    matrix = covariance(problem, estimate, *args, **options).matrix
    return np.sqrt(np.diag(matrix)).reshape(estimate.coefs.shape)


def with_holes(arrays):
    used = np.random.default_rng(0).random(arrays.y.shape) > 0.1
    cut = {"y": arrays.y * used, "x": arrays.x * used[:, None]}
    term = replace(arrays.network_terms[0], reweight=used * 1.0)
    return replace(arrays, used=used, network_terms=(term,), **cut)


def hall_sheather(tau, n):
    z = stats.norm.ppf(tau)
    h = (stats.norm.ppf(0.975) ** 2 * 1.5 * stats.norm.pdf(z) ** 2 / (2 * z**2 + 1) / n) ** (1 / 3)
    return h if h < min(tau, 1 - tau) else h / 2


def powell(residuals, tau):
    h = hall_sheather(tau, len(residuals))
    spread = min(residuals.std(ddof=1), stats.iqr(residuals) / 1.34)
    return stats.norm.pdf(residuals, scale=np.ptp(stats.norm.ppf([tau - h, tau + h])) * spread)


def stacked(arrays, rows, cols):
    """Every used cell's regressors, in the columns of its row group."""
    design = np.einsum("ng,ntd->ntgd", np.eye(2)[rows], dense_design(arrays, cols, 2))
    return design[arrays.used].reshape(arrays.nobs, -1)


def independent_sandwich(designs, densities):
    maps = [np.linalg.solve((x.T * f) @ x, x.T) for x, f in zip(designs, densities, strict=True)]
    weights = np.minimum.outer(TAUS, TAUS) - np.outer(TAUS, TAUS)
    return np.block([[weights[k, j] * maps[k] @ maps[j].T for j in (0, 1)] for k in (0, 1)])


def assert_same_covariance(actual, expected, tolerance=1e-6):
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(actual / scale, expected / scale, atol=tolerance)


def test_nid_errors_match_the_authors_package(cases):
    table = pd.read_csv(cases / "A1/panel.csv").pivot(index="node", columns="time")
    edges, truth = (pd.read_csv(cases / f"A1/{name}.csv") - 1 for name in ("edges", "truth"))
    network = sparse.csr_array((np.ones(len(edges)), (edges.source, edges.target)))
    arrays = arrays_of(table["y"].values, [table["x1"].values, table["x2"].values], network)
    published = pd.read_csv(cases / "A1/twmq_oracle_estimates.csv")
    published = published.sort_values(["tau", "row_group"], kind="stable")
    groups = truth.row_group.to_numpy(), truth.col_group.to_numpy()
    ours = errors(*fitted(arrays, *groups, taus=published.tau.unique()))
    np.testing.assert_allclose(ours.ravel(), published.se, rtol=1e-3)


def test_errors_match_summary_rq(tmp_path):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    arrays, rows, cols = drawn(intercept=True)
    arrays = with_holes(arrays)
    cells = arrays.used & (rows == 1)[:, None]
    np.savetxt(tmp_path / "rows", np.c_[arrays.y[cells], dense_design(arrays, cols, 2)[cells]])
    script = """
        if (!requireNamespace("quantreg", quietly = TRUE)) quit(status = 9)
        d <- read.table("rows")
        for (se in c("nid", "ker", "iid")) for (hs in c(TRUE, FALSE)) for (tau in c(0.03, 0.6))
          cat(coef(summary(quantreg::rq(V1 ~ 0 + ., tau, d), se = se, hs = hs))[, 2], "")
    """
    (tmp_path / "errors.R").write_text(script)
    run = subprocess.run(["Rscript", "errors.R"], cwd=tmp_path, capture_output=True, text=True)
    if run.returncode == 9:
        pytest.skip("R's quantreg is not installed")
    fit = fitted(arrays, rows, cols, taus=[0.03, 0.6])
    ours = [
        errors(*fit, cov_type, bandwidth=rule)[:, 1]
        for cov_type in ("nid", "kernel", "iid")
        for rule in ("hall-sheather", "bofinger")
    ]
    np.testing.assert_allclose(np.ravel(ours), np.array(run.stdout.split(), float), rtol=1e-3)


@pytest.mark.parametrize("structure", ["additive", "multiplicative"])
def test_factor_structures_match_the_sandwich_in_alpha_and_beta(structure):
    arrays, rows, cols = drawn(2)
    problem, estimate = fitted(arrays, rows, cols, structure)
    design, y = stacked(arrays, rows, cols), arrays.y.ravel()
    designs, densities, tangents = [], [], np.zeros((2, 10, 2, 9))
    for k, tau in enumerate(TAUS):
        theta = estimate.coefs[k, :, :2]
        by_alpha, by_beta = (theta[0], theta[1, 0] / theta[0, 0])
        if structure == "additive":
            by_alpha, by_beta = 1, 1
        tangent = tangents[k, :, k]  # by α₂, β₁, β₂ and the six others
        tangent[[5, 6], 0], tangent[[0, 1], [1, 2]], tangent[[5, 6], [1, 2]] = by_alpha, 1, by_beta
        tangent[[2, 3, 4, 7, 8, 9], range(3, 9)] = 1
        x, h = design @ tangent, hall_sheather(tau, len(y))
        distance = x @ (highs_fit(x, y, tau + h) - highs_fit(x, y, tau - h))
        designs.append(x)
        densities.append(np.where(distance > 1e-9, 2 * h / np.maximum(distance, 1e-9), 0))
    free, tangents = independent_sandwich(designs, densities), tangents.reshape(20, 18)

    matrix = covariance(problem, estimate).matrix
    assert_same_covariance(matrix, tangents @ free @ tangents.T, 1e-4)
    theta = np.arange(20).reshape(4, 5)[:, :2].ravel()
    factors = factor_covariance(
        problem.structure, estimate.coefs[..., :2], matrix[np.ix_(theta, theta)]
    )
    ours, theirs = [1, 2, 3, 5, 6, 7], [0, 1, 2, 9, 10, 11]
    assert_same_covariance(factors[np.ix_(ours, ours)], free[np.ix_(theirs, theirs)], 1e-4)
    assert not factors[[0, 4]].any()


@pytest.mark.parametrize("fixed_effects", [False, True])
@pytest.mark.parametrize("lags", [None, 0, 3])
def test_joint_covariances_match_dense_sandwiches(fixed_effects, lags):
    arrays, rows, cols = drawn()
    arrays = replace(
        with_holes(arrays), fixed_effects=FixedEffects().including(nodes=fixed_effects)
    )
    problem, estimate = fitted(arrays, rows, cols)
    nodes, periods = np.nonzero(arrays.used)
    x = np.c_[stacked(arrays, rows, cols), np.eye(24)[nodes, : 24 * fixed_effects]]
    residuals = problem.residuals(estimate)[:, arrays.used]
    densities = np.zeros_like(residuals)
    for k, g in np.ndindex(2, 2):
        cells = rows[nodes] == g
        densities[k, cells] = powell(residuals[k, cells], TAUS[k])

    if lags is None:
        ours = covariance(problem, estimate, "kernel")
        expected = independent_sandwich([x, x], densities)
    else:
        options = {"cov_type": "driscoll-kraay", "lags": lags} if lags else {"cov_type": "cluster"}
        ours = covariance(problem, estimate, density="kernel", **options)
        signs = TAUS[:, None] - (residuals < -1e-9) - 0.5 * (abs(residuals) <= 1e-9)
        pulls = np.vstack(
            [np.linalg.solve((x.T * densities[k]) @ x, x.T * signs[k]) for k in (0, 1)]
        )
        pulls -= pulls.mean(axis=1, keepdims=True)
        bartlett = np.maximum(1 - abs(periods[:, None] - periods) / (lags + 1), 0)
        expected = pulls @ bartlett @ pulls.T * 25 / 24
    slopes = np.r_[:10, x.shape[1] : x.shape[1] + 10]
    assert_same_covariance(ours.matrix, expected[np.ix_(slopes, slopes)])


@pytest.mark.parametrize("structure", ["general", "additive", "multiplicative"])
@pytest.mark.parametrize("cov_type", COV_TYPES)
def test_errors_follow_the_units(structure, cov_type):
    arrays, rows, cols = drawn(intercept=True)
    x = arrays.x * np.array([1e-8, 1e9, 1, 1])[:, None] + np.array([0, 0, 1e6, 0])[:, None]
    term = replace(arrays.network_terms[0], sender=arrays.network_terms[0].sender * 1e-8)
    rescaled = replace(arrays, y=arrays.y * 1e-8, network_terms=(term,), x=x)
    before = errors(*fitted(arrays, rows, cols, structure), cov_type)
    after = errors(*fitted(rescaled, rows, cols, structure), cov_type)
    np.testing.assert_allclose(after[..., :5], before[..., :5] * [1, 1, 1, 1e-17, 1e-8], rtol=1e-3)


@pytest.mark.parametrize("structure", ["general", "additive"])
def test_only_a_coefficient_that_is_not_estimable_lacks_an_error(structure):
    arrays, rows, cols = drawn(intercept=True)
    arrays.x[rows == 1, 2] = 1.0
    problem, estimate = fitted(arrays, rows, cols, structure)
    assert np.count_nonzero(~estimate.estimable) == 1
    assert (np.isnan(errors(problem, estimate)) == ~estimate.estimable).all()


@pytest.mark.parametrize("cov_type", COV_TYPES)
def test_a_tiny_group_gets_a_reason_and_spoils_no_other(cov_type):
    arrays, _, cols = drawn(T=7)
    fit = fitted(arrays, (np.arange(24) == 0).astype(int), cols)
    assert "in row group 2: there are too few" in covariance(*fit, cov_type).notes[0]
    assert np.isnan(errors(*fit, cov_type)[:, 1]).all()
    assert (errors(*fit, cov_type)[:, 0] > 0).all()


def test_an_exact_fit_gets_a_reason():
    arrays, rows, cols = drawn()
    result = covariance(*fitted(replace(arrays, y=0.3 * arrays.x[:, 1]), rows, cols))
    assert np.isnan(result.matrix).all()
    assert "the fit is exact" in result.notes[0]


@pytest.mark.parametrize("cov_type", ["nid", "cluster"])
def test_tied_responses_fall_back_on_the_kernel(cov_type):
    arrays, rows, cols = drawn(intercept=True)
    counts = np.random.default_rng(0).integers(3, size=arrays.y.shape).astype(float)
    result = covariance(*fitted(replace(arrays, y=counts), rows, cols, taus=[0.1]), cov_type)
    assert (np.diag(result.matrix) > 0).all()
    assert "use a kernel density" in result.notes[0]


def test_an_extreme_quantile_of_few_rows_has_errors_and_a_caution():
    arrays, rows, cols = drawn(N=20, T=11)
    result = covariance(*fitted(arrays, rows, cols, taus=[0.02, 0.5]))
    assert (np.diag(result.matrix) > 0).all()
    assert "τ = 0.02" in result.notes[0]


@pytest.mark.parametrize(
    ("cov_type", "options", "message"),
    [
        ("kernal", {}, "Did you mean 'kernel'"),
        ("nid", {"lags": 2}, "takes the options 'bandwidth'"),
        ("driscoll-kraay", {"lags": -1}, "at least 0"),
        ("cluster", {"density": "boot"}, "density must be one of"),
        ("nid", "bofinger", "must be a dict"),
    ],
)
def test_bad_options_are_named(cov_type, options, message):
    with pytest.raises(OptionError, match=message):
        check_cov_options(cov_type, options)

"""At given groups, each term gives the fit of a design built by hand."""

import shutil
import subprocess

import numpy as np
import pytest

from tests.by_hand import NETWORK_TERMS, REGRESSORS, TAUS, World
from tests.oracles import check_loss, highs_loss
from tgnq.inference.covariance import COV_TYPES

BASE = ["lag(y)", "net(W)"]
TWO_WAY = ["fe(node)", "fe(time)"]


@pytest.mark.parametrize("engine", ["formulaic", "patsy"])
@pytest.mark.parametrize("term", [*REGRESSORS, *NETWORK_TERMS, "fe(time)"])
def test_each_term_reaches_the_loss_of_highs(term, engine):
    world = World(0)
    res = world.at_groups([*BASE, term], formula_engine=engine)
    assert res.loss == pytest.approx(world.least_loss([*BASE, term]), rel=1e-9)
    assert res.nobs == world.design([*BASE, term])[1].sum()


@pytest.mark.parametrize("seed", range(30))
def test_random_combinations_reach_the_loss_of_highs(seed):
    rng = np.random.default_rng(seed)
    world = World(seed, *[(12, 22), (25, 14)][seed % 2])
    terms = [*rng.choice(REGRESSORS, 2, replace=False), *rng.choice(NETWORK_TERMS, 2, False)]
    terms = [*BASE, *terms, *(term for term in TWO_WAY if rng.random() < 0.6)]
    weighted, subset = rng.random(2) < 0.5
    res = world.at_groups(
        terms, weights="w" if weighted else None, subset="w < 2.7" if subset else None
    )
    expected = world.least_loss(terms, weighted, world.w < 2.7 if subset else True)
    assert res.loss == pytest.approx(expected, rel=1e-9)
    assert res.converged
    # The reported coefficients and effects give that loss too.
    score = res.score()
    shares = score["weight" if weighted else "nobs"]
    assert float(score.weighted(shares).mean()) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_two_way_effects_on_tied_responses_in_separate_pieces(seed):
    world = World(seed, 14, 20)
    world.y = np.round(world.y)
    pieces = (np.arange(14)[:, None] < 6) == (np.arange(20) < 10) if seed % 2 else world.w > 0
    res = world.at_groups([*BASE, *TWO_WAY], subset=pieces.ravel())
    assert res.loss == pytest.approx(world.least_loss([*BASE, *TWO_WAY], False, pieces), rel=1e-9)


@pytest.mark.parametrize("effects", [[], ["fe(time)"], TWO_WAY])
def test_additive_effects_of_two_networks(effects):
    world, terms = World(1), [*BASE, "net(W, of=x)", *effects]
    res = world.at_groups(terms, structure="additive", weights="w")
    design, used = world.design(["lag(y)", *effects])
    second = (world.rows == 1)[:, None]
    for sums in map(world.columns, terms[1:3]):
        design = np.dstack([design, *sums, sum(sums) * second])
    used &= ~np.isnan(design).any(axis=2)
    w = world.w[used]
    total = sum(highs_loss(design[used] * w[:, None], world.y[used] * w, tau) for tau in TAUS)
    assert res.loss == pytest.approx(total / (2 * w.sum()), rel=1e-9)
    factors = res.factors().query("network == 'net(W, of=x)' and tau == 0.3")["estimate"].to_numpy()
    np.testing.assert_allclose(
        res.network_effects[1, 0], factors[:2, None] + factors[2:], atol=1e-9
    )


def test_multiplicative_effects_of_two_networks_lie_between_their_bounds():
    world, terms = World(1), [*BASE, "net(W, of=x)", "fe(time)"]
    res = world.at_groups(terms, structure="multiplicative")
    design, used = world.design(["lag(y)", "fe(time)"])
    alpha, total = res.factors().query("term == 'alpha'")["estimate"].to_numpy(), 0.0
    for tau, by_term in zip(TAUS, alpha.reshape(2, 2, 2), strict=True):
        sums = [
            s * a[world.rows, None]
            for t, a in zip(terms[1:3], by_term, strict=True)
            for s in world.columns(t)
        ]
        given_alpha = np.dstack([design, *sums])
        cells = used & ~np.isnan(given_alpha).any(axis=2)
        total += highs_loss(given_alpha[cells], world.y[cells], tau)
    assert res.loss == pytest.approx(total / (2 * res.nobs), rel=1e-6)
    assert res.loss > world.least_loss(terms)


@pytest.mark.parametrize(("solver", "slack"), [("smoothed", 0.05), ("quantreg", 1e-5)])
@pytest.mark.parametrize("effects", [["fe(time)"], TWO_WAY])
def test_other_solvers_fit_period_effects(solver, slack, effects, monkeypatch):
    if solver == "quantreg":
        monkeypatch.setenv("TGNQ_R_BRIDGE", "rscript")
        in_r("invisible(0)")
    world, terms = World(2), [*BASE, "z", *effects]
    groups = {"row_groups": world.rows, "col_groups": world.cols}
    res = world.model(terms, weights="w").fit(solver=solver, **groups)
    assert 1 - 1e-9 < res.loss / world.least_loss(terms, True) < 1 + slack
    assert res.converged


def in_r(script):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    start = "if (!requireNamespace('quantreg', quietly = TRUE)) quit(status = 9);"
    run = subprocess.run(["Rscript", "-e", start + script], capture_output=True, text=True)
    if run.returncode == 9:
        pytest.skip("R's quantreg is not installed")
    assert run.returncode == 0, run.stderr
    return np.array(run.stdout.split(), float)


def test_weighted_coefficients_and_errors_match_rq(tmp_path):
    world, terms = World(3, 30, 30), ["net(W)", "net(D, time='year')", "lag(y)", "diff(x)"]
    res = world.at_groups(terms, weights="w")
    design, used = world.design(terms)
    cells = used & (world.rows == 0)[:, None]
    np.savetxt(tmp_path / "rows", np.c_[world.y[cells], world.w[cells], design[cells][:, :7]])
    theirs = in_r(
        f"d <- as.matrix(read.table('{(tmp_path / 'rows').as_posix()}'));"
        "fit <- quantreg::rq(d[, 1] ~ 0 + d[, -(1:2)], 0.3, weights = d[, 2]);"
        "cat(format(coef(summary(fit, se = 'nid'))[c(2:5, 1, 6:7), 1:2], digits = 15))"
    )
    np.testing.assert_allclose(res.params[0.3, 1], theirs[:7], rtol=1e-7)
    np.testing.assert_allclose(res.bse[0.3, 1], theirs[7:], rtol=1e-4)


def test_what_varies_only_over_time_is_measured_against_group_1(tmp_path):
    world, terms = World(4, 21, 24, missing=0), [*BASE, "z", "fe(time)"]
    res = world.at_groups(terms, weights="w")
    design, used = world.design(terms)
    # Group 1's intercept and z go, and so does the dummy of the period that only supplies lags.
    kept = np.delete(design, [0, 4, 10], axis=2)[used]
    np.savetxt(tmp_path / "rows", np.c_[world.y[used], world.w[used], kept])
    theirs = in_r(
        f"d <- as.matrix(read.table('{(tmp_path / 'rows').as_posix()}'));"
        "fit <- quantreg::rq(d[, 1] ~ 0 + d[, -(1:2)], 0.3, weights = d[, 2]);"
        "cat(format(coef(fit), digits = 15))"
    )
    second = res.params[0.3, 2][["Intercept", "lag(y)", "net(W)[1]", "net(W)[2]", "z"]]
    np.testing.assert_allclose(second, theirs[3:8], atol=1e-7)
    np.testing.assert_allclose(res.time_effects[0], theirs[8:], atol=1e-7)
    assert res.params[0.3, 1][["Intercept", "z"]].isna().all()
    assert "difference from group 1" in " ".join(res.summary().as_text().split())
    test = res.test_equal_rows("z", tau=0.3)
    assert test.p_value == pytest.approx(res.pvalues[0.3, 2, "z"])


@pytest.mark.parametrize("effects", [["fe(time)"], TWO_WAY])
@pytest.mark.parametrize("cov_type", ["kernel", "cluster"])
def test_covariances_with_period_effects_match_dense_sandwiches(effects, cov_type):
    from tests.inference.test_covariance import powell

    world, terms = World(5, 21, 24), [*BASE, "diff(x)", *effects]
    res = world.at_groups(terms, weights="w", taus=0.4)
    design, used = world.design(terms)
    x = design[used] * world.w[used, None]
    residuals = res.resid.values[0][used[:, 1:]] * world.w[used]
    pulls = np.linalg.pinv((x.T * powell(residuals, 0.4)) @ x, hermitian=True) @ x.T
    if cov_type == "kernel":
        expected = 0.4 * 0.6 * (pulls**2).sum(axis=1)
    else:
        periods = np.eye(world.T)[np.nonzero(used)[1]]
        sums = (pulls * (0.4 - (residuals < -1e-8) - (abs(residuals) <= 1e-8) / 2)) @ periods
        sums -= np.outer(sums.sum(axis=1), world.w[used] @ periods / world.w[used].sum())
        expected = (sums**2).sum(axis=1) * 23 / 22
    options = {"density": "kernel"} if cov_type == "cluster" else {}
    ours = res.with_cov(cov_type, **options).bse[0.4, 2]
    names = ["lag(y)", "net(W)[1]", "net(W)[2]", "diff(x)"]
    np.testing.assert_allclose(ours[names], np.sqrt(expected[6:10]), rtol=1e-5)


@pytest.mark.parametrize("cov_type", COV_TYPES)
def test_the_scale_of_the_weights_does_not_matter(cov_type):
    world, terms = World(6, 20, 24), [*BASE, "fe(time)"]
    one, other = (world.at_groups(terms, weights=w).with_cov(cov_type) for w in ("w", "1e6 * w"))
    np.testing.assert_allclose(one.bse, other.bse, rtol=1e-4)
    assert (one.nobs, one.qic) == (other.nobs, pytest.approx(other.qic))


def test_the_jackknife_refits_both_kinds_of_effects():
    world, terms = World(7, 15, 23, missing=0), [*BASE, *TWO_WAY]
    whole, corrected = world.at_groups(terms), world.at_groups(terms).jackknife()
    halves = [world.at_groups(terms, subset=half).params for half in ("time < 12", "time > 11")]
    np.testing.assert_allclose(corrected.params, 2 * whole.params - sum(halves) / 2, atol=1e-6)
    losses = check_loss(corrected.resid, corrected.resid["tau"])
    assert corrected.loss == pytest.approx(float(losses.mean()))
    assert whole.loss < corrected.loss

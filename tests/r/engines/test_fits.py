"""Whole fits through R's engines, and our numbers beside quantreg's own."""

import warnings

import numpy as np
import pandas as pd
import pytest

import tgnq
from tgnq.core.loss import check_loss
from tgnq.errors import TGNQWarning
from tgnq.search.paper.ceoptim import CEoptimProposer

TAUS = (0.27, 0.63)

pytestmark = pytest.mark.filterwarnings("ignore:quantreg:tgnq.errors.TGNQWarning")


@pytest.fixture(scope="module")
def sample():
    return tgnq.simulate.panel(N=24, T=42)


@pytest.fixture(scope="module")
def oracle(sample):
    return sample.model(taus=TAUS).fit(row_groups=sample.row_groups, col_groups=sample.col_groups)


@pytest.fixture(scope="module")
def from_rq(sample, ask_r):
    """rq and summary.rq in each true row group, on a design built by hand."""
    y, weights = sample.data["y"].to_numpy(), sample.network.toarray()
    weights = weights / weights.sum(axis=1, keepdims=True)
    columns = {f"net{h}": weights * (sample.col_groups.to_numpy() == h) @ y[:, :-1] for h in (1, 2)}
    columns["lag"] = y[:, :-1]
    columns |= {name: sample.data[name].to_numpy()[:, 1:] for name in ("x1", "x2", "y")}
    frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    frame["g"] = sample.row_groups.to_numpy().repeat(y.shape[1] - 1)
    code = f"""
        do.call(rbind, Map(function(tau, group) {{
          fit <- rq(y ~ 0 + net1 + net2 + lag + x1 + x2, tau, d[d$g == group, ])
          se <- function(type) summary(fit, se = type)$coefficients[, 2]
          errors <- sapply(c(nid = "nid", kernel = "ker", iid = "iid"), se)
          data.frame(estimate = coef(fit), rho = fit$rho, errors)
        }}, rep(c{TAUS}, each = 2), 1:2))
    """
    return ask_r(code, frame)


def test_the_estimates_and_the_loss_are_those_of_rq(oracle, from_rq):
    np.testing.assert_allclose(oracle.params, from_rq["estimate"], atol=1e-9)
    assert oracle.loss == pytest.approx(from_rq["rho"][::5].sum() / 2 / oracle.nobs, rel=1e-12)


@pytest.mark.parametrize("cov_type", ["nid", "kernel", "iid"])
def test_the_errors_are_those_of_summary_rq(oracle, from_rq, cov_type):
    np.testing.assert_allclose(oracle.with_cov(cov_type).bse, from_rq[cov_type], rtol=1e-4)


@pytest.mark.parametrize("method", ["br", "fn", "pfn"])
def test_quantreg_finds_the_native_fit_on_any_number_of_threads(quantreg, sample, method):
    model, options = sample.model(taus=TAUS), {"G": 2, "H": 2, "effort": "fast"}
    engine = {"solver": "quantreg", "solver_options": {"method": method}}
    serial, threaded = (model.fit(**options, **engine, n_jobs=n) for n in (1, 2))
    assert serial.params.equals(threaded.params)
    assert serial.loss == pytest.approx(model.fit(**options).loss, rel=1e-7)
    assert f"quantreg ({method})" in serial.summary().as_text()


@pytest.mark.parametrize(
    ("extra", "structure"), [("+ fe(node)", "general"), ("", "additive"), ("", "multiplicative")]
)
def test_quantreg_fits_every_kind_of_model(quantreg, sample, extra, structure):
    formula = f"y ~ lag(y) + net(W) + x1 {extra}"
    model = tgnq.TGNQ.from_formula(formula, sample.data, taus=TAUS, structure=structure)
    groups = {"row_groups": sample.row_groups, "col_groups": sample.col_groups}
    through_r, native = model.fit(**groups, solver="quantreg"), model.fit(**groups)
    assert through_r.loss == pytest.approx(native.loss, rel=1e-6)
    np.testing.assert_allclose(through_r.bse, native.bse, rtol=0.05)


def test_r_warnings_are_gathered_into_one(quantreg, sample):
    data = sample.data.assign(y=np.round(4 * sample.data["y"]), x1=np.sign(sample.data["x1"] - 1))
    model = tgnq.TGNQ.from_formula("y ~ lag(y) + x1", data)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        res = model.fit(G=2, effort="fast", solver="quantreg")
    assert [w.category for w in caught] == [TGNQWarning]
    assert str(caught[0].message).count("nonunique") == 1
    assert res.loss == pytest.approx(check_loss(res.resid, res.resid["tau"]).mean())


def test_the_papers_recipe_runs_and_repeats(ceoptim, monkeypatch):
    calls, propose = [], CEoptimProposer.propose
    monkeypatch.setattr(CEoptimProposer, "propose", lambda *a: calls.append(a) or propose(*a))
    # Only a node with many followees has too many label vectors to enumerate.
    network = np.roll(np.eye(18), 1, axis=1)
    network[0, 1:] = 1
    model = tgnq.simulate.panel(network=network, T=20).model(taus=0.5)
    recipe = {"algorithm": "enhanced", "solver": "quantreg", "proposals": "ceoptim"}
    serial, threaded = (
        model.fit(2, 3, **recipe, effort="fast", refine=False, seed=3, n_jobs=n) for n in (1, 2)
    )
    assert calls
    assert serial.params.equals(threaded.params)
    assert (
        serial.loss
        <= model.fit(2, 3, algorithm="vanilla", effort="fast", refine=False, seed=3).loss + 1e-12
    )


def test_a_default_fit_never_imports_rpy2(new_python):
    code = """
        import sys, tgnq
        tgnq.simulate.panel(N=20, T=10).model().fit(1, 1).summary()
        print([name for name in sys.modules if "rpy2" in name or "rbridge" in name])
    """
    assert new_python(code).strip() == "[]"

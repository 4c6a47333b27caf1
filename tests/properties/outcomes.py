"""All that a user can ask of a fit, as plain arrays that the laws compare."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from tests.properties.models import AHEAD
from tgnq.errors import TGNQError


class Refusal(str):
    """The message of one of the package's own errors. Any other exception fails the test."""


def attempt(function, *arguments):
    try:
        return function(*arguments)
    except TGNQError as error:
        return Refusal(error)


def by_node(case, values):
    """Return the values with the nodes in the case's own order, whatever their names."""
    dims = [dim for dim in ("node", "sender") if dim in values.dims]
    return values.sel(dict.fromkeys(dims, case.names)).to_numpy()


def exog(case):
    """Return the covariates of the periods after the fit's last, which a subset may have cut."""
    end = case.n_periods
    if case.selected is not None:
        observed = case.selected & case.present & ~np.isnan(case.columns["y"])
        end = np.flatnonzero(observed.any(axis=0))[-1] + 1
    return end, everyone(case).frame(slice(end, end + AHEAD)).drop(columns="y")


def everyone(case):
    filled = case.with_columns(x=np.nan_to_num(case.columns["x"]))
    return replace(filled, present=np.ones_like(case.present))


def _coefficients(case, res):
    return {"loss": res.loss, "nobs": res.nobs, "params": res.params, "bse": res.bse}


def _predictions(case, res):
    return {
        "fitted": by_node(case, res.fittedvalues),
        "new": by_node(case, res.predict(case.frame())),
    }


def _tests(case, res):
    tests = res.test_equal_rows, res.test_equal_columns, res.test_equal_quantiles
    return {test.__name__: attempt(lambda test=test: test().statistic) for test in tests}


def _jackknife(case, res):
    return _coefficients(case, res.jackknife())


def _forecast(case, res):
    steps = by_node(case, res.forecast(AHEAD, exog(case)[1], paths=40))
    return {"first step": steps[..., 0], "simulated": steps[..., 1:]}


def _spillovers(case, res):
    found = res.spillovers()
    return {name: by_node(case, found[name]) for name in found if "node" in found[name].dims}


def _connectedness(case, res):
    found = res.connectedness(rotations=0).dataset
    return {"shares": by_node(case, found["shares"]), "total": found["total"].to_numpy()}


def _rolling(case, res):
    options = {"window": 16, "every": 9, "rotations": 0} | case.fit_options
    return {"total": case.model().connectedness(**options).dataset["total"].to_numpy().T}


def _checks(case, res):
    table = res.diagnose(0.2, permutations=4, n_jobs=1).table[["statistic", "p_value"]]
    return {f"{name} check": row.to_numpy() for name, row in table.iterrows()}


def _averaged(case, res):
    averaged = res.averaged(draws=20, n_jobs=1)
    return {f"averaged {name}": one for name, one in _coefficients(case, averaged).items()}


def _backtest(case, res):
    start = case.times[case.n_periods - 3]
    found = case.model().backtest(start=start, refit_every=2, **case.fit_options)
    rates = found.by_node.set_index(["tau", "node", "step"])["hit_rate"].to_xarray()
    return {
        "backtest": by_node(case, found.predictions),
        "backtest loss": found.loss,
        "hits from half": abs(by_node(case, rates) - 0.5),
    }


def _impulse(case, res):
    found = res.impulse_response(case.names[0], steps=3)
    return {"response": by_node(case, found)}


def _joint_forecast(case, res):
    found = res.forecast(AHEAD, exog(case)[1], paths=40, shocks="joint", aggregate="mean")
    return {"simulated mean": found.to_numpy()}


def _group_tests(case, res):
    sides = ("row", "col")
    return {side: attempt(lambda s=side: res.test_groups(s, n_jobs=1).p_value) for side in sides}


def _stratified(case, res):
    sectors = pd.Series(case.columns["sector"][:, 0], case.names)
    found = res.test_network(4, strata=sectors, n_jobs=1)
    return Refusal(found) if "cannot apply" in str(found) else {"network check": found.p_value}


def _selection(case, res):
    sizes = ([1, 2], None) if case.structure == "oneway" else (2, [1, 2])
    grid = case.model().select(*sizes, criterion="cv", folds=2, effort="fast", n_jobs=1)
    combined = grid.combined(n_jobs=1)
    return {
        "table": grid.table.select_dtypes("number").to_numpy(),
        "combination": by_node(case, combined.predict()),
    }


# The slower ones are asked of one case in so many.
QUESTIONS = {
    _coefficients: 1,
    _predictions: 1,
    _tests: 1,
    _forecast: 1,
    _jackknife: 2,
    _spillovers: 2,
    _connectedness: 2,
    _rolling: 6,
    _backtest: 4,
    _averaged: 4,
    _checks: 5,
    _impulse: 4,
    _joint_forecast: 4,
    _group_tests: 6,
    _stratified: 8,
    _selection: 16,
}


def outcomes(case, res=None):
    """Return each result by name, as an array or a Refusal."""
    res = attempt(case.fit) if res is None else res
    if isinstance(res, Refusal):
        return {"fit": res}
    found, rng = {}, np.random.default_rng([case.seed, 22])
    for question, rarity in QUESTIONS.items():
        if rng.integers(rarity) == 0:
            answer, topic = attempt(question, case, res), question.__name__[1:]
            answer = {"": answer} if isinstance(answer, Refusal) else answer
            found |= {f"{topic}: {name}": value for name, value in answer.items()}
    return found


def assert_same(case, first, second, ignored=()):
    assert first.keys() == second.keys(), (case, _refusals(first), _refusals(second))
    for name, one in first.items():
        other, message = second[name], f"{name} of {case}"
        if isinstance(one, Refusal) or isinstance(other, Refusal):
            assert type(one) is type(other), (message, one, other)
        elif not any(word in name for word in ignored):
            one, other = np.asarray(one, float), np.asarray(other, float)
            rtol = 1e-3 if "check" in name else 1e-4  # they divide by small sums
            np.testing.assert_allclose(one, other, rtol=rtol, atol=1e-6, err_msg=message)


def _refusals(found):
    return [value for value in found.values() if isinstance(value, Refusal)]


def with_warnings(function, *arguments):
    """Return what a call gives, and all that it warns of as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return attempt(function, *arguments), " ".join(str(one.message) for one in caught)

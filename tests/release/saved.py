"""The fits that the release saved, and the uses that each must still serve."""

import numpy as np
import pandas as pd
from scipy.special import expit

import tgnq
from tests.release import records

BASE = "y ~ lag(y) + net(W)"
TAUS = (0.31, 0.77)
END = 45  # the first period that the fits have not seen
CLOCKS = {
    # Crosses the start of summer time, so that one day has 23 hours.
    "zoned": pd.date_range("2021-03-01", periods=48, tz="Europe/Berlin"),
    "periods": pd.period_range("2001Q1", periods=48, freq="Q"),
    "business": pd.bdate_range("2021-01-04", periods=48),
}
# name: formula, clock, options of from_formula
MODELS = {
    "patsy": (f"{BASE} + standardize(x1) + C(kind)", None, {"formula_engine": "patsy"}),
    "patsy_spline": (f"{BASE} + cr(x1, df=3) - 1", None, {"formula_engine": "patsy"}),
    "spline_zoned": (f"{BASE} + bs(x1, df=4)", "zoned", {}),
    "context_oneway": (
        f"{BASE} + squash(x1 * weight)",
        None,
        {"structure": "oneway", "context": {"weight": 1.5, "squash": expit}},
    ),
    "effects_periods": (f"{BASE} + x1 + fe(node)", "periods", {}),
    "effects_averaged": (f"{BASE} + x1 + fe(node)", None, {}),
    "multiplicative_business": (f"{BASE} + x1", "business", {"structure": "multiplicative"}),
    "additive_grid": (f"{BASE} + x1", None, {"structure": "additive"}),
    "no_network": ("y ~ lag(y) + lag(y, 2) + x1", None, {"networks": None}),
    "arrays": (None, None, {}),
}


def rows(name, first, end):
    data, clock = records.panel(), MODELS[name][1]
    data = data[data["time"].between(first, end - 1)].drop(columns=["row_group", "col_group"])
    data["kind"] = np.array(["b", "a", "c"])[data["time"] % 3]
    return data.assign(time=CLOCKS[clock][data["time"].to_numpy()]) if clock else data


def fitted(name):
    (formula, _, options), data = MODELS[name], rows(name, 0, END)
    if formula:
        options = {"networks": records.networks(), "taus": TAUS, **options}
        model = tgnq.TGNQ.from_formula(formula, data, **options)
    else:
        y, x = (data.pivot(index="node", columns="time", values=v) for v in ("y", "x1"))
        edges = records.networks()["W"]
        W = pd.crosstab(edges["source"], edges["target"])
        W = W.reindex(index=y.index, columns=y.index, fill_value=0).to_numpy()
        labels = {"nodes": list(y.index), "names": ["x1"], "intercept": True}
        model = tgnq.TGNQ(y.to_numpy(), x.to_numpy()[:, 1:, None], W, taus=TAUS, **labels)
    if name.endswith("grid"):
        return model.select(G=[1, 2], H=[1, 2], penalty=1e-4)
    results = model.fit(G=2, H=1 if name == "no_network" else 2)
    return results.averaged() if name.endswith("averaged") else results


def numbers(name, saved):
    is_grid = isinstance(saved, tgnq.SelectionGrid)
    results = saved[2, 2] if is_grid else saved
    future = rows(name, END, END + 3).drop(columns="y")
    found = {
        "kind": [type(saved).__name__, results.structure, str(results.formula), results.cov_type],
        **records.of_tables(results),
        "summary": results.summary().to_frame()[["estimate", "std_error"]],
        **records.of_quantiles("predictions", results.predict(rows(name, END - 2, END + 3))),
        **records.of_quantiles("forecast", results.forecast(3, future, paths=50, seed=1)),
        "with_cov": results.with_cov("driscoll-kraay", lags=2).tidy()["std_error"],
    }
    if is_grid:
        found |= {"grid": saved.table[["G", "H", "loss", "qic"]], "selected": saved.selected}
    if "fe(" in str(results.formula):
        found["fixed effects"] = results.fixed_effects
    if isinstance(results, tgnq.TGNQResults):
        results = results.averaged(chains=2, draws=20, seed=1)
    return found | {"averaged": results.tidy()[["estimate", "std_error"]]}

"""What release 2 saved, and the uses that each file must still serve."""

import numpy as np
import pandas as pd
import xarray as xr

import tgnq
from tests.release import records
from tests.release.saved import CLOCKS, END, TAUS

BASE = "y ~ lag(y) + net(W) + x1"
# name: formula, clock, options of from_formula
MODELS = {
    "period_effects": (f"{BASE} + fe(time)", "periods", {}),
    "two_way_averaged": (f"{BASE} + fe(node) + fe(time)", None, {}),
    "several_networks": (f"{BASE} + net(V, lag=1:2) + slag(x1, V)", "business", {}),
    "dated_network": ("y ~ lag(y) + net(D, time='since') + x1", "zoned", {}),
    "weights_subset": (BASE, None, {"weights": "size", "subset": "time >= 4"}),
    "operators": (
        "y ~ lag(y, 1:2) + lag(ewm(y, 3)) + lag(rolling(y, 3)) + lag(common(y)) + net(W)",
        None,
        {},
    ),
    "jackknifed": (f"{BASE} + fe(node)", None, {}),
    "cv_grid": (f"{BASE} + fe(node)", None, {}),
    "combination": (BASE, None, {}),
    "backtest": (BASE, "business", {}),
}


def times(name, places):
    clock = MODELS[name][1]
    return CLOCKS[clock][np.asarray(places)] if clock else places


def rows(name, first, end):
    data = records.panel().drop(columns=["row_group", "col_group"])
    data = data[data["time"].between(first, end - 1)]
    return data.assign(size=1 + data["time"] % 3, time=times(name, data["time"]))


def networks(name):
    W = records.networks()["W"]
    V = W.iloc[::2].rename(columns={"source": "target", "target": "source"})
    first, second = times(name, [0, 20])
    D = pd.concat([W.assign(since=first), W.iloc[::-1].iloc[5:].assign(since=second)])
    return {"W": W, "V": V, "D": D}


def fitted(name):
    formula, _, options = MODELS[name]
    data = rows(name, 0, END)
    model = tgnq.TGNQ.from_formula(formula, data, networks=networks(name), taus=TAUS, **options)
    if name == "backtest":
        return model.backtest(2, 1, start=0.7, steps=2, paths=50, effort="fast")
    if name in ("cv_grid", "combination"):
        grid = model.select(G=[1, 2], H=[1, 2], criterion="cv", effort="fast")
        return grid if name == "cv_grid" else grid.combined()
    results = model.fit(2, 2, effort="fast", cov_type="cluster")
    if name == "jackknifed":
        return results.jackknife()
    return results.averaged() if name.endswith("averaged") else results


def save(saved, path):
    if isinstance(saved, tgnq.Backtest):
        saved.dataset.to_netcdf(path, engine="h5netcdf")
    else:
        saved.save(path)


def load(name, path):
    if name == "backtest":
        return tgnq.Backtest(xr.load_dataset(path, engine="h5netcdf"))
    return tgnq.load(path)


def numbers(name, saved):
    found = {"kind": [type(saved).__name__]}
    if isinstance(saved, tgnq.Backtest):
        return found | {"loss": saved.loss, "table": saved.table, "fits": saved.fits["loss"]}
    if isinstance(saved, tgnq.SelectionGrid):
        found |= {"grid": saved.table, "selected": saved.selected}
        saved = saved[2, 2].with_cov("nid")
    if isinstance(saved, tgnq.CombinedResults):
        found["weights"] = saved.weights
    else:
        found |= records.of_tables(saved) | {"received": saved.spillovers()["received"]}
        effects = {"node effects": saved.fixed_effects, "period effects": saved.time_effects}
        found |= {key: values for key, values in effects.items() if values is not None}
    found |= records.of_quantiles("fitted", saved.predict())
    if "fe(time)" in saved.formula:
        return found | records.of_quantiles("predictions", saved.predict(rows(name, 10, 20)))
    future = rows(name, END, END + 3).drop(columns="y")
    found |= records.of_quantiles("predictions", saved.predict(rows(name, END - 5, END + 3)))
    return found | records.of_quantiles("forecast", saved.forecast(3, future, paths=50, seed=1))

"""One-step forecasts of four real panels against gradient boosting, and the size of the hit tests.

Every method is fitted once to the first four fifths of a panel and scored on the rest, with its
quantiles sorted. Seconds are CPU time on one thread. The run can be stopped and resumed; delete
the checkpoint folder after changing the package.
"""

import argparse
import json
import time
from functools import partial
from itertools import product
from pathlib import Path

import forecast_rivals as rivals
import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

import tgnq
from tgnq.forecasting.evaluation import coverage_test, dependence_test, diebold_mariano

HERE = Path(__file__).resolve().parent
PANELS = {
    "income": lambda: tgnq.datasets.load_us_income().isel(time=slice(1, None)),
    "chickenpox": tgnq.datasets.load_chickenpox,
    "weibo": tgnq.datasets.load_weibo,
    "wind": tgnq.datasets.load_wind,
}
GROUPS = [1, 2, 3, 4]


def ours(data, training, G, H, network="W", formula=None):
    formula = formula or tgnq.forecast_formula("y", network, periods=training)
    options = {"refit_every": None, "combine": True, "effort": "fast", "n_jobs": 1}
    model = tgnq.TGNQ.from_formula(formula, data)
    backtest = model.backtest(G, H, start=data.indexes["time"][training], **options)
    return backtest.predictions.sel(step=1).to_numpy()


def rival(method, data, training):
    W = data["W"].to_numpy()
    sums = W.sum(axis=1, keepdims=True)
    return method(data["y"].to_numpy(), W / np.where(sums > 0, sums, 1), training)


def boosting_on_our_terms(data, training):
    panel = tgnq.TGNQ.from_formula(tgnq.forecast_formula(periods=training), data).panel
    terms = panel.drop_vars(["y", "used", "Intercept"]).reindex(time=data["time"])
    return rivals.boosted(list(terms.to_dataarray().to_numpy()), data["y"].to_numpy(), training)


METHODS = {
    "boosting": partial(rival, rivals.boosting),
    "recipe, combined": partial(ours, G=GROUPS, H=[1, 2]),
    "recipe, no column groups": partial(ours, G=GROUPS, H=1),
    "recipe, no groups": partial(ours, G=1, H=1),
    "recipe, no network": partial(ours, G=GROUPS, H=1, network=None),
    "recipe, no groups or network": partial(ours, G=1, H=1, network=None),
    "plain model at (3, 3)": partial(ours, G=3, H=3, formula="y ~ lag(y) + net(W)"),
    "boosting on the recipe's terms": boosting_on_our_terms,
    "autoregression by node": partial(rival, rivals.autoregression),
    "GNAR": partial(rival, rivals.gnar),
}


def measured(method, data):
    """Return the loss of each period scored, and the seconds taken."""
    training, start = int(0.8 * data.sizes["time"]), time.process_time()
    quantiles = np.sort(method(data, training), axis=0)
    seconds, errors = time.process_time() - start, data["y"].to_numpy()[:, training:] - quantiles
    losses = errors * (rivals.TAUS[:, None, None] - (errors < 0))
    return {"losses": losses.mean(axis=(0, 1)).tolist(), "seconds": seconds}


def accuracy(checkpoints):
    ours(PANELS["income"](), 20, [1, 2], 2)  # so that no method's time includes compiling
    rows = []
    for panel, load in PANELS.items():
        data, found = load(), {}
        for name, method in METHODS.items():
            file = checkpoints / f"{panel} {name}.json"
            if not file.exists():
                file.write_text(json.dumps(measured(method, data)))
            record = json.loads(file.read_text())
            losses = found[name] = np.array(record["losses"])
            row = {"panel": panel, "method": name, "loss": losses.mean()}
            row["ratio"] = losses.mean() / found["boosting"].mean()
            row["p_value"] = diebold_mariano(losses - found["boosting"], 1)[1]
            rows.append(row | {"seconds": record["seconds"]})
    table = pd.DataFrame(rows)
    overall = table.groupby("method", sort=False).agg({"ratio": stats.gmean, "seconds": "sum"})
    return pd.concat([table, overall.reset_index().assign(panel="all")])


def sizes(replications, n_nodes=50):
    """Return the % of correct forecasts that 5 % tests reject; ``shared`` is common variance."""
    rows, rng = [], np.random.default_rng(2)
    lengths = [(20, 1), (50, 1), (200, 1), (50, 5), (200, 5)]
    for (periods, step), shared, tau in product(lengths, (0, 0.3, 0.8), (0.1, 0.5)):
        weights, p_values = np.ones((n_nodes, periods)), []
        for _ in range(replications):
            common, *own = rng.normal(size=(n_nodes + 1, periods + step - 1))
            shocks = np.sqrt(shared) * common + np.sqrt(1 - shared) * np.array(own)
            errors = sum(shocks[:, lag : lag + periods] for lag in range(step)) / np.sqrt(step)
            hits = errors <= stats.norm.ppf(tau)
            gap = abs(hits.mean() - tau) / np.sqrt(tau * (1 - tau) / hits.size)
            tests = coverage_test(hits, weights, tau, step), dependence_test(hits, weights, step)
            p_values.append([*tests, 2 * stats.norm.sf(gap)])
        rows.append([periods, step, shared, tau, *100 * np.mean(np.less(p_values, 0.05), axis=0)])
    names = "periods step shared tau coverage dependence cells_as_independent"
    return pd.DataFrame(rows, columns=names.split())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["forecasts", "forecast_tests"])
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--checkpoints", type=Path, default=HERE.parent / ".checkpoints")
    parser.add_argument("--out", type=Path, default=HERE / "results")
    options = parser.parse_args()
    for folder in (options.out, options.checkpoints / "forecasts"):
        folder.mkdir(parents=True, exist_ok=True)
    studies = {
        "forecasts": partial(accuracy, options.checkpoints / "forecasts"),
        "forecast_tests": partial(sizes, options.replications),
    }
    for name in [options.only] if options.only else studies:
        with threadpool_limits(1):
            table = studies[name]().round(4)
        table.to_csv(options.out / f"{name}.csv", index=False)
        print(table.to_string(index=False), flush=True)


if __name__ == "__main__":
    main()

"""How often multi-step bands, and the intervals of spillovers, hold the truth.

wind: 80 % bands of forecast_formula, from origins in the last fifth of the wind data.
common: 80 % bands for the mean over nodes, in panels whose nodes share a shock.
spillovers: 95 % intervals in the paper's first scenario, with estimated groups.
"""

import argparse
import warnings
from copy import copy
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import tgnq
from tgnq import simulate

SHOCKS = ("independent", "joint")
BAND = [0.1, 0.9]
ENDS = ("lower", "upper")


def holds(lower, upper, truth):
    return 100 * float(np.mean((np.asarray(lower) <= truth) & (truth <= np.asarray(upper))))


def wind(steps=10, every=3):
    data = tgnq.datasets.load_wind()
    y, n_train = data["y"].to_numpy(), round(0.8 * data.sizes["time"])
    model = tgnq.TGNQ.from_formula(tgnq.forecast_formula("y", "W"), data.isel(time=slice(n_train)))
    res = model.fit(3, 1, effort="fast", n_jobs=1)
    for origin in range(n_train, y.shape[1] - steps + 1, every):
        later = copy(res)  # the same coefficients, on the data up to the origin
        later._panel = res._panel.with_data(data.isel(time=slice(origin)))
        for shocks, tails in product(SHOCKS, ("normal", "empirical")):
            rule = {"shocks": shocks, "tails": tails}
            band = later.forecast(steps, taus=BAND, paths=200, seed=origin, **rule)
            for step in range(steps):
                held = holds(*band[:, :, step], y[:, origin + step])
                yield {**rule, "step": step + 1}, held


def shared_shocks(replications=100, N=40, T=200, steps=5, futures=200):
    """Two groups each way, and t(5) shocks of which half the variance is common on average."""
    for seed in range(replications):
        rng = np.random.default_rng(seed)
        W = np.array([rng.permutation(N - 1) < 4 for _ in range(N)], float)
        W = np.array([np.insert(row, i, 0) for i, row in enumerate(W)]) / 4
        rows, cols = rng.integers(2, size=(2, N))
        B = W * np.array([[0.1, 0.4], [0.3, 0.5]])[np.ix_(rows, cols)] + np.diag(0.4 - 0.3 * rows)
        loadings = rng.uniform(0.5, 1.5, N)
        y = np.zeros((T + 50 + steps, futures, N))
        for t in range(1, len(y)):
            shocks = rng.standard_t(5, (1 if t < T + 50 else futures, N + 1))
            y[t] = y[t - 1] @ B.T + rows + shocks[:, :1] * loadings + shocks[:, 1:]
        past, ahead = y[50:-steps, 0].T, y[-steps:].mean(axis=2)
        gaps = rng.random(past.shape) < 0.2
        gaps[:, -1] = False
        for missing, seen in {0: past, 20: np.where(gaps, np.nan, past)}.items():
            data = xr.Dataset({"y": (("node", "time"), seen), "W": (("node", "target"), W)})
            model = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W)", data)
            res = model.fit(2, 2, effort="fast", n_jobs=1)
            for shocks in SHOCKS:
                band = res.forecast(steps, taus=BAND, seed=seed, shocks=shocks, aggregate="mean")
                for step in range(steps):
                    held = holds(*band[:, step], ahead[step])
                    yield {"missing": missing, "shocks": shocks, "step": step + 1}, held


def spillovers(replications=30, N=50, step=3):
    for T, seed in product((50, 200), range(replications)):
        sample = simulate.panel(N=N, T=T, seed=seed)
        model, source = sample.model(), int(sample.network.sum(axis=0).argmax())
        plain = model.fit(2, 2, effort="fast", n_jobs=1)
        truths = pd.DataFrame(true_spillovers(sample, tau, source, step) for tau in plain.taus)
        fits = {
            "true groups": model.fit(row_groups=sample.row_groups, col_groups=sample.col_groups),
            "plain": plain,
            "averaged": plain.averaged(n_jobs=1),
        }
        for name, res in fits.items():
            options = {"intervals": True, "draws": 119, "seed": seed}
            found = res.spillovers(net=True, **options)
            response = res.impulse_response(source, step, **options).sel(step=step)
            found = found.assign({f"response_{end}": response[end].variable for end in ENDS})
            for measure, by_tau in truths.items():
                truth = np.stack(by_tau)
                # An interval cannot miss what the network rules out, and unstable totals are NaN.
                some = np.abs(truth) > 0
                limits = (found[f"{measure}_{end}"].to_numpy()[some] for end in ENDS)
                yield {"T": T, "fit": name, "measure": measure}, holds(*limits, truth[some])


def true_spillovers(sample, tau, source, step):
    rows, cols = sample.row_groups - 1, sample.col_groups - 1
    W = sample.network.toarray()
    W = W / np.maximum(W.sum(axis=1, keepdims=True), 1)
    direct = W * sample.theta(tau).to_numpy()[0][np.ix_(rows, cols)]
    own = sample.coefficients(tau).query("term == 'lag(y)'")["value"].to_numpy()
    B = direct + np.diag(own[rows])
    is_stable = np.abs(np.linalg.eigvals(B)).max() < 1
    total = np.linalg.solve(np.eye(len(B)) - B, B) if is_stable else B * np.nan
    return {
        "sent": direct.sum(axis=0),
        "received": direct.sum(axis=1),
        "net": direct.sum(axis=0) - direct.sum(axis=1),
        "total_net": total.sum(axis=0) - total.sum(axis=1),
        "response": np.linalg.matrix_power(B, step)[:, source],
    }


def main():
    studies = {"wind": wind, "common": shared_shocks, "spillovers": spillovers}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", nargs="+", choices=studies, default=list(studies))
    parser.add_argument("--out", type=Path, default=Path(__file__).resolve().parent / "results")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", tgnq.TGNQWarning)
    for name in options.studies:
        runs = pd.DataFrame(keys | {"held": held} for keys, held in studies[name]())
        by_cell = runs.groupby(list(runs.columns[:-1]), sort=False)["held"]
        table = by_cell.agg(held="mean", std_error="sem", runs="size").round(1)
        if name == "wind":
            del table["std_error"]  # the origins overlap, so they are no independent runs
        table.to_csv(options.out / f"bands_{name}.csv")
        print(table["held"].unstack(sort=False).to_string(), flush=True)


if __name__ == "__main__":
    main()

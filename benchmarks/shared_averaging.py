"""``averaged()``, cross-validation and ``test_groups()`` where the nodes share shocks.

The run can be stopped and resumed. Delete the checkpoint folder after changing the package.
"""

import argparse
import os
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import rdata
import xarray as xr
from scipy.optimize import linear_sum_assignment
from shared_designs import THETA, Design

import tgnq
from tgnq import TGNQWarning, simulate

HERE = Path(__file__).resolve().parent
LEVEL = 0.05
EXCHANGES = ("DJ", "EURSTX", "HSI")
WARM_UP = 31  # days that only start the mean size
NETWORKS = Design(), Design(followees=59)
VARIANTS = [
    Design(followees=40),
    Design(shocks="loadings"),
    Design(shocks="sectors"),
    Design(shocks="local"),
    Design(shocks="persistent"),
    Design(shocks="persistent", effects="fe(time)"),
    Design(effects="fe(node)", patchy=True),
    Design(structure="additive"),
    Design(taus=(0.5,), cov_type="nid"),
    Design(followees=4, T=60),
    Design(followees=99, N=100, T=40),
]


def averages(design, seed):
    """Return the coverage of θ, and the stated and the true share of nodes in the right group."""
    sample = design.draw(seed)
    plain = sample.model.fit(2, 2, seed=seed, effort="fast", cov_type=design.cov_type)
    averaged, record, orders = plain.averaged(), {}, []
    for side, true in (("row", sample.rows), ("col", sample.cols)):
        chances = averaged.membership_probabilities[side].to_numpy()
        placed = ~np.isnan(chances[:, 0])
        order, record[f"{side}_true"] = matched(true[placed], chances[placed].argmax(axis=1))
        record[f"{side}_stated"] = chances[placed].max(axis=1).mean()
        orders.append(order)
    table = averaged.tidy().query("term == 'net(W)'").sort_values(["tau", "row_group", "col_group"])
    low, high = (
        table[limit].to_numpy().reshape(-1, 2, 2)[:, orders[0]][:, :, orders[1]]
        for limit in ("conf_low", "conf_high")
    )
    return record | {
        "coverage": ((low <= THETA) & (high >= THETA)).mean(),
        "plain_col_stated": 1 - plain._fit.col_doubt,
        "plain_col_true": matched(sample.cols[placed], plain._fit.estimate.cols[placed])[1],
        "warned": averaged.rhat > 1.2,
    }


def matched(true, estimated):
    """Return the estimated group for each true one, and the share of nodes that agree."""
    overlap = np.eye(2)[true].T @ np.eye(2)[estimated]
    pairs = linear_sum_assignment(overlap, maximize=True)
    return pairs[1], overlap[pairs].sum() / len(true)


def false_groups(design, seed):
    """Return whether each check finds groups on the side that has none."""
    side, model = "row" if design.G == 1 else "col", design.draw(seed).model
    sizes = {"G": [1, 2] if side == "row" else 2, "H": [1, 2] if side == "col" else 2}
    grid = model.select(**sizes, criterion="cv", seed=seed, effort="fast", refine=False)
    return {
        "cv": grid.selected == (2, 2),
        "test_groups": grid[2, 2].test_groups(side, seed=seed).p_value <= LEVEL,
    }


STUDIES = {
    "networks": (averages, NETWORKS, 100),
    "variants": (averages, VARIANTS, 25),
    "checks": (false_groups, [d._replace(**{side: 1}) for side in "HG" for d in NETWORKS], 100),
}


def replicate(function, design, seed):
    with warnings.catch_warnings(action="ignore", category=TGNQWarning):
        return function(design, seed)


def study_rows(part, options):
    function, designs, replications = STUDIES[part]
    for design in designs:
        study = simulate.monte_carlo(
            partial(replicate, function, design),
            options.replications or replications,
            checkpoint=options.checkpoints / "shared_averaging" / design.name,
            n_jobs=options.jobs,
        )
        count = len(study.results)
        row = {"design": design.name, "replications": count, "failed": len(study.failures)}
        for measure in sorted(study.results[0]):
            values = 100 * study[measure]
            row[measure] = round(values.mean(), 1)
            row[f"{measure}_mc_error"] = round(values.std(ddof=1) / np.sqrt(count), 1)
        yield row


def stocks():
    """Return daily log returns over their recent mean size, on the days that all three trade."""
    markets = {}
    for exchange in EXCHANGES:
        path = Path(os.environ["TGNQ_DATA_DIR"]) / f"{exchange}_const.rda"
        with warnings.catch_warnings(action="ignore"):
            objects = rdata.read_rda(path, constructor_dict={"xts": lambda *parts: parts})
        prices, attributes = objects[f"{exchange}_const"]
        days = pd.to_datetime(attributes["index"], unit="s").normalize()
        frame = pd.DataFrame(np.asarray(prices), days, attributes["dimnames"][1]).loc["2008":]
        # On a holiday most prices are missing, or are those of the day before.
        markets[exchange] = frame[(frame.diff().abs() > 0).mean(axis=1) > 0.5]
    prices = pd.concat(markets, axis=1, join="inner")
    prices = prices.where(prices > 0).loc[:, prices.notna().mean() >= 0.97]
    returns = np.log(prices).diff()
    z = (returns / returns.abs().ewm(halflife=20).mean().shift()).iloc[WARM_UP:]
    exchanges, names = (z.columns.get_level_values(level).to_numpy(object) for level in (0, 1))
    variables = {"z": (("node", "time"), z.to_numpy().T), "exchange": ("node", exchanges)}
    return xr.Dataset(variables, {"node": names, "time": z.index.to_numpy()})


def stock_rows(options):
    data = stocks()
    cut, exchanges = 3 * data.sizes["time"] // 4, pd.factorize(data["exchange"].values)[0]
    model = tgnq.TGNQ.from_formula(
        "z ~ lag(z) + net(W)",
        data.isel(time=slice(cut)),
        networks={"W": pd.DataFrame(1 - np.eye(len(exchanges)), *[data["node"].values] * 2)},
        taus=[0.5],
        freq="observed",
    )
    fits = {
        "pooled": model.fit(1, 1),
        "(3, 1)": model.fit(3, 1),
        "exchanges": model.fit(row_groups=exchanges, col_groups=exchanges),
        "(3, 3)": model.fit(3, 3, n_jobs=options.jobs),
    }
    fits["averaged"] = fits["(3, 3)"].averaged(n_jobs=options.jobs)
    for name, res in fits.items():
        losses = res.score(data).sel(time=data["time"][cut:])
        row = {"fit": name, "held_out_loss": round(float(losses.weighted(losses.nobs).mean()), 4)}
        for side, groups in res.memberships.items():
            overlap = pd.crosstab(exchanges, groups.to_numpy()).to_numpy()
            row[f"{side}_by_exchange"] = overlap[linear_sum_assignment(-overlap)].sum()
        yield row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = [*STUDIES, "stocks"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--replications", type=int, help="in place of each study's own number")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--checkpoints", type=Path, default=HERE.parent / ".checkpoints")
    parser.add_argument("--out", type=Path, default=HERE / "results")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    for part in options.parts:
        rows = []
        for row in stock_rows(options) if part == "stocks" else study_rows(part, options):
            rows.append(row)
            print(*(f"{k}={v}" for k, v in row.items() if "mc_error" not in k), flush=True)
        pd.DataFrame(rows).to_csv(options.out / f"shared_averaging_{part}.csv", index=False)


if __name__ == "__main__":
    main()

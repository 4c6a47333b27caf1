"""averaged(), cross-validation and test_groups() where the nodes share shocks."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from shared_designs import THETA, Design
from studies import Study, main

import tgnq

LEVEL = 0.05
NETWORKS = Design(), Design(followees=59)
ONE_GROUP = [design._replace(**{side: 1}) for side in "HG" for design in NETWORKS]
VARIANTS = [
    Design(shocks="loadings"),
    Design(shocks="sectors"),
    Design(shocks="sectors", effects="fe(sector:time)"),
    Design(shocks="local"),
    Design(shocks="persistent", effects="fe(time)"),
    Design(effects="fe(node)", patchy=True),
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


def stock_rows(options):
    data = tgnq.datasets.load_stocks()
    cut, exchanges = 3 * data.sizes["time"] // 4, pd.factorize(data["exchange"].values)[0]
    model = tgnq.TGNQ.from_formula(
        "z ~ lag(z) + net()", data.isel(time=slice(cut)), taus=[0.5], freq="observed"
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


PARTS = {
    "networks": Study(averages, NETWORKS, 100),
    "variants": Study(averages, VARIANTS, 20),
    "checks": Study(false_groups, ONE_GROUP, 25),
    "stocks": stock_rows,
}

if __name__ == "__main__":
    main("shared_averaging", __doc__, PARTS, seed=22)

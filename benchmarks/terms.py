"""What period effects and dated networks buy: a simulated common shock, and Covid-19 in England.

The run can be stopped and resumed. Delete the checkpoint folder after changing the package.
"""

import argparse
import json
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from false_designs import PLAIN, Design
from false_findings import HERE, LEVEL, SHOWN, Study, rows_of

from tgnq import TGNQ, TGNQWarning

ENGLAND = (
    "https://raw.githubusercontent.com/benedekrozemberczki/pytorch_geometric_temporal/"
    "adefe44265ad8faf239fd6cf3b59b95ca3ee60aa/dataset/england_covid.json"
)
HELD_OUT = 12  # the last fifth of the days
BASE = "y ~ lag(y) + lag(rolling(y, 7)) + lag(common(y))"
NETWORKS = {"none": "", "fixed": " + net(usual)", "dated": " + net(moves, time='day')"}


def clustered_stars(design, measures, seed):
    """Return the share of network effects that are significant, with errors clustered by time."""
    res = design.model(seed).fit(design.G, design.H, seed=seed, effort="fast")
    table = res.with_cov("cluster").tidy()
    return {"starred": (table["p_value"][table["term"] == "net(W)"] < LEVEL).mean()}


SHOCKS = [
    Study(clustered_stars, Design("shock", PLAIN + " + fe(time)", H=1), 200, {"starred": (3, 9)}),
    Study(clustered_stars, Design("shock", H=1), 200, {"starred": SHOWN}),
]


def shock(options):
    return pd.DataFrame([row for study in SHOCKS for row in rows_of(study, options)]).round(1)


def read_england(file):
    """Return log(1 + cases), and each day's moves. A region follows those whose people come."""
    held = json.loads(file.read_bytes())
    y, edges = np.log1p(held["y"]).T, held["edge_mapping"]
    moves = pd.concat(
        pd.DataFrame(pairs, columns=["target", "source"]).assign(
            weight=edges["edge_weight"][day], day=int(day)
        )
        for day, pairs in edges["edge_index"].items()
    )
    data = xr.DataArray(y, [("node", range(len(y))), ("time", range(y.shape[1]))], name="y")
    return data.to_dataset(), moves.query("source != target")


def england_row(data, moves, network, options):
    start = data.sizes["time"] - HELD_OUT
    usual = moves[moves.day < start].groupby(["source", "target"], as_index=False).weight.sum()
    model = TGNQ.from_formula(
        BASE + NETWORKS[network],
        data.isel(time=slice(start)),
        networks={"moves": moves, "usual": usual},
    )
    res = model.fit(2, 1, seed=0, effort="fast", n_jobs=options.jobs)
    held_out = res.score(data).sel(time=slice(start, None))
    row = {"network": network, "nobs": res.nobs, "loss": res.loss}
    row["held_out_loss"] = float(held_out.mean())
    if network != "none":
        row["p_value"] = res.test_network(options.permutations, n_jobs=options.jobs).p_value
    return row


def england(options):
    if not options.england.is_file():
        raise SystemExit(f"There is no {options.england}. Get {ENGLAND} and pass --england.")
    data, moves = read_england(options.england)
    (folder := options.checkpoints / "england").mkdir(parents=True, exist_ok=True)
    files = {network: folder / f"{network}-{options.permutations}.json" for network in NETWORKS}
    for network, file in files.items():
        if not file.exists():
            with warnings.catch_warnings(action="ignore", category=TGNQWarning):
                file.write_text(json.dumps(england_row(data, moves, network, options)))
    return pd.DataFrame([json.loads(file.read_text()) for file in files.values()]).round(4)


PARTS = {"shock": shock, "england": england}


def main():
    folder = Path(os.environ.get("TGNQ_DATA_DIR", "."))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--replications", type=int, help="in place of 200")
    parser.add_argument("--permutations", type=int, default=99)
    parser.add_argument("--england", type=Path, default=folder / "england_covid.json")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--checkpoints", type=Path, default=HERE.parent / ".checkpoints")
    parser.add_argument("--out", type=Path, default=HERE / "results")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    for part in options.parts:
        table = PARTS[part](options)
        print(table.to_string(index=False), flush=True)
        table.to_csv(options.out / f"terms_{part}.csv", index=False)


if __name__ == "__main__":
    main()

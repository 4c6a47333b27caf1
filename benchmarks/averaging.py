"""Coverage, error, calibration and cost of ``averaged()``, beside the plain fit.

The run can be stopped and resumed. Delete the checkpoint folder after changing the package.
"""

import argparse
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from simulation_fits import Design

from tgnq import TGNQWarning, simulate

HERE = Path(__file__).resolve().parent
DESIGNS = [
    Design(1, "block", 2, 100, 50),
    Design(1, "block", 3, 100, 100),
    Design(2, "block", 2, 100, 50),
    Design(1, "powerlaw", 2, 100, 50),
    Design(1, "block", 2, 100, 200),
]
PROBABILITIES = (0.7, 0.9)
NEAR = 0.05


def replicate(design, seed):
    sample = design.draw(seed)
    model = sample.model()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TGNQWarning)
        start = time.process_time()
        plain = model.fit(sample.G, sample.H, seed=seed)
        plain.conf_int()
        middle = time.process_time()
        averaged = plain.averaged()
        averaged.conf_int()
        end = time.process_time()
    record = {
        "plain": simulate.evaluate(plain, sample),
        "averaged": simulate.evaluate(averaged, sample),
        "seconds": [middle - start, end - middle],
        "warned": any("chains disagree" in str(warning.message) for warning in caught),
    }
    for side, true in (("row", sample.row_groups), ("col", sample.col_groups)):
        chances = averaged.membership_probabilities[side].to_numpy()
        truth = np.eye(sample.G)[true - 1]
        matched = linear_sum_assignment(truth.T @ np.nan_to_num(chances), maximize=True)[1]
        record[side] = np.array([chances[:, matched], truth])
    return record


def figures(study):
    count = len(study.results)
    row = {"replications": count, "failed": len(study.failures)}
    for name in ("plain", "averaged"):
        covered = 100 * study[f"{name}/coverage_theta"].reshape(count, -1).mean(axis=1)
        median_error = 100 * study[f"{name}/rmse_theta"][:, 2]
        for metric, values in (("coverage", covered), ("error", median_error)):
            row[f"{name}_{metric}"] = values.mean()
            row[f"{name}_{metric}_mc_error"] = values.std(ddof=1) / np.sqrt(count)
    row["width_ratio"] = study["averaged/width_theta"].mean() / study["plain/width_theta"].mean()
    row["cost_ratio"] = np.divide(*np.median(study["seconds"], axis=0)[::-1])
    row["warned"] = 100 * study["warned"].mean()
    return row


def calibration(study):
    for side in ("row", "col"):
        chances, truth = study[side].swapaxes(0, 1)
        for probability in PROBABILITIES:
            near = np.abs(chances - probability) <= NEAR
            yield {
                "side": side,
                "probability": probability,
                "nodes": near.sum(),
                "stated": 100 * chances[near].sum() / max(near.sum(), 1),
                "right": 100 * truth[near].sum() / max(near.sum(), 1),
            }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--checkpoints", type=Path, default=HERE.parent / ".checkpoints")
    parser.add_argument("--out", type=Path, default=HERE / "results")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    tables = {"averaging": [], "averaging_calibration": []}
    for design in DESIGNS:
        study = simulate.monte_carlo(
            partial(replicate, design),
            options.replications,
            checkpoint=options.checkpoints / "averaging" / "-".join(map(str, design)),
            n_jobs=options.jobs,
        )
        tables["averaging"].append(design._asdict() | figures(study))
        tables["averaging_calibration"] += [design._asdict() | row for row in calibration(study)]
        for name, rows in tables.items():
            pd.DataFrame(rows).round(2).to_csv(options.out / f"{name}.csv", index=False)
        print(pd.DataFrame(tables["averaging"][-1:]).round(2).to_string(index=False), flush=True)


if __name__ == "__main__":
    main()

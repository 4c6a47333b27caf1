"""Run the paper's simulation study (Tables 1-4), and write our figures beside the published ones.

The run can be stopped and resumed, or extended to more replications: tables share every fit
that they have in common, and each is kept in the checkpoint folder. Delete that folder after
changing the package. Values are in hundredths, as in the paper: RMSEs times 100, and per cent.

The table "checks" holds θ's coverage on a design with clear groups, how often QIC selects the
true size, and each structure on its own design, searched and at the true groups.
"""

import argparse
import os
from functools import partial
from pathlib import Path

import pandas as pd
from simulation_fits import Design, job_of, replicate

from tgnq import simulate

HERE = Path(__file__).resolve().parent
TABLES = ("1", "2", "3", "4", "checks")
DESIGN = list(Design._fields)
KEYS = ["estimator", "metric", "tau"]
SMALL_N = 100

_RECOVERY = ["rmse_theta", "coverage_theta", "row_error", "col_error"]
_COVERAGE = ["rmse_theta", "coverage_theta", "coverage_nu", "coverage_gamma"]
# Design, estimator, metrics and replications.
CHECKS = [
    (Design(1, "block", 2, 100, 100), "general", _RECOVERY, 200),
    (Design(1, "block", 2, 100, 100), "oracle", _COVERAGE, 200),
    (Design(1, "block", 2, 100, 100), "additive", _RECOVERY, 100),
    (Design(1, "block", 2, 100, 100), "oracle-additive", _COVERAGE, 200),
    (Design(2, "block", 2, 100, 100), "multiplicative", _RECOVERY, 100),
    (Design(2, "block", 2, 100, 100), "oracle-multiplicative", _COVERAGE, 200),
    (Design("oneway", "block", 2, 100, 100), "oneway", _RECOVERY, 100),
    (Design("oneway", "block", 2, 100, 100), "oracle-oneway", _COVERAGE, 200),
    (Design(1, "block", 3, 100, 200), "selected", ["selection_accuracy"], 50),
]
if "TGNQ_CASES_DIR" in os.environ:
    CHECKS.append((Design(1, "authors", 2, 100, 100), "general", _RECOVERY, 200))


def planned(table: str, options: argparse.Namespace) -> pd.DataFrame:
    """Return a row for each figure to compute, with its job and its number of replications."""
    if table == "checks":
        rows = [
            (*design, estimator, metric, options.check_replications or count)
            for design, estimator, metrics, count in CHECKS
            for metric in metrics
        ]
        plan = pd.DataFrame(rows, columns=[*DESIGN, "estimator", "metric", "count"])
        plan = plan.assign(tau=float("nan"), published=float("nan"))
    else:
        plan = pd.read_csv(HERE / "published" / "simulations.csv", comment="#")
        plan = plan[plan.pop("table") == int(table)]
        counts = {True: options.replications, False: options.large_replications}
        plan = plan.assign(count=(plan["N"] <= SMALL_N).map(counts))
    plan = plan.astype({"scenario": str})
    for field in DESIGN:
        if getattr(options, field):
            plan = plan[plan[field].isin(getattr(options, field))]
    return plan.assign(job=plan["estimator"].map(job_of))[plan["count"] > 0]


def measured(design: Design, job: str, count: int, options: argparse.Namespace) -> pd.DataFrame:
    name = "-".join(map(str, [*design, job]))
    study = simulate.monte_carlo(
        partial(replicate, design, job, options.effort),
        count,
        checkpoint=options.checkpoints / options.effort / name,
        n_jobs=options.jobs,
        client=options.client,
    )
    print(f"{name}: {len(study.results)} replications, {len(study.failures)} failed", flush=True)
    summary = study.summary().astype({"tau": float, "value": float, "mc_error": float})
    summary[["value", "mc_error"]] = (100 * summary[["value", "mc_error"]]).round(3)
    return summary.assign(effort=options.effort)


def write(figures: pd.DataFrame, path: Path) -> None:
    """Put the figures in the file, keeping those of the designs that were not run."""
    if path.exists():
        figures = pd.concat([pd.read_csv(path, dtype={"scenario": str}), figures])
    figures = figures.drop_duplicates(DESIGN + KEYS, keep="last").sort_values(DESIGN + KEYS)
    path.parent.mkdir(parents=True, exist_ok=True)
    figures.to_csv(path, index=False)


def run(table: str, options: argparse.Namespace) -> None:
    columns = [*DESIGN, *KEYS, "value", "mc_error", "published", "replications", "failed", "effort"]
    name = "simulation_checks.csv" if table == "checks" else f"simulation_table{table}.csv"
    for _, wanted in planned(table, options).groupby(["N", "T", "G", "network", "scenario", "job"]):
        first = wanted.to_dict("records")[0]
        design = Design(*(first[field] for field in DESIGN))
        summary = measured(design, first["job"], first["count"], options)
        write(wanted.merge(summary, how="left", on=KEYS)[columns], options.out / name)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--tables", nargs="+", choices=TABLES, default=TABLES, help="default: all")
    add("--replications", type=int, default=100, help="of the N=100 designs; default 100")
    add("--large-replications", type=int, default=25, help="of the others; default 25, 0 skips")
    add("--check-replications", type=int, help="of the checks; default 50 to 200, by check")
    add("--scenario", nargs="+", choices=["1", "2", "oneway"], help="only these scenarios")
    add("--network", nargs="+", choices=["block", "powerlaw"], help="only these networks")
    for size in "GNT":
        add(f"-{size}", nargs="+", type=int, help=f"only the designs with these values of {size}")
    add("--effort", choices=["fast", "default", "thorough"], default="default")
    add("--jobs", type=int, default=-1, help="worker processes; default one for each core")
    add("--scheduler", help="the address of a Dask scheduler whose workers can import this folder")
    add("--checkpoints", type=Path, default=HERE.parent / ".checkpoints" / "simulations")
    add("--out", type=Path, default=HERE / "results", help="the folder for the CSV files")
    options = parser.parse_args()
    options.client = None
    if options.scheduler:
        from distributed import Client

        options.client = Client(options.scheduler)
    if all(planned(table, options).empty for table in options.tables):
        parser.error("no design of these tables matches the options")
    for table in options.tables:
        run(table, options)


if __name__ == "__main__":
    main()

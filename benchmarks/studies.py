"""Runs resumable Monte Carlo studies, and writes each one's means by design."""

import argparse
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from tgnq import TGNQWarning, simulate

HERE = Path(__file__).resolve().parent


class Study(NamedTuple):
    """``function(design, seed)`` returns numbers, whose means are reported times 100."""

    function: Callable
    designs: Sequence
    replications: int

    def __call__(self, options):
        for design in self.designs:
            study = simulate.monte_carlo(
                partial(_quietly, self.function, design),
                options.replications or self.replications,
                seed=options.seed,
                checkpoint=options.checkpoints / f"{options.seed} {name_of(design)}",
                n_jobs=options.jobs,
            )
            count = len(study.results)
            row = {"design": name_of(design), "replications": count, "failed": len(study.failures)}
            for measure in sorted(study.results[0]):
                values = 100 * study[measure]
                row[measure] = round(values.mean(), 1)
                row[f"{measure}_mc_error"] = round(values.std(ddof=1) / np.sqrt(count), 1)
            yield row


def name_of(design):
    """Say how a design differs from its class's defaults."""
    changed = {k: v for k, v in design._asdict().items() if v != design._field_defaults.get(k)}
    return ", ".join(f"{k}={v}" for k, v in changed.items()) or "base"


def _quietly(function, design, seed):
    with warnings.catch_warnings(action="ignore", category=TGNQWarning):
        return function(design, seed)


def main(name, description, parts, seed=0):
    """Run the ``parts``, each of which yields the rows of a table, given the options."""
    parser = argparse.ArgumentParser(
        description=description,
        epilog="A stopped run resumes. Delete the checkpoint folder after changing the package.",
    )
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--replications", type=int, help="in place of each study's own number")
    parser.add_argument("--seed", type=int, default=seed)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--checkpoints", type=Path, default=HERE.parent / ".checkpoints")
    parser.add_argument("--out", type=Path, default=HERE / "results")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    root = options.checkpoints / name
    for part in options.parts:
        rows, options.checkpoints = [], root / part
        for row in parts[part](options):
            rows.append(row)
            print(*(f"{k}={v}" for k, v in row.items() if "mc_error" not in k), flush=True)
        pd.DataFrame(rows).to_csv(options.out / f"{name}_{part}.csv", index=False)

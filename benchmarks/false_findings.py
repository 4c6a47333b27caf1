"""How often the checks find what is not there, and miss what is, at the 5 % level.

The run can be stopped and resumed. Delete the checkpoint folder after changing the package.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from false_designs import NODES, PLAIN, TWO_WAY, Design

from tgnq import TGNQWarning, simulate
from tgnq.results.checks.residual_advice import findings

HERE = Path(__file__).resolve().parent
LEVEL = 0.05


def fitted(design, seed):
    return design.model(seed).fit(design.G, design.H, seed=seed, effort="fast")


def tests(design, measures, seed):
    """Return whether each test rejects. The residual ones are the rows of ``diagnose``."""
    res = fitted(design, seed)
    p_values = {name: found.p_value for name, found in findings(res).items() if name in measures}
    for side in ("row", "col"):
        if f"{side}_groups" in measures:
            p_values[f"{side}_groups"] = res.test_groups(side, seed=seed).p_value
    if "network" in measures:
        p_values["network"] = res.test_network(seed=seed).p_value
    return {name: p_value <= LEVEL for name, p_value in p_values.items()}


def stars(design, measures, seed):
    """Return the share of network effects that are significant."""
    res = fitted(design, seed)
    tables = {"starred_plain": res.tidy(), "starred_averaged": res.averaged().tidy()}
    return {
        name: (table["p_value"][table["term"] == "net(W)"] < LEVEL).mean()
        for name, table in tables.items()
    }


def choices(design, measures, seed):
    """Return whether each criterion picks (G, H), among those and one more or less of each."""
    ranges = (range(max(true - 1, 1), true + 2) for true in (design.G, design.H))
    grid = design.model(seed).select(*ranges, criterion="cv", seed=seed, effort="fast")
    by_qic = list(grid)[grid.table["qic"].argmin()]
    truth = design.G, design.H
    return {"cv_right": grid.selected == truth, "qic_right": by_qic == truth}


class Study(NamedTuple):
    function: object
    design: Design
    replications: int
    measures: dict  # each with its bounds in per cent: (at least, at most)


SIZE, POWER, ABSENT, SHOWN = (None, 8), (90, None), (None, 10), (None, None)
CLEAN = {"node_effects": ABSENT, "common_shocks": ABSENT, "dynamics": ABSENT}
NO_NETWORK = {"network": (None, 9)}
COL_SIZE, ROW_SIZE = {"col_groups": SIZE}, {"row_groups": SIZE}
NOTHING = COL_SIZE | ROW_SIZE | CLEAN
FOUND = {"col_groups": POWER, "row_groups": POWER}
PICKED = {"cv_right": POWER, "qic_right": SHOWN}
STARRED = {"starred_plain": SHOWN, "starred_averaged": ABSENT}
PAPER2, PAPER3 = Design("paper2", T=100), Design("paper3", T=200, G=3, H=3)
LEVELS = {"node_effects": POWER, "common_shocks": ABSENT, "col_groups": SHOWN}
SHOCK = {"node_effects": ABSENT, "common_shocks": POWER, "col_groups": SHOWN}

TESTS = [
    Study(tests, Design("none"), 200, COL_SIZE | CLEAN),
    Study(tests, Design("one"), 200, COL_SIZE | CLEAN),
    Study(tests, Design("two"), 200, FOUND | CLEAN),
    Study(tests, PAPER2, 200, FOUND | CLEAN),
    Study(tests, Design("levels"), 200, LEVELS),
    Study(tests, Design("shock"), 200, SHOCK),
    Study(tests, Design("none", one_row_group=True), 200, ROW_SIZE),
    Study(tests, Design("two", one_row_group=True), 200, ROW_SIZE),
    *(Study(tests, Design(truth), 100, NO_NETWORK) for truth in ("none", "levels", "shock")),
    Study(tests, Design("one"), 100, {"network": POWER}),
]
CHOICES = [
    Study(choices, PAPER3, 100, PICKED | {"cv_right": (80, None)}),
    *(Study(choices, d, 100, PICKED) for d in (Design("none", H=1), Design("one", H=1), PAPER2)),
]
EFFECTS = [
    Study(tests, Design("both", TWO_WAY), 200, COL_SIZE | {"dynamics": ABSENT}),
    Study(tests, Design("two", NODES, T=300), 200, {"col_groups": POWER}),
    Study(stars, Design("both", TWO_WAY), 200, STARRED),
    Study(tests, Design("both", TWO_WAY, one_row_group=True), 100, ROW_SIZE),
]
# Each changes one thing in the design with one group on each side, where nothing is to be found.
OTHER_DATA = [
    {"noise": "t3"},
    {"noise": "spread"},
    {"N": 400, "T": 24},
    {"N": 25, "T": 200, "degree": 3},
]
OTHER_MODELS = [
    {"missing": 0.15, "weighted": True},
    {"taus": (0.9,)},
    {"structure": "multiplicative"},
    {"structure": "oneway"},
    {"formula": PLAIN + " + net(V)"},
]
VARIANTS = [
    *(
        Study(tests, Design("one", one_row_group=True, **change), count, NOTHING)
        for changes, count in ((OTHER_DATA, 100), (OTHER_MODELS, 50))
        for change in changes
    ),
    Study(tests, Design("one", NODES, N=300, T=20, one_row_group=True), 50, COL_SIZE | ROW_SIZE),
    Study(tests, Design("two", noise="t3"), 50, {"col_groups": SHOWN}),
    Study(tests, Design("levels", noise="t3"), 50, {"node_effects": POWER}),
    Study(tests, Design("shock", noise="t3"), 50, {"common_shocks": POWER}),
    Study(tests, Design("both", N=40, T=30, degree=3, noise="t3", missing=0.15), 100, NO_NETWORK),
    Study(tests, Design("one", noise="t3"), 10, {"network": SHOWN}),
    Study(choices, Design("one", noise="t3", N=200, T=40, H=1), 25, PICKED),
]
PARTS = {"tests": TESTS, "choices": CHOICES, "effects": EFFECTS, "variants": VARIANTS}


def replicate(function, design, measures, seed):
    with warnings.catch_warnings(action="ignore", category=TGNQWarning):
        return function(design, measures, seed)


def rows_of(study, options):
    name = "-".join([study.design.truth, study.design.variant, *study.measures])
    outcome = simulate.monte_carlo(
        partial(replicate, study.function, study.design, tuple(study.measures)),
        options.replications or study.replications,
        seed=int(study.function is choices),  # seed 0 helped to settle the rule for ties
        checkpoint=options.checkpoints / "false_findings" / name,
        n_jobs=options.jobs,
    )
    for measure, (least, most) in study.measures.items():
        values = 100 * outcome[measure]
        yield {
            "measure": measure,
            "design": study.design.truth,
            "variant": study.design.variant,
            "per_cent": values.mean(),
            "mc_error": values.std(ddof=1) / np.sqrt(len(values)),
            "replications": len(values),
            "failed": len(outcome.failures),
            "at_least": least,
            "at_most": most,
            "met": (least or 0) <= values.mean() <= (most or 100) if least or most else None,
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--replications", type=int, help="in place of each study's own number")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--checkpoints", type=Path, default=HERE.parent / ".checkpoints")
    parser.add_argument("--out", type=Path, default=HERE / "results")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    for part in options.parts:
        rows = []
        for study in PARTS[part]:
            rows += (new := list(rows_of(study, options)))
            print(pd.DataFrame(new).round(1).to_string(index=False, header=False), flush=True)
        pd.DataFrame(rows).round(1).to_csv(options.out / f"false_findings_{part}.csv", index=False)


if __name__ == "__main__":
    main()

"""Random models give the same numbers in Python, on the command line and through R."""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tgnq
from tests.properties.models import draw
from tests.properties.outcomes import Refusal, assert_same, attempt
from tests.properties.test_laws import DRAWS, FIRST
from tgnq.cli import main

SEEDS = [10 * i + 8 for i in range(FIRST, FIRST + DRAWS)]
IN_R = {"[0, 2]": "c(0, 2)", "u.mean()": "mean(u)", "C(kind)": "factor(kind)"}
R_CLASSES = {"days": "Date", "weekdays": "Date", "month ends": "Date", "month text": "yearmon"}

pytestmark = pytest.mark.filterwarnings("ignore::tgnq.TGNQWarning")


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """Return each case that Python can fit, with the folder of its files, and that fit."""
    cases = {}
    for seed in SEEDS:
        case = draw(seed)
        # Text files hold neither durations nor pandas' weeks.
        case = replace(case, calendar="days") if case.calendar in ("durations", "weeks") else case
        if not isinstance(res := attempt(case.fit), Refusal):
            cases[seed] = case, write(case, tmp_path_factory.mktemp(f"case{seed}")), res
    assert len(cases) > len(SEEDS) / 2
    return cases


def write(case, folder):
    case.frame().astype({"keep": int}).to_csv(folder / "panel.csv", index=False)
    for name, edges in case.networks.items():
        edges.to_csv(folder / f"{name}.csv", index=False)
    rows, cols = case.groups or (0, 0)
    groups = pd.DataFrame({"node": case.names, "row_group": rows, "col_group": cols})
    groups.to_csv(folder / "groups.csv", index=False)
    formula = case.formula
    for python, r in IN_R.items():
        formula = formula.replace(python, r)
    plan = {"formula": formula, "cov_type": case.cov_type, "searched": case.groups is None}
    plan["kind"] = R_CLASSES.get(case.calendar, "as read")
    (folder / "plan.json").write_text(json.dumps(plan | case.options))
    return folder


def numbers(res):
    table = res.tidy()
    return {
        "loss": [res.loss],
        "nobs": [res.nobs],
        "fitted": res.fittedvalues.sum(["node", "time"]),
        "errors": table["std_error"][table["col_group"].notna()],
        "total": res.connectedness(rotations=0).dataset["total"],
    }


def test_the_command_line(written, monkeypatch):
    for case, folder, res in written.values():
        monkeypatch.chdir(folder)
        options = case.options | {"cov-type": case.cov_type, "taus": ",".join(map(str, case.taus))}
        conditions = ["keep == 1"] * bool(options["subset"])
        if "L" in case.networks:  # which starts with its first date
            first = res.fittedvalues.notnull().any(["tau", "node"]).argmax("time").item()
            frame = case.frame().astype({"keep": int})
            frame["late"] = 1 * frame["time"].isin(case.times[res._panel.sample.start + first :])
            frame.to_csv("late.csv", index=False)
            conditions.append("late == 1")
        options["subset"] = " and ".join(conditions)
        formula = case.formula.replace("squash", "np.arctan")
        line = ["fit", formula, "--data", "late.csv" if "L" in case.networks else "panel.csv"]
        line += [f"--{name}={value}" for name, value in options.items() if value]
        line += [f"--network={name}={name}.csv" for name in {*re.findall(r"\b[WDL]\b", formula)}]
        given = ["--row-groups=groups.csv", "--col-groups=groups.csv"]
        line += given if case.groups else ["-G=2", "-H=2", "--effort=fast"]
        assert main([*line, "--out=fit.nc"]) == 0, case
        assert_same(case, numbers(tgnq.load("fit.nc")), numbers(res))


def test_r(written, tmp_path):
    has_packages = "for (name in c('reticulate', 'rlang', 'generics', 'zoo')) loadNamespace(name)"
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", has_packages]).returncode:
        assert os.environ.get("TGNQ_REQUIRE_R") != "1", "R or one of its packages is missing"
        pytest.skip("this needs R, with the packages that the R package imports")
    here = Path(__file__).parent
    install = ["R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", "-l", tmp_path]
    subprocess.run([*install, here.parents[1] / "R"], check=True, capture_output=True)
    folders = [folder for _, folder, _ in written.values()]
    env = os.environ | {"RETICULATE_PYTHON": sys.executable}
    subprocess.run(["Rscript", here / "parity.R", tmp_path, *folders], check=True, env=env)
    for case, folder, res in written.values():
        found = json.loads((folder / "r.json").read_text())
        assert_same(case, {name: np.array(found[name], float) for name in found}, numbers(res))

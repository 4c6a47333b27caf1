import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest

import tgnq
from tgnq.cli import main

FORMULA = "y ~ lag(y) + net(W) + x"
MODEL = f"'{FORMULA}' --data panel.csv --network W=edges.csv --effort fast"


def test_backtest_gives_the_librarys_numbers(run, tables):
    flags = "-G 2 -H 1 --start 22 --steps 2 --paths 20 --refit-every 4 --window 15"
    printed = run(f"backtest {MODEL} {flags} --format csv --predictions all.csv")
    model = tgnq.TGNQ.from_formula(FORMULA, tables[0], networks={"W": tables[1]})
    options = {"start": 22, "steps": 2, "paths": 20, "refit_every": 4, "window": 15}
    expected = model.backtest(2, 1, effort="fast", **options)
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(printed)), expected.table)
    written = pd.read_csv("all.csv").set_index(["tau", "node", "time", "step"])["quantile"]
    np.testing.assert_allclose(written.to_xarray(), expected.predictions)


def test_a_share_a_combination_and_json(run):
    rows = json.loads(run(f"backtest {MODEL} -G 1-2 -H 1 --combine --start .9 --format json"))
    assert [row["nobs"] for row in rows] == [3 * 20] * 5


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--start 99", "start must be"),
        ("--refit-every 0", "--refit-every must"),
        ("--predictions panel.csv --force", "one of the inputs"),
        ("--predictions a.csv --out a.csv", "same file"),
    ],
)
def test_bad_flags_are_named(run, capsys, flags, message):
    assert main(shlex.split(f"backtest {MODEL} -G 1 -H 1 {flags}")) == 1
    assert message in capsys.readouterr().err.splitlines()[-1]


def test_a_saved_combination_is_printed_and_predicts(run):
    printed = run(f"select {MODEL} -G 1-2 -H 1 --combine --out both.nc")
    assert "Combined fits" in printed
    assert run("summary both.nc") == printed
    quantiles = pd.read_csv(io.StringIO(run("predict both.nc"))).set_index(["tau", "node", "time"])
    np.testing.assert_allclose(quantiles["quantile"].to_xarray(), tgnq.load("both.nc").predict())
    assert "--cell" in run("summary both.nc --memberships", status=1)
    assert "row_group" in run("summary both.nc --cell 2 1 --memberships")

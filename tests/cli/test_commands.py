import io
import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import tgnq
from tgnq.cli import main

FORMULA = "y ~ lag(y) + net(W) + x"
MODEL = f'"{FORMULA}" --data panel.csv --network W=edges.csv'
FIT = f"fit {MODEL} --node node --time time -G 2 -H 2 --seed 0"
ENVIRONMENT = os.environ | {"PYTHONPATH": os.path.dirname(tgnq.__path__[0])}


@pytest.fixture(scope="module")
def model(tables):
    return tgnq.TGNQ.from_formula(FORMULA, tables[0], networks={"W": tables[1]})


@pytest.fixture(scope="module")
def fit(model):
    return model.fit(G=2, H=2, seed=0)


def frame(text):
    return pd.read_csv(io.StringIO(text))


def test_fit_prints_and_saves_what_the_library_gives(run, fit, as_printed):
    printed = run(f"{FIT} --out fit.nc")
    assert printed.strip() == as_printed(fit.summary)
    assert run("summary fit.nc") == printed


def test_the_authors_panel(run, cases):
    files = f"--data {cases}/A1/panel.csv --network W={cases}/A1/edges.csv"
    groups = f"--row-groups {cases}/A1/truth.csv --col-groups {cases}/A1/truth.csv"
    tidy = frame(run(f'fit "y ~ 0 + lag(y) + net(W) + x1 + x2" {files} {groups} --format csv'))
    oracle = pd.read_csv(cases / "A1" / "twmq_oracle_estimates.csv")
    np.testing.assert_allclose(np.sort(tidy["estimate"]), np.sort(oracle["estimate"]), atol=1e-6)


def test_formats(run, fit):
    fit.save("fit.nc")
    tidy = frame(run("summary fit.nc --format csv --alpha 0.1"))
    assert list(tidy) == list(fit.tidy())
    np.testing.assert_allclose(tidy["conf_low"], fit.tidy(0.1)["conf_low"])
    content = json.loads(run("summary fit.nc --format json"), parse_constant=pytest.fail)
    assert content["loss"] == fit.loss
    assert [row["estimate"] for row in content["coefficients"]] == fit.tidy()["estimate"].tolist()
    assert len(content["memberships"]) == 20
    assert r"\toprule" in run("summary fit.nc --format latex")
    assert run("summary fit.nc --out table.html") == ""
    assert "<table" in Path("table.html").read_text("utf-8")
    errors = frame(run("summary fit.nc --cov-type driscoll-kraay --cov-option lags=2 --format csv"))
    np.testing.assert_allclose(errors["std_error"], fit.with_cov("driscoll-kraay", lags=2).bse)


def test_untidy_files_give_the_same_fit(run, tables):
    expected = run(f"{FIT} --format csv")
    panel = tables[0].assign(remark=["oops", *range(len(tables[0]) - 1)])
    text = panel.rename(columns=lambda name: f" {name.upper()} ").to_csv(sep=";", decimal=",")
    Path("panel.csv").write_bytes(f"Exported table\r\n\r\n{text}".encode("utf-16"))
    assert run(f"{FIT} --format csv") == expected
    with pd.ExcelWriter("book.xlsx") as book:
        for name in ("y", "x"):
            wide = tables[0].pivot(index="node", columns="time", values=name)
            wide.to_excel(book, sheet_name=name)
        tables[1].to_excel(book, sheet_name="links", index=False)
    files = "--data y=book.xlsx::y --data x=book.xlsx::x --network book.xlsx"
    wide_fit = run(f'fit "{FORMULA}" {files} -G 2 -H 2 --format csv')
    pd.testing.assert_frame_equal(frame(wide_fit), frame(expected), rtol=1e-6)


def test_awkward_names_stay_text(run, tables):
    names = dict(enumerate(["a_b & <i>", "50%", "=1+1", "北京"]))
    tables[0].replace({"node": names}).to_csv("panel.csv", index=False, encoding="gbk")
    tables[1].replace(names).to_csv("edges.csv", index=False)
    run(f"{FIT} --out fit.nc")
    listing = "summary fit.nc --memberships --format"
    assert set(names.values()) <= {row["node"] for row in json.loads(run(f"{listing} json"))}
    assert "a_b &amp; &lt;i&gt;" in run(f"{listing} html")
    assert r"50\%" in run(f"{listing} latex")
    for text in (run(f"{listing} csv"), run("predict fit.nc")):
        assert {"'=1+1", "北京", "50%"} <= set(frame(text)["node"])
    ascii_only = ENVIRONMENT | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "tgnq", *shlex.split(f"{listing} csv")]
    assert "北京".encode() in subprocess.check_output(command, env=ascii_only)


@pytest.mark.filterwarnings("ignore::tgnq.errors.TGNQWarning")
def test_select(run, model, as_printed):
    grid = model.select(G=[1, 2], H=[1, 2], effort="fast")
    table = frame(run(f"select {MODEL} -G 1-2 -H 1,2 --effort fast --format csv --out grid.nc"))
    pd.testing.assert_frame_equal(table, grid.table)
    assert (
        tuple(json.loads(run("summary grid.nc --format json"))["selected"].values())
        == grid.selected
    )
    assert run("summary grid.nc --best").strip() == as_printed(grid.best.summary)
    assert json.loads(run("summary grid.nc --cell 1 2 --format json"))["loss"] == grid[1, 2].loss


def test_averaged_and_jackknifed(run, fit):
    assert "row_probability" in frame(run(f"{FIT} --averaged --memberships --format csv"))
    corrected = frame(run(f"{FIT} --jackknife --format csv"))
    np.testing.assert_allclose(corrected["estimate"], fit.jackknife().params)


def test_predict(run, fit, tables):
    fit.save("fit.nc")
    new = tables[0].query("time >= 27")
    new.rename(columns={"node": "who"}).to_csv("new.csv", index=False)
    run("predict fit.nc --data new.csv --node who --out q.csv")
    written = pd.read_csv("q.csv").set_index(["tau", "node", "time"])["quantile"].to_xarray()
    np.testing.assert_allclose(written, fit.predict(new))
    Path("next.csv").write_text("time,x\n30,0.5\n31,1.5\n")
    ahead = frame(run("predict fit.nc --steps 2 --data next.csv"))
    expected = fit.forecast(2, {"x": [0.5, 1.5]})
    np.testing.assert_allclose(
        ahead["quantile"], expected.transpose("node", "time", "tau").values.ravel()
    )


def test_simulate_prints_a_command_that_runs(run):
    command = run("simulate -N 15 -T 12 --seed 3 --out 'my sim'").splitlines()[-1]
    sample = tgnq.simulate.panel(N=15, T=12, seed=3)
    np.testing.assert_array_equal(
        tgnq.read_panel("my sim/panel.csv")["y"], sample.data["y"].values.ravel()
    )
    assert "Network effects" in run(command.removeprefix("tgnq"))
    assert "--force" in run("simulate --out 'my sim'", status=1)


def test_demo(run):
    printed = run("demo")
    assert "The income fit fails these checks" in printed
    assert printed.endswith("The simulated panel passes every check.\n")
    assert len(json.loads(run("demo --format json"))["memberships"]) == 48
    assert "Do not read its stars" in " ".join(run.stderr.split())


def test_diagnose_prints_what_the_library_gives(run, fit, as_printed):
    fit.save("fit.nc")
    report = fit.diagnose(0.1, permutations=9, seed=2)
    command = "diagnose fit.nc --alpha 0.1 --permutations 9 --seed 2"
    assert run(command).strip() == as_printed(lambda: fit.diagnose(0.1, permutations=9, seed=2))
    records = json.loads(run(f"{command} --format json"))
    assert [(r["check"], r["passed"]) for r in records] == list(report.table["passed"].items())
    assert "--permutations" in run("diagnose fit.nc --permutations 9", status=1)


def test_select_by_cross_validation(run, model):
    printed = frame(run(f"select {MODEL} -G 1-2 -H 1 --folds 3 --effort fast --format csv"))
    grid = model.select([1, 2], 1, criterion="cv", folds=3, effort="fast")
    np.testing.assert_allclose(printed, grid.table)


def test_nothing_is_overwritten_without_force(run, fit):
    Path("fit.nc").write_text("precious")
    assert "--force" in run(f"{FIT} --out fit.nc", status=1)
    assert Path("fit.nc").read_text() == "precious"
    run(f"{FIT} --out fit.nc --force")
    assert tgnq.load("fit.nc").loss == fit.loss
    assert "one of the inputs" in run(f"{FIT} --out panel.csv --force", status=1)


def test_progress_and_warnings_go_to_stderr(run, tables):
    quiet = run(FIT)
    assert run.stderr.startswith(
        "tgnq: read: long panel, 20 nodes, 30 periods (0 to 29, step 1); W:"
    )
    assert run.stderr.count("\n") == 1
    assert run(f"{FIT} --progress") == quiet
    assert "%" in run.stderr
    tables[1].assign(calls=2).to_csv("edges.csv", index=False)
    assert run(FIT) == quiet
    assert run.stderr.startswith("tgnq: warning: ")
    assert "--weight 'calls' to use it, or --no-weights" in run.stderr


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "COMMAND"),
        (f"{FIT} --colour", 2, "--colour"),
        (f"select {MODEL} -G 1-999999999", 2, "from 1 to"),
        (f"fit {MODEL}", 1, "-G"),
        (f"fit {MODEL} -G 2.5 -H 2", 1, "whole number"),
        (f"{FIT} --taus 0.5,1.5", 1, "between 0 and 1"),
        (f"{FIT} --node user", 1, "no column 'user'"),
        (f"{FIT} --node-table absent.csv", 1, "no file absent.csv"),
        (f"{FIT} --out absent/fit.nc", 1, "no folder"),
        (FIT.replace("+ x", "+ xx"), 1, "Did you mean 'x'"),
        (FIT.replace("+ x", "+ ("), 1, "formula"),
        (FIT.replace("--network W=edges.csv", ""), 1, "--network W=FILE"),
        (FIT.replace("W=", "V="), 1, "no net(V)"),
        ("summary panel.csv", 1, "not a fit saved by tgnq"),
    ],
)
def test_errors_take_one_line(run, line, status, message):
    assert message in run(line, status)


def test_an_ambiguous_date_names_the_flag_that_settles_it(run, tables):
    days = pd.Timestamp("2014-01-01") + pd.to_timedelta(tables[0]["time"], "D")
    panel = tables[0].assign(time=days.dt.strftime("%d/%m/%Y"))[tables[0]["time"] < 12]
    panel.to_csv("panel.csv", index=False)
    assert "--dayfirst or --monthfirst" in run(FIT, status=1)
    assert "2014-01-12" in run(f"{FIT} --dayfirst")


@pytest.mark.parametrize(
    "command", ["fit", "select", "summary", "diagnose", "predict", "inspect", "simulate", "demo"]
)
def test_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"example:\n  tgnq {command}" in capsys.readouterr().out


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_long_run_and_leaves_nothing(run):
    line = f"select {MODEL} -G 1-15 -H 1-15 --effort thorough --progress --out grid.nc"
    command = [sys.executable, "-m", "tgnq", *shlex.split(line)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, env=ENVIRONMENT) as process:
        try:
            while process.stderr.read(1) not in (b"%", b""):
                pass  # until the progress bar shows that the search has begun
            workers = psutil.Process(process.pid).children(recursive=True)
            process.send_signal(signal.SIGINT)
            stderr = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert b"Traceback" not in stderr
    assert psutil.wait_procs(workers, timeout=30)[1] == []
    assert sorted(os.listdir()) == ["edges.csv", "panel.csv"]

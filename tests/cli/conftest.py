import shlex

import pytest

import tgnq
from tgnq._util.wording import spelt_by
from tgnq.cli import main
from tgnq.cli.messages import FlagSpelling


@pytest.fixture(scope="module")
def tables():
    sample = tgnq.simulate.panel(N=20, T=30, mean_degree=5)
    panel = sample.data[["y", "x1"]].rename(x1="x").to_dataframe().reset_index()
    return panel, sample.edges[["source", "target"]]


@pytest.fixture
def run(tables, tmp_path, monkeypatch, capsys):
    """Run a command in a folder with the two files; return stdout, or a failure's one line."""
    monkeypatch.chdir(tmp_path)
    for name, table in zip(("panel.csv", "edges.csv"), tables, strict=True):
        table.to_csv(name, index=False)

    def command(line, status=0):
        code = main(shlex.split(line))
        out, command.stderr = capsys.readouterr()
        assert code == status, command.stderr
        if status == 0:
            return out
        assert out == ""
        assert command.stderr.startswith("tgnq: error: ")
        assert command.stderr.count("\n") == 1
        return command.stderr

    return command


@pytest.fixture
def as_printed():
    """Return the text of a report, with its advice worded for the command line."""

    def text(make):
        with spelt_by(FlagSpelling(("--criterion", "--effort", "--cov-type"))):
            return make().as_text().strip()

    return text

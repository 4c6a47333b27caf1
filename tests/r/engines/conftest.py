import io
import os
import shutil
import subprocess
import sys
import textwrap
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest

import tgnq
from tgnq.errors import EngineUnavailableError
from tgnq.r.engines import connection


def _unavailable(reason):
    if os.environ.get("TGNQ_REQUIRE_R") == "1":
        pytest.fail(f"TGNQ_REQUIRE_R=1, but {reason}", pytrace=False)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def quantreg():
    """R with quantreg, reached through rpy2."""
    if find_spec("rpy2") is None:
        _unavailable("the tests against R need R, quantreg and rpy2; rpy2 is not installed")
    try:
        connection.package_version("quantreg")
    except EngineUnavailableError as error:
        _unavailable(f"the tests against R cannot run: {error}")


@pytest.fixture(scope="session")
def ceoptim(quantreg):
    """Debian does not package CEoptim, so its absence is a skip even where R is required."""
    try:
        connection.package_version("CEoptim")
    except EngineUnavailableError:
        pytest.skip("the R package CEoptim is not installed")


@pytest.fixture(params=["rpy2", "rscript"])
def route(request, quantreg, monkeypatch):
    monkeypatch.setenv(connection.ROUTE_VARIABLE, request.param)
    return request.param


@pytest.fixture(scope="session")
def ask_r(quantreg, tmp_path_factory):
    """Evaluate R code on a data frame `d`, away from the bridge; it must give a data frame."""

    def ask(code, frame):
        path = tmp_path_factory.mktemp("r") / "d.csv"
        frame.to_csv(path, index=False, float_format="%.17g")
        script = path.with_suffix(".R")
        script.write_text(
            f"library(quantreg); d <- read.csv('d.csv'); write.csv({{{code}}}, row.names = FALSE)"
        )
        command = [shutil.which("Rscript"), script]
        done = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, check=True)
        return pd.read_csv(io.StringIO(done.stdout))

    return ask


@pytest.fixture
def new_python():
    """Run code in a new interpreter, and return what it printed."""

    def run(code, first_on_path=(), **variables):
        path = os.pathsep.join(map(str, [*first_on_path, Path(tgnq.__file__).parents[1]]))
        env = {**os.environ, "PYTHONPATH": path, connection.ROUTE_VARIABLE: "", **variables}
        command = [sys.executable, "-c", textwrap.dedent(code)]
        done = subprocess.run(command, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run

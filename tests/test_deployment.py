"""The package as installed: from a wheel, in a new process, and in awkward surroundings."""

import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).resolve().parents[1]
FIT = """
import sys, tgnq
income = tgnq.datasets.load_us_income()
res = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W)", income).fit({G}, {G}, effort="fast")
res.summary().as_text()
"""


def run(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder that holds the unpacked wheel."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_fits_its_own_data_with_nowhere_to_write(installed, tmp_path):
    # Files where folders are wanted stop even root from writing a cache.
    blocked = tmp_path / "file"
    blocked.touch()
    for package in installed.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked / "home"))
    environment = os.environ | places | {"PYTHONPATH": str(installed)}
    code = FIT.format(G=1) + "print(tgnq.__file__, res.nobs)"
    assert run(code, env=environment, cwd=tmp_path).split() == [
        str(installed / "tgnq" / "__init__.py"),
        str(48 * 79),
    ]
    assert not list(installed.rglob("*.nbi"))


def test_import_and_a_default_fit_load_no_optional_library():
    heavy = {"rpy2", "matplotlib", "statsmodels", "distributed", "h5netcdf"}
    assert not {"numba", "pandas"} & set(run("import sys, tgnq; print(*sys.modules)").split())
    assert not heavy & set(run(FIT.format(G=2) + "print(*sys.modules)").split())


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_an_interrupt_ends_a_long_fit_and_its_workers():
    code = """
import signal, threading, time, tgnq
signal.signal(signal.SIGINT, signal.default_int_handler)
from tgnq.search.annealing.chain import Chain
step, started = Chain.step, threading.Event()
def announcing(self, **options):
    if self.steps > 20 and not started.is_set():
        started.set()
        print("running", flush=True)
    step(self, **options)
Chain.step = announcing
try:
    tgnq.simulate.panel(N=2000, T=100).model().fit(5, 5, effort="thorough", n_jobs=2)
except KeyboardInterrupt:
    Chain.step = lambda *_, **__: print("a worker went on", flush=True)
    time.sleep(0.5)
    print("interrupted")
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "running\n"
            assert psutil.Process(child.pid).children() == []
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0].replace("running\n", "") == "interrupted\n"
        finally:
            child.kill()

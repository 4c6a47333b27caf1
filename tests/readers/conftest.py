import shutil
import subprocess
from pathlib import Path

import pytest

from tgnq import read_network, read_panel


def _reader(function, folder, default):
    def write_and_read(content, name=default, **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return function(folder / name, **options)

    return write_and_read


@pytest.fixture
def read(tmp_path):
    return _reader(read_panel, tmp_path, "panel.csv")


@pytest.fixture
def network_of(tmp_path):
    return _reader(read_network, tmp_path, "network.csv")


@pytest.fixture(scope="session")
def written_by_r(tmp_path_factory):
    """Return a function that runs an R script in a new folder, and returns the folder."""
    if shutil.which("Rscript") is None:
        pytest.skip("R is not installed")

    def run(script):
        folder = tmp_path_factory.mktemp("r")
        (folder / "write.R").write_text(script)
        subprocess.run(["Rscript", "write.R"], cwd=folder, check=True, capture_output=True)
        return folder

    return run


@pytest.fixture
def files():
    return Path(__file__).parent / "files"


@pytest.fixture
def links():
    """Return {(follower, followed): weight} of an edge list or a labelled matrix."""

    def of(network):
        if "source" not in network:
            return {(str(s), str(t)): w for (s, t), w in network.stack().items() if w}
        weights = network.get("weight", [1] * len(network))
        pairs = zip(network["source"].astype(str), network["target"].astype(str), strict=True)
        found = dict(zip(pairs, weights, strict=True))
        assert len(found) == len(network), "an edge is repeated"
        return found

    return of

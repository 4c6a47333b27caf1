import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

pytest_plugins = ["tests.small_panel"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def _folder_with(variable, name):
    folder = Path(os.environ.get(variable, ""))
    if variable not in os.environ or not (folder / name).exists():
        pytest.skip(f"{variable} does not point at a folder that holds {name}")
    return folder


@pytest.fixture(scope="session")
def weibo():
    import tgnq

    return tgnq.datasets.load_weibo(_folder_with("TGNQ_DATA_DIR", "weibo.rda") / "weibo.rda")


@pytest.fixture(scope="session")
def wind():
    import tgnq

    return tgnq.datasets.load_wind(_folder_with("TGNQ_DATA_DIR", "vswind.rda"))


@pytest.fixture(scope="session")
def chickenpox():
    import tgnq

    return tgnq.datasets.load_chickenpox(_folder_with("TGNQ_DATA_DIR", "chickenpox.json"))


@pytest.fixture(scope="session")
def stocks():
    import tgnq

    return tgnq.datasets.load_stocks(_folder_with("TGNQ_DATA_DIR", "DJ_const.rda"))


@pytest.fixture(scope="session")
def dy2009():
    import tgnq

    return tgnq.read_panel({"y": _folder_with("TGNQ_DATA_DIR", "dy2009.rda") / "dy2009.rda"})


@pytest.fixture(scope="session")
def cases():
    """The folder of the panels A1 and B1, drawn by the authors' generator."""
    return _folder_with("TGNQ_CASES_DIR", "A1")

"""Fixtures of a panel of four nodes, for the layers that build one."""

import json

import numpy as np
import pandas as pd
import pytest

from tgnq.formula.build import panel_from_formula
from tgnq.storage.archive import Archive
from tgnq.storage.panels import panel_of, plain_panel

NODES = ["a", "b", "c", "d"]


def packed(panel):
    archive = Archive()
    archive.pack("panel", plain_panel(panel))
    assert all(array.dtype.kind in "iuf" and array.size for array in archive.arrays.values())
    return Archive(json.loads(json.dumps(archive.description, allow_nan=False)), archive.arrays)


def reloaded(panel):
    return panel_of(packed(panel).unpack("panel"))


@pytest.fixture
def frame():
    """Four nodes over eight periods, sorted by node and then time."""
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([NODES, range(8)], names=["node", "time"])
    data = pd.DataFrame(rng.uniform(1, 2, (32, 2)), index, ["y", "x"]).reset_index()
    data["size"] = np.repeat([1.0, 4.0, 2.0, 9.0], 8)
    data["rain"] = np.tile(rng.uniform(size=8), 4)
    data["kind"] = np.repeat(["u", "v", "u", "w"], 8)
    return data


@pytest.fixture
def edges():
    return pd.DataFrame({"source": list("aabcdd"), "target": list("bccdab")})


@pytest.fixture
def build(frame, edges):
    def build(formula="y ~ lag(y) + net(W) + x", data=None, W=None, **options):
        networks = {"W": edges if W is None else W}
        data = frame if data is None else data
        return panel_from_formula(formula, data, networks=networks, **options)

    return build


@pytest.fixture
def wide(frame):
    """Return a column of ``frame`` as nodes × times."""
    return lambda name: frame[name].to_numpy().reshape(4, 8)


@pytest.fixture
def assert_same():
    def assert_same(first, second):
        assert first.terms == second.terms
        for name in ("y", "x", "used"):
            np.testing.assert_allclose(getattr(first.arrays, name), getattr(second.arrays, name))
        for a, b in zip(first.arrays.network_terms, second.arrays.network_terms, strict=True):
            np.testing.assert_allclose([a.sender, a.reweight], [b.sender, b.reweight])
            np.testing.assert_allclose(a.mean_weights.toarray(), b.mean_weights.toarray())

    return assert_same

"""Distances draw a warning in every layout, and the weights made from them do not."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse
from scipy.spatial.distance import cdist

from tgnq import read_network
from tgnq.errors import TGNQWarning

pytestmark = pytest.mark.filterwarnings("error::tgnq.errors.TGNQWarning")

RNG = np.random.default_rng(5)
POINTS = RNG.uniform(0, 1000, (30, 2))
FULL = cdist(POINTS, POINTS).round(1)
NEAR = (FULL > 0) & (FULL < 350)


def as_pairs(values, folder):
    rows, cols = np.nonzero(values)
    lines = pd.DataFrame({"a": rows + 100, "b": cols + 100, "value": values[rows, cols]})
    lines.to_csv(folder / "w.csv", header=False, index=False)
    return folder / "w.csv", {}


def as_matrix(values, folder):
    pd.DataFrame(values).to_csv(folder / "w.csv")
    return folder / "w.csv", {"directed": True}


def as_labelled_sparse(values, folder):
    scipy.io.mmwrite(folder / "w.mtx", sparse.coo_array(values))
    return folder / "w.mtx", {"nodes": range(len(values))}


layouts = pytest.mark.parametrize("write", [as_pairs, as_matrix, as_labelled_sparse])


@layouts
@pytest.mark.parametrize(
    "values",
    [FULL, np.tril(FULL), FULL * NEAR, FULL * RNG.uniform(1, 1.05, FULL.shape)],
    ids=["full", "triangle", "band", "one-way streets"],
)
def test_distances(tmp_path, write, values):
    path, options = write(values, tmp_path)
    with pytest.warns(TGNQWarning, match="distances.*weight=True"):
        read_network(path, **options)
    read_network(path, weight=True, **options)


@layouts
@pytest.mark.parametrize(
    "values",
    [
        NEAR / (FULL + 1),
        NEAR * np.exp(-((FULL / 200) ** 2)),
        NEAR / NEAR.sum(axis=1, keepdims=True),
        NEAR * RNG.poisson(3, FULL.shape),
        NEAR * RNG.uniform(0.6, 1, FULL.shape),
    ],
    ids=["inverse", "kernel", "shares", "counts", "alike"],
)
def test_weights(tmp_path, write, values):
    path, options = write(values, tmp_path)
    network = read_network(path, **options)
    assert network.get("weight", network).to_numpy().sum() == pytest.approx(values.sum())


def test_each_node_at_no_distance_from_itself(network_of):
    with pytest.warns(TGNQWarning, match="distances"):
        network_of("1,1,0\n1,2,41.5\n2,2,0\n2,3,12.5\n3,3,0\n3,4,70.5\n4,4,0\n")

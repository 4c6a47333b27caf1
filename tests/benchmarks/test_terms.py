import importlib
import json
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module("terms")


def test_period_effects_keep_a_common_shock_from_earning_stars(benchmark, tmp_path):
    table = benchmark.shock(Namespace(replications=2, checkpoints=tmp_path, jobs=1))
    assert table["variant"].tolist() == ["+ fe(time), H=1", "H=1"]
    assert table["per_cent"][0] < 50 < table["per_cent"][1]


def test_cases_that_travel_with_each_days_moves_favour_the_dated_network(benchmark, tmp_path):
    rng, N, T = np.random.default_rng(0), 20, 50
    y, pairs = np.full((T, N), 5.0), {}
    for day in range(T):
        origins = (np.arange(N) + rng.integers(1, N, N)) % N
        pairs[day] = np.c_[origins, np.arange(N)].tolist()
        y[day + 1 : day + 2] = 1 + 0.8 * y[day, origins] + 0.3 * rng.normal(size=N)
    edges = {"edge_index": pairs, "edge_weight": {day: [1] * N for day in pairs}}
    file = tmp_path / "england.json"
    file.write_text(json.dumps({"y": np.expm1(y).tolist(), "edge_mapping": edges}))
    options = Namespace(england=file, checkpoints=tmp_path, permutations=1, jobs=1)
    losses = benchmark.england(options).set_index("network")["held_out_loss"]
    assert losses["dated"] < 0.8 * min(losses["fixed"], losses["none"])

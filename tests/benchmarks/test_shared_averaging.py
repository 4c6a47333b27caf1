import importlib
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module("shared_averaging")


def test_a_design_has_the_effects_that_it_states(benchmark):
    model, rows, cols = benchmark.Design(followees=4, T=1000, taus=(0.5,)).draw(0)
    theta = model.fit(row_groups=rows, col_groups=cols).theta
    np.testing.assert_allclose(np.squeeze(theta), benchmark.THETA, atol=0.08)


def test_a_study_scores_clear_groups_as_right(benchmark, tmp_path):
    design = benchmark.Design(followees=6, N=24, taus=(0.5,))
    options = Namespace(replications=None, checkpoints=tmp_path, jobs=1, seed=0)
    (row,) = benchmark.Study(benchmark.averages, [design], 2)(options)
    assert (row["replications"], row["failed"], row["row_true"]) == (2, 0, 100)
    assert min(row["col_true"], row["col_stated"], row["coverage"]) > 70

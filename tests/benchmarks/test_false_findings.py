import importlib
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module("false_findings")


def test_a_design_has_the_coefficients_that_it_states(benchmark):
    res = benchmark.fitted(benchmark.Design("two", T=400, taus=(0.5,)), 0)
    wanted = [[0.5, 0, 0, 0.1], [0.3, -0.1, 1, 0.5]]
    np.testing.assert_allclose(res.params.to_numpy().reshape(2, 4), wanted, atol=0.07)


def test_a_study_is_judged_against_its_bounds(benchmark, tmp_path):
    bounds = {"node_effects": (90, None), "row_groups": (None, 8), "col_groups": (None, None)}
    study = benchmark.Study(benchmark.tests, benchmark.Design("levels", N=40), 2, bounds)
    rows = benchmark.rows_of(study, Namespace(replications=None, checkpoints=tmp_path, jobs=1))
    assert [(row["met"], row["replications"]) for row in rows] == [(True, 2), (False, 2), (None, 2)]

from functools import partial

import numpy as np
import pytest

from tgnq import simulate
from tgnq.errors import FileError, OptionError, TGNQWarning

serial = partial(simulate.monte_carlo, n_jobs=1)


def normal_draws(scale=1.0):
    return lambda seed: {"draw": scale * np.random.default_rng(seed).normal()}


def replaying(results):
    remaining = iter(results)
    return serial(lambda _: next(remaining), len(results))


def test_processes_give_the_serial_study():
    parallel = simulate.monte_carlo(normal_draws(), 6, n_jobs=2)
    np.testing.assert_array_equal(parallel["draw"], serial(normal_draws(), 6)["draw"])
    assert not set(parallel.seeds) & set(serial(normal_draws(), 6, seed=1).seeds)


def test_a_study_is_extended_and_a_failure_is_never_redrawn(tmp_path):
    calls = []

    def replicate(seed):
        calls.append(seed)
        return {"inverse": 1 / (len(calls) - 2)}

    with pytest.warns(TGNQWarning, match="1 of 3 replications failed.*ZeroDivisionError"):
        serial(replicate, 3, checkpoint=tmp_path)
    with pytest.warns(TGNQWarning, match="1 of 4"):
        study = serial(replicate, 4, checkpoint=tmp_path)
    assert calls == study.seeds
    assert study.failures[["replication", "seed"]].to_numpy().tolist() == [[1, calls[1]]]
    assert study["inverse"].tolist() == [-1, 1, 0.5]
    assert study.summary()[["replications", "failed"]].to_numpy().tolist() == [[3, 1]]


@pytest.mark.parametrize(
    ("function", "seed"), [(normal_draws(), 1), (normal_draws(2.0), 0), (lambda seed: {}, 0)]
)
def test_a_checkpoint_of_another_study_is_refused(tmp_path, function, seed):
    serial(normal_draws(), 2, checkpoint=tmp_path)
    with pytest.raises(FileError, match="another run"):
        serial(function, 2, seed=seed, checkpoint=tmp_path)


def test_the_summary_gives_means_and_their_errors_by_estimator_and_tau():
    results = [{"a": {"tau": [0.1, 0.9], "m": [x, 3 * x]}, "b": {"m": -x}} for x in (1, 2, 3)]
    summary = replaying(results).summary()
    assert summary["estimator"].tolist() == ["a", "a", "a", "b"]
    np.testing.assert_allclose(summary["tau"], [0.1, 0.9, np.nan, np.nan])
    np.testing.assert_allclose(summary["value"], [2, 6, 4, -2])
    np.testing.assert_allclose(summary["mc_error"], np.array([1, 3, 2, 1]) / np.sqrt(3))


def test_coverage_error_and_edge_rmse_follow_the_papers_definitions():
    results = [
        {"tau": [0.5], "coverage_nu": [[True, hit]], "edge_rmse": [error]}
        for hit, error in [(True, 1), (True, 1), (True, 3), (False, 5)]
    ]
    values = replaying(results).summary().dropna(subset="tau").set_index("metric")["value"]
    expected = {"coverage_nu": 0.875, "coverage_error_nu": (0.05 + 0.2) / 2, "edge_rmse": 3}
    assert values.to_dict() == pytest.approx(expected)


@pytest.mark.parametrize("result", [1.0, {"name": "text"}])
def test_a_function_that_returns_no_measures_stops_the_study(result):
    with pytest.raises(OptionError, match="must return"):
        replaying([result])

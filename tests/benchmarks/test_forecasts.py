import importlib
from pathlib import Path

import numpy as np
import pytest

import tgnq

pytest.importorskip("sklearn")


@pytest.mark.parametrize(
    "name",
    [
        "boosting",
        "boosting on the recipe's terms",
        "autoregression by node",
        "GNAR",
        "recipe, no groups",
    ],
)
def test_no_method_sees_the_period_that_it_forecasts(name, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    benchmark = importlib.import_module("forecasts")
    monkeypatch.setattr(benchmark.rivals, "TAUS", np.array([0.5]))
    data = tgnq.datasets.load_us_income().isel(time=slice(-14, None))
    changed = data.assign(y=data.y.where(data.time < data.time[-2], -20.0))
    with benchmark.threadpool_limits(1):
        first, second = (benchmark.METHODS[name](one, 12) for one in (data, changed))
    np.testing.assert_allclose(first[..., 0], second[..., 0], equal_nan=False)
    assert not np.allclose(first[..., 1], second[..., 1])

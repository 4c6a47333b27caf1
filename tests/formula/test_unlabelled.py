import numpy as np
import pandas as pd
import pytest

from tests.small_panel import reloaded
from tgnq.errors import DataError, FormulaError, OptionError
from tgnq.formula.build import panel_from_arrays


@pytest.fixture
def arrays(wide):
    return wide("y").copy(), np.stack([wide("x"), wide("rain")], axis=2)[:, 1:]


@pytest.mark.parametrize(
    ("options", "terms"),
    [
        ({}, "0 + lag(y) + net(W)"),
        ({"intercept": True, "normalize": False}, "lag(y) + net(W, normalize=False)"),
        ({"fixed_effects": True, "own_lag": False}, "fe(node) + net(W)"),
    ],
)
def test_arrays_match_the_formula(build, frame, edges, arrays, assert_same, options, terms):
    y, X = arrays
    y[1, 3] = frame.loc[11, "y"] = np.nan
    panel = panel_from_arrays(y, X, edges, nodes=list("abcd"), names=["x", "rain"], **options)
    expected = build(f"y ~ {terms} + x + rain")
    assert_same(panel, expected)
    assert (panel.dropped, panel.formula) == (expected.dropped, None)
    loaded = reloaded(panel)
    assert_same(loaded.with_data((y, X)), expected.with_data(frame))
    assert_same(loaded.with_data(frame), expected.with_data(frame))


def test_labels_come_from_a_frame_or_count_from_zero(arrays):
    y, X = arrays
    plain = panel_from_arrays(y, X, None)
    assert plain.terms == ("lag(y)", "x1", "x2")
    assert (list(plain.nodes), plain.times[0], plain.network_terms) == ([0, 1, 2, 3], 1, ())
    days = pd.date_range("2024-01-01", periods=8)
    labelled = panel_from_arrays(pd.DataFrame(y, list("dcba"), days))
    assert (list(labelled.nodes), labelled.step) == (list("dcba"), "1 day")
    assert labelled.times.equals(days[1:])


def test_any_text_can_name_a_covariate(arrays):
    names = ["poly(x, 2)`'\"1", "time"]
    panel = panel_from_arrays(*arrays, names=names)
    assert panel.terms[1:] == tuple(names)
    x, _ = next(panel.future(1, dict(zip(names, [3, 4], strict=True))).regressors())
    assert (x[0, :, 1:] == [3, 4]).all()


def test_faulty_arrays(arrays):
    y, X = arrays
    for error, message, args, options in [
        (DataError, "one period fewer", (y[:, 1:], X), {}),
        (DataError, "N nodes", (y[0],), {}),
        (DataError, "T=1", (y[:, :1],), {}),
        (DataError, "T=1", (y[:, :2],), {}),
        (DataError, "real numbers", (np.full((4, 8), "a"),), {}),
        (DataError, "'x1' is infinite at node 0, time 1", (y, X * np.inf), {}),
        (DataError, "must rise", (y,), {"times": range(8, 0, -1)}),
        (OptionError, "8 labels", (y,), {"times": range(7)}),
        (OptionError, "a name each", (y, X), {"names": ["x"]}),
        (OptionError, "differ", (y, X), {"names": ["x", "x"]}),
        (OptionError, "own terms", (y, X), {"names": ["x", "lag(y)"]}),
        (OptionError, "True or False", (y,), {"intercept": "no"}),
        (FormulaError, "collinear", (y, np.ones((4, 7))), {"intercept": True}),
    ]:
        with pytest.raises(error, match=message):
            panel_from_arrays(*args, **options)

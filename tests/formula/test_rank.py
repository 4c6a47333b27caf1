import numpy as np
import pandas as pd
import pytest

from tgnq.errors import DataError, FormulaError, TooLargeError


def test_collinear_terms_are_named_and_no_others(build, frame):
    data = frame.assign(weekend=frame.time % 7 >= 5, weekday=frame.time % 7 < 5)
    with pytest.raises(FormulaError, match="terms 'Intercept', 'weekend', 'weekday' are collinear"):
        build("y ~ lag(y) + weekend + x + weekday", data)
    assert len(build("y ~ 0 + weekend + weekday", data).terms) == 2


@pytest.mark.parametrize("change", ["x * 1e9", "x + 1e6", "x * 1e-200", "x * 1e200"])
def test_the_verdict_does_not_depend_on_units(build, change):
    assert len(build(f"y ~ lag(y) + I({change})").terms) == 3
    with pytest.raises(FormulaError, match="collinear"):
        build(f"y ~ x + I({change})")


def test_a_term_that_is_always_zero(build):
    with pytest.raises(FormulaError, match="'I\\(time == 0\\)' is zero in every row used"):
        build("y ~ lag(y) + I(time == 0)")


def test_more_regressors_than_rows(build):
    with pytest.raises(DataError, match="only 32 complete rows"):
        build("y ~ C(node) * C(time) + x")


def test_a_dummy_for_each_of_many_nodes_points_to_fixed_effects(build):
    data = pd.DataFrame({"node": np.arange(18_000) // 3, "time": np.arange(18_000) % 3, "y": 1.0})
    with pytest.raises(TooLargeError, match=r"fe\(node\)"):
        build("y ~ C(node)", data)


@pytest.mark.parametrize("start", ["", "0 + "])
def test_fixed_effects_absorb_the_intercept(build, start):
    panel = build(f"y ~ {start}lag(y) + C(time > 3) + size:rain + fe(node)")
    assert panel.terms == ("lag(y)", "C(time > 3)[T.True]", "size:rain")
    assert panel.arrays.fixed_effects.nodes


def test_fixed_effects_refuse_what_is_constant_within_nodes(build, frame):
    frame.loc[3, "y"] = np.nan
    with pytest.raises(FormulaError, match=r"absorb 'size', 'kind\[T.v\]'.*time-invariant"):
        build("y ~ x + size + kind + fe(node)")
    with pytest.raises(FormulaError, match="with the node fixed effects, are collinear"):
        build("y ~ time + I(size + time) + fe(node)")

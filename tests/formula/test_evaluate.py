import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tgnq.errors import DataError, FormulaError, TGNQWarning
from tgnq.formula.filters import response_filters


def column(build, term, **options):
    return build(f"y ~ 0 + {term}", **options).dataset[term].to_numpy()


def test_lag_crosses_neither_nodes_nor_gaps(build):
    data = pd.DataFrame({"node": list("AAABBB"), "time": [1, 2, 4] * 2, "y": [1, 2, 3, 5, 7, 11]})
    panel = build("y ~ 0 + lag(y)", data)
    np.testing.assert_array_equal(
        panel.dataset["lag(y)"], [[1, np.nan, np.nan], [5, np.nan, np.nan]]
    )
    assert panel.dropped == {"initial period": 2, "missing lag(y)": 2}


def test_nested_lags_equal_longer_ones_even_across_a_gap(build, frame, wide):
    data = frame[frame.time != 4]
    nested = column(build, "lag(lag(y))", data=data)
    np.testing.assert_array_equal(nested, column(build, "lag(y, 2)", data=data))
    np.testing.assert_array_equal(nested[:, 3], wide("y")[:, 3])


def test_a_transformed_response_feeds_the_network(build, wide):
    panel = build("log1p(y) ~ lag(log1p(y)) + net(W) + lag(x)")
    response = np.log1p(wide("y"))
    np.testing.assert_allclose(panel.arrays.y, response[:, 1:])
    np.testing.assert_allclose(panel.arrays.network_terms[0].sender, response[:, :-1])
    np.testing.assert_allclose(panel.arrays.x[:, 2], wide("x")[:, :-1])
    assert panel.response == "log1p(y)"
    np.testing.assert_allclose(response_filters(panel).covariates.ravel(), [0, 1, 0])


def test_a_differenced_response(build, wide):
    panel = build("I(y - lag(y)) ~ lag(y) + net(W)")
    np.testing.assert_allclose(panel.arrays.network_terms[0].sender, np.diff(wide("y"))[:, :-1])
    assert panel.dropped == {"initial period": 8}


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("I(x > 1.5)", lambda x: np.where(np.isnan(x), np.nan, x > 1.5)),
        ("np.where(x > 1.5, 2, 1)", lambda x: np.where(np.isnan(x), np.nan, 1 + (x > 1.5))),
        ("x.fillna(0)", np.nan_to_num),
        ("np.where(np.isnan(x), 0, x)", np.nan_to_num),
        ("center(x)", lambda x: x - np.nanmean(x)),
        ("scale(x)", lambda x: (x - np.nanmean(x)) / np.nanstd(x, ddof=1)),
        ("I(x - x.mean())", lambda x: x - np.nanmean(x)),
        ("x.map(lambda v: 2 * v)", lambda x: 2 * x),
        ("np.polyval([2, 1], x)", lambda x: 2 * x + 1),
        ("exp10(x)", lambda x: 10**x),
        ("lag(x > 1.5)", lambda x: np.where(np.isnan(x), np.nan, x > 1.5)[:, :-1]),
    ],
)
def test_a_missing_value_stays_missing_unless_filled(build, frame, wide, term, expected):
    frame.loc[10, "x"] = np.nan
    np.testing.assert_allclose(column(build, term), expected(wide("x")))


def test_an_undefined_result_is_dropped_with_a_warning(build, frame):
    frame.loc[10, "x"] = -1
    with pytest.warns(TGNQWarning, match="undefined in 1 cells.*node 'b', time 2"):
        assert build("y ~ log(x)").dropped == {"missing log(x)": 1}


@pytest.mark.parametrize(
    ("name", "value", "formula"),
    [("y", np.inf, "y ~ x"), ("x", -np.inf, "y ~ center(x)"), ("x", 0, "y ~ log(x)")],
)
def test_an_infinite_value_names_its_cell(build, frame, name, value, formula):
    frame.loc[10, name] = value
    with pytest.raises(DataError, match="infinite at node 'b', time 2"):
        build(formula)


def test_an_infinite_result_in_a_row_that_only_supplies_lags_is_harmless(build, frame):
    frame.loc[frame.time == 0, "x"] = 0
    assert build("y ~ lag(y) + log(x)").arrays.nobs == 28


def test_a_stray_word_is_not_taken_for_a_category(build, frame):
    data = frame.astype({"x": object})
    data.loc[10, "x"] = "n/a"
    with pytest.raises(DataError, match="'n/a' at node 'b', time 2"):
        build(data=data)


def test_small_integers_do_not_overflow(build, frame):
    data = frame.assign(x=np.int8(100))
    assert (column(build, "I(x ** 2)", data=data) == 10_000).all()


def test_dates_can_be_taken_apart(build, frame):
    data = frame.assign(time=pd.Timestamp("2024-01-01") + pd.to_timedelta(frame.time, "D"))
    np.testing.assert_array_equal(column(build, "time.dt.day", data=data)[2], range(1, 9))
    with pytest.raises(FormulaError, match=r"C\(time\)"):
        build("y ~ time", data)


def test_categories_come_from_the_rows_used(build, frame):
    frame.loc[3, "kind"] = None
    frame["kind"] = pd.Categorical(frame.kind, ["w", "never", "u", "v"])
    panel = build("y ~ lag(y) + lag(kind) + C(time)")
    assert panel.terms[2:5] == ("lag(kind)[T.u]", "lag(kind)[T.v]", "C(time)[T.2]")
    assert panel.dropped == {"initial period": 4, "missing lag(kind)": 1}


def test_levels_set_the_order(build):
    assert build("y ~ C(size, levels=[9, 4, 2, 1])").terms[1].endswith("[T.4]")
    with pytest.raises(DataError, match="not in its levels: 1"):
        build("y ~ C(size, levels=[9, 4, 2])")


def test_the_callers_vectors_are_aligned(build, frame, wide):
    data = frame.sample(frac=1, random_state=0)
    by_node = pd.Series({"d": 9.0, "c": 2.0, "b": 4.0, "a": 1.0, "elsewhere": 0.0})
    by_time = xr.DataArray(wide("rain")[0, ::-1], {"time": range(7, -1, -1)})
    for term, z, name in [
        ("z", data.x.to_numpy(), "x"),
        ("z", list(data.x), "x"),
        ("z", frame.x, "x"),
        ("z.x", data, "x"),
        ("I(z['x'])", data, "x"),
        ("z", frame.set_index(["time", "node"]).x, "x"),
        ("z", wide("x"), "x"),
        ("z", by_node, "size"),
        ("node.map(z)", by_node, "size"),
        ("np.maximum(x * 0, z)", by_node, "size"),
        ("z", by_time, "rain"),
    ]:
        found = column(build, term, data=data, context={"z": z})
        np.testing.assert_allclose(found, wide(name), err_msg=term)
    with pytest.raises(DataError, match="Cannot tell how z"):
        build("y ~ z", context={"z": np.ones(5)})


def test_the_data_outrank_the_caller_and_our_functions_outrank_both(build, assert_same):
    context = {"x": 1, "lag": print, "C": 3, "I": np.eye(2), "log": "a file", "net": None}
    formula = "y ~ lag(y) + net(W) + C(kind) + I(log(x))"
    assert_same(build(formula, context=context), build(formula))

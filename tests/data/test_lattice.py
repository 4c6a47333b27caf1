import numpy as np
import pandas as pd
import pytest

from tgnq.errors import DataError, OptionError, TGNQWarning, TooLargeError

FORMULA = "y ~ lag(y) + net(W) + x + size + rain + kind"


def as_dataset(frame):
    data = frame.set_index(["node", "time"]).to_xarray()
    by_node = {name: data[name].isel(time=0, drop=True) for name in ("size", "kind")}
    return data.assign(rain=data.rain.isel(node=0, drop=True), **by_node)


@pytest.mark.parametrize(
    "form",
    [
        lambda frame: frame.sample(frac=1, random_state=1),
        lambda frame: frame.set_index(["time", "node"]).iloc[::-1],
        lambda frame: frame.set_index("time"),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
        lambda frame: frame.astype(object),
        lambda frame: frame.astype({"node": "category", "time": "category", "kind": "category"}),
        lambda frame: frame.astype({"time": str}),
        lambda frame: pytest.importorskip("polars").from_pandas(frame),
        lambda frame: pytest.importorskip("polars").from_pandas(frame).lazy(),
        lambda frame: pytest.importorskip("pyarrow").Table.from_pandas(frame),
        as_dataset,
        lambda frame: as_dataset(frame).transpose().isel(time=slice(None, None, -1)),
    ],
)
def test_every_form_of_the_data_gives_the_same_panel(build, frame, assert_same, form):
    frame.loc[5, "x"] = np.nan
    panel = build(FORMULA, form(frame))
    assert_same(panel, build(FORMULA))
    assert list(panel.nodes) == list("abcd")
    assert list(panel.times) == list(range(1, 8))


def test_axes_may_have_any_name(build, frame, assert_same):
    data = frame.rename(columns={"node": "user", "time": "day"})
    panel = build(data=data, node="user", time="day")
    assert_same(panel, build())
    assert panel.dataset.y.dims == ("user", "day")
    with pytest.raises(DataError, match=r"no column or index level 'users'.*Did you mean 'user'"):
        build(data=data, node="users", time="day")
    with pytest.raises(OptionError):
        build(node="time")


def test_a_repeated_node_and_time_is_shown(build, frame):
    with pytest.raises(DataError, match="more than one row for node 'b', time 3"):
        build(data=pd.concat([frame, frame.iloc[[11]]]))


@pytest.mark.parametrize("column", ["node", "time"])
def test_a_row_needs_its_labels(build, frame, column):
    with pytest.raises(DataError, match="missing in row 6"):
        build(data=frame.assign(**{column: frame[column].mask(frame.index == 6)}))


def test_one_and_quoted_one_in_the_same_column_are_refused(build, frame):
    with pytest.raises(DataError, match="more than once: '1'"):
        build("y ~ x", frame.assign(node=frame.node.map({"a": 1, "b": "1", "c": 2, "d": 3})))


def test_nodes_are_in_natural_order(build, frame):
    data = frame.assign(node=frame.node.map({"a": "n10", "b": "n2", "c": "m", "d": "n1"}))
    assert list(build("y ~ x", data).nodes) == ["m", "n1", "n2", "n10"]


def test_a_dataset_cut_by_node_keeps_the_edges_within(build, frame):
    from tgnq.formula.build import panel_from_formula

    data = as_dataset(frame).assign(W=(("node", "target"), 1 - np.eye(4)))
    cut = data.assign_coords(target=list("abcd")).isel(node=[3, 0, 1], time=slice(2, 7))
    with pytest.warns(TGNQWarning, match="cut to 3 of the 4"):
        panel = panel_from_formula("y ~ lag(y) + net(W)", cut)
    assert list(panel.nodes) == list("dab")
    assert list(panel.times) == [3, 4, 5, 6]
    np.testing.assert_array_equal(panel.arrays.graph.toarray(), (1 - np.eye(3)) / 2)


@pytest.mark.parametrize("kept", [0, [0], [0, 1]])
def test_a_single_period_is_refused(build, frame, kept):
    with pytest.raises(DataError, match="T=1"):
        build(data=as_dataset(frame).isel(time=kept))


def test_too_many_cells_are_refused_before_any_is_made(build):
    diagonal = pd.DataFrame({"node": range(30_000), "time": range(30_000), "y": 1.0})
    with pytest.raises(TooLargeError, match="30,000 nodes × 30,000 periods"):
        build("y ~ lag(y)", diagonal)


@pytest.mark.parametrize("data", [[1, 2], {"y": [1]}, np.ones((3, 3)), "panel.csv"])
def test_other_types_of_data_are_refused(build, data):
    with pytest.raises(DataError, match="Dataset or a long DataFrame"):
        build(data=data)


def test_data_read_from_a_file_match_in_any_letter_case(build, frame, assert_same):
    data = frame.rename(columns={"y": "Y", "x": "X", "rain": "K"})
    data.attrs["ignore_case"] = 1
    formula, context = "y ~ lag(y) + net(W) + I(k * x)", {"k": 2}
    panel = build(formula, data, context=context)
    assert_same(panel, build(formula, context=context))
    assert_same(panel.with_data(data), panel.with_data(frame))


def test_polars_categories_do_not_depend_on_the_order_of_rows(build, frame, assert_same):
    polars = pytest.importorskip("polars")
    data = polars.from_pandas(frame[::-1]).cast({polars.String: polars.Categorical})
    assert_same(build(FORMULA, data), build(FORMULA))

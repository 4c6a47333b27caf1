import numpy as np
import pandas as pd
import pytest

from tgnq.errors import DataError, TGNQWarning


def test_new_data_keep_the_samples_transforms_levels_and_step(build, frame):
    frame["time"] = pd.bdate_range("2024-01-02", periods=8)[frame.time]
    panel = build("y ~ lag(y) + net(W) + scale(x) + I(rain / rain.max()) + C(rain > 0.5) + kind")
    friday_and_monday = frame[frame.time.between("2024-01-05", "2024-01-08")][::-1]
    new = panel.with_data(friday_and_monday)
    assert list(new.times) == [pd.Timestamp("2024-01-08")]
    np.testing.assert_allclose(new.arrays.x, panel.arrays.x[:, :, [3]])
    np.testing.assert_allclose(
        new.arrays.network_terms[0].sender, panel.arrays.network_terms[0].sender[:, [3]]
    )


def test_prediction_needs_no_response_in_its_own_period(build, frame):
    unknown = frame.assign(y=frame.y.mask(frame.time == 7))
    new = build().with_data(unknown)
    assert new.arrays.used.all()
    assert np.isnan(new.actual[:, -1]).all()
    assert build(data=unknown).times[-1] == 6
    assert build("y ~ x").with_data(frame.drop(columns="y")).arrays.used.all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.replace({"kind": {"w": "z"}}), "not seen: 'z', first at node 'd'"),
        (lambda data: data.replace({"node": {"d": "e"}}), "does not know: 'e'"),
        (lambda data: data.drop(columns="x"), "needs 'x'"),
        (lambda data: data.drop(columns="y"), "needs 'y'"),
        (lambda data: data.assign(x="high"), "was numeric"),
        (lambda data: data[data.time == 7], "needs the 1 before it"),
        (lambda data: data.assign(time=pd.to_datetime(data.time, unit="D")), "time step is 1"),
    ],
)
def test_new_data_that_do_not_match(build, frame, change, message):
    with pytest.raises(DataError, match=message):
        build("y ~ lag(y) + x + kind").with_data(change(frame))


def test_a_level_seen_only_in_dropped_rows_is_not_predicted(build, frame):
    frame.loc[7, ["y", "kind"]] = np.nan, "z"
    used = build("y ~ kind").with_data(frame).arrays.used
    assert np.argwhere(~used).tolist() == [[0, 7]]


def test_absent_nodes_count_as_missing(build, frame):
    with pytest.warns(TGNQWarning, match="lack the nodes 'b'"):
        new = build().with_data(frame[frame.node != "b"])
    assert list(new.arrays.observed) == [True, False, True, True]
    assert (new.arrays.network_terms[0].reweight[0] == 2).all()


def test_later_changes_to_the_inputs_change_nothing(build, frame, assert_same):
    network, context = 1 - np.eye(4), {"k": [2.0], "shift": 1.0}
    formula = "y ~ net(W) + I(x * k[0] + shift)"
    panel, expected = (build(formula, W=network, context=context) for _ in range(2))
    original = frame.copy()
    network[0, 1], context["k"][0], context["shift"] = 9, 9, 9
    frame.loc[:, "y"] = 0.0
    assert_same(panel.with_data(original.assign(shift=5.0)), expected)


def test_a_callers_vector_must_come_with_new_periods(build, frame, wide):
    early = frame[frame.time < 6]
    panel = build("y ~ 0 + log(z)", early, context={"z": early.x.to_numpy()})
    np.testing.assert_array_equal(panel.with_data(early[::-1]).arrays.x, panel.arrays.x)
    with pytest.raises(DataError, match=r"log\(z\) has no value for time 6"):
        panel.with_data(frame)
    np.testing.assert_allclose(
        panel.with_data(frame.assign(z=frame.x)).arrays.x[:, 0], np.log(wide("x"))
    )


def test_head_equals_the_panel_of_the_first_periods(build, frame, assert_same):
    frame.loc[[2, 7], "x"] = np.nan
    head, expected = build().head(4), build(data=frame[frame.time <= 4])
    assert_same(head, expected)
    assert head.dropped == expected.dropped == {"initial period": 4, "missing x": 1}
    assert list(head.times) == [1, 2, 3, 4]


def test_the_dataset_holds_each_term(build, wide):
    dataset = build("y ~ lag(y) + net(W) + time").dataset
    assert list(dataset) == ["y", "Intercept", "lag(y)", "I(time)", "net(W)", "used"]
    np.testing.assert_array_equal(dataset.y, wide("y")[:, 1:])


@pytest.mark.parametrize(
    "groups",
    [
        pd.Series({"d": 2, "c": None, "b": 10, "a": 2}),
        {"a": "g2", "b": "g10", "d": "g2", "c": None},
        [1, 5, np.nan, 1],
        pd.Categorical(["low", "high", None, "low"], ["low", "middle", "high"]),
    ],
)
def test_given_groups_are_coded_in_label_order(build, groups):
    assert list(build().node_groups(groups, "row_groups")) == [0, 1, -1, 0]


@pytest.mark.parametrize("groups", [pd.Series([1, 2, 1, 2]), {"a": 1}, [1, 2], 2, [None] * 4])
def test_groups_that_do_not_match_the_nodes(build, groups):
    with pytest.raises(DataError, match="row_groups"):
        build().node_groups(groups, "row_groups")

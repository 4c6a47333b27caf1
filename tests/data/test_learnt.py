import numpy as np
import pandas as pd
import pytest

import tgnq
from tests.properties.calendars import CALENDARS
from tgnq.errors import DataError, OptionError


def wide(seed=0, N=12, T=40):
    return pd.DataFrame(np.random.default_rng(seed).standard_t(3, (T, N)))


def long(frame):
    return frame.rename_axis(index="time", columns="node").stack().reset_index(name="y")


def test_edges_go_to_the_highest_rank_correlations_of_the_trailing_window():
    frame = wide()
    edges = tgnq.learn_network(long(frame), k=3, window=25, every=7)
    assert edges["time"].unique().tolist() == [24, 31, 38]
    for (time, source), targets in edges.groupby(["time", "source"])["target"]:
        theirs = frame.loc[time - 24 : time].corr("spearman")[source].drop(source)
        np.testing.assert_allclose(theirs[targets], theirs.nlargest(3))


def test_later_data_change_no_edge_and_no_regressor():
    frame = wide()
    changed = pd.concat([frame.loc[:30], wide(1).loc[31:]])
    terms = []
    for data in map(long, (frame, changed)):
        E = tgnq.learn_network(data, k=2, window=10, every=1)
        model = tgnq.TGNQ.from_formula("y ~ net(E, time='time')", data, networks={"E": E})
        terms.append(model.panel[model._panel.network_terms[0]])
    assert terms[0].sel(time=slice(31)).equals(terms[1].sel(time=slice(31)))
    assert not terms[0].sel(time=32).equals(terms[1].sel(time=32))


def test_constant_and_mostly_missing_series_get_no_edges():
    frame = wide()
    frame[0], frame.loc[:30, 1] = 1.0, np.nan
    edges = tgnq.learn_network(long(frame), window=40)
    assert set(edges["source"]) | set(edges["target"]) == set(range(2, 12))


@pytest.mark.parametrize("calendar", CALENDARS)
def test_a_fit_starts_after_the_first_window_in_any_calendar(calendar):
    times = CALENDARS[calendar].times[:40]
    data, freq = long(wide().set_axis(times)), CALENDARS[calendar].freq
    E = tgnq.learn_network(data, window=20, every=10)
    model = tgnq.TGNQ.from_formula("y ~ net(E, time='time')", data, networks={"E": E}, freq=freq)
    assert model.panel["used"].sum("node").data.tolist() == [12] * 20
    np.testing.assert_array_equal(model.panel["y"].T, wide().iloc[20:])


def test_the_shuffle_test_holds_its_level_in_noise():
    p_values = []
    for seed in range(20):
        data = long(wide(seed, T=60))
        E = tgnq.learn_network(data, k=2, window=15, every=5)
        model = tgnq.TGNQ.from_formula("y ~ lag(y) + net(E, time='time')", data, networks={"E": E})
        p_values.append(model.fit(1, 1).test_network(19, seed).p_value)
    assert 0.35 < np.mean(p_values) < 0.7 and p_values.count(0.05) <= 3


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"variable": "Y"}, DataError, "Did you mean 'y'"),
        ({"variable": "text"}, DataError, "must hold numbers"),
        ({"k": 12}, OptionError, "12 nodes"),
        ({"window": 41}, OptionError, "40 periods"),
    ],
)
def test_mistakes_are_explained(options, error, words):
    with pytest.raises(error, match=words):
        tgnq.learn_network(long(wide()).assign(text="a"), **{"window": 20} | options)

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from scipy import sparse

import tgnq
from tgnq.errors import DataError, OptionError
from tgnq.results.figures.canvas import colour
from tgnq.results.figures.placement import placed

POINTS = np.column_stack([np.arange(30.0), np.arange(30) % 7])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def table(res):
    return pd.DataFrame(POINTS, res.memberships.index, ["x", "y"])


@pytest.mark.parametrize(
    "spelt",
    [
        lambda table: table.to_numpy(),
        lambda table: table[::-1][["y", "x"]],
        lambda table: table[::-1].rename_axis("name").reset_index().assign(size=1),
        lambda table: table.set_axis(["Lon", "Lat"], axis=1)[["Lat", "Lon"]],
        lambda table: {node: tuple(row) for node, row in table[::-1].iterrows()} | {"far": (0, 0)},
    ],
)
def test_nodes_are_drawn_at_their_own_coordinates(res, data, table, spelt):
    figure = res.plot_groups(spelt(table))
    for panel, side in zip(figure.axes, res.memberships, strict=True):
        lines, first, *_ = panel.collections
        members = res.memberships[side].eq(1).to_numpy(dtype=bool, na_value=False)
        np.testing.assert_array_equal(first.get_offsets(), POINTS[members])
        W = data["W"].to_numpy()
        assert len(lines.get_segments()) == np.count_nonzero(np.triu(W + W.T))


def test_shapes_are_matched_by_a_column_of_labels(res):
    geopandas = pytest.importorskip("geopandas")
    circles = geopandas.GeoSeries.from_xy(*POINTS.T).buffer(0.4)
    shapes = geopandas.GeoDataFrame({"name": res.memberships.index}, geometry=circles)
    panel = res.plot("groups", positions=shapes[::-1], side="row", edges=False).axes[0]
    lines, _, second = panel.collections
    centres = [path.get_extents().get_points().mean(axis=0) for path in second.get_paths()]
    np.testing.assert_allclose(centres, POINTS[res.memberships["row_group"] == 2], atol=1e-6)
    assert to_hex(second.get_facecolor()[0]).upper() == colour(1)
    assert not lines.get_segments()
    with pytest.warns(tgnq.TGNQWarning, match="does not place 'n21'"):
        res.plot_groups(shapes[:-1]).draw_without_rendering()


def test_positions_that_do_not_fit_are_refused(res, table):
    for positions, error, message in [
        (table.reset_index(drop=True), DataError, "holds the nodes' labels"),
        (pd.concat([table, table[:1]]), DataError, "more than once"),
        (table[["x"]], DataError, "columns x and y"),
        (table * np.nan, DataError, "no finite"),
        (POINTS[1:], OptionError, r"shape \(30, 2\)"),
    ]:
        with pytest.raises(error, match=message):
            res.plot_groups(positions)


@pytest.mark.parametrize("n", [40, 600])
def test_without_positions_linked_nodes_lie_close(n):
    ring = sparse.csr_array(np.roll(np.eye(n), 1, axis=1))
    points = placed(sparse.block_diag([ring, np.ones((2, 2)), np.zeros((2, 2))], "csr"))
    assert len(np.unique(points, axis=0)) == n + 4
    neighbours, opposites = (np.hypot(*(points[: n - k] - points[k:n]).T) for k in (1, n // 2))
    assert neighbours.max() < 0.2 * opposites.min()


def test_a_model_without_a_network_has_one_panel(fit_at_truth):
    assert len(fit_at_truth("y ~ lag(y)").plot_groups().axes) == 1


def test_the_fan_of_a_mean_starts_from_the_observed_means(res, data):
    options = {"steps": 2, "exog": {"x1": 1.0, "x2": 1.0}, "aggregate": "mean", "shocks": "joint"}
    past, median = res.plot_forecast(history=5, **options).axes[0].lines
    np.testing.assert_allclose(past.get_ydata(), data["y"].mean("node")[-5:])
    np.testing.assert_allclose(median.get_ydata()[1:], res.forecast(**options).sel(tau=0.5))
    with pytest.raises(OptionError, match="one series"):
        res.plot_forecast("n1", **options)

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from tgnq.errors import OptionError
from tgnq.results.figures.groups import MOST_PIXELS, blocks

EXOG = {"x1": 1.0, "x2": 1.0}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_network_panels_hold_theta_and_its_interval(res):
    panel = res.plot(alpha=0.1).axes[2]  # second row, first column
    np.testing.assert_allclose(panel.lines[-1].get_ydata(), res.theta.sel(row_group=2, col_group=1))
    bounds = res.conf_int(0.1).loc[:, 2, "net(W)[1]"].to_numpy()
    band = panel.collections[0].get_paths()[0].vertices[:, 1]
    np.testing.assert_allclose(np.unique(band), np.unique(bounds))


def test_coefficients_go_on_the_users_axes(res):
    figure, ax = plt.subplots()
    assert res.plot_coefficients("x1", ax=ax) is figure
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), res.params.loc[:, 2, "x1"])
    assert [text.get_text() for text in ax.get_legend().get_texts()][1] == "Row group 2"


@pytest.mark.parametrize(
    "times",
    [
        pd.period_range("2001Q1", periods=40, freq="Q"),
        pd.date_range("2001-01-01", periods=40, tz="UTC"),
    ],
)
def test_group_means_over_any_times(fit_at_truth, data, times):
    res = fit_at_truth(panel=data.assign_coords(time=times))
    figure = res.plot_group_means("col")
    figure.draw_without_rendering()
    expected = data["y"].values[res.memberships["col_group"] == 2, 1:].mean(axis=0)
    np.testing.assert_allclose(figure.axes[0].lines[1].get_ydata(), expected)
    assert len(res.plot_forecast(steps=2, exog=EXOG, paths=20).axes[0].collections) == 2


def test_blocks_are_theta_sorted_by_group(res):
    sorted_, _, weighted = (panel.images[0].get_array() for panel in res.plot_blocks(0.9).axes[:3])
    rows, cols = np.sort(res.memberships.to_numpy(int), axis=0).T - 1
    np.testing.assert_allclose(sorted_, res.theta.sel(tau=0.9).values[np.ix_(rows, cols)])
    off_diagonal = res.transition_matrix(0.9).toarray() * (1 - np.eye(30))
    np.testing.assert_allclose(weighted.filled(0), off_diagonal)


def test_a_large_network_is_binned():
    groups, ring = np.arange(100_000) % 2 + 1, sparse.eye_array(100_000, k=1, format="csr")
    figure = blocks(np.eye(2), groups, groups, ring, 0.5, "θ", None)
    assert {p.images[0].get_array().shape for p in figure.axes[:3]} == {(MOST_PIXELS,) * 2}


def test_loss_by_period(res, grid):
    figure = res.plot_score(against={"_pooled $": grid[1, 1]})
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), res.score().mean("tau"))
    np.testing.assert_allclose(figure.axes[5].lines[1].get_ydata(), grid[1, 1].score().sel(tau=0.9))
    assert figure.legends[0].get_texts()[1].get_text() == "_pooled $"


@pytest.mark.filterwarnings("ignore:Glyph")  # the machine may have no Chinese font
def test_node_names_are_drawn_as_text(res, averaged, awkward_names):
    figure = averaged.plot("memberships")
    figure.draw_without_rendering()
    labels = figure.axes[0].get_xticklabels()
    assert set(awkward_names) <= {label.get_text() for label in labels}
    assert not any(label.get_parse_math() for label in labels)
    fan = res.plot_forecast("$x$ #1", 3, EXOG, paths=20).axes[0]
    median = res.forecast(3, EXOG, paths=20).sel(tau=0.5, node="$x$ #1")
    np.testing.assert_allclose(fan.lines[-1].get_ydata()[1:], median)
    assert not fan.title.get_parse_math()


def test_the_grid_rings_the_selected_cell(grid):
    *_, second, ring = grid.plot().axes[0].lines
    np.testing.assert_allclose(second.get_ydata(), grid.table.query("G == 2")["qic"])
    np.testing.assert_allclose(ring.get_xydata(), [[grid.selected[1], grid.table["qic"].min()]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda res: res.plot("block"), "Did you mean 'blocks'"),
        (lambda res: res.plot("memberships"), r"averaged\(\)"),
        (lambda res: res.plot("blocks", taus=0.5), "takes tau, ax"),
        (lambda res: res.plot_network_effects(ax=plt.subplots()[1]), "4 matplotlib Axes"),
        (lambda res: res.plot_coefficients("x3"), "terms must be"),
        (lambda res: res.plot_score(against=[res]), "dict of results"),
    ],
)
def test_bad_arguments(res, call, message):
    with pytest.raises(OptionError, match=message):
        call(res)

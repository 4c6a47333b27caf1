import numpy as np
import pytest

import tgnq
from tgnq.errors import OptionError, TGNQWarning

INCOME = tgnq.datasets.load_us_income().isel(time=slice(1, None))


def fitted(formula, data):
    return tgnq.TGNQ.from_formula(formula, data, taus=[0.1, 0.5, 0.9]).fit(1, 1)


@pytest.mark.parametrize("periods", [3, 6, 12, 20, 30])
def test_each_length_of_the_recipe_fits_and_forecasts_at_its_shortest(periods):
    data = INCOME.isel(time=slice(-periods, None))
    formula = tgnq.forecast_formula("y", "W", data=data)
    assert formula == tgnq.forecast_formula(periods=periods)
    assert formula == tgnq.forecast_formula(data=data[["y"]].to_dataframe().reset_index())
    assert periods == 3 or len(tgnq.forecast_formula(periods=periods - 1)) < len(formula)
    assert np.isfinite(fitted(formula, data).forecast(3, paths=20)).all()


def test_the_recipe_learns_levels_and_spreads_that_differ_by_node():
    rng = np.random.default_rng(0)
    y = rng.normal(0, 2, (48, 1)) + rng.lognormal(0, 0.7, (48, 1)) * rng.normal(size=(48, 80))
    data = INCOME.assign(y=(("node", "time"), y))
    recipe, plain = (
        fitted(formula, data.isel(time=slice(60))).score(data).isel(time=slice(-20, None)).mean()
        for formula in (tgnq.forecast_formula(), "y ~ lag(y) + net(W)")
    )
    assert recipe < 0.8 * plain


@pytest.mark.parametrize("season", [2, 4, 7])
def test_a_season_is_used(season):
    cycle = np.random.default_rng(0).normal(0, 30, (48, season))
    data = INCOME.assign(y=INCOME.y + np.tile(cycle, 40)[:, :80])
    assert fitted(tgnq.forecast_formula(season=season), data).loss < 3


def test_a_season_too_long_for_the_panel_is_left_out_aloud():
    with pytest.warns(TGNQWarning, match="season is unused"):
        assert tgnq.forecast_formula(season=52, periods=100) == tgnq.forecast_formula()


@pytest.mark.parametrize("name", ["growth (%)", "GDP growth", "a.b", "class", "{y}", "rate (pct)"])
def test_any_name_of_the_response_gives_the_same_fit(name):
    renamed = fitted(tgnq.forecast_formula(name, periods=12), INCOME.rename(y=name))
    assert renamed.loss == pytest.approx(fitted(tgnq.forecast_formula(periods=12), INCOME).loss)


def test_a_transformed_response_and_any_number_of_networks():
    assert "net(" not in tgnq.forecast_formula("y", None)
    assert tgnq.forecast_formula("y", ["W", "V"]).count("net(V") == 2
    res = fitted(tgnq.forecast_formula("log(income)"), INCOME)
    assert np.isfinite(res.forecast(2, paths=10)).all()


@pytest.mark.parametrize(
    "options",
    [
        {"response": 1},
        {"network": np.eye(2)},
        {"season": 1},
        {"periods": 2.5},
        {"periods": 9, "data": INCOME},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(OptionError, match=next(iter(options))):
        tgnq.forecast_formula(**options)


@pytest.mark.parametrize("network", ["net()", "net(within=region)"])
def test_a_complete_network_takes_a_named_ones_place(network):
    income = tgnq.datasets.load_us_income()
    formula = tgnq.forecast_formula("y", network, data=income)
    res = tgnq.TGNQ.from_formula(formula, income).fit(1, 2, effort="fast")
    assert network in formula and res.params.notna().all()
    assert res.forecast(2, paths=20).notnull().all()

"""Laws that every model must keep, and that need no reference answer.

TGNQ_DRAWS sets the number of models for each law, and TGNQ_FIRST_DRAW the first seed.
"""

import os
from dataclasses import replace

import numpy as np
import pytest

import tgnq
from tests.properties.calendars import CALENDARS
from tests.properties.models import draw
from tests.properties.outcomes import (
    Refusal,
    assert_same,
    attempt,
    by_node,
    everyone,
    exog,
    outcomes,
    with_warnings,
)

FIRST, DRAWS = int(os.environ.get("TGNQ_FIRST_DRAW", 0)), int(os.environ.get("TGNQ_DRAWS", 10))

# A warning from NumPy or pandas is no stated reason.
pytestmark = pytest.mark.filterwarnings("error", "ignore::tgnq.TGNQWarning")


def seeds(law, *awkward):
    """Give each law models of its own, and any rare ones that it must always see."""
    drawn = [10 * i + law for i in range(FIRST, FIRST + DRAWS)]
    return pytest.mark.parametrize("seed", sorted({*drawn, *awkward}))


@seeds(0)
def test_nothing_after_an_origin_changes_a_forecast_made_at_it(seed):
    case, rng = draw(seed, forecasts=True), np.random.default_rng(seed)
    origin, steps = case.n_periods - rng.integers(9, 12), 2
    periods = np.arange(case.present.shape[1])

    def changed(name, after):
        values = case.columns[name]
        return np.where(periods > after, values * rng.uniform(2, 5, values.shape), values)

    # The covariates of the periods to forecast count as known.
    known = {name: changed(name, origin + steps) for name in "xuv"}
    other = replace(
        case.with_columns(y=changed("y", origin), w=changed("w", origin), **known),
        dated={key: w.T if key[0] > origin else w for key, w in case.dated.items()},
    )

    def forecasts(one):
        plan = {"start": one.times[origin + 1], "steps": steps, "refit_every": None, "paths": 30}
        found = by_node(one, one.model().backtest(**plan, **one.fit_options).predictions)
        return np.stack([found[:, :, step, step] for step in range(steps)])

    assert_same(case, *({"forecast": attempt(forecasts, one)} for one in (case, other)))


@seeds(1)
def test_a_forecast_of_one_step_is_the_prediction_for_that_period(seed):
    case = draw(seed, forecasts=True)
    if isinstance(res := attempt(case.fit), Refusal):
        return
    end, future = exog(case)
    y, x = case.columns["y"].copy(), case.columns["x"].copy()
    y[:, end], x[:, end] = np.nan, everyone(case).columns["x"][:, end]
    present = case.present | (np.arange(y.shape[1]) == end)
    longer = replace(case.with_columns(y=y, x=x), present=present).frame(slice(end + 1))
    forecast = res.forecast(1, future[future["time"] == case.times[end]])
    predicted = res.predict(longer, rearrange=True).isel(time=[-1])
    assert_same(case, {"next": by_node(case, forecast)}, {"next": by_node(case, predicted)})
    assert forecast.indexes["time"].equals(predicted.indexes["time"]), case


@seeds(2)
def test_the_spelling_of_times_changes_nothing(seed):
    case, rng = draw(seed), np.random.default_rng(seed)
    dated = {(period, not between): w for (period, between), w in case.dated.items()}
    other = replace(case, calendar=str(rng.choice(list(CALENDARS))), dated=dated)
    assert_same((case, other.calendar), outcomes(case), outcomes(other))


@seeds(3)
def test_a_subset_equals_zero_weights(seed):
    case = draw(seed, subset=True)
    assert_same(case, outcomes(case), outcomes(replace(case, selects_by_weight=True)))


# In the first two the iid sparsity has several optima; in the third a half has almost no density.
@seeds(4, 804, 994, 1834)
def test_the_negated_response_mirrors_the_quantiles(seed):
    case = draw(seed)
    # The search draws its starts from the data, so only given groups have a mirror image.
    case = replace(case, groups=case.groups or (np.arange(len(case.names)) % 2,) * 2)
    mirror = replace(case.with_columns(y=-case.columns["y"]), taus=[1 - t for t in case.taus])

    def reflected(name, values):
        """Reverse the quantiles. The sizes are compared, since only some results change sign."""
        if isinstance(values, Refusal) or np.ndim(values) == 0 or "check" in name:
            return values
        return np.reshape(values, (len(case.taus), -1))[::-1].reshape(np.shape(values))

    ours, theirs = outcomes(case), {k: reflected(k, v) for k, v in outcomes(mirror).items()}
    searched = ("selection", "group_tests")
    signed = ("params", "fitted", "new", "first step", "backtest: backtest", "spillovers")
    for found in (ours, theirs):
        for name, values in found.items():
            if not isinstance(values, Refusal) and any(word in name for word in signed):
                found[name] = np.abs(values)
    assert_same(case, ours, theirs, ignored=("simulated", "network check", *searched))


@seeds(5, 1885)  # its effects fit some cells exactly
def test_the_names_and_order_of_nodes_change_nothing(seed):
    case, rng = draw(seed), np.random.default_rng(seed)
    names = rng.permutation(len(case.names))
    other = replace(case, names=7 * names if seed % 20 < 10 else case.names[names], row_seed=seed)
    # Paths are drawn node by node, so those differ as with another seed.
    assert_same(case, outcomes(case), outcomes(other), ignored=("simulated",))


@seeds(6)
def test_saving_and_loading_changes_nothing(seed, tmp_path):
    case = draw(seed)
    if isinstance(res := attempt(case.fit), Refusal):
        return
    res.save(tmp_path / "fit.nc")
    loaded = tgnq.load(tmp_path / "fit.nc")
    assert_same(case, outcomes(case, res), outcomes(case, loaded))
    assert loaded.summary().as_text() == res.summary().as_text()


@seeds(7)
def test_a_result_is_nan_or_refused_only_with_a_reason(seed):
    case = draw(seed)
    if isinstance(res := attempt(case.fit), Refusal):
        assert "collinear" in res or "combination" in res, case
        return
    summary = " ".join(res.summary().as_text().split())
    if res.params.isna().any():
        assert "not estimable" in summary or "absorb" in summary, case
    if (res.bse.isna() & res.params.notna()).any():
        assert "standard error" in summary.split("Notes")[-1], case
    end, future = exog(case)
    unexplained = len(case.frame(slice(end))) - sum(res._panel.dropped.values())
    assert int(res.fittedvalues[0].count()) == res.nobs == unexplained, case

    forecast, said = with_warnings(res.forecast, 2, future)
    if isinstance(forecast, Refusal):
        assert "Future periods have no effect" in forecast, case
    else:
        assert bool(forecast.isnull().any()) == ("The forecast is NaN for" in said), case
        assert not np.isinf(forecast).any(), case
    for name, value in outcomes(case, res).items():
        if not isinstance(value, Refusal) and np.ndim(value) == 0:
            assert np.isfinite(value), (name, case)

import numpy as np
import pytest

from tgnq import TGNQ, simulate
from tgnq.errors import DataError, OptionError

SAMPLE = simulate.panel(N=40, T=120)
GROUPS = {"row_groups": SAMPLE.row_groups, "col_groups": SAMPLE.col_groups}


def fit(formula, data=SAMPLE.data, **options):
    return TGNQ.from_formula(formula, data, **options).fit(2, 2, **GROUPS)


@pytest.mark.parametrize(
    "formula", [SAMPLE.formula, "y ~ lag(y) + lag(y, 2) + lag(y):x2 + net(W) + x1 + x2"]
)
def test_draws_fall_below_each_fitted_quantile_at_its_rate(formula):
    results = fit(formula)
    y = simulate.from_fit(results, SAMPLE.data)
    quantiles = results.predict(SAMPLE.data.assign(y=y), rearrange=True)
    np.testing.assert_allclose((y < quantiles).mean(["node", "time"]), results.taus, atol=0.025)
    # Draws built on the observed lags would not obey the quantiles given their own.
    levels = (y < quantiles).sum("tau")
    shocks = (SAMPLE.data["y"] - y).shift(time=1).sel(time=levels.time)
    assert abs(np.corrcoef(levels.values.ravel(), shocks.values.ravel())[0, 1]) < 0.045


def test_initial_periods_and_holes_are_kept():
    data = SAMPLE.data.copy(deep=True)
    data["y"][3, 10] = np.nan
    results = fit(SAMPLE.formula, data)
    y = simulate.from_fit(results, seed=1)
    assert np.argwhere(y.isnull().values).tolist() == [[3, 10]]
    assert np.argwhere((y == data["y"]).values[:, 1:]).tolist() == [[3, 10]]
    assert y[:, 0].equals(data["y"][:, 0])
    assert y.equals(simulate.from_fit(results, seed=1))


def test_what_is_lacking_is_named():
    with pytest.raises(DataError, match=r"lag\(y, 2\).*data="):
        simulate.from_fit(fit("y ~ lag(y, 2):x1 + net(W) + x1"))
    with pytest.raises(OptionError, match="several taus"):
        simulate.from_fit(fit(SAMPLE.formula, taus=[0.5]))
    with pytest.raises(OptionError, match="results of a fit"):
        simulate.from_fit(SAMPLE.model())

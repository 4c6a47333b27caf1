import numpy as np
import pandas as pd
import pytest

from tgnq.errors import DataError, FormulaError


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ lag(y) + net(W) + x",
        "y ~ lag(y, 2) + lag(y):x + lag(x) + lag(rain, 2) + kind",
        "log(y) ~ lag(log(y)) + I(lag(log(y)) > k) + time + size + z:x",
        "y ~ lag(y) + I(x * 2) + lag(C(rain > 0.5)) + fe(node)",
        "I(y - lag(y)) ~ lag(y - lag(y)) + net(W)",
        "y ~ 0 + net(W)",
        "y ~ 0 + lag(y, 1:2) + lag(ewm(abs(diff(y)), 3)) + ewm(x, 2) + rolling(rain, 3)",
        "y ~ 0 + lag(rolling(y, 2)) + lag(common(y)) + common(x) + lag(slag(ewm(y, 1), W))",
        "y ~ 0 + net(W, lag=1:2) + net(W, of=diff(x), stage=2) + lag(kind, 2):x",
    ],
)
def test_feeding_the_real_path_gives_the_real_regressors(build, frame, formula):
    context = {"k": 0.4, "z": pd.Series([3.0, 1, 2, 7], list("abcd"))}
    whole = build(formula, context=context)
    exog = frame.loc[frame.time >= 5, ["node", "time", "x", "rain"]]
    future = whole.head(len(whole.times) - 3).future(3, exog)
    assert list(future.times) == [5, 6, 7]
    paths = np.stack([whole.actual[:, -3:] + 1, whole.actual[:, -3:]])
    regressors = future.regressors()
    for step in range(3):
        x, senders = regressors.send(paths[:, :, step - 1]) if step else next(regressors)
        np.testing.assert_allclose(x[-1], whole.arrays.x[:, :, step - 3])
        for sent, term in zip(
            senders, whole.arrays.network_terms[: len(whole.network_terms)], strict=False
        ):
            np.testing.assert_allclose(sent[-1], term.sender[:, step - 3])
    assert not np.allclose(*np.concatenate([x, senders.transpose(1, 2, 0)], axis=2))


@pytest.mark.parametrize(
    "exog",
    [
        {"rain": [0.25, 0.75]},
        {"rain": np.tile([0.25, 0.75], (4, 1))},
        {"rain": pd.Series({9: 0.75, 8: 0.25})},
        pd.DataFrame({"rain": [0.25, 0.75]}),
        pd.DataFrame({"time": [9, 8, 7], "rain": [0.75, 0.25, 0]}),
        pd.DataFrame({"time": [8, 9], "rain": [0.25, 0.75]}).set_index("time").to_xarray(),
    ],
)
def test_forms_of_exog(build, exog):
    regressors = build("y ~ 0 + rain").future(2, exog).regressors()
    next(regressors)
    x, _ = regressors.send(np.zeros((1, 4)))
    assert (x == 0.75).all()


def test_a_lagged_covariate_needs_no_exog_for_one_step(build, wide):
    x, _ = next(build("y ~ 0 + lag(x)").future(1).regressors())
    np.testing.assert_array_equal(x[0, :, 0], wide("x")[:, -1])


def test_a_missing_last_value_gives_nan(build, frame):
    frame.loc[7, "y"] = np.nan
    x, (sender,) = next(build("y ~ lag(y) + net(W)").future(1).regressors())
    assert list(np.isnan(x[0, :, 1])) == list(np.isnan(sender[0])) == [True, False, False, False]


@pytest.mark.parametrize(
    ("exog", "message"),
    [
        (None, "future values of 'rain', from 8"),
        ({"rian": 1}, "Did you mean 'rian'"),
        ({"rain": [1, 2, 3]}, "shape"),
        ({"rain": [1, np.nan]}, "no value of 'rain'.*time 9"),
        (pd.DataFrame({"time": [8], "rain": [1]}), "no value for time 9"),
        (pd.DataFrame({"time": [8, 8, 9], "rain": 1}), "more than one row"),
        ([1, 2], "must be a DataFrame"),
    ],
)
def test_faulty_exog(build, exog, message):
    with pytest.raises(DataError, match=message):
        build("y ~ lag(y) + rain").future(2, exog)


def test_what_cannot_be_carried_forward_is_refused(build):
    with pytest.raises(FormulaError, match=r"lag\(log\(y\)\)"):
        build("log(y) ~ lag(y)").future(2)
    with pytest.raises(FormulaError, match="other rows"):
        build("y ~ I(x.groupby(time).transform('mean'))").future(1, {"x": 1})

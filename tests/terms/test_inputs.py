"""How the terms, dated networks, weights and subsets are written, and what is refused."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse

import tgnq
from tests.by_hand import CHANGES, NETWORK_TERMS, REGRESSORS, World
from tgnq.errors import DataError, FormulaError, NetworkError, OptionError, TooLargeError

WORLD, WHOLE = World(0), World(0, missing=0)
DATED = "net(D, time='year')"


def built(terms, data=None, world=WORLD, **options):
    options = {"networks": world.networks, "context": {}} | options
    data = world.frame if data is None else data
    return tgnq.TGNQ.from_formula(f"y ~ {terms}", data, **options).panel


@pytest.mark.parametrize("engine", ["formulaic", "patsy"])
@pytest.mark.parametrize("lags", ["1:3", "[1, 2, 3]", "(1, 2, 3)", "range(1, 4)", "1:p", "k=ks"])
def test_lists_of_lags_make_a_term_each(lags, engine):
    options = {"context": {"p": 3, "ks": np.arange(1, 4)}, "formula_engine": engine}
    panel = built(f"0 + abs(lag(y, {lags})):z + net(W, lag=1:2, stage=[1, 2])", **options)
    written = [f"abs(lag(y, {'k=' * ('=' in lags)}{k})):z" for k in (1, 2, 3)]
    networks = [f"net(W, lag={k}, stage={stage})" for k in (1, 2) for stage in (1, 2)]
    assert list(panel)[1:-1] == written + networks


def test_a_colon_elsewhere_keeps_its_meaning():
    context = {"table": np.arange(24.0).reshape(2, 3, 4)}
    panel = built("0 + I(x * table[0, 1:3, 1].sum()) + lag(x):z", context=context)
    np.testing.assert_allclose(panel[list(panel)[1]][0, -1], WORLD.x[0, -1] * (5 + 9))


@pytest.mark.parametrize("term", [*sorted(set(REGRESSORS) - {"common(y)", "z"}), *NETWORK_TERMS])
def test_no_term_reads_the_future(term):
    frame = WORLD.frame
    changed = frame.assign(y=frame.y + (frame.time >= 15), x=frame.x + (frame.time > 15))
    one, other = (built(f"0 + {term}", data).drop_vars("y") for data in (frame, changed))
    xr.testing.assert_allclose(one.sel(time=slice(15)), other.sel(time=slice(15)))
    assert not one.equals(other)


def test_an_absent_period_is_a_gap_like_a_missing_value():
    frame, terms = WHOLE.frame, "0 + ewm(x, 2) + rolling(x, 3) + diff(x, 2)"
    absent = built(terms, frame[frame.time != 9])
    xr.testing.assert_allclose(
        absent,
        built(
            terms, frame.assign(x=frame.x.mask(frame.time == 9), y=frame.y.mask(frame.time == 9))
        ),
    )
    assert absent.time[~absent.used[0]].values.tolist() == [9, 10, 11]


def test_the_users_own_names_keep_their_meaning(tmp_path):
    frame = WHOLE.frame.assign(common=lambda d: d.x**2, diff=lambda d: d.z)
    context = {"rolling": np.cos, "ewm": 3.0}
    formula = "y ~ 0 + common + diff + diff(common) + rolling(x) + ewm(x, ewm)"
    model = tgnq.TGNQ.from_formula(formula, frame, context=context, taus=0.5)
    np.testing.assert_allclose(model.panel["diff(common)"], np.diff(WHOLE.x**2))
    np.testing.assert_allclose(model.panel["rolling(x)"], np.cos(WHOLE.x[:, 1:]))
    model.fit(1).save(tmp_path / "fit.nc")
    loaded = tgnq.load(tmp_path / "fit.nc")
    xr.testing.assert_allclose(loaded.predict(frame), loaded.predict())


@pytest.mark.parametrize(
    "term",
    [
        "back(x)",
        "x.shift()",
        "np.cumsum(x)",
        "I(x.rolling(2).mean())",
        "I(x.values[::-1])",
        "lag(back(y))",
    ],
)
def test_whatever_would_read_another_nodes_rows_is_refused(term):
    with pytest.raises(FormulaError, match="from one node into the next"):
        built(term, context={"back": lambda values: np.r_[np.nan, values[:-1]]})


@pytest.mark.parametrize(
    ("terms", "error", "message"),
    [
        ("ewm(y, 3)", FormulaError, r"lag\(y\)"),
        ("diff(y)", FormulaError, r"lag\(y\)"),
        ("slag(y, W)", FormulaError, r"lag\(y\)"),
        ("lag(y, 0:1)", FormulaError, r"lag\(y\)"),
        ("net(W, lag=0)", FormulaError, r"lag\(y\)"),
        ("I(y - common(y))", FormulaError, r"lag\(y\)"),
        ("lag(y, 1:100000)", TooLargeError, "2,000 terms"),
        ("net(W, lag=1:100, stage=1:100)", TooLargeError, "2,000 terms"),
        ("bs(x, df=1000000)", TooLargeError, "5,000 regressors"),
        ("poly(x, 1000000)", TooLargeError, "5,000 regressors"),
        ("lag(y, [])", FormulaError, "empty"),
        ("lag(x, -1)", FormulaError, "whole number of at least 0"),
        ("rolling(x)", FormulaError, r"Write rolling\(x, window\)"),
        ("rolling(x, 2.5)", FormulaError, "window must be a whole number"),
        ("ewm(x, span=3)", FormulaError, r"Write ewm\(x, halflife\)"),
        ("ewm(x, 0)", FormulaError, "half-life must be a positive"),
        ("diff(C(x > 0))", FormulaError, "needs numbers"),
        ("net(W, of=C(x > 0))", FormulaError, "one numeric variable"),
        ("net(W, order=2)", FormulaError, "takes lag= and of="),
        ("slag(x, W, V)", FormulaError, r"slag\(x, W\)"),
        ("slag(x, U)", NetworkError, "no network named 'U'"),
        ("net(W, stage=12)", NetworkError, "exactly 12 edges apart"),
        ("net(W) + net(W, lag=1)", FormulaError, r"'net\(W\)', 'net\(W, lag=1\)' are collinear"),
        ("net(W) + lag(slag(y, W))", FormulaError, "collinear"),
        ("net(D, time='yaer')", NetworkError, "Did you mean 'year'"),
        ("net(W, time='year')", NetworkError, "must name a column"),
        ("lag(y) + fe(x)", FormulaError, r"fe\(node\) \+ fe\(time\)"),
    ],
)
def test_mistakes_are_named(terms, error, message):
    with pytest.raises(error, match=message):
        built(terms)


def test_every_form_of_a_dated_network_gives_the_same_term():
    expected, nodes = built(DATED), np.arange(WORLD.N)
    array = xr.DataArray(
        [*WORLD.D.values()], {"year": list(CHANGES), "node": nodes, "target": nodes}
    )
    forms = [
        WORLD.networks["D"].sample(frac=1, random_state=0),
        array.transpose("node", "year", "target").isel(year=[2, 0, 1]),
        {date: sparse.csr_array(matrix) for date, matrix in reversed(WORLD.D.items())},
    ]
    for form in forms:
        xr.testing.assert_allclose(built(DATED, networks={"D": form}), expected)
    dataset = WORLD.frame.set_index(["node", "time"]).to_xarray().assign(D=array)
    xr.testing.assert_allclose(
        built(DATED, dataset.transpose("target", ...), networks={}), expected
    )


@pytest.mark.parametrize(
    ("times", "dates"),
    [
        (
            pd.date_range("2020-01-31", periods=22, freq="ME"),
            ["2020-01-15", "2020-06-01", "2020-12-31"],
        ),
        (
            pd.period_range("2020-01", periods=22, freq="M"),
            ["2019-03-01", "2020-06-30", "2020-12-01"],
        ),
        (pd.period_range("2000", periods=22, freq="Y"), [2000, 2005, 2011]),
        (pd.Index(range(2000, 2022)), pd.to_datetime(["2000-07-01", "2005-01-01", "2011-12-31"])),
        (
            pd.CategoricalIndex(
                list("vutsrqponmlkjihgfedcba"), list("vutsrqponmlkjihgfedcba"), True
            ),
            ["v", "q", "k"],
        ),
    ],
)
def test_dates_are_set_beside_any_kind_of_time(times, dates):
    frame, edges = WORLD.frame, WORLD.networks["D"]
    frame["time"], edges["year"] = (
        times[frame.time],
        edges.year.map(dict(zip(CHANGES, dates, strict=True))),
    )
    found = built(DATED, frame, networks={"D": edges})
    np.testing.assert_allclose(found[DATED], built(DATED)[DATED])


@pytest.mark.parametrize("term", [DATED, "lag(slag(x, D, time='year'))"])
def test_a_network_that_starts_too_late(term):
    late = {"D": WORLD.networks["D"].query("year > 0")}
    with pytest.raises(NetworkError, match="first date is 5, but time 1 needs the edges of 0"):
        built(term, networks=late)
    later = built(term, networks=late, subset="time > 5")
    xr.testing.assert_allclose(later, built(term).sel(time=slice(6, None)))


def test_without_time_an_edge_list_is_one_network_and_faults_warn_once():
    with pytest.warns(tgnq.TGNQWarning, match="repeated edges"):
        built("net(D)")
    loops = {"D": {date: matrix + np.eye(WORLD.N) for date, matrix in WORLD.D.items()}}
    with pytest.warns(tgnq.TGNQWarning, match="self-loops") as caught:
        xr.testing.assert_allclose(built(DATED, networks=loops), built(DATED))
    assert len(caught) == 1


@pytest.mark.parametrize(
    "subset",
    [
        "time >= 4 and x > 0",
        "time >= 4 & x > 0",
        "not (time < 4 or x <= 0)",
        "0 < x < 99 and time not in [0, 1, 2, 3]",
        "`is chosen`",
        "is chosen",
        (WHOLE.frame.time >= 4) & (WHOLE.frame.x > 0),
        (np.arange(22) >= 4) & (WHOLE.x > 0),
    ],
)
def test_a_subset_picks_rows_while_lags_read_them_all(subset):
    frame = WHOLE.frame.assign(**{"is chosen": lambda d: (d.time >= 4) & (d.x > 0)})
    panel = built("lag(y, 2)", frame, subset=subset)
    expected = np.where(WHOLE.x[:, 4:] > 0, WHOLE.y[:, 2:-2], np.nan)
    np.testing.assert_array_equal(panel["lag(y, 2)"], expected)


def test_a_zero_weight_leaves_the_row_out():
    zeroed = WORLD.at_groups(["lag(y)", "net(W)"], weights="w * (x > 0)", subset="x == x")
    chosen = WORLD.at_groups(["lag(y)", "net(W)"], weights=WORLD.frame.w, subset="x > 0")
    np.testing.assert_allclose(zeroed.params, chosen.params, atol=1e-9)
    assert zeroed.nobs == chosen.nobs
    assert zeroed._panel.dropped["zero weight"] > 100


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"weights": "z"}, DataError, "weights are negative in .* first at node 0"),
        ({"weights": "abs(x)"}, DataError, "weights are missing"),
        ({"weights": "ww"}, FormulaError, "Did you mean 'w'"),
        ({"weights": "C(node)"}, OptionError, "one number"),
        ({"weights": [1, 2, 3]}, DataError, "lines up"),
        ({"subset": "w"}, OptionError, "true or false"),
        ({"subset": "time >"}, FormulaError, "Cannot read subset"),
        ({"subset": "time > @first"}, FormulaError, "without @"),
        ({"subset": "time > 99"}, DataError, "outside the subset"),
    ],
)
def test_faulty_weights_and_subsets(options, error, message):
    with pytest.raises(error, match=message):
        built("lag(y)", **options)


def test_a_solver_without_fixed_effects_is_refused_before_the_search():
    with pytest.raises(OptionError, match="statsmodels"):
        WORLD.model(["lag(y)", "fe(time)"]).fit(2, solver="statsmodels")

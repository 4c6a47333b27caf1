import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tgnq.errors import FormulaError, NetworkError, TGNQError, TooLargeError
from tgnq.formula.filters import response_filters

both_engines = pytest.mark.parametrize("engine", ["formulaic", "patsy"])


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ lag(y) + net(W) + x + kind",
        "y ~ 0 + x + C(kind) + net(W)",
        "y ~ x * kind + I(rain**2) - 1",
        "y ~ x:kind + lag(y):rain",
        "y ~ (x + rain + size)**2",
        "y ~ bs(x, df=4):rain + cr(rain, df=3, constraints='center') + scale(size)",
        "np.log(y) ~ lag(np.log(y)) + poly(x, 2) + I(x > 1.5) + C(time)",
        "y ~ lag(y) + C(kind, Treatment('v')) + Q('x')",
        "y ~ lag(y) + C(rain > 0.5) + fe(node)",
        "y ~ 0 + net(W)",
        "y ~ 1",
    ],
)
def test_the_engines_agree(build, assert_same, formula):
    assert_same(build(formula), build(formula, formula_engine="patsy"))


def test_terms_are_named_as_written(build):
    panel = build("y ~ x:rain + net(W, normalize=False) + lag(y) + kind")
    assert panel.terms == ("Intercept", "lag(y)", "kind[T.v]", "kind[T.w]", "x:rain")
    assert panel.network_terms == ("net(W, normalize=False)",)


def test_awkward_column_names(build, frame, wide):
    data = frame.rename(columns={"y": "my y", "x": "x.1", "rain": "lambda", "size": "C"})
    panel = build("`my y` ~ 0 + lag(`my y`) + `x.1` + `lambda` + C + C(kind):`x.1`", data)
    assert panel.terms[:4] == ("lag(`my y`)", "x.1", "lambda", "C")
    assert response_filters(panel).covariates[0, 0] == pytest.approx(1)
    np.testing.assert_array_equal(panel.arrays.x[:, 2], wide("rain")[:, 1:])


@both_engines
@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ y + net(W)", r"both sides.*lag\(y\)"),
        ("y ~ I(y**2)", "both sides"),
        ("log(y) ~ y", "both sides"),
        ("y ~ lag(y) + rian", "'rian'.*Did you mean 'rain'"),
        ("yy ~ x", "Did you mean 'y'"),
        ("y ~ lags(y)", "Did you mean 'lag'"),
        ("y ~ factor(kind)", r"C\(\)"),
        ("y ~ offset(x)", r"offset\(\) is not supported.*as a regressor"),
        ("y ~ sign", "uses 'sign', which is n.* in the data"),
        ("lag(y) + x", "needs a response"),
        ("~ x", "one response"),
        ("y + x ~ rain", "one response"),
        ("y ~ x ~ rain", "~"),
        ("y ~ .", "List the terms"),
        ("y ~ I(kind in ['u'])", "isin"),
        ("y ~ 0", "no regressors"),
        ("y ~ fe(node)", "no regressors"),
        ("y ~ x**2", r"I\(x\*\*2\)"),
        ("y ~ I(x^2)", r"\*\* instead"),
        ("y ~ net(W):x", "term of its own"),
        ("y ~ I(2 * net(W))", "term of its own"),
        ("y ~ net(W, x)", "lagged response"),
        ("y ~ net(W, normalise=False)", "normalize=False"),
        ("y ~ x + fe(kind)", r"fe\(node\)"),
        ("y ~ lag(y, -1)", "at least 0"),
        ("y ~ lag(y, 1.5)", "whole number"),
        ("y ~ x.shift(1)", r"Use lag\(\)"),
        ("y ~ np.cumsum(x)", r"Use lag\(\)"),
        ("kind ~ x", "numeric"),
        ("y ~ x.mean()", "not a variable"),
        ("y ~ (x", "Cannot read"),
        (None, "must be text"),
    ],
)
def test_mistakes_are_explained(build, engine, formula, message):
    with pytest.raises(FormulaError, match=message):
        build(formula, formula_engine=engine)


def test_an_unknown_network_is_explained(build):
    with pytest.raises(NetworkError, match="Did you mean 'W'"):
        build("y ~ net(w)")


@both_engines
@pytest.mark.parametrize(
    "formula",
    [
        "y ~ " + "x + " * 3000 + "x",
        "y ~ " + "I(" * 31 + "x" + ")" * 31,
        "y ~ " + "*".join(f"x{k}" for k in range(40)),
        "y ~ (x + rain + size)**99",
        "y ~ I(" + "x+" * 4000 + "x)",
    ],
    ids=["length", "nesting", "product", "power", "expression"],
)
def test_limits(build, engine, formula):
    with pytest.raises(TooLargeError):
        build(formula, formula_engine=engine)


PIECES = ["y", "x", "kind", "W", "node", "time", "0", "1", "2", "1.5", "'u'", "None", "np", "k=1"]
PIECES += [
    f"{name}(" for name in ("lag", "net", "fe", "C", "I", "Q", "bs", "center", "log", "poly")
]
PIECES += [*"~+-*/:^|%.,()[]{}`'\"=<> \\\n\0#", "**", ")", ")", " + ", " in "]
ATOMS = st.sampled_from(
    ["y", "x", "kind", "node", "time", "W", "0", "2", "'u'", "[]", "None", "1j"]
)
SHAPES = ["lag({})", "lag({}, {})", "C({})", "C({}, {})", "C({}, levels={})", "I({} / {})", "Q({})"]
SHAPES += ["I({} > {})", "center({})", "bs({}, df={})", "log({})", "net({})", "{}:{}", "{} + {}"]
SHAPES += ["I({}[{}])", "I({}.T)", "I(({}, {}))", "where({}, {}, 0)", "poly({}, {})", "I(-{})"]
EXPRESSIONS = st.recursive(
    ATOMS, lambda inner: st.builds(str.format, st.sampled_from(SHAPES), inner, inner), max_leaves=5
)
FORMULAS = st.one_of(
    st.text(max_size=20),
    st.text(max_size=10).map("y ~ {}".format),
    st.lists(st.sampled_from(PIECES), max_size=10).map(lambda pieces: "y ~ " + "".join(pieces)),
    EXPRESSIONS.map("y ~ {}".format),
    EXPRESSIONS.map("{} ~ lag(x) + net(W)".format),
)


@both_engines
@settings(max_examples=250)
@given(formula=FORMULAS)
def test_any_text_gives_a_finite_panel_or_our_error(build, engine, formula):
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(TGNQError):
        arrays = build(formula, formula_engine=engine).arrays
        assert np.isfinite(arrays.x).all()
        assert np.isfinite(arrays.y).all()

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tgnq.core.layout import Layout
from tgnq.errors import OptionError
from tgnq.inference.constraints import parse_constraints

TERMS = ["lag(y)", "x", "x1", "C(city)[T.a, b]", "I(x - 1)", "e"]
B = np.random.default_rng(0).normal(size=(2, 3, 8))


def gaps(constraints):
    R, r = parse_constraints(constraints, [0.1, 0.5], 3, Layout(2, 1, 6), ["net(W)"], TERMS)
    return R @ B.ravel() - r


@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        ("lag(y)[g=2, tau=0.5] = 0.25", B[1, 1, 2] - 0.25),
        ("net(W)[row_group=3, col_group=2, tau=.1] == 1e-3", B[0, 2, 1] - 1e-3),
        ("2 * (x[g=1] - x1[g=3]) = e[g=1] / 4", 2 * (B[:, 0, 3] - B[:, 2, 4]) - B[:, 0, 7] / 4),
        ("C(city)[T.a, b][tau=0.1] = I(x - 1)[tau=0.5]", B[0, :, 5] - B[1, :, 6]),
        ("net(W)[1] = net(W)[2]", B[..., 0] - B[..., 1]),
        ("net(W) + lag(y) = 1", B[..., :2] + B[..., 2:3] - 1),
        ("x", B[..., 3]),
        ("x[g=1][tau=0.1] = x[g=2, tau=0.1] = 1", [B[0, 0, 3] - B[0, 1, 3], B[0, 1, 3] - 1]),
        (["x[g=1] = 0, e[g=1] = 0", "x1[g=1] = 0"], B[:, 0, [3, 7, 4]].T),
    ],
)
def test_text_means_what_it_says(constraints, expected):
    np.testing.assert_allclose(gaps(constraints), np.ravel(expected))


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ("lag(Y) = 0", r"Did you mean 'lag\(y\)'"),
        ("x12 = 0", "Cannot read 'x12'"),
        ("x[g=0] = 0", "g must be one of 1, 2, 3"),
        ("x[tau=0.9] = 0", "tau must be one of 0.1, 0.5"),
        ("x[1] = 0", "network term only"),
        ("x * x1 = 0", "not a linear equation"),
        ("x > 0", "Cannot read '>'"),
        ("x / 0 = 1", "not finite"),
        ("1 = 1", "names no coefficient"),
        ("", "No constraint"),
        (np.eye(2), "must be text"),
    ],
)
def test_mistakes_are_named(constraints, message):
    with pytest.raises(OptionError, match=message):
        gaps(constraints)


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*"xe()[]=+-*/,. 10", "net(W)", "g=", "tau="]), max_size=8))
def test_any_text_gives_finite_restrictions_or_our_error(pieces):
    with contextlib.suppress(OptionError):
        assert np.isfinite(gaps("".join(pieces))).all()

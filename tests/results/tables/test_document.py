import pytest
from hypothesis import given
from hypothesis import strategies as st

from tgnq.results.reports.tables.document import Digits, runs, stars


@given(st.floats(1e-30, 1e30))
def test_a_number_keeps_two_digits_in_little_room(value):
    text = Digits.fitting([value])(value)
    assert float(text) == pytest.approx(value, rel=0.05, abs=0)
    assert len(text) <= 8


def test_there_is_no_negative_zero():
    assert Digits(3)(-1e-9) == "0.000"


def test_stars():
    assert [stars(p) for p in (0.2, 0.07, 0.02, 0.001, float("nan"))] == ["", "*", "**", "***", ""]


@given(st.integers(1, 60), st.integers(1, 9))
def test_runs_cover_the_range(length, most):
    parts = [range(length)[part] for part in runs(length, most)]
    assert [i for part in parts for i in part] == list(range(length))
    assert max(map(len, parts)) <= most

from typing import NamedTuple

import numba
import numpy as np
import pytest

from tgnq._util import jit
from tgnq._util.records import by_reference


@by_reference
class Scaling(NamedTuple):
    values: np.ndarray
    factor: float
    shift: np.ndarray | None


@jit.helper
def shifted(value, shift):
    if shift is None:
        return value
    return value + shift[0]


@jit.helper
def scale_one(record, i):
    record.values[i] = shifted(record.values[i] * record.factor, record.shift)


@numba.njit(**jit._OPTIONS)
def scale(record):
    for i in range(len(record.values)):
        scale_one(record, i)


def test_helpers_read_each_field_and_write_to_the_callers_arrays():
    plain, single = np.arange(3.0), np.arange(3, dtype=np.float32)
    scale(Scaling(plain, 2.0, None))
    scale(Scaling(single, 3.0, np.ones(1)))
    assert plain.tolist() == [0, 2, 4]
    assert single.tolist() == [1, 4, 7]


def test_a_function_that_counts_references_is_refused():
    with pytest.raises(TypeError, match="only a `kernel`"):
        numba.njit(lambda record: record.factor)(Scaling(np.ones(1), 2.0, None))

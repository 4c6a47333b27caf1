import pickle

import numpy as np
import pytest

from tgnq.core.permuted import permuted

VALUES = np.arange(24.0).reshape(4, 2, 3)
ORDER = np.array([2, 0, 3, 1])


@pytest.mark.parametrize(
    "read",
    [
        lambda a: a[np.array([3, 3, 0])],
        lambda a: a[np.array([True, False, True, False])],
        lambda a: a[np.eye(4, 2, dtype=bool)],
        lambda a: a[1:, None, 0],
        lambda a: 1 + a * a[0] ** 2,
        lambda a: np.hstack([a, a]),
        lambda a: a.swapaxes(0, 1).sum(axis=2),
        lambda a: np.asarray(a, np.float32),
        lambda a: pickle.loads(pickle.dumps(a))[2],
    ],
)
def test_it_reads_as_the_reordered_copy_would(read):
    np.testing.assert_array_equal(read(permuted(VALUES, ORDER)), read(VALUES[ORDER]), strict=True)


def test_it_cannot_be_written_to():
    with pytest.raises(TypeError):
        permuted(VALUES, ORDER)[0] = 1

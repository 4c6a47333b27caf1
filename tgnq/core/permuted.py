"""An array with its rows in another order, which takes no memory until it is read."""

from typing import Any, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from tgnq._util.typing import Floats, Ints


def permuted(values: Floats, order: Ints) -> Floats:
    """Return ``values[order]`` for reading only.

    A search reads the reordered panel rarely, so it need not hold a second copy throughout.
    """
    return cast(Floats, _Permuted(values, order))


class _Permuted(NDArrayOperatorsMixin):
    def __init__(self, values: Floats, order: Ints) -> None:
        self._values, self._order = values, order
        self.shape, self.size, self.ndim = values.shape, values.size, values.ndim

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.asarray(self._values[self._order], dtype)

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **options: Any) -> Any:
        gathered = (np.asarray(v) if isinstance(v, _Permuted) else v for v in inputs)
        return getattr(ufunc, method)(*gathered, **options)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, np.ndarray) and key.ndim == 1:
            return self._values[self._order[key]]
        return np.asarray(self)[key]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

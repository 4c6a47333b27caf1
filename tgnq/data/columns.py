"""One variable of the data, laid out by node and time."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from tgnq._util.typing import Bools
from tgnq.data.labels import as_index, natural_order
from tgnq.data.spellings import split_flag

_NUMERIC = ("integer", "floating", "mixed-integer-float", "decimal", "empty")
_EXACT_INTEGERS = 2**53


@dataclass(frozen=True, eq=False)
class Column:
    """Floats with NaN where missing, or codes into ``levels`` with -1 where missing.

    Either axis of ``values`` has length one when the variable does not vary along it.
    """

    values: Any
    levels: pd.Index | None = None
    ordered: bool = False
    stray: str | None = None  # a value that makes text out of what looks like numbers

    @classmethod
    def of(cls, values: Any, shape: tuple[int, ...]) -> Self:
        """Read a flat array or Series."""
        if isinstance(values.dtype, pd.CategoricalDtype):
            given = pd.Categorical(values)
            codes = given.codes.astype(np.int32).reshape(shape)
            return cls(codes, as_index(given.categories), bool(given.ordered))
        if _holds_numbers(values):
            numbers = pd.Series(values, copy=False).to_numpy(np.float64, na_value=np.nan)
            return cls(numbers.reshape(shape))
        codes, distinct = pd.factorize(values)
        levels = as_index(distinct)
        order = natural_order(levels)
        ranks = np.append(np.argsort(order), -1).astype(np.int32)
        return cls(ranks[codes].reshape(shape), levels[order], stray=_stray_word(levels, codes))

    @property
    def blank(self) -> float:
        return np.nan if self.levels is None else -1

    @property
    def missing(self) -> Bools:
        return np.asarray(np.isnan(self.values) if self.levels is None else self.values < 0)

    def holding(self, values: Any) -> Self:
        return replace(self, values=values)

    def take(self, places: Any, axis: int) -> Self:
        """Pick along an axis; place -1 gives a missing value."""
        taken = np.take(self.values, places, axis=axis)
        np.moveaxis(taken, axis, 0)[places < 0] = self.blank
        return self.holding(taken)

    def by_node(self) -> Self | None:
        """Return the variable with one value per node, if it never changes over time."""
        highest = np.fmax.reduce(self.values, axis=1, keepdims=True)
        steady = ((self.values == highest) | self.missing).all()
        return self.holding(highest) if steady else None

    def series(self, shape: tuple[int, int]) -> pd.Series:
        """Return the cells node by node, in the type that a formula expects to see."""
        flat = np.broadcast_to(self.values, shape).ravel()
        if self.levels is None:
            return pd.Series(flat, copy=False)
        if self.levels.dtype.kind == "b":
            return pd.Series(np.append(self.levels.to_numpy(), False)[flat], copy=False)
        if self.levels.dtype.kind in "Mm" or isinstance(self.levels, pd.PeriodIndex):
            return pd.Series(self.levels.array.take(flat, allow_fill=True))
        return pd.Series(pd.Categorical.from_codes(flat, self.levels, self.ordered))


def _holds_numbers(values: Any) -> bool:
    if values.dtype.kind in "iu":
        # Ids too long for a float stay labels.
        return values.dtype.itemsize < 8 or not (abs(values) > _EXACT_INTEGERS).any()
    return values.dtype.kind == "f" or (
        values.dtype.kind == "O" and pd.api.types.infer_dtype(values) in _NUMERIC
    )


def _stray_word(levels: pd.Index, codes: Any) -> str | None:
    if levels.dtype.kind != "O" or isinstance(levels, pd.PeriodIndex | pd.IntervalIndex):
        return None
    text = pd.Series([str(level).replace(",", ".") for level in levels], dtype=object)
    numbers = pd.to_numeric(text, errors="coerce").to_numpy(np.float64)
    is_number = np.isfinite(numbers)
    flagged = np.array([bool((split_flag(level) or [""])[0]) for level in text], dtype=bool)
    if flagged.any() and (is_number | flagged)[codes[codes >= 0]].mean() > 0.5:
        return str(levels[np.argmax(flagged)])
    if not is_number.any():
        return None
    if is_number.all():
        fractional = numbers % 1 != 0
        return str(levels[np.argmax(fractional)]) if fractional.any() else None
    mostly_numbers = is_number[codes[codes >= 0]].mean() > 0.5
    return str(levels[np.argmin(is_number)]) if mostly_numbers else None

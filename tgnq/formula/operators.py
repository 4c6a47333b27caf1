"""The operators that know about nodes and time. None crosses a node's border or reads ahead."""

from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tgnq._util.typing import Floats
from tgnq.data.axis import TimeAxis
from tgnq.errors import FormulaError
from tgnq.formula.networks import Network, NetworkRef, whole_setting
from tgnq.formula.values import Read, Value

# How each is written, and the names that its one setting may have.
OPERATORS = {
    "lag": ("lag(x, k)", ("k", "n", "offset", "periods")),
    "diff": ("diff(x, k)", ("k", "lag", "periods")),
    "rolling": ("rolling(x, window)", ("window", "k", "n")),
    "ewm": ("ewm(x, halflife)", ("halflife",)),
    "common": ("common(x) or common(x, by=sector)", ()),
    "slag": ("slag(x, W)", ()),
}


@dataclass
class Carry:
    """What each operator in time needs of earlier periods, by its text.

    A forecast evaluates two periods at a time: the one just drawn, and the next. So ``after``
    stops short of the last period, with which the next evaluation starts.
    """

    before: dict[str, Value] = field(default_factory=dict)
    after: dict[str, Value] = field(default_factory=dict)


@dataclass
class Operators:
    """Acts on ``copies`` panels side by side, such as simulated paths."""

    axis: TimeAxis
    copies: int = 1
    carry: Carry | None = None

    @property
    def _length(self) -> int:
        return len(self.axis.times)

    def apply(self, name: str, text: str, value: Value, settings: dict[str, Any]) -> Value:
        """Apply any operator but slag(); a setting without a name has the empty one."""
        usage, names = OPERATORS[name]
        is_lacking = name in ("rolling", "ewm") and not settings
        if len(settings) > bool(names) or not settings.keys() <= {"", *names} or is_lacking:
            raise FormulaError(f"Write {usage}; got {text}.")
        return getattr(self, name)(text, value, *settings.values())

    def lag(self, text: str, value: Value, steps: Any = 1) -> Value:
        steps = whole_setting(steps, "the lag", text, 0)
        whole, cells = self._with_past(text, value, steps)
        places = np.arange(cells.shape[1])[-self._length :] - min(steps, cells.shape[1])
        shifted = whole.take(cells[:, np.maximum(places, 0)])
        missing = shifted.missing | np.tile(places < 0, len(cells))
        if shifted.data.ndim == 2 or shifted.data.dtype != bool:
            shifted = replace(shifted, data=shifted.data.mask(pd.Series(missing), axis=0))
        return replace(shifted, missing=missing, reads=value.reads_at(steps))

    def diff(self, text: str, value: Value, steps: Any = 1) -> Value:
        earlier = self.lag(text, value, whole_setting(steps, "the lag", text, 1))
        change = self._numbers(value, text) - self._numbers(earlier, text)
        return _like(value, change, value.reads | earlier.reads)

    def rolling(self, text: str, value: Value, window: Any) -> Value:
        """The mean of this period and those before it; missing unless all are there."""
        window = whole_setting(window, "the window", text, 1)
        whole, cells = self._with_past(text, value, window - 1)
        numbers = self._numbers(whole, text, cells.shape[1])
        means = np.full(numbers.shape, np.nan)
        if window <= cells.shape[1]:
            runs = np.lib.stride_tricks.sliding_window_view(numbers, window, axis=1)
            means[:, window - 1 :] = runs.mean(axis=-1)
        return _like(value, means[:, -self._length :], value.reads_at(0, window - 1))

    def ewm(self, text: str, value: Value, halflife: Any) -> Value:
        """The mean of all values so far, whose weights halve with time, across gaps too."""
        if (
            isinstance(halflife, bool)
            or not isinstance(halflife, Real)
            or not 0 < float(halflife) < np.inf
        ):
            raise FormulaError(f"In {text}, the half-life must be a positive number of periods.")
        numbers, decay = self._numbers(value, text), 0.5 ** (1 / float(halflife))
        past = self.carry.before.get(text) if self.carry else None
        state = np.zeros((len(numbers), 2 * numbers.shape[2])) if past is None else past.data
        mean, weight = np.hsplit(np.array(state), 2)
        for t, now in enumerate(numbers.swapaxes(0, 1)):
            if self.carry and t == self._length - 1:
                state = pd.DataFrame(np.hstack([mean, weight]))
                self.carry.after[text] = Value(state, np.zeros(len(state), bool))
            known = ~np.isnan(now)
            # The floor keeps the mean through a gap of thousands of half-lives.
            weight = np.maximum(decay * weight, np.minimum(weight, 1e-200)) + known
            mean = mean + np.divide(now - mean, weight, out=np.zeros(now.shape), where=known)
            now[:] = np.where(weight > 0, mean, np.nan)
        return _like(value, numbers, value.reads)

    def common(self, text: str, value: Value, by: Value | None = None) -> Value:
        """The mean over the nodes observed in the period; with ``by``, those of the same label."""
        numbers = self._numbers(value, text)
        by_copy = numbers.reshape(self.copies, -1, *numbers.shape[1:])
        if by is None:
            by_copy[:] = (np.nansum(by_copy, axis=1) / (~np.isnan(by_copy)).sum(axis=1))[:, None]
        else:
            labels = np.where(by.missing, np.nan, pd.factorize(by.data)[0])  # type: ignore[arg-type]
            copy, _, period = np.indices(by_copy.shape[:3]).reshape(3, -1)
            table = pd.DataFrame(numbers.reshape(len(labels), -1))
            by_copy = table.groupby([copy, period, labels]).transform("mean").to_numpy()
        reads = (
            read._replace(how="common") if read.how == "plain" else read for read in value.reads
        )
        return _like(value, by_copy, frozenset(reads) | (by.reads if by else frozenset()))

    def slag(self, text: str, value: Value, ref: NetworkRef, network: Network) -> Value:
        numbers, in_force = self._numbers(value, text), network.in_force(self.axis)
        # With time first, each date of the network is one run of columns.
        by_node = numbers.reshape(self.copies, -1, *numbers.shape[1:]).transpose(1, 2, 0, 3)
        in_force = in_force.repeat(by_node[0, 0].size)
        means = network.term(by_node.reshape(len(by_node), -1), in_force).received()
        means = np.where(in_force >= 0, means, np.nan).reshape(by_node.shape).transpose(2, 0, 1, 3)
        return _like(value, means, value.reads | {Read(ref, 0, "network")})

    def _with_past(self, text: str, value: Value, reach: int) -> tuple[Value, np.ndarray]:
        """Return the value joined to what is carried, and its cells by row and period."""
        cells = np.arange(len(value.data)).reshape(-1, self._length)
        if self.carry is None:
            return value, cells
        past = self.carry.before.get(text)
        if past is not None and len(past.data):
            cells = np.hstack(
                [cells.size + np.arange(len(past.data)).reshape(len(cells), -1), cells]
            )
            data = pd.concat([value.data, past.data], ignore_index=True)
            value = replace(value, data=data, missing=np.r_[value.missing, past.missing])
        self.carry.after[text] = value.take(cells[:, max(cells.shape[1] - 1 - reach, 0) : -1])
        return (
            (value.take(cells), np.arange(cells.size).reshape(cells.shape))
            if past
            else (value, cells)
        )

    def _numbers(self, value: Value, text: str, n_periods: int | None = None) -> Floats:
        """Return a (rows, periods, columns) copy, with NaN where missing."""
        if value.coding is not None or any(
            t.kind not in "biuf" for t in np.ravel(value.data.dtypes)
        ):
            raise FormulaError(f"{text} needs numbers, not categories or dates.")
        numbers = np.array(value.data, dtype=float, order="C").reshape(len(value.data), -1)
        numbers[value.missing] = np.nan
        return numbers.reshape(-1, n_periods or self._length, numbers.shape[1])


def _like(value: Value, numbers: Floats, reads: frozenset[Read]) -> Value:
    flat = numbers.reshape(-1, numbers.shape[-1])
    data = (
        pd.Series(flat[:, 0])
        if value.data.ndim == 1
        else pd.DataFrame(flat, None, value.data.columns)
    )
    return Value(data, np.asarray(np.isnan(flat).any(axis=1)), reads)

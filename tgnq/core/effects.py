"""Fixed effects: intercepts by node and by period, which the row groups share."""

from dataclasses import dataclass, replace
from typing import Any, Self

from tgnq._util.typing import Floats, Ints


@dataclass(frozen=True)
class FixedEffects:
    """Which intercepts a model has."""

    nodes: bool = False
    periods: bool = False

    def __bool__(self) -> bool:
        return self.nodes or self.periods


@dataclass(frozen=True, eq=False)
class Effects:
    """Their values at each quantile; None for those that the model lacks."""

    nodes: Floats | None = None  # (K, N)
    periods: Floats | None = None  # (K, T)

    def add_to(self, values: Floats, factor: Any = 1.0) -> Floats:
        """Add ``factor`` times the intercepts to (K, N, T) values in place, and return them."""
        if self.nodes is not None:
            values += self.nodes[:, :, None] * factor
        if self.periods is not None:
            values += self.periods[:, None, :] * factor
        return values

    def at(self, nodes: Ints, periods: Ints) -> Floats | float:
        """Return the (K, n) intercepts of n cells."""
        pairs = (self.nodes, nodes), (self.periods, periods)
        return sum((values[:, places] for values, places in pairs if values is not None), 0.0)

    def reordered(self, order: Ints) -> Self:
        return self if self.nodes is None else replace(self, nodes=self.nodes[:, order])

"""Absorbed effects, which the row groups share and no table lists.

Each block sorts the cells into levels, and gives every level an intercept and perhaps some slopes.
Node effects, node slopes, period effects and effects by label and period are all such blocks.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from tgnq._util.typing import Floats, Ints

NODE, TIME = "node", "time"


@dataclass(frozen=True, eq=False)
class Block:
    """The block named "node" has a level for each node; any other, for each period and label."""

    name: str
    labels: Ints | None = None  # (N, T), from 0 and valid in every cell
    n_labels: int = 1
    slopes: Floats | None = None  # (N, S, T), without the cells' weights

    @property
    def width(self) -> int:
        """The parameters of one level."""
        return 1 if self.slopes is None else 1 + self.slopes.shape[1]

    def n_levels(self, shape: tuple[int, ...]) -> int:
        return shape[0] if self.name == NODE else shape[1] * self.n_labels

    def levels(self, shape: tuple[int, ...]) -> Ints:
        """Return each cell's level, in a shape that broadcasts to (N, T)."""
        if self.name == NODE:
            return np.arange(shape[0])[:, None]
        firsts = self.n_labels * np.arange(shape[1])[None]
        return firsts if self.labels is None else firsts + self.labels

    def fitted(self, values: Floats, shape: tuple[int, ...]) -> Floats:
        """Map (K, levels, width) values to the cells, in a shape that broadcasts to (K, N, T)."""
        levels = self.levels(shape)
        fitted = values[:, levels, 0]
        for s in range(self.width - 1):
            assert self.slopes is not None
            fitted = fitted + values[:, levels, 1 + s] * self.slopes[:, s]
        return fitted

    def cut(self, nodes: Any, periods: Any) -> Self:
        labels = None if self.labels is None else self.labels[nodes][:, periods]
        slopes = None if self.slopes is None else self.slopes[nodes][..., periods]
        return replace(self, labels=labels, slopes=slopes)


@dataclass(frozen=True, eq=False)
class FixedEffects:
    """A model's blocks, that of the nodes first."""

    blocks: tuple[Block, ...] = ()

    def __iter__(self) -> Iterator[Block]:
        return iter(self.blocks)

    def __bool__(self) -> bool:
        return bool(self.blocks)

    @property
    def nodes(self) -> Block | None:
        return next((block for block in self if block.name == NODE), None)

    @property
    def periods(self) -> "FixedEffects":
        """The blocks that go by period, which is false if there are none."""
        return FixedEffects(tuple(block for block in self if block.name != NODE))

    def including(self, nodes: bool = False, periods: bool = False) -> "FixedEffects":
        """Return the blocks with plain node or period effects, unless they hold them already."""
        first = [Block(NODE)] if nodes and not self.nodes else []
        last = [Block(TIME)] if periods and not self.periods else []
        return FixedEffects((*first, *self, *last))

    def cut(self, nodes: Any = slice(None), periods: Any = slice(None)) -> "FixedEffects":
        return FixedEffects(tuple(block.cut(nodes, periods) for block in self))


@dataclass(frozen=True, eq=False)
class Effects:
    """The (K, levels, width) values of each block, by its name. A block left out counts as zero."""

    values: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def zeros(cls, blocks: FixedEffects, n_taus: int, shape: tuple[int, ...]) -> Self:
        return cls({b.name: np.zeros((n_taus, b.n_levels(shape), b.width)) for b in blocks})

    @property
    def of_nodes(self) -> "Effects":
        """The part that holds in other periods too."""
        return Effects({name: values for name, values in self.values.items() if name == NODE})

    def add_to(self, cells: Floats, blocks: FixedEffects, factor: Any = 1.0) -> Floats:
        """Add ``factor`` times the effects to (K, N, T) values in place, and return those."""
        for block in blocks:
            if block.name in self.values:
                cells += block.fitted(self.values[block.name], cells.shape[1:]) * factor
        return cells

    def in_periods(self, blocks: FixedEffects, periods: Ints) -> "Effects":
        """Return the effects of a panel that consists of these periods."""
        values = dict(self.values)
        for block in blocks.periods:
            levels = periods[:, None] * block.n_labels + np.arange(block.n_labels)
            values[block.name] = values[block.name][:, levels.ravel()]
        return Effects(values)

    def reordered(self, order: Ints) -> "Effects":
        moved = {name: values[:, order] for name, values in self.of_nodes.values.items()}
        return Effects(self.values | moved)

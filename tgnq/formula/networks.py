"""The networks that a formula names, read once and kept for new data."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tgnq._util.typing import Floats, Ints
from tgnq.core.network import NetworkTerm, Weights, filled_in
from tgnq.data.axis import TimeAxis
from tgnq.data.complete import complete_edges
from tgnq.data.dated import read_dated_edges
from tgnq.data.edges import read_edges
from tgnq.data.lattice import Lattice
from tgnq.data.learnt import LEARNT
from tgnq.data.network import at_stage, weight_matrices
from tgnq.errors import FormulaError, NetworkError
from tgnq.formula.syntax import given_name

# By name: the user's object, and whether it is a variable of the Dataset.
Given = Mapping[str, tuple[Any, bool]]


@dataclass(frozen=True)
class NetworkRef:
    """A network as net() or slag() asks for it."""

    name: str
    normalize: bool = True
    stage: int = 1
    time: str | None = None
    complete: bool = False  # everyone follows everyone, and the name is ours
    within: str | None = None  # the labels that a complete network keeps to

    @classmethod
    def written(
        cls, text: str, arguments: list[ast.expr], within: ast.expr | None, options: dict[str, Any]
    ) -> "NetworkRef":
        """Read the network that a call names; with none, it is the complete one."""
        if arguments:
            return cls.checked(text, None if within else given_name(arguments), options)
        labels = given_name([within]) if within else None
        if (within and not labels) or not options.keys() <= {"normalize"}:
            raise FormulaError(
                f"Cannot read {text}. Without a network, write net() or net(within=sector), where "
                "sector is a column. They take normalize=False, lag= and of=."
            )
        name = f"all nodes within {labels}" if labels else "all nodes"
        return replace(cls.checked(text, name, options), complete=True, within=labels)

    @classmethod
    def checked(cls, text: str, name: str | None, options: Mapping[str, Any]) -> "NetworkRef":
        if name is None or not options.keys() <= {"normalize", "stage", "time"}:
            raise FormulaError(
                f"Cannot read {text}. Write net(W) or slag(x, W), where W names a network; pass "
                "any other expression as networks={'W': ...}. Both take normalize=False, stage= "
                "and time=. net() acts on the lagged response, and also takes lag= and of=."
            )
        ref = cls(name, **options)
        if not isinstance(ref.normalize, bool) or not isinstance(ref.time, str | None):
            raise FormulaError(f"In {text}, normalize is True or False, and time a name in quotes.")
        return replace(ref, stage=whole_setting(ref.stage, "the stage", text, 1))


def whole_setting(value: Any, what: str, text: str, least: int) -> int:
    is_number = isinstance(value, int | float | np.integer | np.floating)
    if not is_number or not value >= least or value % 1:
        raise FormulaError(f"In {text}, {what} must be a whole number of at least {least}.")
    return int(value)


@dataclass(frozen=True, eq=False)
class Network:
    name: str
    weights: Weights
    dates: pd.Index | None = None
    last_known: int | None = None  # the last date that may be read, if not all
    fills: bool = False  # whether missing senders are filled in, in place of reweighting
    learnt: bool = False  # from the panel's own first periods, so it is bound to start late

    def as_known_by(self, axis: TimeAxis) -> "Network":
        """Return the network with the edges of the axis's last period holding from then on."""
        return replace(self, last_known=int(self.in_force(axis)[-1]))

    def in_force(self, axis: TimeAxis, lag: int = 0) -> Ints:
        """Return the date in force ``lag`` periods before each time; -1 if there is none."""
        times = axis.times
        if self.dates is None:
            return np.zeros(len(times), np.int64)
        found = axis.in_force(self.dates, f"The network {self.name!r}").clip(-1, self.last_known)
        return np.r_[np.full(min(lag, len(times)), -1), found][: len(times)]

    def term(self, sent: Floats, in_force: Ints) -> NetworkTerm:
        """Nothing is known to be sent before the network's first date."""
        sent = np.where(in_force >= 0, sent, np.nan)
        sent = filled_in(sent) if self.fills else sent
        return NetworkTerm.of(self.weights, sent, np.maximum(in_force, 0))


class Networks:
    """Finds networks in ``kept``, and adds those ``given`` when they are first asked for."""

    def __init__(
        self, lattice: Lattice, given: Given, kept: dict[NetworkRef, Network] | None = None
    ) -> None:
        self._lattice, self._given, self._kept = lattice, given, {} if kept is None else kept

    def __getitem__(self, ref: NetworkRef) -> Network:
        if ref not in self._kept:
            self._kept[ref] = self._read(ref) if ref.stage == 1 else self._staged(ref)
        return self._kept[ref]

    def _read(self, ref: NetworkRef) -> Network:
        lattice, learnt = self._lattice, False
        if ref.complete:
            edges, codes, dates = complete_edges(lattice, ref.within)
        elif ref.time is None:
            network, in_dataset = self._given[ref.name]
            edges, dates = read_edges(network, ref.name, lattice, in_dataset), None
            codes = np.zeros(len(edges.sources), np.int64)
        else:
            network, in_dataset = self._given[ref.name]
            edges, codes, dates = read_dated_edges(network, ref.name, ref.time, lattice, in_dataset)
            learnt = bool(getattr(network, "attrs", {}).get(LEARNT))
        count = 1 if dates is None else len(dates)
        matrices = weight_matrices(edges, ref.name, lattice.nodes, ref.normalize, codes, count)
        return _network(ref, matrices, dates, learnt)

    def _staged(self, ref: NetworkRef) -> Network:
        first = self[replace(ref, stage=1)]
        dates = range(first.weights.n_dates)
        matrices = [at_stage(first.weights.at(date), ref.stage, ref.normalize) for date in dates]
        if not any(matrix.nnz for matrix in matrices):
            raise NetworkError(
                f"No two nodes of the network {ref.name!r} are exactly {ref.stage} edges apart. "
                "Use a lower stage."
            )
        return _network(ref, matrices, first.dates, first.learnt)


def _network(ref: NetworkRef, matrices: list[Any], dates: pd.Index | None, learnt: bool) -> Network:
    weights = Weights(matrices[0]) if dates is None else Weights.of_dates(matrices)
    return Network(ref.name, weights, dates, learnt=learnt)

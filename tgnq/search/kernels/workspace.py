"""The mutable state that the kernels work on."""

import math
import threading
from typing import ClassVar
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import DTypeLike

from tgnq._util.lanes import VECTOR_BYTES
from tgnq._util.parallel import check_cancelled
from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.arrays import PanelArrays
from tgnq.core.estimate import Estimate
from tgnq.search.kernels import moves
from tgnq.search.task import Task


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Floats:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + VECTOR_BYTES, np.uint8)
    skip = -raw.ctypes.data % VECTOR_BYTES
    return raw[skip : skip + size].view(dtype).reshape(shape)


def padded(values: Floats | Bools, dtype: DTypeLike) -> Floats:
    """Return a copy whose last axis is a whole number of vectors."""
    lanes, n_periods = VECTOR_BYTES // np.dtype(dtype).itemsize, values.shape[-1]
    out = aligned_zeros((*values.shape[:-1], -(-n_periods // lanes) * lanes), dtype)
    out[..., :n_periods] = values
    return out


class _Constants:
    """The padded arrays that no sweep changes. A panel's live workspaces share one copy."""

    _live: ClassVar[WeakValueDictionary[tuple[PanelArrays, DTypeLike], "_Constants"]] = (
        WeakValueDictionary()
    )
    _lock = threading.Lock()

    def __init__(self, arrays: PanelArrays, dtype: DTypeLike) -> None:
        terms = arrays.network_terms
        self.y, self.unit = padded(arrays.y, dtype), padded(arrays.unit, dtype)
        self.basis = padded(arrays.node_basis(), dtype)
        self.sender = padded(np.array([term.sender for term in terms]), dtype)
        if len(terms) == 1 and np.array_equal(terms[0].reweight, arrays.unit):
            is_uniform = (self.unit == self.unit[0]).all()
            self.reweight = self.unit[None, :1] if is_uniform else self.unit[None]
        else:
            self.reweight = padded(np.array([term.reweight for term in terms]), dtype)

    @classmethod
    def of(cls, arrays: PanelArrays, dtype: DTypeLike) -> "_Constants":
        with cls._lock:
            return cls._live.get((arrays, dtype)) or cls._live.setdefault(
                (arrays, dtype), cls(arrays, dtype)
            )


def new_side(labels: Ints, n_groups: int, movable: Bools) -> moves.Side:
    return moves.Side(
        labels.astype(np.int64),
        np.zeros((len(labels), n_groups)),
        np.bincount(labels[movable], minlength=n_groups).astype(np.int64),
        np.zeros(n_groups),
        np.where(movable & (n_groups > 1), 0, -1).astype(np.int64),
    )


class Workspace:
    """Memberships, coefficients and residuals, kept in step by each sweep."""

    def __init__(self, task: Task, rows: Ints, cols: Ints, dtype: DTypeLike) -> None:
        problem, arrays = task.problem, task.problem.arrays
        self.task, self.tied = task, problem.structure.tied
        self.rows = new_side(rows, problem.G, task.row_nodes & task.rows_free)
        self.cols = new_side(cols, problem.H, task.col_nodes & task.cols_free)
        if self.tied:
            self.cols = self.cols._replace(labels=self.rows.labels)
        self._still = self.rows._replace(rest=np.full(len(rows), -1, np.int64))
        self._no_noise = np.zeros((len(rows), max(problem.G, problem.H)))
        self.node_losses = np.zeros(len(rows))

        self._constants = constants = _Constants.of(arrays, dtype)
        terms, has, layout = arrays.network_terms, arrays.fixed_effects, problem.layout
        (n_nodes, n_periods), n_terms, n_taus = constants.y.shape, layout.width, len(problem.taus)
        design = aligned_zeros((n_nodes, n_terms, n_periods), dtype)
        # Part by part, since a second whole design would set the peak of memory.
        unpadded = design[..., : arrays.n_periods]
        for m, term in enumerate(terms):
            unpadded[:, layout.term(m)] = arrays.within_nodes(term.by_group(cols, problem.H))
        unpadded[:, layout.covariates] = arrays.within_nodes(np.asarray(arrays.x, float))
        profiles, firsts = task.profiles
        by_period = aligned_zeros((n_taus, len(firsts), n_periods), dtype) if has.periods else None
        self.cells = moves.Cells(
            y=constants.y,
            design=design,
            residuals=aligned_zeros((n_nodes, n_taus, n_periods), dtype),
            sender=constants.sender,
            reweight=constants.reweight,
            spells=task.spells,
            unit=constants.unit,
            basis=constants.basis,
            node_effects=np.zeros((n_nodes, n_taus, constants.basis.shape[1]), dtype),
            period_effects=by_period,
            profiles=profiles,
            coefs=np.zeros((problem.G, n_taus, n_terms), dtype),
            taus=problem.taus.astype(dtype),
            rows=self.rows.labels,
            signal=aligned_zeros((len(terms), n_periods), dtype),
            signal_sums=aligned_zeros(
                (problem.G, len(terms), VECTOR_BYTES // design.itemsize), dtype
            ),
            sums=aligned_zeros((problem.H, VECTOR_BYTES // design.itemsize), dtype),
            trial=aligned_zeros((problem.G, n_taus, n_periods), dtype),
        )

    @classmethod
    def at(cls, task: Task, estimate: Estimate) -> "Workspace":
        """Return a float64 workspace with an estimate's groups, coefficients and residuals."""
        space = cls(task, estimate.rows, estimate.cols, np.float64)
        space.set_coefficients(estimate)
        space.refresh()
        return space

    def set_coefficients(self, estimate: Estimate) -> None:
        """Take the coefficients of an estimate at the present groups."""
        self.cells.coefs[:] = estimate.coefs.transpose(1, 0, 2)
        arrays = self.task.problem.arrays
        cells, periods = self.cells, slice(arrays.n_periods)
        if cells.period_effects is not None:
            by_profile = cells.period_effects[..., periods]
            by_profile[:] = 0.0
            estimate.effects.add_to(
                by_profile, arrays.fixed_effects.periods.cut(self.task.profiles[1])
            )
        if block := arrays.fixed_effects.nodes:
            # The node effects here also hold what was taken from the regressors.
            basis, unit = cells.basis[..., periods].swapaxes(1, 2), arrays.unit[:, None]
            own = block.fitted(estimate.effects.values[block.name], arrays.used.shape)
            absorbed = arrays.regressors(estimate.cols, self.task.problem.H) @ basis
            coefs = estimate.coefs[:, estimate.rows].swapaxes(0, 1)
            cells.node_effects[:] = (own.swapaxes(0, 1) * unit) @ basis + coefs @ absorbed

    @property
    def labels(self) -> tuple[Ints, Ints]:
        return self.rows.labels.copy(), self.cols.labels.copy()

    def signals(self, links: moves.Links, first: int, stop: int) -> Floats:
        """Return the (links, M, T) regressors that a range of columns gives its followers."""
        signal = self.cells.signal
        out = aligned_zeros((links.starts[stop] - links.starts[first], *signal.shape), signal.dtype)
        moves.edge_signals(self.cells, links, int(first), int(stop), out)
        return out

    def reweight_of(self, nodes: Ints) -> Floats:
        """Return these nodes' (M, n, T) reweighting, where one row may stand for all."""
        return self.cells.reweight.take(nodes, axis=1, mode="clip")

    def refresh(self) -> None:
        """Recompute the residuals and node losses after a change of coefficients."""
        moves.sweep_rows(self.cells, self._still, 0.0, self._no_noise, 0, self.node_losses)

    def sweep_rows(
        self, temperature: float = 0.0, rng: np.random.Generator | None = None, rest: int = 0
    ) -> int:
        """Refresh, and redraw the row groups; return how many nodes moved."""
        check_cancelled()
        draw = temperature, self.gumbel(self.rows, rng), rest
        if self.tied:
            self.refresh()
            return moves.sweep_tied(self.cells, self.task.links, self.rows, *draw)
        return moves.sweep_rows(self.cells, self.rows, *draw, self.node_losses)

    def sweep_cols(
        self, temperature: float = 0.0, rng: np.random.Generator | None = None, rest: int = 0
    ) -> int:
        if not self.task.cols_free:
            return 0
        check_cancelled()
        noise = self.gumbel(self.cols, rng)
        return moves.sweep_columns(self.cells, self.task.links, self.cols, temperature, noise, rest)

    def gumbel(self, side: moves.Side, rng: np.random.Generator | None) -> Floats:
        return (
            self._no_noise if rng is None else -np.log(rng.standard_exponential(side.costs.shape))
        )


def probabilities(side: moves.Side, temperature: float) -> Floats:
    """Return each node's chance of each group, given the rest, as of its last visit."""
    energy = side.costs / temperature - side.log_shares
    weights = np.exp(energy.min(axis=1, keepdims=True) - energy)
    return weights / weights.sum(axis=1, keepdims=True)

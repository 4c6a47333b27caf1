"""Orders that depend on the data alone: of nodes during a search, and of groups after it."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from tgnq._util.typing import Floats, Ints
from tgnq.core.estimate import Estimate
from tgnq.search.task import Task
from tgnq.solvers.coefficient_step import refit

_FITS_IN_CACHE = 8_000_000  # residuals


def in_data_order(task: Task) -> tuple[Task, Ints]:
    """Return the task with its nodes sorted by their responses, and that order.

    Random draws go to nodes by position, so this makes a fit independent of the labels.
    """
    arrays = task.problem.arrays
    weights = np.random.default_rng(0).uniform(1, 2, arrays.n_periods)
    own = ((arrays.y + 0.5 * arrays.network_terms[0].sender) * weights).sum(axis=1)
    own = np.round(own / (np.abs(own).max() or 1.0), 12)
    # Nodes with the same responses, as in count data, differ by their neighbours.
    received, sent = (np.round(w @ own, 10) for w in (arrays.graph, arrays.graph.T))
    order: Ints = np.lexsort((sent, received, own))
    if arrays.y.size * len(task.problem.taus) > _FITS_IN_CACHE:
        order = _with_neighbours_together(arrays.graph, order)
    fixed = [None if f is None else f[order] for f in (task.fixed_rows, task.fixed_cols)]
    return Task(replace(task.problem, arrays=arrays.reordered(order)), *fixed), order


def _with_neighbours_together(graph: sparse.csr_array, order: Ints) -> Ints:
    """Reorder by Cuthill and McKee's rule, so that a node's followers are near in memory."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    pattern = graph[order][:, order].sorted_indices().astype(bool)
    return np.asarray(order[reverse_cuthill_mckee(pattern)])


def reordered(estimate: Estimate, order: Ints) -> Estimate:
    """Return the estimate with node ``order[i]`` in place i."""
    rows, cols = (labels[order].astype(np.int64) for labels in (estimate.rows, estimate.cols))
    return replace(estimate, rows=rows, cols=cols, effects=estimate.effects.reordered(order))


def canonical(task: Task, estimate: Estimate) -> Estimate:
    """Number row groups by rising mean response and column groups by falling mean effect.

    Groups that the user gave keep their numbers.
    """
    problem, arrays = task.problem, task.problem.arrays
    row_order = rising_rows(task, estimate.rows)
    col_order: Ints = np.arange(problem.H)
    if task.cols_free:
        known = estimate.estimable[:, problem.layout.term(0)]
        effects = estimate.coefs[:, :, problem.layout.term(0)].mean(axis=0) * known
        col_order = _rising(-effects.sum(axis=0) / np.maximum(known.sum(axis=0), 1))
    if problem.structure.tied:
        col_order = row_order
    terms = problem.layout.with_columns(col_order)
    numbered = replace(
        estimate,
        rows=row_order.argsort()[estimate.rows],
        cols=col_order.argsort()[estimate.cols],
        coefs=np.ascontiguousarray(estimate.coefs[:, row_order][:, :, terms]),
        estimable=estimate.estimable[row_order][:, terms],
    )
    # What period effects absorb is measured against group 1, which may now be another.
    if arrays.fixed_effects.periods and row_order[0] and not estimate.estimable[0].all():
        return refit(problem, numbered.rows, numbered.cols, numbered)
    return numbered


def rising_rows(task: Task, rows: Ints) -> Ints:
    """Return the row groups in their canonical order."""
    G, arrays = task.problem.G, task.problem.arrays
    if not task.rows_free:
        return np.arange(G)
    sums, counts = (np.bincount(rows, values.sum(axis=1), G) for values in (arrays.y, arrays.unit))
    return _rising(sums / np.where(counts > 0, counts, 1))


def _rising(values: Floats) -> Ints:
    # Rounded, so that noise in the last digits does not decide a tie.
    return np.argsort(np.round(values / (np.abs(values).max() or 1.0), 12), kind="stable")

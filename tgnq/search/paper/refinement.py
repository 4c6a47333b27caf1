"""Refinement of both memberships by profiled losses (the paper's Section 4.1).

Where a profile is enumerated, the rule is the paper's. Where it comes from local search
there are many labels for few periods: any group's profile undercuts the present loss, and
which is lowest is largely chance. There the winner must beat the present group's own profile
by the paper's margin, which implies the paper's condition, and a row group is in the running
only if it is within that margin of the present loss at the followees' actual labels.
A column is in the running only if what it sends could shift its followers' loss by the margin.

The work is counted against a budget. The likeliest movers go first, and a node that the budget
does not reach keeps its group.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.estimate import Estimate
from tgnq.search.kernels.workspace import Workspace
from tgnq.search.paper.profiles import Budget, OwnChoices, enumerable, followers_profile
from tgnq.search.paper.proposer import ENUMERATION_LIMIT
from tgnq.search.task import Task


def refined_groups(task: Task, estimate: Estimate, budget: Budget) -> tuple[Ints, Ints]:
    """Return the refined row groups, then the column groups refined under them."""
    rows, cols = estimate.rows, estimate.cols
    if task.rows_free:
        kept_for_cols = budget.left // 2 * task.cols_free
        budget.left -= kept_for_cols
        current, profiles = row_profiles(task, estimate, budget)
        rows = _moved(task, rows, current, profiles, task.row_nodes)
        budget.left += kept_for_cols
    if task.cols_free:
        current, profiles = col_profiles(task, replace(estimate, rows=rows), budget)
        cols = _moved(task, cols, current, profiles, task.col_nodes)
    return rows, cols


def row_profiles(task: Task, estimate: Estimate, budget: Budget) -> tuple[Floats, Floats]:
    """Return each node's loss to beat, and its (N, G) loss profiled over network effects."""
    problem, space = task.problem, Workspace.at(task, estimate)
    current, coefs = space.node_losses.copy(), space.cells.coefs.copy()
    choices = OwnChoices(space, task.col_nodes & task.cols_free)
    most_enumerated = enumerable(problem.H, ENUMERATION_LIMIT / problem.G)
    nodes = np.arange(len(current))
    profiles, actual = np.full((2, len(current), problem.G), np.inf)
    for g, own in enumerate(coefs):
        space.cells.coefs[:] = own
        space.refresh()
        actual[:, g] = space.node_losses
    enumerated = np.diff(choices.starts) <= most_enumerated
    running = enumerated[:, None] | ~_gains_enough(task, actual, current[:, None])
    running &= running.sum(axis=1, keepdims=True) > 1
    actual[nodes, estimate.rows] = np.inf
    queue = _lowest_first(actual.min(axis=1), current)
    for done, (g, lender) in enumerate(product(range(problem.G), repeat=2)):
        space.cells.coefs[:] = coefs[g]
        space.cells.coefs[..., problem.layout.network] = coefs[lender, :, problem.layout.network]
        space.refresh()
        some, share = queue[running[queue, g]], 1 / (problem.G**2 - done)
        losses = choices.minimise(most_enumerated, some, budget, share)[1]
        profiles[some, g] = np.minimum(profiles[some, g], losses)
        running[some[np.isnan(losses)]] = False
    alone = ~running.any(axis=1)
    profiles[alone] = np.inf
    profiles[alone, estimate.rows[alone]] = current[alone]
    return np.where(enumerated, current, profiles[nodes, estimate.rows]), profiles


def col_profiles(task: Task, estimate: Estimate, budget: Budget) -> tuple[Floats, Floats]:
    """Return the followers' loss to beat, and its (N, H) profile; infinite if none can win."""
    problem, space = task.problem, Workspace.at(task, estimate)
    follows, most_enumerated = problem.arrays.graph.sign(), enumerable(problem.H, ENUMERATION_LIMIT)
    own, current = space.node_losses.copy(), space.node_losses @ follows
    surely_searched = (np.diff(follows.indptr) > most_enumerated + 1) @ follows > 0
    too_slight = ~_gains_enough(task, current, current - _largest_shifts(task, estimate))
    running = task.col_nodes & ~(surely_searched & too_slight)
    # Followers who need not agree on labels do at least as well, which rules out most nodes.
    followers = np.flatnonzero(follows @ running)
    losses = OwnChoices(space, task.col_nodes).minimise(most_enumerated, followers, budget, 0.5)[1]
    own[followers] = np.fmin(own[followers], losses)
    space.refresh()
    running &= _gains_enough(task, current, own @ follows)
    queue, profiles = _lowest_first(own @ follows, current), np.full(space.cols.costs.shape, np.inf)
    for j in queue[running[queue]]:
        profile, enumerated = followers_profile(space, int(j), most_enumerated, budget)
        if np.isnan(profile).any():
            break
        profiles[j] = profile
        if not enumerated:
            current[j] = profile[estimate.cols[j]]
    return current, profiles


def _largest_shifts(task: Task, estimate: Estimate) -> Floats:
    """Return the most by which each node's column group can change its followers' loss."""
    problem, total = task.problem, np.zeros(len(estimate.rows))
    steepest = np.maximum(problem.taus, 1 - problem.taus)
    gaps = np.ptp(problem.layout.theta(estimate.coefs), axis=-1).swapaxes(0, 1)  # (M, K, G)
    for term, gap in zip(problem.arrays.network_terms, gaps, strict=True):
        sizes = replace(term, sender=np.abs(term.sender))
        total += sizes.sent((steepest @ gap)[estimate.rows, None])
    return total


def _lowest_first(losses: Floats, current: Floats) -> Ints:
    return np.argsort(losses / np.where(current > 0, current, 1), kind="stable")


def _gains_enough(task: Task, current: Floats, profiled: Floats) -> Bools:
    return current - profiled > profiled / np.sqrt(task.problem.arrays.n_periods)


def _moved(task: Task, labels: Ints, current: Floats, profiles: Floats, movable: Bools) -> Ints:
    """Apply the 1/√T rule, largest gain first, except where it would empty a group."""
    best, nodes = profiles.min(axis=1), np.arange(len(labels))
    elsewhere = best < profiles[nodes, labels] * (1 - 1e-10)
    moving = nodes[movable & elsewhere & _gains_enough(task, current, best)]
    labels, sizes = labels.copy(), np.bincount(labels[movable], minlength=profiles.shape[1])
    for i in moving[np.argsort((best - current)[moving], kind="stable")]:
        if sizes[labels[i]] > 1:
            sizes[labels[i]] -= 1
            labels[i] = profiles[i].argmin()
            sizes[labels[i]] += 1
    return labels

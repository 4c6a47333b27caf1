"""Refinement of both memberships by profiled losses (the paper's Section 4.1).

Where a profile is enumerated, the rule is the paper's. Where it comes from local search
there are many labels for few periods: any group's profile undercuts the present loss, and
which is lowest is largely chance. There the winner must beat the present group's own profile
by the paper's margin, which implies the paper's condition, and a row group is in the running
only if it is within that margin of the present loss at the followees' actual labels.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.estimate import Estimate
from tgnq.core.network import followers_of
from tgnq.search.kernels.workspace import Workspace
from tgnq.search.paper.profiles import OwnChoices, enumerable, followers_profile
from tgnq.search.paper.proposer import ENUMERATION_LIMIT
from tgnq.search.task import Task


def refined_groups(task: Task, estimate: Estimate) -> tuple[Ints, Ints]:
    """Return the refined row groups, then the column groups refined under them."""
    rows, cols = estimate.rows, estimate.cols
    if task.rows_free:
        current, profiles = row_profiles(task, estimate)
        rows = _moved(task, rows, current, profiles, task.row_nodes)
    if task.cols_free:
        current, profiles = col_profiles(task, replace(estimate, rows=rows))
        cols = _moved(task, cols, current, profiles, task.col_nodes)
    return rows, cols


def row_profiles(task: Task, estimate: Estimate) -> tuple[Floats, Floats]:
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
    for g, lender in product(range(problem.G), repeat=2):
        space.cells.coefs[:] = coefs[g]
        space.cells.coefs[..., problem.layout.network] = coefs[lender, :, problem.layout.network]
        space.refresh()
        some = nodes[running[:, g]]
        profiles[some, g] = np.minimum(
            profiles[some, g], choices.minimise(most_enumerated, some)[1]
        )
    alone = ~running.any(axis=1)
    profiles[alone, estimate.rows[alone]] = current[alone]
    return np.where(enumerated, current, profiles[nodes, estimate.rows]), profiles


def col_profiles(task: Task, estimate: Estimate) -> tuple[Floats, Floats]:
    """Return the followers' loss to beat, and its (N, H) profile; infinite if none can win."""
    problem, space = task.problem, Workspace.at(task, estimate)
    n_nodes, most_enumerated = problem.arrays.n_nodes, enumerable(problem.H, ENUMERATION_LIMIT)

    def over_followers(losses: Floats) -> Floats:
        graph = problem.arrays.graph
        return np.bincount(graph.indices, losses[followers_of(graph)], n_nodes).astype(float)

    current = over_followers(space.node_losses)
    # Followers who need not agree on labels do at least as well, which rules out most nodes.
    own = OwnChoices(space, task.col_nodes).minimise(most_enumerated, np.arange(n_nodes))[1]
    space.refresh()
    profiles = np.full((n_nodes, problem.H), np.inf)
    for j in np.flatnonzero(task.col_nodes & _gains_enough(task, current, over_followers(own))):
        profiles[j], enumerated = followers_profile(space, int(j), most_enumerated)
        if not enumerated:
            current[j] = profiles[j, estimate.cols[j]]
    return current, profiles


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

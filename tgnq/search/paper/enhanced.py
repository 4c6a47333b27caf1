"""Algorithm 2: escape local minima in the column groups by followers' proposals."""

import numpy as np

from tgnq._util.parallel import check_cancelled
from tgnq._util.typing import Bools, Ints
from tgnq.core.estimate import Estimate
from tgnq.search.kernels.workspace import Workspace
from tgnq.search.paper.profiles import Budget, OwnChoices, enumerable
from tgnq.search.paper.proposer import ENUMERATION_LIMIT, NodeProblem, Proposer
from tgnq.search.paper.vanilla import descend
from tgnq.search.task import Task

PROPOSERS = ("native", "ceoptim")

_MAX_ROUNDS = 10  # the paper's r_max, which it leaves open
_ATTEMPTS = 10


def make_proposer(name: str) -> Proposer:
    if name == "ceoptim":
        from tgnq.search.paper.ceoptim import CEoptimProposer

        return CEoptimProposer()
    from tgnq.search.paper.cross_entropy import CrossEntropyProposer

    return CrossEntropyProposer()


def enhance(task: Task, best: Estimate, proposer: Proposer, rng: np.random.Generator) -> Estimate:
    """Run Steps II and III from a fixed point of Algorithm 1."""
    active, rounds, tried = task.col_nodes, 0, set[bytes]()
    while task.cols_free and rounds < _MAX_ROUNDS:
        sources, votes = propose(task, best, active, proposer, rng)
        rounds += 1
        if (votes == best.cols[sources]).all():
            break
        for _ in range(_ATTEMPTS):
            drawn = _draw_votes(best.cols, sources, votes, rng)
            active = drawn != best.cols
            better = _try_halves(task, best, drawn, tried, rng)
            if better is not best:
                best, active, rounds, tried = better, task.col_nodes, 0, set()
                break
    return best


def propose(
    task: Task, estimate: Estimate, active: Bools, proposer: Proposer, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """Return, for each edge into the active set, the followee and its follower's vote (eq. 2.9)."""
    problem, space = task.problem, Workspace.at(task, estimate)
    choices = OwnChoices(space, active)
    most_enumerated = enumerable(problem.H, ENUMERATION_LIMIT)
    few = np.diff(choices.starts) <= most_enumerated
    votes, _ = choices.minimise(most_enumerated, np.flatnonzero(few), Budget())
    arrays, links = problem.arrays, choices.links
    for i in np.flatnonzero(~few):
        check_cancelled()
        edges, used = slice(*choices.starts[i : i + 2]), arrays.used[i]
        signals = space.signals(links, edges.start, edges.stop)[..., : len(used)]
        theta = problem.layout.theta(estimate.coefs)[:, :, estimate.rows[i]]
        received = np.einsum("kme,emt->kt", theta[..., votes[edges]], signals)
        residuals = space.cells.residuals[i, :, : len(used)] + received
        node = NodeProblem(
            residuals.compress(used, axis=1), signals.compress(used, axis=2), theta, problem.taus
        )
        votes[edges], messages = proposer.propose(node, int(rng.integers(2**31 - 1)))
        problem.log.add(messages)
    return links.sources, votes


def _draw_votes(cols: Ints, sources: Ints, votes: Ints, rng: np.random.Generator) -> Ints:
    """Step 3.1: give each active node the vote of a random follower."""
    order = rng.permutation(len(sources))
    nodes, firsts = np.unique(sources[order], return_index=True)
    drawn = cols.copy()
    drawn[nodes] = votes[order[firsts]]
    return drawn


def _try_halves(
    task: Task, best: Estimate, drawn: Ints, tried: set[bytes], rng: np.random.Generator
) -> Estimate:
    """Steps 3.2 and 3.3: return the better descent from either half, or ``best`` itself."""
    found = best
    for half in np.array_split(rng.permutation(np.flatnonzero(drawn != best.cols)), 2):
        cols = best.cols.copy()
        cols[half] = drawn[half]
        complete = len(np.unique(cols[task.col_nodes])) == task.problem.H
        if len(half) and complete and cols.tobytes() not in tried:
            tried.add(cols.tobytes())
            estimate = descend(task, best.rows, cols, best)
            if estimate.loss < found.loss * (1 - 1e-10):
                found = estimate
    return found

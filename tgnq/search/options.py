"""Checks on the arguments of a model and its fit, made before any work starts."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from tgnq._util.checks import a_few, flag, one_of, whole_number
from tgnq._util.limits import MAX_GROUPS, MAX_TAUS, require_memory
from tgnq._util.typing import Bools, Floats, Ints
from tgnq._util.wording import method, option
from tgnq.core.estimate import Estimate, SearchOptions
from tgnq.core.structures import Structure
from tgnq.data.labels import positions_in
from tgnq.errors import OptionError, TooLargeError
from tgnq.formula.panel import Panel
from tgnq.search.effort import PLANS
from tgnq.search.multistart import ALGORITHMS
from tgnq.search.paper.enhanced import PROPOSERS, make_proposer
from tgnq.search.starts import INITS
from tgnq.search.task import Task
from tgnq.solvers import SOLVERS


def checked_taus(taus: Any) -> Floats:
    """Return the quantile levels in rising order."""
    levels = _one_or_several(taus, "taus", MAX_TAUS)
    for tau in levels:
        if not isinstance(tau, Real) or not 0 < float(tau) < 1:
            raise OptionError(f"Each of taus must be a number between 0 and 1; got {tau!r}.")
    ordered = np.sort(np.array(levels, float))
    repeated = ordered[1:][np.diff(ordered) < 1e-9]
    if len(repeated):
        raise OptionError(f"taus repeats {a_few(repeated.tolist())}. Give each level once.")
    return ordered


def checked_search(structure: Structure, given: SearchOptions) -> SearchOptions:
    """Return the search options, having checked each, and that they go together."""
    if not isinstance(given.solver_options, Mapping | None):
        raise OptionError(f"solver_options must be a dict; got {given.solver_options!r}.")
    options = SearchOptions(
        seed=whole_number("seed", given.seed, least=0),
        algorithm=one_of("algorithm", given.algorithm, ALGORITHMS),
        effort=one_of("effort", given.effort, PLANS),
        init=one_of("init", given.init, INITS),
        solver=one_of("solver", given.solver, SOLVERS),
        solver_options=dict(given.solver_options or {}),
        proposals=one_of("proposals", given.proposals, PROPOSERS),
        refine=flag("refine", given.refine),
    )
    if options.algorithm == "enhanced" and structure.tied:
        raise OptionError(
            f"{option('algorithm', 'enhanced')} proposes column groups, which "
            f"{option('structure', 'oneway')} does not have on their own. Use "
            f"{option('algorithm', 'anneal')} or 'vanilla'."
        )
    if options.init == "laplacian" and structure.name != "additive":
        raise OptionError(
            f"{option('init', 'laplacian')} estimates the α and β of "
            f"{option('structure', 'additive')}. For {option('structure', structure.name)} use "
            f"{option('init', 'kmeans')}."
        )
    if options.proposals != "native":
        make_proposer(options.proposals)
        if options.algorithm != "enhanced":
            raise OptionError(
                f"{option('proposals', options.proposals)} is a step of Algorithm 2. "
                f"Pass {option('algorithm', 'enhanced')} with it."
            )
    return options


def given_groups(
    panel: Panel, structure: Structure, row_groups: Any, col_groups: Any
) -> tuple[Ints | None, Ints | None]:
    """Return the user's groups as codes from zero, or None for a side that is estimated."""
    arrays = panel.arrays
    either = arrays.observed | arrays.followed
    needed = (either, either) if structure.tied else (arrays.observed, arrays.followed)
    rows = _codes(panel, row_groups, "row_groups", needed[0])
    cols = _codes(panel, col_groups, "col_groups", needed[1])
    if not structure.tied:
        return rows, cols
    if rows is not None and cols is not None and (rows != cols)[either].any():
        raise OptionError(
            f"{option('structure', 'oneway')} has one group per node. Give row_groups only."
        )
    tied = cols if rows is None else rows
    return tied, tied


def _codes(panel: Panel, groups: Any, name: str, needed: Bools) -> Ints | None:
    if groups is None:
        return None
    codes = panel.node_groups(groups, name)
    if (lacking := needed & (codes < 0)).any():
        raise OptionError(f"{name} gives no group for {a_few(panel.nodes[lacking])}. Add them.")
    return np.maximum(codes, 0).astype(np.int64)


def start_on(task: Task, panel: Panel, earlier: Panel, estimate: Estimate) -> Estimate:
    """Return an earlier panel's estimate on this one's nodes; any new node joins group 1."""
    places = positions_in(earlier.nodes, panel.nodes)
    if (places < 0).all():
        raise OptionError(f"start has none of this model's nodes; it has {a_few(earlier.nodes)}.")
    sides = []
    for name, labels, count, is_free in (
        ("G", estimate.rows, task.problem.G, task.rows_free),
        ("H", estimate.cols, task.problem.H, task.cols_free),
    ):
        if is_free and labels.max() >= count:
            raise OptionError(f"start has more groups than {name}={count}. Leave {name} out.")
        sides.append(np.append(labels, 0)[places] * is_free)
    return Estimate(sides[0], sides[1], estimate.coefs, estimate.estimable, estimate.loss)


def checked_sizes(
    panel: Panel,
    structure: Structure,
    fixed: tuple[Ints | None, Ints | None],
    G: Any,
    H: Any,
    default: range | None = None,
) -> list[tuple[int, int]]:
    """Return the (G, H) to fit: one pair, or with a ``default`` range, a grid."""
    arrays = panel.arrays
    if not panel.network_terms:
        if H is not None and _counts("H", H, None, default, MAX_GROUPS, "") != [1]:
            raise OptionError(
                "H above 1 groups nodes by their network influence, but the formula has no "
                "net() term. Add net(W), or use H=1."
            )
        if structure.tied:
            raise OptionError(
                f"{option('structure', 'oneway')} needs a network. Add net(W) to the formula."
            )
        H = 1
    if structure.tied and G is None:
        G = H
    all_g = _counts("G", G, fixed[0], default, int(arrays.observed.sum()), "observed nodes")
    if structure.tied:
        if H is not None and _counts("H", H, None, default, MAX_GROUPS, "") != all_g:
            raise OptionError(
                f"{option('structure', 'oneway')} gives each node one group, so H equals G. Leave "
                "H out."
            )
        return [(g, g) for g in all_g]
    followed = max(int(arrays.followed.sum()), 1)
    all_h = _counts("H", H, fixed[1], default, followed, "nodes with a follower")
    return [(g, h) for g in all_g for h in all_h]


def _counts(
    name: str, value: Any, fixed: Ints | None, default: range | None, most: int, of_what: str
) -> list[int]:
    side = "row_groups" if name == "G" else "col_groups"
    present = None if fixed is None else int(fixed.max()) + 1
    if value is None and present is None:
        if default is None:
            raise OptionError(
                f"Give {name}, the number of groups, or choose it with {method('select')}."
            )
        return [count for count in default if count <= most]
    if value is None:
        value = present
    values = [value] if default is None else _one_or_several(value, name, MAX_GROUPS)
    counts = sorted({whole_number(name, count) for count in values})
    if present is not None and counts != [present]:
        raise OptionError(f"{side} holds {present} groups, but {name}={value}. Leave {name} out.")
    if present is None and of_what and counts[-1] > most:
        raise OptionError(
            f"{name}={counts[-1]} is more than the {most} {of_what}. Use fewer groups."
        )
    whole_number(name, counts[-1], most=MAX_GROUPS)
    return counts


def _one_or_several(value: Any, name: str, most: int) -> list[Any]:
    if isinstance(value, str) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return [value.item() if isinstance(value, np.ndarray) else value]
    values = [item for item, _ in zip(value, range(most + 1), strict=False)]
    if len(values) > most:
        raise TooLargeError(f"{name} can hold at most {most} values.")
    if not values:
        raise OptionError(f"{name} is empty. Give at least one value.")
    return values


def checked_penalty(penalty: Any) -> float | None:
    if penalty is None:
        return None
    if not isinstance(penalty, Real) or not 0 <= float(penalty) < np.inf:
        raise OptionError(f"penalty must be a number that is not negative; got {penalty!r}.")
    return float(penalty)


def checked_holdout(criterion: Any, holdout: Any, n_periods: int) -> int:
    """Return how many last periods to leave out of the grid's fits."""
    if one_of("criterion", criterion, ("qic", "holdout", "cv")) != "holdout" and holdout is None:
        return 0
    periods = max(n_periods // 10, 1) if holdout is None else whole_number("holdout", holdout)
    if periods > n_periods - 2:
        raise OptionError(
            f"{option('holdout', periods)} leaves fewer than 2 of the {n_periods} periods to fit "
            "on."
        )
    return periods


def require_room(task: Task, effort: str, threads: int) -> None:
    """Refuse a search that would not fit in memory."""
    problem, arrays = task.problem, task.problem.arrays
    n_taus, n_terms = len(problem.taus), problem.layout.width
    at_once = min(threads, PLANS[effort].for_problem(problem).starts)
    copies = 4 * (arrays.n_covariates + 8)
    annealing = at_once * (4 * (n_taus + 4) + 8 * n_terms)
    regression = 24 * n_terms * (problem.G if problem.is_joint else 1 / problem.G)
    exact = max(
        8 * (n_taus + 4) + 12 * n_terms,
        regression + 8 * problem.layout.n_network + 24 * n_taus / problem.G,
    )
    require_memory(
        arrays.y.size * (copies + max(annealing, exact)) + 80 * arrays.graph.nnz,
        f"A fit of {arrays.n_nodes:,} nodes, {arrays.n_periods:,} periods and {n_taus} quantiles",
        "Use fewer quantiles, periods or nodes, or n_jobs=1.",
    )

"""Averaging over the memberships that fit about as well as the estimated ones.

This is not in the paper and has no proof. ``benchmarks/averaging.py`` holds the evidence.
"""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from tgnq._util.checks import warn, whole_number
from tgnq._util.limits import require_memory
from tgnq._util.parallel import single_threaded_blas
from tgnq._util.typing import Floats
from tgnq.core.effects import Effects
from tgnq.core.estimate import Average, Estimate, Fit, NodeCoefficients
from tgnq.core.structures import FactorStructure
from tgnq.inference.covariance import Covariance, covariance
from tgnq.inference.density import DENSITIES
from tgnq.inference.sampler import Draws, Sampler
from tgnq.search.annealing.standardised import Standardised
from tgnq.search.dependence import dependence_at, shares_shocks
from tgnq.search.driver import task_of
from tgnq.search.effort import PLANS
from tgnq.search.kernels.workspace import Workspace
from tgnq.search.ordering import in_data_order, reordered
from tgnq.search.task import Task
from tgnq.search.temperature import fits_exactly, temperatures
from tgnq.search.walks import with_netted_columns
from tgnq.search.workers import Workers
from tgnq.solvers.coefficient_step import refit
from tgnq.solvers.problem import Problem

RHAT_LIMIT = 1.2
DOUBT_LIMIT = 0.01

# Beside the best two, a chain counts for inference if its mean loss is within this many
# standard deviations (and temperatures) of the best, and for forecasts if within this share.
_RIVAL_DEVIATIONS = 2.0
_RIVAL_SHARE = 0.02
_FORECAST_DRAWS = 12
_FEWEST_DRAWS = 20

_CLUSTERED = (
    "The nodes' residuals move together, which {!r} standard errors do not allow for, so these "
    "are clustered by time."
)


def average(
    problem: Problem,
    fit: Fit,
    *,
    chains: int | None = None,
    draws: int | None = None,
    seed: int | None = None,
    n_jobs: int = -1,
    progress: bool | None = None,
    warns: bool = True,
) -> Average:
    """Run chains from the fit and from the search's other optima, and pool them."""
    plan = PLANS[fit.options.effort].for_problem(problem)
    chains = plan.chains if chains is None else whole_number("chains", chains, 2, 1000)
    # Where no group is in doubt, every draw is nearly the same.
    enough = plan.draws if max(fit.row_doubt, fit.col_doubt) > DOUBT_LIMIT / 5 else _FEWEST_DRAWS
    draws = enough if draws is None else whole_number("draws", draws, least=4)
    seed = fit.options.seed if seed is None else whole_number("seed", seed, least=0)
    workers = Workers.checked(n_jobs, None, progress).suited_to(problem)
    kept_bytes = chains * draws * (2 * problem.arrays.n_nodes + 32 * fit.estimate.coefs.size)
    require_memory(kept_bytes, f"Keeping {chains * draws:,} draws", "Use fewer draws or chains.")
    task = task_of(problem, fit)
    if not task.is_free or fits_exactly(task, fit.estimate):
        return _certain(problem, fit, chains, draws, seed)

    with single_threaded_blas():
        task, order = in_data_order(task)
        reference = reordered(fit.estimate, order)
        sampler = _sampler(task, reference, draws, seed)
        optima = zip(fit.optima_rows[:, order], fit.optima_cols[:, order], strict=True)
        starts = [(sampler.reference.rows, sampler.reference.cols), *optima]
        jobs = [(i, starts[i % len(starts)]) for i in range(chains)]
        outcome = _pooled(
            sampler, workers.run(sampler, jobs, "Averaging"), problem, order.argsort()
        )
    if warns and outcome.rhat > RHAT_LIMIT:
        warn(
            f"The chains disagree (R-hat {outcome.rhat:.3f}, above {RHAT_LIMIT:g}): different "
            "groupings fit about equally well, or the chains are too short. Intervals and "
            "probabilities are rough. Try more draws or fewer groups."
        )
    return outcome


def averaged_covariance(
    problem: Problem, average: Average, cov_type: str = "nid", **options: Any
) -> Covariance:
    """Return the mean sandwich over the anchors plus the variance between draws (Rubin's rule).

    Where the nodes share shocks, a sandwich that takes them as independent is clustered by time.
    """
    notes: tuple[str, ...] = ()
    if cov_type in DENSITIES and shares_shocks(problem, average.anchors[0]):
        notes = (_CLUSTERED.format(cov_type),)
        cov_type, options = "cluster", options | {"density": cov_type}
    sandwiches = [covariance(problem, anchor, cov_type, **options) for anchor in average.anchors]
    counts = np.sum([np.isfinite(np.diag(s.matrix)) for s in sandwiches], axis=0)
    weights = 1 / np.sqrt(np.maximum(counts, 1))
    within = sum(np.nan_to_num(s.matrix) for s in sandwiches) * np.outer(weights, weights)
    matrix = np.where(np.isnan(sandwiches[0].matrix), np.nan, within + average.between)
    return replace(sandwiches[0], matrix=matrix, notes=notes + sandwiches[0].notes)


def _sampler(task: Task, reference: Estimate, draws: int, seed: int) -> Sampler:
    space = Workspace.at(task, reference)
    heats, is_netted = temperatures(space), bool(dependence_at(space))
    if is_netted and task.cols_free:
        # Groups that have followed shared shocks say too little to number the draws by.
        reference = with_netted_columns(task, reference, seed)
    return Sampler(task, Standardised.of(task), reference, heats, is_netted, draws, seed)


def _certain(problem: Problem, fit: Fit, chains: int, draws: int, seed: int) -> Average:
    estimate = fit.estimate
    return Average(
        estimate=estimate,
        anchors=(estimate,),
        between=np.zeros((estimate.coefs.size,) * 2),
        row_probabilities=np.eye(problem.G)[estimate.rows],
        col_probabilities=np.eye(problem.H)[estimate.cols],
        mixture=NodeCoefficients.of(estimate, problem.arrays),
        rhat=1.0,
        chains=chains,
        draws=draws,
        optima=1,
        temperature=0.0,
        seed=seed,
    )


def _pooled(sampler: Sampler, chains: list[Draws], problem: Problem, back: np.ndarray) -> Average:
    """Combine the chains, and put the nodes back in the panel's order."""
    means = np.array([chain.losses.mean() for chain in chains])
    deviation = np.median([chain.losses.std() for chain in chains])
    excess, temperature = means - means.min(), max(sampler.temperatures) / sampler.data.scale
    limit = max(_RIVAL_DEVIATIONS * (deviation + temperature), np.sort(excess)[1])
    pooled = [chains[i] for i in np.flatnonzero(excess <= limit)]
    rivals = [
        chain
        for chain, more in zip(chains, excess, strict=True)
        if chain in pooled or more <= _RIVAL_SHARE * means.min()
    ]
    row_chances = np.mean([chain.row_probabilities for chain in pooled], axis=0)
    col_chances = np.mean([chain.col_probabilities for chain in pooled], axis=0)
    labels = row_chances.argmax(axis=1), col_chances.argmax(axis=1)
    likeliest = refit(sampler.task.problem, *labels, sampler.reference)

    coefs = np.array([chain.coefs for chain in pooled])
    mean = sampler.identified(coefs.mean(axis=(0, 1)), likeliest.rows)
    layout = problem.layout
    if problem.restricted and isinstance(problem.structure, FactorStructure):
        problem.structure.project(mean, layout)
    else:
        mean[..., layout.network] *= likeliest.estimable[:, layout.network]
    estimate = problem.with_best_effects(reordered(replace(likeliest, coefs=mean), back))
    anchors = [likeliest, *(chain.anchor for chain in pooled[:3])]
    sampled = np.array([chain.sampled for chain in pooled])
    flat = coefs.reshape(-1, mean.size)
    return Average(
        estimate=problem.evaluated(estimate),
        anchors=tuple(reordered(anchor, back) for anchor in anchors),
        between=np.atleast_2d(np.cov(flat, rowvar=False)),
        row_probabilities=row_chances[back],
        col_probabilities=col_chances[back],
        mixture=_mixture(problem, rivals, back),
        rhat=_rhat(sampled[..., layout.network] if problem.arrays.graph.nnz else sampled),
        chains=len(pooled),
        draws=sampler.n_draws,
        optima=_count_basins(rivals),
        temperature=max(sampler.temperatures),
        seed=sampler.seed,
    )


def _mixture(problem: Problem, chains: list[Draws], back: np.ndarray) -> NodeCoefficients:
    """Return the mean coefficients by node and edge, which give the mean of the forecasts."""
    arrays, n_taus = problem.arrays, len(problem.taus)
    kept = np.unique(np.linspace(0, len(chains[0].losses) - 1, _FORECAST_DRAWS).astype(int))
    edges = [np.zeros((n_taus, term.weights.edges.nnz)) for term in arrays.network_terms]
    nodes = np.zeros((n_taus, arrays.n_nodes, arrays.n_covariates))
    for chain, s in product(chains, kept):
        rows, cols = chain.rows[s, back], chain.cols[s, back]
        draw = replace(chain.anchor, rows=rows, cols=cols, coefs=chain.coefs[s])
        drawn = NodeCoefficients.of(draw, arrays)
        for total, part in zip([*edges, nodes], [*drawn.edges, drawn.nodes], strict=True):
            total += part / (len(chains) * len(kept))
    mixed = NodeCoefficients(tuple(edges), nodes, Effects())
    if not arrays.fixed_effects:
        return mixed
    return replace(mixed, effects=problem.best_effects(arrays.y - mixed.predict(arrays)))


def _rhat(values: Floats) -> float:
    """Return the largest split potential scale reduction of (chains, draws, ...) values."""
    half = values.shape[1] // 2
    halves = np.concatenate([values[:, :half], values[:, -half:]])
    within, between = halves.var(axis=1, ddof=1).mean(axis=0), halves.mean(axis=1).var(0, ddof=1)
    return float(np.sqrt(1 + between / (within + 1e-30)).max())


def _count_basins(chains: list[Draws]) -> int:
    """Count chains that hold some node firmly in another group than every earlier one does."""
    basins: list[Floats] = []
    for chain in chains:
        chances = np.hstack([chain.row_probabilities, chain.col_probabilities])
        if all(np.abs(chances - other).max() > 0.9 for other in basins):
            basins.append(chances)
    return len(basins)

"""The grid over G and H, and the quantile information criterion (eq. 3.5)."""

from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from functools import partial
from typing import Any

import numpy as np

from tgnq._util.parallel import Store
from tgnq._util.typing import Bools, Floats
from tgnq.core.arrays import PanelArrays
from tgnq.core.effects import Effects
from tgnq.core.estimate import Estimate, Fit, NodeCoefficients, SearchOptions
from tgnq.core.loss import check_loss
from tgnq.core.structures import FactorStructure, Structure
from tgnq.errors import DataError
from tgnq.search.driver import search
from tgnq.search.task import Task
from tgnq.search.workers import Workers
from tgnq.solvers.problem import best_effects

Size = tuple[int, int]
_EFFECTS = "effects of "


def default_penalty(arrays: PanelArrays) -> float:
    """Return the paper's λ = N^(1/10) log(T) / (10 T min(mean out-degree, 10))."""
    n_nodes = int(arrays.observed.sum())
    n_periods = int(arrays.used.any(axis=0).sum())
    degree = np.clip(arrays.graph.nnz / arrays.n_nodes, 1, 10)
    return float(n_nodes**0.1 * np.log(n_periods) / (10 * n_periods * degree))


def qic(
    loss: float,
    arrays: PanelArrays,
    structure: Structure,
    G: int,
    H: int,
    penalty: float | None = None,
) -> float:
    """Return log(loss) + λ times the number of coefficients at one quantile."""
    effects = G + H - 1 if isinstance(structure, FactorStructure) else G * H
    count = G * arrays.n_covariates + (
        len(arrays.network_terms) * effects if arrays.graph.nnz else 0
    )
    log_loss = np.log(loss) if loss > 0 else -np.inf
    return float(log_loss + count * (default_penalty(arrays) if penalty is None else penalty))


def holdout_loss(estimate: Estimate, whole: PanelArrays, taus: Floats, n_periods: int) -> float:
    """Return the mean one-step-ahead loss over the last periods, which the fit left out."""
    arrays = whole.periods(slice(-n_periods, None))
    seen = np.asarray(whole.used[:, :-n_periods].any(axis=1))
    if not arrays.used[seen].any():
        raise DataError(f"The last {n_periods} periods have no complete row. Hold out more.")
    losses = held_out_losses(estimate, arrays, seen, taus)
    return float(losses.sum() / (arrays.unit[seen].sum() * len(taus)))


def held_out_losses(estimate: Estimate, arrays: PanelArrays, seen: Bools, taus: Floats) -> Floats:
    """Return the (K, N, T) weighted check losses in periods that the fit left out.

    Only the nodes ``seen`` in the fit have a group, so the others get zero. The fit has no
    effects for these periods, so the best ones are taken: that judges what it says across nodes.
    """
    known = replace(estimate, effects=estimate.effects.of_nodes)
    residuals = (arrays.y - NodeCoefficients.of(known, arrays).predict(arrays)) * seen[:, None]
    if blocks := arrays.fixed_effects.periods:
        scored = replace(arrays, used=arrays.used & seen[:, None], fixed_effects=blocks)
        effects = best_effects(scored, residuals, taus)
        effects.add_to(residuals, blocks, -1.0 * arrays.unit * seen[:, None])
    return check_loss(residuals, taus[:, None, None])


def search_grid(
    task: Task,
    sizes: Sequence[Size],
    options: SearchOptions,
    workers: Workers,
    checkpoint: Store | None = None,
) -> dict[Size, Fit]:
    """Fit every size, each also started from the next smaller ones, so loss never rises."""
    parents = {size: next_smaller(size, sizes) for size in sizes}
    fits: dict[Size, Fit] = {}
    while len(fits) < len(sizes):
        ready = [c for c in sizes if c not in fits and all(p in fits for p in parents[c])]
        # The slowest first, so that workers finish together.
        ready.sort(key=lambda size: -size[1])
        jobs = [(size, [fits[p].estimate for p in parents[size]]) for size in ready]
        records = workers.run(
            partial(_search_size, task, options, Workers(workers.n_jobs, None, False)),
            jobs,
            f"Grid, from fit {len(fits) + 1} of {len(sizes)}",
            checkpoint=checkpoint and checkpoint.sub(f"from-{len(fits)}"),
        )
        fits.update({c: _from_record(r, options) for c, r in zip(ready, records, strict=True)})
    return {size: fits[size] for size in sizes}


def next_smaller(size: Size, sizes: Sequence[Size]) -> list[Size]:
    def below(a: Size, b: Size) -> bool:
        return a != b and a[0] <= b[0] and a[1] <= b[1]

    smaller = [other for other in sizes if below(other, size)]
    return [one for one in smaller if not any(below(one, other) for other in smaller)]


def _search_size(
    task: Task, options: SearchOptions, workers: Workers, job: tuple[Size, list[Estimate]]
) -> dict[str, Any]:
    """Return a fit as the flat record that a checkpoint holds."""
    size, smaller = job
    fit = search(replace(task, problem=task.problem.resized(*size)), options, workers, smaller)
    effects = {_EFFECTS + name: values for name, values in fit.estimate.effects.values.items()}
    record = vars(fit) | vars(fit.estimate) | effects
    return {k: v for k, v in record.items() if k not in ("estimate", "effects", "options")}


def _from_record(record: dict[str, Any], options: SearchOptions) -> Fit:
    names = [name for name in record if name.startswith(_EFFECTS)]
    record["effects"] = Effects({name.removeprefix(_EFFECTS): record.pop(name) for name in names})
    estimate = Estimate(**{field.name: record.pop(field.name) for field in fields(Estimate)})
    messages = tuple(record.pop("messages"))
    return Fit(estimate=estimate, options=options, messages=messages, **record)


def grid_inputs(task: Task, sizes: Sequence[Size], options: SearchOptions) -> dict[str, Any]:
    """Return everything that decides a grid's fits, for a checkpoint's fingerprint."""
    problem = task.problem
    return asdict(options) | {
        "data": problem.arrays,
        "given groups": (task.fixed_rows, task.fixed_cols),
        "taus": problem.taus,
        "structure": problem.structure.name,
        "sizes": sizes,
    }

"""Forecasts from a run of origins, each made from the data as they stood at the time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, get_args

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.checks import flag, one_of, warn, whole_number
from tgnq._util.choices import Shocks
from tgnq._util.limits import MAX_DRAWS, require_memory
from tgnq._util.typing import Floats
from tgnq._util.wording import option
from tgnq.core.estimate import Estimate, SearchOptions
from tgnq.data.axis import TimeAxis
from tgnq.data.labels import shown
from tgnq.errors import DataError, OptionError
from tgnq.forecasting.baselines import BASELINES, baselines
from tgnq.forecasting.paths import forecast, require_two_quantiles
from tgnq.formula.future import require_own_rows
from tgnq.formula.panel import Panel
from tgnq.formula.recipe import Recipe
from tgnq.results.fits.base import ResultsBase
from tgnq.results.fits.grid import SelectionGrid
from tgnq.results.fits.plain import TGNQResults
from tgnq.results.forecasts.backtest import Backtest
from tgnq.results.forecasts.one_step import quantiles_of
from tgnq.search.crossvalidation import checked_folds, cross_validate
from tgnq.search.driver import finish, search
from tgnq.search.selection import Size, search_grid
from tgnq.search.task import Task
from tgnq.search.workers import Workers


@dataclass(frozen=True)
class BacktestPlan:
    """When to fit and forecast. Periods are places in the sample, with those that supply lags."""

    blocks: list[range]  # the origins that share a fit, which is made at the first
    steps: int
    window: int | None
    simulation: dict[str, Any]  # the paths and shocks of a forecast
    known_networks: bool  # whether a forecast may read the edges of dates after its origin

    @classmethod
    def checked(
        cls,
        panel: Panel,
        taus: Floats,
        start: Any,
        steps: Any,
        every: Any,
        window: Any,
        paths: Any,
        shocks: Any,
        known_networks: Any,
    ) -> "BacktestPlan":
        steps, paths = panel.checked_steps(steps), whole_number("paths", paths, 2, MAX_DRAWS)
        require_own_rows(panel.recipe, [panel.response])
        simulation = {"paths": paths, "shocks": one_of("shocks", shocks, get_args(Shocks))}
        origins = range(_first_target(panel, start) - 1, len(panel.sample.times) - 1)
        if steps > len(origins):
            raise OptionError(
                f"{option('steps', steps)} reaches past the data: {len(origins)} period(s) are "
                "left from start on. Lower steps, or start earlier."
            )
        if steps > 1:
            require_two_quantiles(taus)
        every = len(origins) if every is None else whole_number("refit_every", every)
        window = None if window is None else whole_number("window", window, least=2)
        require_memory(
            64 * len(taus) * len(panel.nodes) * len(origins) * steps,
            f"A backtest of {len(origins):,} origins and {steps} steps",
            "Lower steps, or start later.",
        )
        blocks = [origins[i : i + every] for i in range(0, len(origins), every)]
        return cls(blocks, steps, window, simulation, flag("known_networks", known_networks))

    def first_fitted(self, origin: int) -> int:
        return 0 if self.window is None else max(origin + 1 - self.window, 0)


def _first_target(panel: Panel, start: Any) -> int:
    """A share counts the periods with a response, so that every formula gets the same start."""
    times, sample = panel.sample.times, panel.sample
    if isinstance(start, Real) and 0 < float(start) < 1:
        first = int(np.argmax(sample.observed.any(axis=0)))
        place = first + int(float(start) * (len(times) - first) + 1e-9)
    elif not pd.api.types.is_scalar(start) or isinstance(start, bool) or pd.isna(start):
        place = -1
    else:
        place = panel.axis.first_from(start, "start")
    if place < 0:
        raise OptionError(
            f"start must be the first period to forecast, between {shown(times[0])} and "
            f"{shown(times[-1])}, or the share of periods before it, such as 0.8; got {start!r}."
        )
    if sample.in_loss[:, :place].any(axis=0).sum() < 2:
        raise OptionError(
            f"{option('start', start)} leaves fewer than 2 periods to fit on. Start later."
        )
    return place


@dataclass(frozen=True)
class Estimator:
    """Fits one size, or else selects among several or combines them."""

    task_on: Callable[[Panel], tuple[Task, list[Size]]]
    options: SearchOptions
    criterion: str
    combine: bool

    def fit(self, panel: Panel, workers: Workers, start: Estimate | None) -> ResultsBase:
        (task, sizes), options = self.task_on(panel), self.options
        model = panel, task.problem.taus, task.problem.structure
        if len(sizes) == 1:
            fit = search(task, options, workers, start=start)
            return TGNQResults(*model, finish(task.problem, fit))
        folds = checked_folds(self.criterion, None, panel.arrays)
        validation = cross_validate(task, sizes, folds, options, workers) if folds else None
        fits = search_grid(task, sizes, options, workers, None)
        grid = SelectionGrid(*model, fits, criterion=self.criterion, validation=validation)
        return grid._combined(workers)._mixture if self.combine else grid.best


def run_backtest(
    panel: Panel, plan: BacktestPlan, estimator: Estimator, warm_start: bool, workers: Workers
) -> Backtest:
    """Later fits start from the first, not from each other, so that they can run side by side."""
    task, sizes = estimator.task_on(panel)
    first = _fit_at(panel, plan, estimator, plan.blocks[0][0], workers, None)
    run = partial(_run_block, panel, plan, estimator, first, warm_start)
    records = workers.suited_to(task.problem).run(run, plan.blocks, "Backtest")
    if messages := sorted({message for record in records for message in record["messages"]}):
        warn(" ".join(messages))
    how = "combined by cv" if estimator.combine else f"selected by {estimator.criterion}"
    groups = "G = {}, H = {}".format(*sizes[0]) if len(sizes) == 1 else f"{len(sizes)} sizes, {how}"
    return Backtest(_dataset(panel, task.problem.taus, plan, records, groups))


def _fit_at(
    panel: Panel,
    plan: BacktestPlan,
    estimator: Estimator,
    origin: int,
    workers: Workers,
    start: Estimate | None,
) -> ResultsBase:
    assert panel.source is not None
    try:
        periods = plan.first_fitted(origin), origin + 1
        recipe, sample = panel.source.to_fit(panel.recipe, panel.sample, *periods)
        return estimator.fit(Panel(recipe, sample, panel.nodes), workers, start)
    except (DataError, OptionError) as error:
        where = shown(panel.sample.times[origin])
        raise type(error)(f"In the fit at the origin {where}: {error}") from error


def _run_block(
    panel: Panel,
    plan: BacktestPlan,
    estimator: Estimator,
    first: ResultsBase,
    warm_start: bool,
    origins: range,
) -> dict[str, Any]:
    """Return the block's forecasts and outcomes, whose last axes are origin and step."""
    res, source, steps = first, panel.source, plan.steps
    if origins != plan.blocks[0]:
        start = first._estimate if warm_start else None
        res = _fit_at(panel, plan, estimator, origins[0], Workers(progress=False), start)
    assert source is not None
    recipe, n_periods = res._panel.recipe, len(panel.sample.times)
    sample = source.to_predict(recipe, min(origins.stop + steps, n_periods))
    quantiles = np.full((len(res.taus), len(panel.nodes), len(origins), steps), np.nan)
    # One pass gives the first step from every origin, unless slag() reads that step's edges.
    targets = np.array(origins) + 1
    one_step = quantiles_of(res, Panel(recipe, sample, panel.nodes), rearrange=True)
    quantiles[..., 0] = one_step[:, :, targets - sample.start]
    is_held = not plan.known_networks and bool(_dated_networks(recipe))
    done = 0 if is_held and recipe.formula.has_slag else 1
    model = res._by_node, res._panel.arrays, res._taus
    for i, origin in enumerate(origins):
        if (ahead := min(steps, n_periods - 1 - origin)) > done:
            known = _as_known_at(recipe, sample.times[: origin + 1]) if is_held else recipe
            future = source.future(known, sample, origin, ahead)
            seed = estimator.options.seed + origin  # so that simulation noise averages out
            simulated = forecast(*model, future, seed=seed, **plan.simulation)
            quantiles[:, :, i, done:ahead] = simulated[:, :, done:]
    y = np.pad(sample.response, [(0, 0), (0, steps)], constant_values=np.nan)
    past = y[:, plan.first_fitted(origins[0]) : origins[0] + 1]
    return baselines(past, y[:, origins], res._taus, steps) | {
        "quantile": quantiles,
        "actual": y[:, targets[:, None] + np.arange(steps)],
        "fit": {"G": res.G, "H": res.H, "nobs": res.nobs, "loss": res.loss},
        "messages": res._fit.messages,
    }


def _dated_networks(recipe: Recipe) -> list[str]:
    return sorted({one.name for one in recipe.networks.values() if one.dates is not None})


def _as_known_at(recipe: Recipe, times: pd.Index) -> Recipe:
    axis = TimeAxis(times, recipe.step)
    return replace(recipe, networks={r: n.as_known_by(axis) for r, n in recipe.networks.items()})


def _dataset(
    panel: Panel, taus: Floats, plan: BacktestPlan, records: list[dict[str, Any]], groups: str
) -> xr.Dataset:
    times, origins = panel.sample.times, [block[0] for block in plan.blocks]
    variables: dict[str, Any] = {}
    for name in ("quantile", *BASELINES, "actual"):
        values = np.concatenate([record[name] for record in records], axis=-2)
        for lag in range(1, plan.steps):  # from origins to the periods forecast
            values[..., lag:, lag], values[..., :lag, lag] = values[..., :-lag, lag].copy(), np.nan
        variables[name] = ("tau", "node", "time", "step")[-values.ndim :], values
    scored = panel.arrays.unit[:, origins[0] + 1 - panel.sample.start :]
    variables["weight"] = ("node", "time"), scored.astype(float)
    for name in records[0]["fit"]:
        variables[name] = "origin", [record["fit"][name] for record in records]
    coords = {
        "tau": taus,
        "node": panel.nodes.rename("node"),
        "time": times[origins[0] + 1 :].rename("time"),
        "step": np.arange(1, plan.steps + 1),
        "origin": times[origins].rename("origin"),
    }
    attrs = {
        "formula": panel.formula or "",
        "time_name": panel.time_name,
        "groups": groups,
        "window": plan.window or 0,
        "known": ", ".join(_taken_as_known(panel, plan)),
    }
    return xr.Dataset(variables, coords, attrs)


def _taken_as_known(panel: Panel, plan: BacktestPlan) -> list[str]:
    """Return the covariates and networks that change, and are read after the origin."""
    assert panel.source is not None
    recipe, columns = panel.recipe, panel.source.columns
    known = [
        name
        for name, lags in recipe.lags.items()
        if min(lags) < plan.steps and name != panel.time_name
        if name in recipe.memory.vectors or (name in columns and columns[name].by_node() is None)
    ]
    reads_ahead = plan.known_networks and (plan.steps > 1 or recipe.formula.has_slag)
    return known + (_dated_networks(recipe) if reads_ahead else [])

"""The connectedness of one fit, beside what its estimator finds in noise."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr

from tgnq._util.checks import a_few, flag, warn, whole_number
from tgnq._util.limits import MAX_STEPS, require_memory
from tgnq._util.parallel import single_threaded_blas
from tgnq._util.typing import Floats
from tgnq.core.estimate import Fit, NodeCoefficients
from tgnq.errors import TooLargeError
from tgnq.formula.panel import Panel
from tgnq.inference import connectedness as tables
from tgnq.inference.averaging import average
from tgnq.inference.draws import percentile_limits
from tgnq.inference.spillovers import LinearSystem, spectral_radius
from tgnq.results.checks.residual_advice import checked_task
from tgnq.results.dynamics.connectedness_report import DIMS, Connectedness
from tgnq.results.dynamics.intervals import measures_at_draws
from tgnq.results.dynamics.spillovers import SpilloverMethods, linear_system
from tgnq.results.fits.base import ResultsBase
from tgnq.search.driver import search
from tgnq.search.task import Task
from tgnq.search.workers import Workers, stream

_MOST_ROTATIONS = 1000
_DRAWS_FOR_BIAS = 100
# Past this, keeping every draw of every share takes too much memory.
_MOST_NODES_FOR_SHARE_LIMITS = 200


@dataclass(frozen=True)
class Measure:
    """How connectedness is measured."""

    steps: int
    center: bool
    rotations: int

    @classmethod
    def checked(
        cls, panel: Panel, n_tables: int, steps: Any, center: Any, rotations: Any
    ) -> "Measure":
        if (n_nodes := len(panel.nodes)) > tables.MAX_NODES:
            raise TooLargeError(
                f"Connectedness is a table of all pairs, for at most {tables.MAX_NODES:,} nodes; "
                f"the panel has {n_nodes:,}. spillovers() has no such limit."
            )
        require_memory(32 * n_tables * n_nodes**2, f"Keeping {n_tables:,} tables", "Ask for fewer.")
        return cls(
            whole_number("steps", steps, most=MAX_STEPS),
            flag("center", center),
            whole_number("rotations", rotations, 0, _MOST_ROTATIONS),
        )

    def shares(self, system: LinearSystem, task: Task) -> Floats:
        arrays = task.problem.arrays
        residuals = tables.residuals_of(system, arrays)
        return tables.shares_of(system, residuals, 1.0 * arrays.unit, self.steps, self.center)

    def in_noise(
        self,
        system: LinearSystem,
        task: Task,
        estimator: Callable[[Task], NodeCoefficients],
        rng: np.random.Generator,
    ) -> Floats:
        """Return the total that the estimator finds in one rotation of the task's panel."""
        task = task.on(arrays := tables.rotated(task.problem.arrays, rng))
        system = replace(system, terms=arrays.network_terms)
        shares = self.shares(system.with_coefs(estimator(task), arrays.observed), task)
        return tables.sums_of(shares)["total"]

    def attrs(self, panel: Panel) -> dict[str, Any]:
        return {
            "formula": panel.formula or "",
            "time_name": panel.time_name,
            "steps": self.steps,
            "center": int(self.center),
            "rotations": self.rotations,
            "period_effects": int(bool(panel.arrays.fixed_effects.periods)),
        }


class ConnectednessMethods(SpilloverMethods):
    def connectedness(
        self,
        steps: int = 10,
        center: bool = True,
        intervals: bool = False,
        *,
        rotations: int = 3,
        alpha: float = 0.05,
        draws: int = 500,
        seed: int = 0,
        n_jobs: int = -1,
        client: Any = None,
        progress: bool | None = None,
    ) -> Connectedness:
        """Return Diebold and Yilmaz's table at each τ: whose shocks a node's variance is due to.

        It rests on the fit's linear dynamics, as ``spillovers`` does, and on its residuals.

        Parameters
        ----------
        steps : int, default 10
            The horizon of the forecast errors.
        center : bool, default True
            Centre each node's residuals. If not, any panel seems highly connected in the tails.
        intervals : bool, default False
            Add pointwise intervals, from draws of the coefficients and of the periods.
        rotations : int, default 3
            How many times to refit with each series rotated in time. The mean total of those fits
            is the baseline; 0 leaves it out.
        alpha : float, default 0.05
            Intervals have level 1 - ``alpha``.
        draws : int, default 500
            How many draws the intervals rest on.
        seed : int, default 0
            Decides the rotations and the draws.
        n_jobs : int, default -1
            The number of threads; -1 is one for each core.
        client : distributed.Client, optional
            A Dask client to run the rotations on instead.
        progress : bool, optional
            Show a bar; by default only on a terminal or in a notebook.

        Raises
        ------
        tgnq.errors.TooLargeError
            If the panel has more than 2,000 nodes.

        Examples
        --------
        >>> import tgnq
        >>> model = tgnq.TGNQ.from_formula("y ~ lag(y) + net()", tgnq.datasets.load_us_income())
        >>> found = model.fit(1, 1).connectedness().dataset
        >>> bool((found["total"] > found["baseline"]).all())
        True
        """
        measure = Measure.checked(self._panel, len(self._taus), steps, center, rotations)
        seed, intervals = whole_number("seed", seed, least=0), flag("intervals", intervals)
        workers = Workers.checked(n_jobs, client, progress)
        system, task = linear_system(self), checked_task(self)
        with single_threaded_blas():
            found = with_sums(measure.shares(system, task), self)
            limits = _limits(self, measure, system, found, alpha, draws, seed) if intervals else {}
            run = partial(_rotation, measure, system, task, self._fit, bool(self._average), seed)
            totals = workers.suited_to(task.problem).run(run, range(measure.rotations), "Baseline")
        found |= {"baseline": mean_baseline(totals, len(self._taus)), **facts_of(self, system)}
        variables = {name: (DIMS[name], values) for name, values in found.items()}
        for name, (lower, upper) in limits.items():
            dims = DIMS[name]
            variables |= {f"{name}_lower": (dims, lower), f"{name}_upper": (dims, upper)}
        dataset = xr.Dataset(variables, coords_of(self), measure.attrs(self._panel))
        warn_of_doubts(dataset)
        return Connectedness(dataset)


def with_sums(shares: Floats, res: ResultsBase) -> dict[str, Floats]:
    groups = res._estimate.rows, res._estimate.cols, res.G, res.H
    between = tables.between_groups(shares, *groups)
    return {"shares": shares, **tables.sums_of(shares), "group_shares": between}


def facts_of(res: ResultsBase, system: LinearSystem) -> dict[str, Any]:
    radii = [spectral_radius(system.companion(k)) for k in range(len(res._taus))]
    return {"spectral_radius": np.array(radii), "rows": res._row_numbers, "cols": res._col_numbers}


def coords_of(res: ResultsBase) -> dict[str, Any]:
    senders = {"sender": res._panel.nodes.rename("sender")}
    return res._coords("tau", "node", "row_group", "col_group") | senders


def mean_baseline(totals: list[Floats], n_taus: int) -> Floats:
    return np.mean(totals, axis=0) if totals else np.full(n_taus, np.nan)


def warn_of_doubts(dataset: xr.Dataset) -> None:
    others = [dim for dim in dataset["net"].dims if dim != "node"]
    if len(lacking := dataset.indexes["node"][dataset["net"].isnull().any(others).data]):
        warn(
            f"There are no shares for {a_few(lacking)} where they have no rows in the loss, or no "
            "residuals. They are NaN there, and the total is over the other nodes."
        )
    if (dataset["spectral_radius"] >= 1).any():
        warn(
            "The fit is unstable at some tau (see spectral_radius in the dataset), so those shares "
            "follow its explosive part and depend much on steps."
        )


def _rotation(
    measure: Measure,
    system: LinearSystem,
    task: Task,
    fit: Fit,
    is_averaged: bool,
    seed: int,
    index: int,
) -> Floats:
    def estimator(rotated: Task) -> NodeCoefficients:
        found = search(rotated, fit.options, Workers(1, progress=False))
        if is_averaged:
            return average(rotated.problem, found, n_jobs=1, progress=False, warns=False).mixture
        return NodeCoefficients.of(found.estimate, rotated.problem.arrays)

    return measure.in_noise(system, task, estimator, stream(seed, "rotation", index))


def _limits(
    res: ResultsBase,
    measure: Measure,
    system: LinearSystem,
    estimates: dict[str, Floats],
    alpha: float,
    draws: int,
    seed: int,
) -> dict[str, tuple[Floats, Floats]]:
    arrays, rng = res._panel.arrays, stream(seed, "periods", 0)
    residuals, shares = tables.residuals_of(system, arrays), estimates["shares"]

    def resampled(system: LinearSystem) -> Floats:
        weights = arrays.unit * tables.resampled_periods(arrays.n_periods, rng)
        drawn = tables.shares_of(system, residuals, weights, measure.steps, measure.center)
        return tables.relative_to_own(drawn)

    @cache  # so that it waits until the options have been checked
    def bias() -> Floats:
        noisier = sum(resampled(system) for _ in range(_DRAWS_FOR_BIAS)) / _DRAWS_FOR_BIAS
        return noisier - tables.relative_to_own(shares)

    def corrected(system: LinearSystem) -> dict[str, Floats]:
        # The noise in Σ adds to every ratio once in the estimate, and again in a draw.
        return with_sums(tables.in_per_cent(resampled(system) - 2 * bias()), res)

    if arrays.n_nodes > _MOST_NODES_FOR_SHARE_LIMITS:
        estimates = {name: values for name, values in estimates.items() if name != "shares"}
    shown = res._tau_positions(None)
    found = measures_at_draws(res, corrected, estimates, system, shown, alpha, draws, seed)
    return {
        name: percentile_limits(values if name == "net" else values.clip(0), estimates[name], alpha)
        for name, values in found.items()
    }

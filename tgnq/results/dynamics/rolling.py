"""Connectedness over rolling windows, each fitted to the data as they stood at its end."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from tgnq._util.checks import warn, whole_number
from tgnq._util.parallel import single_threaded_blas
from tgnq._util.wording import option
from tgnq.core.estimate import Estimate, Fit, NodeCoefficients, SearchOptions
from tgnq.data.labels import shown
from tgnq.errors import DataError, OptionError
from tgnq.formula.filters import response_filters
from tgnq.formula.panel import Panel
from tgnq.results.dynamics import connectedness as single
from tgnq.results.dynamics.connectedness_report import DIMS, Connectedness
from tgnq.results.dynamics.spillovers import system_of, warn_of_other_terms
from tgnq.results.fits.base import ResultsBase
from tgnq.search.driver import search
from tgnq.search.task import Task
from tgnq.search.workers import Workers, stream


def checked_windows(panel: Panel, window: Any, every: Any) -> list[tuple[int, int]]:
    """Return each window's first period and its stop. Periods outside the loss do not count."""
    filled = np.flatnonzero(panel.sample.in_loss.any(axis=0)).tolist()
    window, every = whole_number("window", window, least=3), whole_number("every", every)
    if window > len(filled):
        raise OptionError(
            f"{option('window', window)} is longer than the {len(filled)} periods in the loss."
        )
    return [(filled[i - window], filled[i - 1] + 1) for i in range(window, len(filled) + 1, every)]


@dataclass(frozen=True)
class Rolling:
    panel: Panel
    task_on: Callable[[Panel], tuple[Task, Any]]
    options: SearchOptions
    measure: single.Measure

    def run(
        self, windows: list[tuple[int, int]], warm_start: bool, workers: Workers
    ) -> Connectedness:
        """Later fits start from the first, not each other, so that they can run side by side."""
        warn_of_other_terms(response_filters(self.panel))
        with single_threaded_blas():
            first, task = self._fitted(windows[0], None, workers)
            run = partial(self._record, first._estimate if warm_start else None)
            records = workers.suited_to(task.problem).run(run, windows, "Windows")
        if messages := sorted({message for record in records for message in record["messages"]}):
            warn(" ".join(messages))
        variables = {
            name: (("time", *dims), np.array([record[name] for record in records]))
            for name, dims in DIMS.items()
        }
        times = self.panel.sample.times[[stop - 1 for _, stop in windows]].rename("time")
        length = int(self.panel.sample.in_loss[:, slice(*windows[0])].any(axis=0).sum())
        attrs = self.measure.attrs(self.panel) | {"window": length}
        dataset = xr.Dataset(variables, single.coords_of(first) | {"time": times}, attrs)
        single.warn_of_doubts(dataset)
        return Connectedness(dataset)

    def _fitted(
        self, window: tuple[int, int], start: Estimate | None, workers: Workers
    ) -> tuple[ResultsBase, Task]:
        whole = self.panel
        assert whole.source is not None
        try:
            recipe, sample = whole.source.to_fit(whole.recipe, whole.sample, *window)
            panel = replace(whole, recipe=recipe, sample=sample.from_first_in_loss(), source=None)
            task, _ = self.task_on(panel)
            fit = self._search(task, start, workers)
        except (DataError, OptionError) as error:
            where = shown(whole.sample.times[window[1] - 1])
            raise type(error)(f"In the window that ends at {where}: {error}") from error
        return ResultsBase(panel, task.problem.taus, task.problem.structure, fit), task

    def _search(self, task: Task, start: Estimate | None, workers: Workers) -> Fit:
        return search(task, self.options, workers, start=start, judges=False)

    def _record(self, start: Estimate | None, window: tuple[int, int]) -> dict[str, Any]:
        alone = Workers(1, progress=False)
        res, task = self._fitted(window, start, alone)
        system = system_of(res, response_filters(res._panel))

        def estimator(rotated: Task) -> NodeCoefficients:
            found = self._search(rotated, start, alone).estimate
            return NodeCoefficients.of(found, rotated.problem.arrays)

        rng = stream(self.options.seed, "rotation", window[1])
        rotations = range(self.measure.rotations)
        totals = [self.measure.in_noise(system, task, estimator, rng) for _ in rotations]
        return {
            **single.with_sums(self.measure.shares(system, task), res),
            **single.facts_of(res, system),
            "baseline": single.mean_baseline(totals, len(res._taus)),
            "messages": res._fit.messages,
        }

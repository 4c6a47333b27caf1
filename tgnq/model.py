"""The model: checks options, calls the layers below and returns results."""

import sys
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from os import PathLike
from typing import Any, Literal, Self

import xarray as xr

from tgnq._util import choices
from tgnq._util.checks import flag, known_keywords, one_of, warn
from tgnq._util.wording import option
from tgnq.core.estimate import Fit, SearchOptions
from tgnq.core.loss import DEFAULT_TAUS
from tgnq.core.structures import STRUCTURES
from tgnq.errors import OptionError
from tgnq.formula.build import panel_from_arrays, panel_from_formula
from tgnq.formula.panel import Panel
from tgnq.inference.covariance import check_cov_options
from tgnq.results.dynamics.connectedness import Measure
from tgnq.results.dynamics.connectedness_report import Connectedness
from tgnq.results.dynamics.rolling import Rolling, checked_windows
from tgnq.results.fits.averaged import AveragedResults
from tgnq.results.fits.grid import SelectionGrid
from tgnq.results.fits.plain import TGNQResults
from tgnq.results.fits.summary import absorption_note
from tgnq.results.forecasts.backtest import Backtest
from tgnq.results.forecasts.backtest_runs import BacktestPlan, Estimator, run_backtest
from tgnq.search import options as checks
from tgnq.search.crossvalidation import checked_folds, cross_validate
from tgnq.search.driver import finish, search
from tgnq.search.selection import grid_inputs, holdout_loss, search_grid
from tgnq.search.task import Task
from tgnq.search.workers import Workers
from tgnq.solvers import make_solver
from tgnq.solvers.problem import Problem
from tgnq.storage.checkpoint import Checkpoint


class TGNQ:
    """Two-way grouped network quantile autoregression (the paper's eq. 2.1).

    Most users start from ``from_formula``. This constructor takes arrays.

    Parameters
    ----------
    y : array of shape (N, T + 1)
        The response; the first period only supplies lags. NaN marks a missing cell.
    X : array of shape (N, T, p), or None
        The covariates of the last T periods.
    W : network on N nodes
        Row i lists whom i follows; any form that ``net()`` accepts.
    taus : float or sequence of float, default (0.1, 0.3, 0.5, 0.7, 0.9)
        The quantile levels, which share one set of memberships.
    structure : {"general", "additive", "multiplicative", "oneway"}, default "general"
        θ_gh is free, α_g + β_h, α_g β_h, or free with one group per node (QGNAR).
    nodes, times, names : sequence, optional
        Labels of the N nodes, the T + 1 periods and the p covariates.
    intercept, fixed_effects : bool, default False
        Add an intercept for each row group, or for each node.
    normalize : bool, default True
        Scale each row of ``W`` to sum to one.

    Examples
    --------
    >>> import numpy as np
    >>> from tgnq import TGNQ
    >>> rng = np.random.default_rng(0)
    >>> y, X, W = rng.normal(size=(8, 21)), rng.normal(size=(8, 20, 2)), 1 - np.eye(8)
    >>> TGNQ(y, X, W, intercept=True).fit(G=1, H=1).nobs
    160
    """

    def __init__(
        self,
        y: Any,
        X: Any,
        W: Any,
        *,
        taus: float | Iterable[float] = DEFAULT_TAUS,
        structure: choices.StructureName = "general",
        nodes: Sequence[Any] | None = None,
        times: Sequence[Any] | None = None,
        names: Sequence[str] | None = None,
        intercept: bool = False,
        fixed_effects: bool = False,
        normalize: bool = True,
    ) -> None:
        self._configure(taus, structure)
        self._panel = panel_from_arrays(
            y,
            X,
            W,
            nodes=nodes,
            times=times,
            names=names,
            intercept=intercept,
            fixed_effects=fixed_effects,
            normalize=normalize,
        )

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        networks: Mapping[str, Any] | None = None,
        node: str = "node",
        time: str = "time",
        taus: float | Iterable[float] = DEFAULT_TAUS,
        structure: choices.StructureName = "general",
        freq: Any = None,
        formula_engine: choices.FormulaEngine = "formulaic",
        context: Mapping[str, Any] | None = None,
        weights: Any = None,
        subset: Any = None,
    ) -> Self:
        """Build the model from a formula such as ``"y ~ lag(y) + net(W) + x"``.

        Parameters
        ----------
        formula : str
            ``lag``, ``diff``, ``rolling``, ``ewm``, ``common``, ``slag``, ``net`` and ``fe`` know
            about nodes and time. A formula is code.
        data : xarray.Dataset or DataFrame
            An xarray Dataset, or a long pandas or polars DataFrame.
        networks : dict, optional
            Networks by name. ``net(W)`` looks here, then in ``data``, then in the caller's
            variables. Row i lists whom i follows; in an edge list, source follows target.
        node : str, default "node"
            The name of the dimension or column of nodes.
        time : str, default "time"
            The name of that of periods.
        taus : float or sequence of float, default (0.1, 0.3, 0.5, 0.7, 0.9)
            The quantile levels, which share one set of memberships.
        structure : {"general", "additive", "multiplicative", "oneway"}, default "general"
            θ_gh is free, α_g + β_h, α_g β_h, or free with one group per node (QGNAR).
        freq : str or number, optional
            The time step; inferred by default.
        formula_engine : {"formulaic", "patsy"}, default "formulaic"
            The library that parses and encodes.
        context : dict, optional
            Variables for the formula, in place of the caller's.
        weights : str or array_like, optional
            Sampling weights: a column, an expression, or a value for each row. The loss is
            their weighted mean. Their scale does not matter, and zero leaves a row out.
        subset : str or array_like, optional
            The rows that enter the loss: a condition such as ``"year >= 1990 and south"``, or
            a truth value for each row. Lags and network terms still read all rows.

        Raises
        ------
        tgnq.errors.FormulaError
            If the formula cannot be evaluated, or describes no estimable model.

        Examples
        --------
        >>> import tgnq
        >>> income = tgnq.datasets.load_us_income()
        >>> model = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W)", income)
        >>> model.taus
        (0.1, 0.3, 0.5, 0.7, 0.9)
        """
        model = cls.__new__(cls)
        model._configure(taus, structure)
        if context is None:
            caller = sys._getframe(1)
            context = ChainMap(dict(caller.f_locals), caller.f_globals)
        model._panel = panel_from_formula(
            formula,
            data,
            networks=networks,
            node=node,
            time=time,
            freq=freq,
            formula_engine=formula_engine,
            context=context,
            weights=weights,
            subset=subset,
        )
        return model

    def _configure(self, taus: Any, structure: str) -> None:
        self._taus = checks.checked_taus(taus)
        self._structure = STRUCTURES[one_of("structure", structure, STRUCTURES)]

    @property
    def panel(self) -> xr.Dataset:
        """The response and regressors that the formula built, over node and time."""
        return self._panel.dataset

    @property
    def formula(self) -> str | None:
        """The formula, or None for a model built from arrays."""
        return self._panel.formula

    @property
    def taus(self) -> tuple[float, ...]:
        """The quantile levels, in rising order."""
        return tuple(self._taus.tolist())

    @property
    def structure(self) -> str:
        """The name of the restriction on the network effects."""
        return self._structure.name

    def __repr__(self) -> str:
        arrays = self._panel.arrays
        size = f"{arrays.n_nodes} nodes, {arrays.n_periods} periods"
        return f"<TGNQ {self.formula or 'from arrays'}: {self.structure}, {size}>"

    def fit(
        self,
        G: int | None = None,
        H: int | None = None,
        *,
        seed: int = 0,
        algorithm: choices.Algorithm = "anneal",
        effort: choices.Effort = "default",
        init: choices.Init = "auto",
        solver: choices.SolverName = "native",
        solver_options: Mapping[str, Any] | None = None,
        proposals: choices.Proposals = "native",
        refine: bool = True,
        cov_type: choices.CovType = "nid",
        cov_options: Mapping[str, Any] | None = None,
        row_groups: Any = None,
        col_groups: Any = None,
        n_jobs: int = -1,
        client: Any = None,
        progress: bool | None = None,
        start: TGNQResults | AveragedResults | None = None,
    ) -> TGNQResults:
        """Estimate the memberships and the coefficients.

        Parameters
        ----------
        G, H : int, optional
            The numbers of row (susceptibility) and column (influence) groups. Either may be
            left out where its groups are given, and H for a one-way model.
        seed : int, default 0
            The same seed gives the same result, however the work is spread.
        algorithm : {"anneal", "vanilla", "enhanced"}, default "anneal"
            Annealing, or the paper's Algorithm 1 or 2. All end at a fixed point of Algorithm 1.
        effort : {"default", "fast", "thorough"}, default "default"
            How many starts to run, and for how long.
        init : {"auto", "random", "kmeans", "laplacian"}, default "auto"
            The starting groups; "auto" is "random" for annealing and "kmeans" otherwise.
        solver : {"native", "smoothed", "statsmodels", "quantreg"}, default "native"
            What computes the coefficients at given groups.
        solver_options : dict, optional
            ``method`` ("br", "fn" or "pfn") for quantreg, ``bandwidth`` for smoothed,
            ``max_iter`` for statsmodels.
        proposals : {"native", "ceoptim"}, default "native"
            Algorithm 2's cross-entropy optimiser.
        refine : bool, default True
            Refine the memberships (the paper's Section 4.1), then refit.
        cov_type : {"nid", "kernel", "iid", "cluster", "driscoll-kraay"}, default "nid"
            The sandwich covariance. "nid" takes each cell's density from refits at nearby
            quantiles, "kernel" from a kernel on the residuals, and "iid" takes one density for a
            whole regression. "cluster" lets the nodes' shocks correlate within a period, and
            "driscoll-kraay" across nearby periods too.
        cov_options : dict, optional
            The covariance's options.

            - ``bandwidth``: "hall-sheather" (default) or "bofinger".
            - ``density``, for "cluster" and "driscoll-kraay": "nid" (default), "kernel" or "iid".
            - ``lags``, for "driscoll-kraay": by default ⌊4 (T / 100)^(2/9)⌋.
        row_groups, col_groups : pandas.Series, optional
            A Series by node that fixes that side. Groups are numbered in their labels' order.
        n_jobs : int, default -1
            The number of threads; -1 is one for each core.
        client : distributed.Client, optional
            A Dask client to run the starts on instead.
        progress : bool, optional
            Show a bar; by default only on a terminal or in a notebook.
        start : TGNQResults or AveragedResults, optional
            An earlier fit, on these data or others. Algorithm 1 descends from its groups in
            place of a search, and G and H are its own by default. Nodes are matched by label.

        Raises
        ------
        tgnq.errors.TooLargeError
            If the fit is past a stated limit, or would not fit in memory.
        tgnq.errors.EngineError
            If a solver or an R engine is missing or fails.

        Examples
        --------
        >>> import tgnq
        >>> income = tgnq.datasets.load_us_income()
        >>> res = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W)", income).fit(G=2, H=2)
        >>> res.theta.shape
        (5, 2, 2)
        """
        given = SearchOptions(
            seed, algorithm, effort, init, solver, solver_options, proposals, refine
        )
        options = checks.checked_search(self._structure, given)
        check_cov_options(cov_type, cov_options)
        workers = Workers.checked(n_jobs, client, progress)
        if start is not None:
            if not isinstance(start, TGNQResults | AveragedResults):
                raise OptionError(
                    f"start must be the results of a fit; got {type(start).__name__}."
                )
            G = start.G if G is None and row_groups is None else G
            has_columns = self._panel.network_terms and not self._structure.tied
            H = start.H if H is None and col_groups is None and has_columns else H
        task, _ = self._task(self._panel, options, workers, row_groups, col_groups, G, H)
        first = (
            None
            if start is None
            else checks.start_on(task, self._panel, start._panel, start._estimate)
        )
        fit = finish(task.problem, search(task, options, workers, start=first))
        _warn_once([fit])
        model = self._panel, self._taus, self._structure
        return TGNQResults(*model, fit, cov_type, cov_options)

    @known_keywords
    def select(
        self,
        G: int | Iterable[int] | None = None,
        H: int | Iterable[int] | None = None,
        *,
        criterion: choices.Criterion = "qic",
        penalty: float | None = None,
        holdout: int | None = None,
        folds: int | None = None,
        checkpoint: str | PathLike[str] | None = None,
        seed: int = 0,
        algorithm: choices.Algorithm = "anneal",
        effort: choices.Effort = "default",
        init: choices.Init = "auto",
        solver: choices.SolverName = "native",
        solver_options: Mapping[str, Any] | None = None,
        proposals: choices.Proposals = "native",
        refine: bool = True,
        cov_type: choices.CovType = "nid",
        cov_options: Mapping[str, Any] | None = None,
        row_groups: Any = None,
        col_groups: Any = None,
        n_jobs: int = -1,
        client: Any = None,
        progress: bool | None = None,
    ) -> SelectionGrid:
        """Fit a grid of group numbers and choose among them.

        Each fit also starts from its smaller neighbours, so the loss never rises with G or H.
        The keywords from ``seed`` on are those of ``fit``, which says more about each.

        Parameters
        ----------
        G, H : int or sequence of int, optional
            The numbers of groups to try; by default 1 to 5.
        criterion : {"qic", "holdout", "cv"}, default "qic"
            The paper's QIC (eq. 3.5), the one-step-ahead loss over the last periods, or
            cross-validation over blocks of time. Prefer "cv": the QIC does not count the
            memberships, and so takes groups that only fit noise. Of sizes within one standard
            error of the lowest loss, "cv" selects the smallest; the grid's fits use all periods.
        penalty : float, optional
            The QIC's λ; by default the paper's.
        holdout : int, optional
            How many last periods the fits leave out; for ``criterion="holdout"`` a tenth by
            default.
        folds : int, optional
            The number of blocks for ``criterion="cv"``; by default 5.
        checkpoint : path, optional
            A folder that keeps finished fits, from which an interrupted call resumes.
        seed : int, default 0
            Decides the starts.
        algorithm : {"anneal", "vanilla", "enhanced"}, default "anneal"
            The search for the groups.
        effort : {"default", "fast", "thorough"}, default "default"
            How many starts to run, and for how long.
        init : {"auto", "random", "kmeans", "laplacian"}, default "auto"
            The starting groups.
        solver : {"native", "smoothed", "statsmodels", "quantreg"}, default "native"
            What computes the coefficients at given groups.
        solver_options : dict, optional
            The solver's own options.
        proposals : {"native", "ceoptim"}, default "native"
            Algorithm 2's cross-entropy optimiser.
        refine : bool, default True
            Refine a fit's memberships when it is first taken from the grid.
        cov_type : {"nid", "kernel", "iid", "cluster", "driscoll-kraay"}, default "nid"
            The covariance of each fit.
        cov_options : dict, optional
            Its ``bandwidth``, ``density`` and ``lags``.
        row_groups, col_groups : pandas.Series, optional
            Groups by node, which fix that side.
        n_jobs : int, default -1
            The number of threads; -1 is one for each core.
        client : distributed.Client, optional
            A Dask client to run the fits on instead.
        progress : bool, optional
            Show a bar; by default only on a terminal or in a notebook.

        Returns
        -------
        SelectionGrid
            A fit at each size; ``best`` is the selected one.

        Raises
        ------
        tgnq.errors.DataError
            If there are too few periods to cross-validate.
        tgnq.errors.TooLargeError
            If the largest fit is past a stated limit, or would not fit in memory.
        tgnq.errors.EngineError
            If a solver or an R engine is missing or fails.

        Examples
        --------
        >>> import tgnq
        >>> model = tgnq.simulate.panel(G=2, N=40, T=100).model()
        >>> model.select(G=[1, 2, 3], H=[1, 2, 3], criterion="cv", effort="fast").selected
        (2, 2)
        """
        given = SearchOptions(
            seed, algorithm, effort, init, solver, solver_options, proposals, refine
        )
        options = checks.checked_search(self._structure, given)
        check_cov_options(cov_type, cov_options)
        workers = Workers.checked(n_jobs, client, progress)
        penalty, n_periods = checks.checked_penalty(penalty), self._panel.arrays.n_periods
        held_out = checks.checked_holdout(criterion, holdout, n_periods)
        panel = self._panel.head(n_periods - held_out) if held_out else self._panel
        folds, groups = checked_folds(criterion, folds, panel.arrays), (row_groups, col_groups)
        task, sizes = self._task(panel, options, workers, *groups, G, H, default=range(1, 6))

        inputs = grid_inputs(task, sizes, options)
        store = None if checkpoint is None else Checkpoint(checkpoint, inputs)
        fits = search_grid(task, sizes, options, workers, store)
        scored = self._panel.arrays, self._taus, held_out
        losses = {size: holdout_loss(fits[size].estimate, *scored) for size in sizes if held_out}
        fitted = panel, self._taus, self._structure, fits, penalty, criterion
        validation = cross_validate(task, sizes, folds, options, workers, store) if folds else None
        holdouts = held_out or None, losses or None
        grid = SelectionGrid(*fitted, *holdouts, cov_type, cov_options, validation)
        _warn_once(fits.values(), grid._edge_note())
        return grid

    @known_keywords
    def backtest(
        self,
        G: int | Iterable[int] | None = None,
        H: int | Iterable[int] | None = None,
        *,
        start: Any = 0.8,
        steps: int = 1,
        refit_every: int | None = 10,
        window: int | None = None,
        warm_start: bool = True,
        criterion: Literal["cv", "qic"] = "cv",
        combine: bool = False,
        paths: int = 1000,
        shocks: choices.Shocks = "independent",
        known_networks: bool = False,
        seed: int = 0,
        algorithm: choices.Algorithm = "anneal",
        effort: choices.Effort = "default",
        init: choices.Init = "auto",
        solver: choices.SolverName = "native",
        solver_options: Mapping[str, Any] | None = None,
        proposals: choices.Proposals = "native",
        refine: bool = True,
        row_groups: Any = None,
        col_groups: Any = None,
        n_jobs: int = -1,
        client: Any = None,
        progress: bool | None = None,
    ) -> Backtest:
        """Forecast from each of a run of origins, with only the data up to it.

        Groups, coefficients, the size, and what the formula learns, such as ``scale(x)``, all come
        from the periods up to the origin. Covariates of the periods forecast count as known, as
        ``exog`` does in ``forecast``. The keywords from ``seed`` on are those of ``fit``.

        Parameters
        ----------
        G, H : int or sequence of int, optional
            The numbers of groups. Given several, each fit selects among them anew, as ``select``
            does; by default 1 to 5.
        start : time label or float, default 0.8
            The first period to forecast or, between 0 and 1, the share of periods before it.
        steps : int, default 1
            Forecast from 1 to this many periods ahead.
        refit_every : int or None, default 10
            The number of origins that share a fit; None fits once.
        window : int, optional
            Fit on only this many last periods; by default on all. Lags may read earlier ones.
        warm_start : bool, default True
            With one size, later fits descend from the first fit's groups in place of a search.
        criterion : {"cv", "qic"}, default "cv"
            What selects among several sizes.
        combine : bool, default False
            Forecast with ``SelectionGrid.combined`` in place of the selected size.
        paths : int, default 1000
            How many paths to simulate from each origin, for steps after the first.
        shocks : {"independent", "joint"}, default "independent"
            Whether nodes draw apart on those paths, or together, as in ``forecast``.
        known_networks : bool, default False
            Let a forecast read a dated network's edges up to its target, as for a timetable. By
            default those in force at its origin hold.
        seed : int, default 0
            Decides the starts, and each origin's own paths.
        algorithm : {"anneal", "vanilla", "enhanced"}, default "anneal"
            The search for the groups.
        effort : {"default", "fast", "thorough"}, default "default"
            How many starts to run, and for how long.
        init : {"auto", "random", "kmeans", "laplacian"}, default "auto"
            The starting groups.
        solver : {"native", "smoothed", "statsmodels", "quantreg"}, default "native"
            What computes the coefficients at given groups.
        solver_options : dict, optional
            The solver's own options.
        proposals : {"native", "ceoptim"}, default "native"
            Algorithm 2's cross-entropy optimiser.
        refine : bool, default True
            Refine each fit's memberships.
        row_groups, col_groups : pandas.Series, optional
            Groups by node, which fix that side.
        n_jobs : int, default -1
            The number of threads; -1 is one for each core.
        client : distributed.Client, optional
            A Dask client to run the fits on instead.
        progress : bool, optional
            Show a bar; by default only on a terminal or in a notebook.

        Returns
        -------
        Backtest
            The forecasts, with their loss, summary and plots. ``tgnq.compare`` takes several.

        Raises
        ------
        tgnq.errors.FormulaError
            If the formula cannot forecast, as with ``fe(time)``.
        tgnq.errors.DataError
            If the data up to an origin cannot be fitted, or the paths explode.

        Examples
        --------
        >>> import tgnq
        >>> model = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W)", tgnq.datasets.load_us_income())
        >>> backtest = model.backtest(1, 1, start=1990, steps=2)
        >>> backtest.fits["origin"].tolist()
        [1989, 1999]
        """
        given = SearchOptions(
            seed, algorithm, effort, init, solver, solver_options, proposals, refine
        )
        options = checks.checked_search(self._structure, given)
        workers, panel = Workers.checked(n_jobs, client, progress), self._panel
        plan = BacktestPlan.checked(
            panel, self._taus, start, steps, refit_every, window, paths, shocks, known_networks
        )
        # Each fit reads the sizes again, so an iterator is read here, once.
        G, H = ([*islice(n, 1000)] if isinstance(n, Iterator) else n for n in (G, H))
        task_on = partial(
            self._task,
            options=options,
            workers=Workers(workers.n_jobs),  # a Dask client cannot travel with the work
            row_groups=row_groups,
            col_groups=col_groups,
            G=G,
            H=H,
            default=range(1, 6),
        )
        chosen_by = one_of("criterion", criterion, ("cv", "qic"))
        estimator = Estimator(task_on, options, chosen_by, flag("combine", combine))
        return run_backtest(panel, plan, estimator, flag("warm_start", warm_start), workers)

    @known_keywords
    def connectedness(
        self,
        G: int | None = None,
        H: int | None = None,
        *,
        window: int = 250,
        every: int = 20,
        steps: int = 10,
        center: bool = True,
        rotations: int = 1,
        warm_start: bool = True,
        seed: int = 0,
        effort: choices.Effort = "default",
        row_groups: Any = None,
        col_groups: Any = None,
        n_jobs: int = -1,
        client: Any = None,
        progress: bool | None = None,
    ) -> Connectedness:
        """Return ``TGNQResults.connectedness`` over rolling windows, dated by their last periods.

        Each window's fit reads nothing after it, and is not refined.

        Parameters
        ----------
        G, H : int, optional
            The numbers of groups, as for ``fit``.
        window : int, default 250
            The number of periods in a window. Periods with no row in the loss do not count.
        every : int, default 20
            The number of periods from one window to the next.
        steps : int, default 10
            The horizon of the forecast errors.
        center : bool, default True
            Centre each node's residuals. If not, any panel seems highly connected in the tails.
        rotations : int, default 1
            How many rotated copies of each window give its baseline; 0 leaves that out.
        warm_start : bool, default True
            Descend from the first window's groups, in place of a search in each.
        seed : int, default 0
            Decides the starts and the rotations.
        effort : {"default", "fast", "thorough"}, default "default"
            How many starts a search runs, and for how long.
        row_groups, col_groups : pandas.Series, optional
            Groups by node, which fix that side.
        n_jobs : int, default -1
            The number of threads; -1 is one for each core.
        client : distributed.Client, optional
            A Dask client to run the windows on instead.
        progress : bool, optional
            Show a bar; by default only on a terminal or in a notebook.

        Examples
        --------
        >>> import tgnq
        >>> model = tgnq.TGNQ.from_formula("y ~ lag(y) + net()", tgnq.datasets.load_us_income())
        >>> model.connectedness(1, 1, window=40, every=20).dataset["total"].dims
        ('time', 'tau')
        """
        options = checks.checked_search(self._structure, SearchOptions(seed, effort=effort))
        workers, panel = Workers.checked(n_jobs, client, progress), self._panel
        windows = checked_windows(panel, window, every)
        measure = Measure.checked(panel, len(windows) * len(self._taus), steps, center, rotations)
        groups = {"row_groups": row_groups, "col_groups": col_groups, "G": G, "H": H}
        task_on = partial(self._task, options=options, workers=Workers(workers.n_jobs), **groups)
        rolling = Rolling(panel, task_on, options, measure)
        return rolling.run(windows, flag("warm_start", warm_start), workers)

    def _task(
        self,
        panel: Panel,
        options: SearchOptions,
        workers: Workers,
        row_groups: Any,
        col_groups: Any,
        G: Any,
        H: Any,
        default: range | None = None,
    ) -> tuple[Task, list[tuple[int, int]]]:
        """Return the task of the largest size, and all the sizes."""
        if options.init == "laplacian" and not panel.network_terms:
            raise OptionError(
                f"{option('init', 'laplacian')} needs a network. Add net(W) to the formula."
            )
        if options.solver == "statsmodels" and panel.arrays.fixed_effects:
            raise OptionError(
                f"{option('solver', 'statsmodels')} cannot fit fe(node) or fe(time) without a "
                f"dummy for each. Use {option('solver', 'native')}, 'smoothed' or 'quantreg'."
            )
        if note := absorption_note(panel):
            warn(note)
        fixed = checks.given_groups(panel, self._structure, row_groups, col_groups)
        sizes = checks.checked_sizes(panel, self._structure, fixed, G, H, default)
        solver = make_solver(options.solver, options.solver_options)
        task = Task(Problem(panel.arrays, self._taus, self._structure, *sizes[-1], solver), *fixed)
        checks.require_room(task, options.effort, workers.threads)
        return task, sizes


def _warn_once(fits: Iterable[Fit], note: str | None = None) -> None:
    messages = sorted({message for fit in fits for message in fit.messages})
    if messages or note:
        warn(" ".join(filter(None, [note, *messages])))

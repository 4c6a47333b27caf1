"""Fits over a grid of group numbers, and the choice among them."""

from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from tgnq._util.checks import a_few, one_of
from tgnq._util.wording import option
from tgnq.core.estimate import Fit
from tgnq.core.structures import STRUCTURES, Structure
from tgnq.errors import OptionError
from tgnq.formula.panel import Panel
from tgnq.results.fits.base import problem_of
from tgnq.results.fits.combined import CombinedResults
from tgnq.results.fits.plain import TGNQResults
from tgnq.results.fits.summary import sample_facts
from tgnq.results.reports.report import Exportable, Report
from tgnq.results.reports.tables.document import (
    Digits,
    Document,
    Entry,
    Number,
    Symbol,
    Table,
    count,
)
from tgnq.search.crossvalidation import Validation, checked_folds, cross_validate
from tgnq.search.driver import finish, task_of
from tgnq.search.selection import default_penalty, qic
from tgnq.search.workers import Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Size = tuple[int, int]
_MARKED = "* marks the selected size. All values are from before refinement."
MEASURES = {
    "cv_loss": "Cross-validated loss",
    "holdout_loss": "Hold-out loss",
    "qic": "QIC",
    "loss": "Check loss",
}


class NoSuchSize(OptionError, KeyError):
    __str__ = OptionError.__str__  # KeyError would quote the message


class SelectionGrid(Exportable):
    """The fits that ``TGNQ.select`` made, one for each pair of G and H.

    ``grid[G, H]`` is that size's results, refined on first use if the options ask for it.
    Iterating gives the pairs. The ``as_*`` methods export the summary.

    Attributes
    ----------
    criterion : str
        ``"qic"``, ``"holdout"`` or ``"cv"``.
    penalty : float
        The λ of the QIC.

    Examples
    --------
    >>> import tgnq
    >>> model = tgnq.simulate.panel(N=40, T=100).model()
    >>> grid = model.select(G=[1, 2, 3], H=2, effort="fast")
    >>> list(grid.table)
    ['G', 'H', 'loss', 'qic']
    >>> grid.best is grid[grid.selected]
    True
    """

    def __init__(
        self,
        panel: Panel,
        taus: Iterable[float],
        structure: Structure | str,
        fits: Mapping[Size, Fit],
        penalty: float | None = None,
        criterion: str = "qic",
        holdout_periods: int | None = None,
        holdout_losses: Mapping[Size, float] | None = None,
        cov_type: str = "nid",
        cov_options: Mapping[str, Any] | None = None,
        validation: Validation | None = None,
    ) -> None:
        self._panel = panel
        self._taus = np.array(list(taus), dtype=float)
        self._structure = STRUCTURES[structure] if isinstance(structure, str) else structure
        self._fits = {size: fits[size] for size in sorted(fits)}
        self.penalty = float(default_penalty(panel.arrays) if penalty is None else penalty)
        self.criterion, self._validation = criterion, validation
        self._holdout_periods, self._holdout_losses = holdout_periods, holdout_losses
        self.cov_type, self._cov_options = cov_type, dict(cov_options or {})
        self._results: dict[Size, TGNQResults] = {}

    @property
    def table(self) -> pd.DataFrame:
        """``G, H, loss, qic`` before refinement, and ``holdout_loss`` if periods were held out.

        Cross-validation adds ``cv_loss``, and ``cv_std_error`` for its gap to the lowest.
        """
        arrays, rows = self._panel.arrays, []
        for size, fit in self._fits.items():
            loss = fit.search_loss
            rows.append([*size, loss, qic(loss, arrays, self._structure, *size, self.penalty)])
        table = pd.DataFrame(rows, columns=["G", "H", "loss", "qic"])
        if self._holdout_losses:
            table["holdout_loss"] = [self._holdout_losses[size] for size in self._fits]
        if self._validation:
            table["cv_loss"] = [self._validation.losses[size] for size in self._fits]
            table["cv_std_error"] = [self._validation.errors[size] for size in self._fits]
        return table

    @property
    def _measure(self) -> str:
        return "qic" if self.criterion == "qic" else f"{self.criterion}_loss"

    @property
    def selected(self) -> Size:
        """The (G, H) that minimises the criterion; of equals, the smallest.

        Under cross-validation, losses within one standard error of the lowest count as equal.
        """
        if self._validation:
            return self._validation.selected
        return list(self._fits)[int(self.table[self._measure].argmin())]

    @property
    def best(self) -> TGNQResults:
        """The results at the selected G and H."""
        return self[self.selected]

    def __getitem__(self, size: Size) -> TGNQResults:
        if size not in self:
            raise NoSuchSize(
                f"The grid has no size {size!r}. Write grid[G, H] with one of {a_few(self, 25)}."
            )
        if size not in self._results:
            fit, model = self._fits[size], (self._panel, self._taus, self._structure)
            if fit.options.refine and not fit.refined:
                fit = finish(problem_of(*model, (int(size[0]), int(size[1])), fit.options), fit)
            covariance = self.cov_type, self._cov_options
            self._results[size] = TGNQResults(*model, fit, *covariance, penalty=self.penalty)
        return self._results[size]

    def __contains__(self, size: object) -> bool:
        return pd.api.types.is_hashable(size) and size in self._fits

    def __iter__(self) -> Iterator[Size]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def combined(
        self, *, n_jobs: int = -1, client: Any = None, progress: bool | None = None
    ) -> CombinedResults:
        """Return the mean of the fits, weighted by their out-of-sample loss.

        A fit's weight falls by a factor of e for each 1 % more loss. The loss is the grid's
        cross-validated or hold-out one; a grid with neither is cross-validated first.

        Parameters
        ----------
        n_jobs : int, default -1
            The number of threads for that; -1 is one for each core.
        client : distributed.Client, optional
            A Dask client to run it on instead.
        progress : bool, optional
            Show a bar; by default only on a terminal or in a notebook.

        Raises
        ------
        tgnq.errors.DataError
            If there are too few periods to cross-validate.
        """
        return self._combined(Workers.checked(n_jobs, client, progress))

    def _combined(self, workers: Workers) -> CombinedResults:
        losses = self._validation.losses if self._validation else self._holdout_losses
        if not losses:
            size, fit = max(self._fits.items())
            problem = problem_of(self._panel, self._taus, self._structure, size, fit.options)
            task, folds = task_of(problem, fit), checked_folds("cv", None, problem.arrays)
            losses = cross_validate(task, list(self), folds, fit.options, workers).losses
        return CombinedResults(self, losses)

    def summary(self) -> Report:
        """Return the criterion and the loss as G×H tables, with the selected size marked.

        Returns
        -------
        Report
            To print or export; its CSV is ``table``.
        """
        return Report(self._document(), self.table)

    def plot(
        self,
        measure: Literal["qic", "loss", "holdout_loss", "cv_loss"] | None = None,
        *,
        ax: Any = None,
    ) -> "Figure":
        """Plot the criterion, or another column of ``table``, against H for each G.

        Parameters
        ----------
        measure : {"qic", "loss", "holdout_loss", "cv_loss"}, optional
            The column to draw; by default the criterion. "cv_loss" has bars of one standard error.
        ax : Axes, optional
            Where to draw; by default a new figure.
        """
        from tgnq.results.figures.losses import selection_grid

        table = self.table
        known = [name for name in table if name in MEASURES]
        shown = self._measure if measure is None else one_of("measure", measure, known)
        return selection_grid(table, shown, MEASURES[shown], self.selected, ax)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the grid to a netCDF file that ``tgnq.load`` reads.

        Parameters
        ----------
        path : path
            The file; any that is there is replaced once the new one is whole.
        """
        from tgnq.storage.saving import write

        write(path, "grid", self._parts())

    def _parts(self) -> dict[str, Any]:
        names = "panel taus cov_options holdout_periods holdout_losses validation"
        parts = {name: getattr(self, f"_{name}") for name in names.split()}
        # Refinement keeps the search's loss, so a fit that is already refined is stored as such.
        fits = self._fits | {size: results._fit for size, results in self._results.items()}
        return vars(self) | parts | {"structure": self._structure.name, "fits": fits}

    def _numbers(self) -> pd.DataFrame:
        return self.table

    def _document(self) -> Document:
        fit, table = self._fits[self.selected], self.table
        facts = [
            *sample_facts(self._panel),
            ("Structure", self._structure.name),
            ("Search", f"{fit.options.algorithm}, {fit.options.effort} effort"),
            ("Solver", fit.solver_name),
            ("Criterion", MEASURES[self._measure]),
            ("QIC penalty", f"{self.penalty:.4g}"),
            ("Selected", "G = {}, H = {}".format(*self.selected)),
        ]
        tables = [self._pivot(table, measure) for measure in MEASURES if measure in table]
        return Document("Choice of the numbers of groups", facts, tables, list(self._notes()))

    def _pivot(self, table: pd.DataFrame, measure: str) -> Table:
        title, selected = MEASURES[measure], self.selected
        write = Digits.fitting(table[measure], 4 if measure == "qic" else 6)
        errors = self._validation.errors if self._validation and measure == "cv_loss" else {}
        brackets = {size: f"({write(error)})" for size, error in errors.items()}
        entries = {
            size: Number(write(value), "*" if size == selected else "", brackets.get(size, ""))
            for size, value in zip(self._fits, table[measure], strict=True)
        }
        rows: list[list[Entry]]
        if self._structure.tied:
            rows = [[str(g), entry] for (g, _), entry in entries.items()]
            return Table(title, [_math("G = H"), title], [rows], legend=_MARKED)
        all_g, all_h = sorted(set(table["G"])), sorted(set(table["H"]))
        rows = [[_math(f"G = {g}"), *(entries.get((g, h), "") for h in all_h)] for g in all_g]
        return Table(title, ["", *(_math(f"H = {h}") for h in all_h)], [rows], legend=_MARKED)

    def _edge_note(self) -> str | None:
        """Say so if the selected size is at the top of a range that was searched."""
        ranges = zip("GH", self.selected, zip(*self._fits, strict=True), strict=True)
        edges = [
            f"{name} = {best}" for name, best, tried in ranges if min(tried) < best == max(tried)
        ]
        if not edges:
            return None
        return (
            f"The selected size lies on the grid's upper edge ({' and '.join(edges)}), so more "
            "groups may do better. Extend the range."
        )

    def _notes(self) -> Iterator[str]:
        yield _MARKED
        if edge := self._edge_note():
            yield edge
        if self._validation:
            yield (
                f"Each of {self._validation.folds} blocks of time is scored with groups and "
                "coefficients from the others. In brackets is the standard error of the gap to the "
                "lowest loss, clustered by time; the smallest size within one of them is selected."
            )
        elif self.criterion == "qic":
            yield (
                "The QIC counts coefficients but does not count memberships, so it often selects "
                f"groups that only fit noise. Prefer {option('criterion', 'cv')}."
            )
        if self._holdout_periods:
            yield (
                f"The fits leave out the last {count(self._holdout_periods, 'period')}, on which "
                "they are scored one step ahead. Refit the selected size to use all the data."
            )
        if stalled := [size for size, fit in self._fits.items() if not fit.converged]:
            yield f"These fits did not converge: {a_few(stalled)}."


def _math(text: str) -> Symbol:
    return Symbol(text, text, f"${text}$")

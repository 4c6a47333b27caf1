"""Is there more than one group on a side? The split-sample test and its result."""

from dataclasses import dataclass
from textwrap import fill
from typing import Any, get_args

import pandas as pd

from tgnq._util.checks import one_of, whole_number
from tgnq._util.choices import Side
from tgnq._util.wording import method
from tgnq.diagnostics.groups import combined, split_tests
from tgnq.results.checks.residual_advice import checked_task, confounders, findings
from tgnq.results.fits.base import ResultsBase
from tgnq.search.brief import RUNS
from tgnq.search.workers import Workers

SIDE_WORDS = {"row": "row", "col": "column"}


@dataclass(frozen=True, eq=False, repr=False)
class GroupTest:
    """One group against several, as ``test_groups`` returns it.

    Attributes
    ----------
    side : str
        ``"row"`` or ``"col"``.
    groups : int
        The number of groups that one was tested against.
    p_value : float
        Twice the smaller of the two halves' p-values.
    statistic : float
        The larger of their t statistics.
    splits : pandas.DataFrame
        For each half that was tested: its ``first`` and ``last`` time, its number of
        ``periods``, and its ``statistic`` and one-sided ``p_value``.
    note : str
        What the result does and does not show.
    """

    side: str
    groups: int
    p_value: float
    statistic: float
    splits: pd.DataFrame
    note: str

    def __repr__(self) -> str:
        halves = " and ".join(f"{t:.2f}" for t in self.splits["statistic"])
        return (
            f"Split-sample test of one {SIDE_WORDS[self.side]} group against {self.groups}\n"
            f"p-value = {self.p_value:.3g}; t = {halves} on the two halves, clustered by time\n"
            f"{fill(self.note, 88)}"
        )


class GroupTestMethods(ResultsBase):
    def test_groups(
        self,
        side: Side = "col",
        *,
        seed: int = 0,
        n_jobs: int = -1,
        client: Any = None,
        progress: bool | None = None,
    ) -> GroupTest:
        """Test that one side has a single group, on other periods than those that give the groups.

        Each half of the periods estimates that side's groups and their differences. A score test,
        joint over τ and clustered by time, asks whether they improve the fit to the other half.
        The alternative is the fit's number of groups, or two where it has one. Omitted node effects
        or common shocks can pass for groups; the result's note warns of them.

        Parameters
        ----------
        side : {"col", "row"}, default "col"
            Column (influence) or row (susceptibility) groups. A one-way model has one test for
            both.
        seed : int, default 0
            Decides the searches.
        n_jobs : int, default -1
            The number of threads; -1 is one for each core.
        client : distributed.Client, optional
            A Dask client to run the halves on instead.
        progress : bool, optional
            Show a bar; by default only on a terminal or in a notebook.

        Raises
        ------
        tgnq.errors.DataError
            If there are fewer than 12 periods.

        Examples
        --------
        >>> import tgnq
        >>> res = tgnq.simulate.panel(N=40, T=100).model().fit(G=2, H=2, effort="fast")
        >>> res.test_groups("col").p_value < 0.05
        True
        """
        if one_of("side", side, get_args(Side)) == "col":
            self._require_network("A test of column groups")
        seed, workers = (
            whole_number("seed", seed, least=0),
            Workers.checked(n_jobs, client, progress),
        )
        runs, times = RUNS[self._fit.options.effort], self._panel.times
        splits = split_tests(checked_task(self), self._fit.estimate, side, seed, runs, workers)
        table = pd.DataFrame(
            [(*times[s.periods[[0, -1]]], len(s.periods), s.statistic, s.p_value) for s in splits],
            columns=["first", "last", "periods", "statistic", "p_value"],
        )
        p_value, groups = combined(splits), max(self.G if side == "row" else self.H, 2)
        statistic = float(table["statistic"].max())
        return GroupTest(side, groups, p_value, statistic, table, _note(self, side, p_value))


def _note(res: ResultsBase, side: str, p_value: float) -> str:
    if p_value > 0.05:
        return (
            f"At the 5 % level these data do not show more than one {SIDE_WORDS[side]} group. That "
            "does not prove that there is one: small differences take many periods to detect."
        )
    note = (
        "At the 5 % level the differences between groups carry over to other periods. That does "
        "not say how many groups there are, or that each node is in the right one."
    )
    if res._fit.fixed_rows if side == "row" else res._fit.fixed_cols:
        note += " Given groups must not have been estimated from these data."
    if omitted := confounders(findings(res), 0.05):
        note += (
            f" But the residuals show {omitted}, which groups can stand in for: see "
            f"{method('diagnose')}."
        )
    return note

"""Who is in each group, and what the groups are like."""

from typing import Literal, get_args

import numpy as np
import pandas as pd

from tgnq._util.checks import one_of, whole_number
from tgnq._util.choices import Side
from tgnq._util.typing import Floats, Ints
from tgnq.results.fits.base import ResultsBase
from tgnq.results.reports.report import ReportFrame

_By = Literal["node", "group"]
SIDES = {"row": "Row", "col": "Column"}


class MembershipMethods(ResultsBase):
    def membership_table(self, by: _By = "node") -> ReportFrame:
        """Return the memberships as a DataFrame with the ``as_*`` export methods.

        Parameters
        ----------
        by : {"node", "group"}, default "node"
            ``"node"`` lists each node with its groups. ``"group"`` counts the nodes in each
            pair of row and column groups, leaving out those that lack either.
        """
        if one_of("by", by, get_args(_By)) == "node":
            return ReportFrame._titled("Group memberships", node_listing(self))
        index, columns = (
            pd.Index(labels, name=dim)
            for dim, labels in self._coords("row_group", "col_group").items()
        )
        counts = pd.DataFrame(pair_counts(self)[1:, 1:], index, columns)
        return ReportFrame._titled("Nodes by row group and column group", counts)

    def describe_groups(self, side: Side | None = None, *, top: int = 3) -> ReportFrame:
        """Describe each group, in a DataFrame with the ``as_*`` export methods.

        Parameters
        ----------
        side : {"row", "col"}, optional
            The groups to describe; by default, both sides.
        top : int, default 3
            How many leading nodes to name: those with the most followers, and among
            equals the highest mean response.

        Returns
        -------
        pandas.DataFrame
            A row per group: its size, the means of the response and of each regressor over
            the cells in the fit, its mean numbers of followers and followees, and its
            leading nodes.
        """
        top = whole_number("top", top, least=0)
        panel, arrays = self._panel, self._panel.arrays
        cells = arrays.unit.sum(axis=1)
        sums = {panel.response: arrays.y.sum(axis=1)}
        sums |= dict(zip(panel.terms, arrays.x.sum(axis=2).T, strict=True))
        sums.pop("Intercept", None)
        followers = np.bincount(arrays.graph.indices, minlength=arrays.n_nodes)
        degrees = {"followers": followers, "followees": np.diff(arrays.graph.indptr)}
        if not panel.network_terms:
            degrees = {}
        ranking = np.lexsort((-_ratio(sums[panel.response], cells), -followers))

        labels, rows = [], []
        for name in sides_of(self, side):
            numbers, n_groups = numbers_on(self, name)
            for group in range(1, n_groups + 1):
                members = ranking[numbers[ranking] == group]
                means = [_ratio(v[members].sum(), cells[members].sum()) for v in sums.values()]
                means += [_ratio(v[members].sum(), len(members)) for v in degrees.values()]
                leaders = ", ".join(map(str, panel.nodes[members[:top]]))
                labels.append((name, group))
                rows.append([len(members), *map(float, means), leaders])
        # A covariate may itself be called "followers".
        own = ["nodes", *degrees, "leading_nodes"]
        size, *rest = (f"{name} (network)" if name in sums else name for name in own)
        index = pd.MultiIndex.from_tuples(labels, names=["side", "group"])
        frame = pd.DataFrame(rows, index, [size, *sums, *rest])
        if side is not None:
            frame = frame.droplevel("side").rename_axis(f"{side}_group")
        return ReportFrame._titled("Means by group", frame if top else frame.iloc[:, :-1])


def node_listing(res: ResultsBase) -> pd.DataFrame:
    """Return the memberships and, for averaged results, their probabilities."""
    if not res._average:
        return res.memberships
    tops = {f"{side}_probability": probabilities(res, side).max(axis=1) for side in SIDES}
    return res.memberships.assign(**tops)


def probabilities(res: ResultsBase, side: str) -> Floats:
    assert res._average
    if side == "row":
        return np.where(res._row_numbers[:, None] > 0, res._average.row_probabilities, np.nan)
    return np.where(res._col_numbers[:, None] > 0, res._average.col_probabilities, np.nan)


def pair_counts(res: ResultsBase) -> Ints:
    """(G + 1, H + 1), with the nodes that have no group first."""
    pairs = res._row_numbers * (res.H + 1) + res._col_numbers
    return np.bincount(pairs, minlength=(res.G + 1) * (res.H + 1)).reshape(res.G + 1, -1)


def numbers_on(res: ResultsBase, side: str) -> tuple[Ints, int]:
    """Return that side's group numbers and how many groups it has."""
    if one_of("side", side, SIDES) == "row":
        return res._row_numbers, res.G
    res._require_network("side='col'")
    return res._col_numbers, res.H


def sides_of(res: ResultsBase, side: str | None) -> list[str]:
    """Return the side asked for, or else those that have groups of their own."""
    if side is not None:
        numbers_on(res, side)
        return [side]
    return list(SIDES) if res._panel.network_terms and not res._structure.tied else ["row"]


def mean_responses(res: ResultsBase, side: str) -> Floats:
    """Return the (groups, T) mean response of each group in each period."""
    numbers, n_groups = numbers_on(res, side)
    members = (numbers == np.arange(1, n_groups + 1)[:, None]).astype(float)
    actual = res._panel.actual
    return _ratio(members @ np.nan_to_num(actual), members @ np.isfinite(actual))


def _ratio(total: Floats | float, number: Floats | Ints | int) -> Floats:
    return np.asarray(total / np.where(np.asarray(number) > 0, number, np.nan))

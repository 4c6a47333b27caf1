"""Who is in each group, and what the groups are like."""

from typing import Literal, get_args

import numpy as np
import pandas as pd

from tgnq._util.checks import one_of, whole_number
from tgnq._util.choices import Side
from tgnq._util.typing import Floats, Ints
from tgnq.results.base import ResultsBase
from tgnq.results.report import ReportFrame

_By = Literal["node", "group"]
SIDES = {"row": "Row", "col": "Column"}


def membership_table(self: ResultsBase, by: _By = "node") -> ReportFrame:
    """Return the memberships as a DataFrame with the ``as_*`` export methods.

    Parameters
    ----------
    by : {"node", "group"}, default "node"
        ``"node"`` lists each node with its groups. ``"group"`` counts the nodes in each
        pair of row and column groups, leaving out those that lack either.

    Returns
    -------
    pandas.DataFrame
        A row per node, or per row group.

    Raises
    ------
    tgnq.errors.OptionError
        If ``by`` is neither.
    """
    if one_of("by", by, get_args(_By)) == "node":
        return ReportFrame._titled("Group memberships", node_listing(self))
    index, columns = (
        pd.Index(labels, name=dim) for dim, labels in self._coords("row_group", "col_group").items()
    )
    counts = pd.DataFrame(pair_counts(self)[1:, 1:], index, columns)
    return ReportFrame._titled("Nodes by row group and column group", counts)


def node_listing(self: ResultsBase) -> pd.DataFrame:
    """Return the memberships and, for averaged results, their probabilities."""
    if not self._average:
        return self.memberships
    tops = {f"{side}_probability": probabilities(self, side).max(axis=1) for side in SIDES}
    return self.memberships.assign(**tops)


def probabilities(self: ResultsBase, side: str) -> Floats:
    assert self._average
    if side == "row":
        return np.where(self._row_numbers[:, None] > 0, self._average.row_probabilities, np.nan)
    return np.where(self._col_numbers[:, None] > 0, self._average.col_probabilities, np.nan)


def pair_counts(self: ResultsBase) -> Ints:
    """(G + 1, H + 1), with the nodes that have no group first."""
    pairs = self._row_numbers * (self.H + 1) + self._col_numbers
    return np.bincount(pairs, minlength=(self.G + 1) * (self.H + 1)).reshape(self.G + 1, -1)


def numbers_on(self: ResultsBase, side: str) -> tuple[Ints, int]:
    """Return that side's group numbers and how many groups it has."""
    if one_of("side", side, SIDES) == "row":
        return self._row_numbers, self.G
    self._require_network("side='col'")
    return self._col_numbers, self.H


def sides_of(self: ResultsBase, side: str | None) -> list[str]:
    """Return the side asked for, or else those that have groups of their own."""
    if side is not None:
        numbers_on(self, side)
        return [side]
    return list(SIDES) if self._panel.network_terms and not self._structure.tied else ["row"]


def describe_groups(self: ResultsBase, side: Side | None = None, *, top: int = 3) -> ReportFrame:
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

    Raises
    ------
    tgnq.errors.OptionError
        If an option is not allowed, or ``side="col"`` in a model without a network term.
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


def mean_responses(self: ResultsBase, side: str) -> Floats:
    """Return the (groups, T) mean response of each group in each period."""
    numbers, n_groups = numbers_on(self, side)
    members = (numbers == np.arange(1, n_groups + 1)[:, None]).astype(float)
    actual = self._panel.actual
    return _ratio(members @ np.nan_to_num(actual), members @ np.isfinite(actual))


def _ratio(total: Floats | float, number: Floats | Ints | int) -> Floats:
    return np.asarray(total / np.where(np.asarray(number) > 0, number, np.nan))

"""Results averaged over uncertain memberships."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.typing import Floats
from tgnq.core.estimate import Average, Estimate, Fit, NodeEffects
from tgnq.core.structures import Structure
from tgnq.formula.panel import Panel
from tgnq.inference.averaging import RHAT_LIMIT, averaged_covariance
from tgnq.inference.covariance import Covariance
from tgnq.results.groups import SIDES
from tgnq.results.interface import Results
from tgnq.results.tables.document import count

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class AveragedResults(Results):
    """Results averaged over memberships, as returned by ``TGNQResults.averaged``.

    Coefficients are means over the draws, ``memberships`` holds each node's likeliest
    groups, and the covariance adds the variance between draws to the sandwich. Predictions,
    forecasts and spillovers mix over the draws and over distinct optima.

    Examples
    --------
    >>> import tgnq
    >>> res = tgnq.simulate.panel(N=20, T=150).model().fit(G=2, H=2, effort="fast")
    >>> probabilities = res.averaged().membership_probabilities
    >>> probabilities["col"].dims
    ('node', 'col_group')
    """

    _title = "Two-way grouped network quantile autoregression, averaged over memberships"

    def __init__(
        self,
        panel: Panel,
        taus: Iterable[float],
        structure: Structure | str,
        fit: Fit,
        average: Average,
        cov_type: str = "nid",
        cov_options: dict[str, Any] | None = None,
        *,
        covariance: Covariance | None = None,
        penalty: float | None = None,
    ) -> None:
        super().__init__(
            panel,
            taus,
            structure,
            fit,
            cov_type,
            cov_options,
            covariance=covariance,
            penalty=penalty,
        )
        self._average = average

    @property
    def _estimate(self) -> Estimate:
        return self._average.estimate

    @property
    def _effects(self) -> NodeEffects:
        return self._average.effects

    def _compute_covariance(self) -> Covariance:
        return averaged_covariance(self._problem, self._average, self.cov_type, **self._cov_options)

    @property
    def rhat(self) -> float:
        """The largest potential scale reduction of a network effect; near 1 if chains agree."""
        return float(self._average.rhat)

    @property
    def membership_probabilities(self) -> xr.Dataset:
        """Each node's probability of each group; NaN where the group is unidentified.

        The variable ``row`` is over ``node, row_group``, and ``col`` over ``node, col_group``.
        """
        sides = {side: (("node", f"{side}_group"), self._probabilities(side)) for side in SIDES}
        return xr.Dataset(sides, self._coords("node", "row_group", "col_group"))

    def _probabilities(self, side: str) -> Floats:
        if side == "row":
            return np.where(self._row_numbers[:, None] > 0, self._average.row_probabilities, np.nan)
        return np.where(self._col_numbers[:, None] > 0, self._average.col_probabilities, np.nan)

    def _node_listing(self) -> pd.DataFrame:
        tops = {f"{side}_probability": self._probabilities(side).max(axis=1) for side in SIDES}
        return self.memberships.assign(**tops)

    def plot_memberships(self, side: str | None = None, *, ax: Any = None) -> "Figure":
        """Plot each node's group probabilities, stacked and sorted by its likeliest group.

        ``side`` is ``"row"`` or ``"col"``; by default both are drawn, and ``ax`` is a pair.
        """
        from tgnq.results.plots.groups import membership_probabilities

        for_sides = self._sides(side)
        return membership_probabilities(
            {SIDES[name]: self._probabilities(name) for name in for_sides}, self._panel.nodes, ax
        )

    def _facts(self) -> list[tuple[str, str]]:
        average = self._average
        sampled = f"{count(average.chains, 'chain')} of {count(average.draws, 'draw')}"
        rhat = f"{self.rhat:.3f}" if not np.isnan(self.rhat) else "not available"
        return [*super()._facts(), ("Averaging", sampled), ("Largest R-hat", rhat)]

    def _membership_notes(self) -> Iterator[str]:
        if self.rhat > RHAT_LIMIT:
            yield (
                f"The chains disagree (R-hat {self.rhat:.3f} is above {RHAT_LIMIT:g}), so the "
                "intervals and probabilities are rough. Try more draws or fewer groups."
            )
        sure = " and ".join(
            f"{np.nanmean(self._probabilities(side).max(axis=1)):.2f} for {SIDES[side].lower()}s"
            for side in self._sides(None)
        )
        yield (
            "Estimates are means over membership draws, and intervals include the variance "
            "between draws. The method goes beyond the paper and rests on simulation evidence. "
            f"Nodes are counted in their likeliest groups, whose mean probability is {sure}."
        )
        if self._average.optima > 1:
            yield f"Predictions also mix over {self._average.optima} distinct optima."

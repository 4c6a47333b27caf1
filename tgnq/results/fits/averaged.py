"""Results averaged over uncertain memberships."""

from typing import TYPE_CHECKING, Any

import xarray as xr

from tgnq._util.choices import Side
from tgnq.core.estimate import Average
from tgnq.results.fits.memberships import SIDES, probabilities, sides_of
from tgnq.results.fits.shared import Results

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

    _average: Average

    @property
    def rhat(self) -> float:
        """The largest potential scale reduction of a network effect; near 1 if chains agree."""
        return float(self._average.rhat)

    @property
    def membership_probabilities(self) -> xr.Dataset:
        """Each node's probability of each group; NaN where the group is unidentified.

        The variable ``row`` is over ``node, row_group``, and ``col`` over ``node, col_group``.
        """
        sides = {side: (("node", f"{side}_group"), probabilities(self, side)) for side in SIDES}
        return xr.Dataset(sides, self._coords("node", "row_group", "col_group"))

    def plot_memberships(self, side: Side | None = None, *, ax: Any = None) -> "Figure":
        """Plot each node's group probabilities, stacked and sorted by its likeliest group.

        Parameters
        ----------
        side : {"row", "col"}, optional
            The groups to draw; by default both sides.
        ax : Axes or array of Axes, optional
            One for each side; by default a new figure.
        """
        from tgnq.results.figures.groups import membership_probabilities

        by_side = {SIDES[name]: probabilities(self, name) for name in sides_of(self, side)}
        return membership_probabilities(by_side, self._panel.nodes, ax)

"""Results averaged over uncertain memberships."""

import xarray as xr

from tgnq.core.estimate import Average
from tgnq.results import plot_methods
from tgnq.results.groups import SIDES, probabilities
from tgnq.results.interface import Results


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

    plot_memberships = plot_methods.plot_memberships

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

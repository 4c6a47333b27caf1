"""The methods that plain and averaged results share, gathered from a class for each topic."""

from copy import copy
from os import PathLike
from typing import Any, Self

from tgnq._util.choices import CovType
from tgnq.results.checks.diagnose import DiagnoseMethods
from tgnq.results.dynamics.connectedness import ConnectednessMethods
from tgnq.results.fits.memberships import MembershipMethods
from tgnq.results.fits.plots import PlotMethods
from tgnq.results.fits.summary import SummaryMethods
from tgnq.results.fits.wald_tests import WaldMethods


class Results(
    SummaryMethods,
    MembershipMethods,
    WaldMethods,
    DiagnoseMethods,
    ConnectednessMethods,
    PlotMethods,
):
    def with_cov(self, cov_type: CovType, **options: Any) -> Self:
        """Return the same fit with another covariance, computed when it is first needed.

        Parameters
        ----------
        cov_type : {"nid", "kernel", "iid", "cluster", "driscoll-kraay"}
            The sandwich covariance. "nid" takes each cell's density from refits at nearby
            quantiles, "kernel" from a kernel on the residuals, and "iid" takes one density for a
            whole regression. "cluster" lets the nodes' shocks correlate within a period, and
            "driscoll-kraay" across nearby periods too.
        **options
            The covariance's options.

            - ``bandwidth``: "hall-sheather" (default) or "bofinger".
            - ``density``, for "cluster" and "driscoll-kraay": "nid" (default), "kernel" or "iid".
            - ``lags``, for "driscoll-kraay": by default ⌊4 (T / 100)^(2/9)⌋.
        """
        other = copy(self)
        other._set_covariance(cov_type, options)
        return other

    def save(self, path: str | PathLike[str]) -> None:
        """Write the results to a netCDF file that ``tgnq.load`` reads.

        Parameters
        ----------
        path : path
            The file; any that is there is replaced once the new one is whole.
        """
        from tgnq.storage.saving import write

        names = "panel taus fit cov_type cov_options covariance penalty jackknifed average"
        parts = {name: getattr(self, f"_{name}") for name in names.split()}
        size = {"structure": self.structure, "G": self.G, "H": self.H}
        write(path, "averaged" if self._average else "results", parts | size)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self.formula or self._panel.response}, {self.structure}, "
            f"G={self.G}, H={self.H}, loss={self.loss:.6g}>"
        )

    def _repr_html_(self) -> str:
        return self.summary().as_html()

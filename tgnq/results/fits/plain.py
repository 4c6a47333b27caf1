"""The results of one fit."""

from typing import Any

from tgnq._util.checks import flag, warn
from tgnq.errors import OptionError
from tgnq.inference.averaging import average
from tgnq.inference.jackknife import half_panel
from tgnq.results.fits.averaged import AveragedResults
from tgnq.results.fits.shared import Results


class TGNQResults(Results):
    """A fitted model, as returned by ``TGNQ.fit``.

    Groups are numbered from 1. Standard errors are computed when they are first needed,
    and take the estimated groups as known; ``averaged`` does not.

    Examples
    --------
    >>> import tgnq
    >>> res = tgnq.simulate.panel(N=30, T=30).model().fit(G=2, H=2, effort="fast")
    >>> res.theta.dims
    ('tau', 'row_group', 'col_group')
    >>> list(res.memberships)
    ['row_group', 'col_group']
    >>> print(res.with_cov("cluster").summary(tau=0.5))
    Two-way grouped network quantile autoregression
    ...
    """

    def averaged(
        self,
        *,
        chains: int | None = None,
        draws: int | None = None,
        seed: int | None = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> AveragedResults:
        """Average over the memberships that fit about as well as the estimated ones.

        The intervals then carry the uncertainty about the groups. The method goes beyond
        the paper, and rests on simulation evidence.

        Parameters
        ----------
        chains, draws : int, optional
            How many chains to run, and how many draws to keep from each. By default they follow the
            fit's effort.
        seed : int, optional
            By default, the seed of the fit.
        n_jobs : int, default -1
            The number of threads; -1 is one for each core.
        progress : bool, optional
            Show a bar; by default only on a terminal or in a notebook.

        Raises
        ------
        tgnq.errors.OptionError
            If these results are jackknifed.
        """
        if self._jackknifed:
            raise OptionError("Jackknifed results cannot be averaged; average the original fit.")
        options: dict[str, Any] = {"chains": chains, "draws": draws, "seed": seed}
        progress = None if progress is None else flag("progress", progress)
        outcome = average(self._problem, self._fit, **options, n_jobs=n_jobs, progress=progress)
        model = self._panel, self._taus, self._structure, self._fit
        covariance = self._cov_type, self._cov_options
        return AveragedResults(*model, *covariance, penalty=self._penalty, average=outcome)

    def jackknife(self) -> "TGNQResults":
        """Return results corrected for short-T bias by the half-panel jackknife.

        The coefficients are twice the full-sample ones less the mean of those from the two
        halves of each node's periods. Memberships stay as they are, and the standard errors are
        those of the corrected estimates. A term that a half cannot tell from others is left as it
        is, with a warning.

        Raises
        ------
        tgnq.errors.DataError
            If there are too few periods, or one half has no complete row.
        """
        results = self.with_cov(self._cov_type, **self._cov_options)  # type: ignore[arg-type]
        results._jackknifed = half_panel(self._problem, self._fit.estimate)
        if note := results._uncorrected_note():
            warn(note)
        return results

"""Is the network related to the panel? The permutation test and its result."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan, nan
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np

from tgnq._util.checks import flag, one_of, whole_number
from tgnq._util.typing import Floats
from tgnq.diagnostics.network import permutation, permutation_test
from tgnq.errors import OptionError
from tgnq.formula.shuffled import Shuffler, network_names
from tgnq.results.checks.residual_advice import checked_task
from tgnq.results.fits.base import ResultsBase, one_or_more
from tgnq.search.brief import RUNS
from tgnq.search.workers import Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PERMUTATIONS = 100_000
_MISSED = 0.01  # of the fit's loss
_TRIALS = 20  # shuffles that must all leave a network as it is, for the test not to apply
_UNCHANGED = (
    "The shuffle test cannot apply: a shuffle leaves this network as it is, since it is complete, "
    "overall or within the strata. Compare backtests with and without it."
)


@dataclass(frozen=True, eq=False, repr=False)
class NetworkTest:
    """The real network against shuffled ones, as ``test_network`` returns it.

    Attributes
    ----------
    networks : tuple of str
        The networks that were shuffled.
    p_value : float
        For the hypothesis that they are unrelated to the panel; NaN if shuffles change nothing.
    statistic : float
        The per cent by which ``loss`` is below the mean of ``placebo_losses``.
    loss : float
        The check loss with the real network, under the brief search that each shuffle got too.
        It can be a little above the fit's.
    placebo_losses : numpy.ndarray
        The loss with each shuffled network; fewer than ``permutations`` after an early stop.
    rivals : int
        How many of them are no higher than ``loss``.
    permutations : int
        The number of shuffles that was asked for.
    note : str
        What the result does and does not show.
    """

    networks: tuple[str, ...]
    p_value: float
    statistic: float
    loss: float
    placebo_losses: Floats
    rivals: int
    permutations: int
    note: str

    def __repr__(self) -> str:
        if isnan(self.p_value):
            return fill(self.note, 88)
        drawn, mean = len(self.placebo_losses), self.placebo_losses.mean()
        stopped = f" (stopped early, of {self.permutations})" * (drawn < self.permutations)
        return (
            f"Permutation test of no relation between the panel and {', '.join(self.networks)}\n"
            f"p-value = {self.p_value:.3g}: {self.rivals} of {drawn} shuffles fit at least as "
            f"well{stopped}\n"
            f"Check loss: {self.loss:#.6g} real, {mean:#.6g} shuffled (mean)\n"
            f"{fill(self.note, 88)}"
        )

    def plot(self, *, ax: Any = None) -> "Figure":
        """Draw a histogram of the shuffled networks' losses, with a line at the real one's.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default a new figure.
        """
        from tgnq.results.figures.placebos import placebo_histogram

        if isnan(self.p_value):
            raise OptionError(f"There is nothing to plot. {self.note}")
        return placebo_histogram(self.loss, self.placebo_losses, self.p_value, ax)


class NetworkTestMethods(ResultsBase):
    def test_network(
        self,
        permutations: int = 99,
        seed: int = 0,
        *,
        network: str | Sequence[str] | None = None,
        strata: Any = None,
        early_stop: bool = True,
        n_jobs: int = -1,
        client: Any = None,
        progress: bool | None = None,
    ) -> NetworkTest:
        """Test that the network is unrelated to the panel, against copies with shuffled labels.

        The real and each shuffled network get the same brief search at this G and H, so the test
        is exact whatever the model leaves out. A rejection does not prove transmission.

        Parameters
        ----------
        permutations : int, default 99
            The number of shuffles. The p-value cannot be below one over one more than this.
        seed : int, default 0
            Decides the shuffles and the searches, however the work is spread.
        network : str or list of str, optional
            The names of the networks to shuffle, in every term that uses them; by default all.
            They share each permutation.
        strata : str or pandas.Series, optional
            Shuffle nodes only within these labels, such as sectors: a column of the data, or
            labels by node. The test then asks whether the network says more than they do.
        early_stop : bool, default True
            Stop once the p-value is sure to exceed 0.1 (Besag and Clifford's rule).
        n_jobs : int, default -1
            The number of threads; -1 is one for each core.
        client : distributed.Client, optional
            A Dask client to run the searches on instead.
        progress : bool, optional
            Show a bar; by default only on a terminal or in a notebook.

        Examples
        --------
        >>> import tgnq
        >>> res = tgnq.simulate.panel(N=40, T=60).model().fit(G=2, H=2, effort="fast")
        >>> res.test_network(permutations=19).p_value
        0.05
        """
        permutations = whole_number("permutations", permutations, most=MOST_PERMUTATIONS)
        seed, workers = (
            whole_number("seed", seed, least=0),
            Workers.checked(n_jobs, client, progress),
        )
        if not (known := network_names(self._panel)):
            raise OptionError("This test needs a network; add net(W) or slag(x, W) to the formula.")
        chosen = known if network is None else one_or_more("network", network)
        names = tuple(dict.fromkeys(one_of("network", name, known) for name in chosen))
        search = seed, RUNS[self._fit.options.effort], workers
        shuffle, early_stop = Shuffler(self._panel, names), flag("early_stop", early_stop)
        codes = self._panel.strata(strata)
        trials = (permutation(np.arange(len(codes)), codes, seed, i + 1) for i in range(_TRIALS))
        if not any(map(shuffle.changes, trials)):
            return NetworkTest(names, nan, nan, self.loss, np.zeros(0), 0, permutations, _UNCHANGED)
        task = checked_task(self)
        found = permutation_test(task, shuffle, codes, permutations, early_stop, *search)
        gain = 100 * (1 - found.loss / found.losses.mean()) if found.losses.any() else 0.0
        note = _note(found.p_value, permutations, self._fit.fixed_rows or self._fit.fixed_cols)
        note += missed_optimum(self, found.loss, found.losses)
        return NetworkTest(
            names,
            found.p_value,
            float(gain),
            found.loss,
            found.losses,
            found.rivals,
            permutations,
            note,
        )


def missed_optimum(res: ResultsBase, loss: float, placebo_losses: Floats) -> str:
    """Return a caution if the brief search's bad luck with the real network may decide the test."""
    excess = loss / (res._fit.search_loss or 1.0) - 1
    if excess < _MISSED or loss < placebo_losses.min():
        return ""
    return (
        f" The brief search ended {excess:.1%} above the fit's own loss, so "
        "the test has little power here. Repeat it with fewer groups, or on a fit of more effort."
    )


def _note(p_value: float, permutations: int, has_given_groups: bool) -> str:
    if permutations < 19:
        return "With fewer than 19 shuffles the p-value cannot reach 0.05."
    if p_value > 0.05:
        return (
            "At the 5 % level these data do not tell the network from a shuffled one. That does "
            "not prove it irrelevant: a weak effect, or one of another form, would be missed."
        )
    given = " The given groups must not have been estimated with this network and these data."
    return (
        "At the 5 % level the network is related to the panel. That does not prove transmission: "
        f"neighbours may just be alike, or share shocks.{given * has_given_groups}"
    )

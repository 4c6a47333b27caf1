"""Running every check of a fit, and judging each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isnan
from numbers import Real
from typing import Any

from tgnq._util.checks import whole_number
from tgnq._util.choices import Side
from tgnq._util.wording import method, option
from tgnq.diagnostics.agreement import Agreement, stability
from tgnq.diagnostics.residuals import FEWEST_FOR_LOADINGS, FEWEST_NODES, FEWEST_PERIODS, Finding
from tgnq.errors import DataError, OptionError
from tgnq.formula.shuffled import network_names
from tgnq.results.checks import residual_advice
from tgnq.results.checks.group_test import SIDE_WORDS, GroupTestMethods
from tgnq.results.checks.network_test import (
    MOST_PERMUTATIONS,
    NetworkTest,
    NetworkTestMethods,
    missed_optimum,
)
from tgnq.results.checks.verdicts import Diagnosis, Verdict
from tgnq.results.fits.base import ResultsBase
from tgnq.results.fits.summary import sample_facts
from tgnq.search.workers import Workers

# Conventions, not tests: the least adjusted Rand index that counts as stable. With two equal
# groups each stands for one node in ten misplaced; two halves agree far less than that.
_LEAST_AGREEMENT = {"seeds": 0.64, "halves": 0.16}
_LIKE_SPILLOVERS = ("loadings", "local_shocks")


class DiagnoseMethods(NetworkTestMethods, GroupTestMethods):
    def diagnose(
        self,
        alpha: float = 0.05,
        *,
        permutations: int = 99,
        strata: Any = None,
        seed: int = 0,
        n_jobs: int = -1,
        client: Any = None,
        progress: bool | None = None,
    ) -> Diagnosis:
        """Check whether the groups and the network are real, and what the model has left out.

        It tests the residuals for node effects, shared shocks and dynamics, runs ``test_network``
        and ``test_groups`` on each side, and repeats the search with other seeds and on each half
        of the periods. Averaged and jackknifed results are checked through the fit behind them.

        Parameters
        ----------
        alpha : float, default 0.05
            The level of each test.
        permutations : int, default 99
            The most shuffles of the network.
        strata : str or pandas.Series, optional
            Labels within which to shuffle, as for ``test_network``.
        seed : int, default 0
            Decides the shuffles and the searches.
        n_jobs : int, default -1
            The number of threads; -1 is one for each core.
        client : distributed.Client, optional
            A Dask client to run the searches on instead.
        progress : bool, optional
            Show a bar; by default only on a terminal or in a notebook.

        Returns
        -------
        Diagnosis
            To print or export. Its ``table`` has a row for each check, with advice where one fails.

        Raises
        ------
        tgnq.errors.OptionError
            If ``permutations`` are too few to reach ``alpha``.

        Examples
        --------
        >>> import tgnq
        >>> res = tgnq.simulate.panel(N=40, T=100).model().fit(G=2, H=2, effort="fast")
        >>> bool(res.diagnose(permutations=19).table.loc["network", "passed"])
        True
        """
        if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
            raise OptionError(f"alpha must be a number between 0 and 1; got {alpha!r}.")
        permutations = whole_number("permutations", permutations, most=MOST_PERMUTATIONS)
        seed, workers = (
            whole_number("seed", seed, least=0),
            Workers.checked(n_jobs, client, progress),
        )
        running: dict[str, Any] = {
            "seed": seed,
            "n_jobs": n_jobs,
            "client": client,
            "progress": progress,
        }
        has_network = bool(network_names(self._panel))
        if has_network and 1 / (permutations + 1) > alpha:
            raise OptionError(
                f"With {option('permutations', permutations)} the network's p-value cannot fall "
                f"to {alpha:g}. Use at least {-(-1 // (alpha + 1e-15)) - 1:.0f}."
            )
        found = residual_advice.findings(self)
        verdicts = dict(_residual_verdicts(self, found, alpha))
        network = self.test_network(permutations, strata=strata, **running) if has_network else None
        verdicts["network"] = _network_verdict(self, network, alpha)
        if has_network and (shared := residual_advice.failed(found, _LIKE_SPILLOVERS, alpha)):
            verdicts["network"] = _beside_shared_shocks(verdicts["network"], shared)
        omitted = residual_advice.confounders(found, alpha)
        verdicts["row_groups"] = _group_verdict(self, "row", alpha, omitted, running)
        verdicts["col_groups"] = _group_verdict(self, "col", alpha, omitted, running)
        agreements = stability(residual_advice.checked_task(self), self._fit, seed, workers)
        verdicts["stability"] = _stability_verdict(agreements)
        size = [("Structure", self.structure), ("Groups", f"G = {self.G}, H = {self.H}")]
        facts = [*sample_facts(self._panel), *size, ("Level", f"{alpha:g}"), ("Seed", str(seed))]
        return Diagnosis(facts, verdicts, agreements, network)


def _residual_verdicts(
    res: ResultsBase, found: dict[str, Finding | None], alpha: float
) -> Iterator[tuple[str, Verdict]]:
    for name in ("node_effects", "common_shocks", *_LIKE_SPILLOVERS, "dynamics"):
        if name not in found:
            yield name, Verdict(True, aim="in the model")
        elif (finding := found[name]) is None:
            more = ", and a network that is not complete" * (name == "local_shocks")
            fewest = FEWEST_FOR_LOADINGS if name == "loadings" else FEWEST_PERIODS
            needs = f"{fewest} periods, {FEWEST_NODES} nodes"
            yield name, Verdict(None, f"This check needs {needs}, and residuals that vary{more}.")
        else:
            passed = finding.p_value > alpha
            advice = "" if passed else residual_advice.advice(res, name, finding)
            yield name, Verdict(passed, advice, finding.statistic, finding.p_value)


def _network_verdict(res: ResultsBase, test: NetworkTest | None, alpha: float) -> Verdict:
    if test is None:
        return Verdict(None, "The model has no network.")
    if isnan(test.p_value):
        return Verdict(None, test.note)
    advice = (
        f"{test.rivals} of {len(test.placebo_losses)} shuffled networks fit at least as well as "
        "the real one, so do not read its effects as evidence of spillovers, whatever their stars."
    ) + missed_optimum(res, test.loss, test.placebo_losses)
    passed = test.p_value <= alpha
    return Verdict(passed, "" if passed else advice, test.statistic, test.p_value)


def _beside_shared_shocks(verdict: Verdict, shared: str) -> Verdict:
    caution = (
        f"The residuals show {shared}, so the network's effects may be shared shocks, whatever the "
        "shuffle test found. Until a control removes those, the effects are predictive, not "
        "transmission."
    )
    return replace(verdict, advice=f"{verdict.advice} {caution}".strip())


def _group_verdict(
    res: GroupTestMethods, side: Side, alpha: float, omitted: str, running: dict[str, Any]
) -> Verdict:
    """Pass a side whose test agrees with its number of groups: several, or one."""
    if side == "col" and not res._panel.network_terms:
        return Verdict(None, "The model has no net() term.")
    try:
        test = res.test_groups(side, **running)
    except DataError as error:
        return Verdict(None, str(error))
    word, (letter, count) = SIDE_WORDS[side], ("G", res.G) if side == "row" else ("H", res.H)
    differ, advice = test.p_value <= alpha, ""
    if differ and count == 1:
        advice = (
            f"Two {word} groups carry over from one half of the periods to the other, so try a "
            f"larger {letter}, chosen by {method('select')} with {option('criterion', 'cv')}."
        )
    elif not differ and count > 1:
        advice = (
            f"The {word} groups of one half of the periods do not help in the other, so do not "
            f"interpret them: use {letter}=1, or more periods."
        )
    if differ and omitted:
        advice += f" The groups found may only stand in for the {omitted}: model those first."
    aim = "" if count > 1 else "no second found"
    return Verdict(differ == (count > 1), advice.strip(), test.statistic, test.p_value, aim)


def _stability_verdict(agreements: Sequence[Agreement]) -> Verdict:
    if not agreements:
        return Verdict(None, "No groups were estimated.")
    weak = [one for one in agreements if one.adjusted_rand < _LEAST_AGREEMENT[one.between]]
    sides, kinds = (
        " and ".join(dict.fromkeys(words))
        for words in ((SIDE_WORDS[one.side] for one in weak), sorted(one.between for one in weak))
    )
    effort = f" or {option('effort', 'thorough')}" * ("seeds" in kinds)
    advice = (
        f"The {sides} groups change between {kinds}, so do not interpret single nodes' "
        f"memberships: report {method('averaged')}, and try fewer groups{effort}."
    )
    return Verdict(not weak, advice if weak else "", min(one.adjusted_rand for one in agreements))

"""What the residual checks say that a model has left out, for the summary and the diagnosis."""

from collections.abc import Iterable, Iterator
from itertools import count

from tgnq._util.wording import option
from tgnq.diagnostics.residuals import Finding, residual_checks
from tgnq.results.fits.base import ResultsBase
from tgnq.search.driver import task_of
from tgnq.search.task import Task
from tgnq.solvers import make_solver
from tgnq.solvers.problem import Problem

# Stricter than the usual level, since a summary makes several tests that nobody asked for.
_NOTE_LEVEL = 0.01


def checked_task(res: ResultsBase) -> Task:
    """Return the fit's task with the native solver, so that no check needs R."""
    model = res._panel.arrays, res._taus, res._structure, res.G, res.H
    return task_of(Problem(*model, make_solver()), res._fit)


def findings(res: ResultsBase) -> dict[str, Finding | None]:
    return residual_checks(checked_task(res).problem, res._fit.estimate)


def advice(res: ResultsBase, name: str, finding: Finding) -> str:
    """Return what a failed residual check means, and what to do about it."""
    panel, y = res._panel, res._panel.response
    if name == "node_effects":
        return (
            "Nodes differ in level by more than the model explains, and groups and lags stand in "
            f"for that: add fe({panel.node_name}) to the formula."
        )
    if name == "common_shocks":
        return (
            "Nodes share shocks, which a network term can stand in for, and which call for errors "
            f"clustered by time: add fe({panel.time_name}), or to forecast, add lag(common({y})) "
            f"and use {option('cov_type', 'cluster')}."
        )
    if name == "loadings":
        return (
            "Nodes feel the common shock unequally, and where neighbours load alike that passes "
            f"for spillovers: add fe({panel.node_name}, slopes=lag(common({y}), 0:2))."
        )
    if name == "local_shocks":
        return (
            "Neighbours' residuals move together, and such shocks pass for spillovers. If they "
            f"follow known labels, such as sectors, add fe(sector:{panel.time_name}). Without "
            "labels the two cannot be told apart: a network effect is then predictive, not "
            "transmission."
        )
    held = {term.replace(f"lag({y})", f"lag({y}, 1)") for term in panel.terms}
    lacking = next(term for k in count(finding.lag) if (term := f"lag({y}, {k})") not in held)
    return (
        f"The residuals are correlated with their own past ({finding.statistic:.2f} at lag "
        f"{finding.lag}): add more lags, such as {lacking}, or a longer memory, such as "
        f"lag(ewm({y}, 5))."
    )


def notes(res: ResultsBase) -> Iterator[str]:
    for name, finding in findings(res).items():
        if finding and finding.p_value < _NOTE_LEVEL:
            yield f"Residual check (p < {_NOTE_LEVEL:g}). {advice(res, name, finding)}"


def failed(found: dict[str, Finding | None], names: Iterable[str], alpha: float) -> str:
    """Name those of these checks that fail, in words."""
    failing = [name for name in names if (finding := found.get(name)) and finding.p_value <= alpha]
    return " and ".join(name.replace("_", " ").replace("load", "unequal load") for name in failing)


def confounders(found: dict[str, Finding | None], alpha: float) -> str:
    """Name the omissions under which groups that are not there pass their test."""
    return failed(found, ("node_effects", "common_shocks", "loadings", "local_shocks"), alpha)

"""Printing the checks of a fit: for ``tgnq diagnose``, and in the demo."""

import sys
from textwrap import fill
from typing import Any

import tgnq
from tgnq.cli import output
from tgnq.results.checks.verdicts import CHECKS, Diagnosis


def rendered(report: Diagnosis, form: str) -> str:
    if form == "json":
        return output.render_table(report.to_frame(), form)
    return str(getattr(report, f"as_{form}")())


def demonstrate(results: Any, form: str, running: dict[str, Any]) -> None:
    """Print the demo's fit with its checks, and those of a panel whose groups are real."""
    report = results.diagnose(**running)
    verdict = _verdict("The income fit", report)
    if form != "text":
        output.write(output.render(results, form))
        print(verdict, file=sys.stderr)
        return
    output.write(f"{results.summary(tau=0.5)}\n\nAre those stars findings?\n\n{report}")
    model = tgnq.simulate.panel(G=2, N=60, T=200).model()
    simulated = model.fit(2, 2, effort="fast", **running).diagnose(**running)
    output.write(
        "\nFor comparison, a simulated panel whose network and groups are real:\n\n"
        f"{simulated.tables[0]}\n\n{verdict}\n{_verdict('The simulated panel', simulated)}"
    )


def _verdict(subject: str, report: Diagnosis) -> str:
    failed = report.table.index[~report.table["passed"].fillna(True)]
    if failed.empty:
        return f"{subject} passes every check."
    names = ", ".join(CHECKS[name][0].lower() for name in failed)
    return fill(f"{subject} fails these checks: {names}. Do not read its stars as findings.", 88)

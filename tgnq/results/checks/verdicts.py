"""The report of a fit's checks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isnan, nan

import pandas as pd

from tgnq.diagnostics.agreement import Agreement
from tgnq.results.checks.group_test import SIDE_WORDS
from tgnq.results.checks.network_test import NetworkTest
from tgnq.results.reports.report import Report
from tgnq.results.reports.tables.document import Document, Entry, Number, Table

# Each check's name, what it takes to pass, and what its statistic is.
CHECKS = {
    "node_effects": ("Node effects", "none found", "z"),
    "common_shocks": ("Common shocks", "none found", "variance ratio"),
    "loadings": ("Loadings", "all equal", "z"),
    "local_shocks": ("Local shocks", "none found", "t"),
    "dynamics": ("Dynamics", "none left", "autocorrelation"),
    "network": ("Network", "beats shuffles", "% of loss saved"),
    "row_groups": ("Row groups", "carry over", "t"),
    "col_groups": ("Column groups", "carry over", "t"),
    "stability": ("Stability", "groups agree", "adjusted Rand"),
}
_CAUTION = (
    "A passed check does not prove the model right. A network or groups that fail may still be "
    "real: these data do not show it."
)


@dataclass(frozen=True)
class Verdict:
    passed: bool | None  # None if the check could not be made
    advice: str = ""
    statistic: float = nan
    p_value: float = nan
    aim: str = ""  # what it takes to pass, if not the usual


class Diagnosis(Report):
    """The checks of a fit, as ``diagnose`` returns them. It prints and exports like a summary.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each check, with its ``statistic``, ``p_value``, ``passed`` and ``advice``.
        ``passed`` is null where the check does not apply or cannot be made.
    agreement : pandas.DataFrame
        For each estimated ``side``, ``between`` seeds and halves: the share of nodes in the
        ``same_group``, and the ``adjusted_rand`` index.
    network : NetworkTest or None
        The permutation test, with its ``plot()``.
    """

    def __init__(
        self,
        facts: Sequence[tuple[str, str]],
        verdicts: Mapping[str, Verdict],
        agreements: Sequence[Agreement],
        network: NetworkTest | None,
    ) -> None:
        columns = {"statistic": float, "p_value": float, "passed": "boolean", "advice": str}
        rows = [[getattr(verdicts[name], column) for column in columns] for name in CHECKS]
        index = pd.Index(list(CHECKS), name="check")
        self.table = pd.DataFrame(rows, index, list(columns)).astype(columns)
        self.agreement = pd.DataFrame(map(vars, agreements), None, list(Agreement.__annotations__))
        self.network = network
        header = ["Check", "To pass", "Statistic", "Value", "p-value", "Result"]
        tables = [Table("Checks", header, [[_line(name, verdicts[name]) for name in CHECKS]])]
        tables += [_agreement_table(agreements)] if agreements else []
        notes = [f"{CHECKS[n][0]}: {verdicts[n].advice}" for n in CHECKS if verdicts[n].advice]
        document = Document("Checks of the fit", facts, tables, [*notes, _CAUTION])
        super().__init__(document, self.table.reset_index())


def _line(name: str, verdict: Verdict) -> list[Entry]:
    label, aim, measure = CHECKS[name]
    value, p_value = verdict.statistic, verdict.p_value
    result = {True: "passed", False: "FAILED", None: "not checked"}[verdict.passed]
    return [
        label,
        verdict.aim or aim,
        *(("", "") if isnan(value) else (measure, Number(f"{value:z.2f}"))),
        "" if isnan(p_value) else Number("<0.001" if p_value < 0.001 else f"{p_value:.3f}"),
        result + ", see note" * bool(verdict.passed and verdict.advice),
    ]


def _agreement_table(agreements: Sequence[Agreement]) -> Table:
    rows: list[list[Entry]] = [
        [
            SIDE_WORDS[one.side].capitalize(),
            one.between,
            Number(f"{one.same_group:.0%}"),
            Number(f"{one.adjusted_rand:z.2f}"),
        ]
        for one in agreements
    ]
    header = ["Groups", "Between", "Same group", "Adjusted Rand"]
    return Table("Agreement of the groups", header, [rows], stubs=2)

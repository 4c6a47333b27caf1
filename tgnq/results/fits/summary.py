"""The summary of a fit: facts, group sizes, estimates and notes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from tgnq._util.checks import a_few
from tgnq._util.choices import SpreadName
from tgnq._util.wording import method
from tgnq.core.effects import TIME
from tgnq.core.estimate import Average
from tgnq.core.network import NetworkTerm
from tgnq.diagnostics.agreement import rival_disagreement
from tgnq.formula.panel import Panel
from tgnq.inference.averaging import DOUBT_LIMIT, RHAT_LIMIT
from tgnq.results.checks import residual_advice
from tgnq.results.fits.base import ResultsBase
from tgnq.results.fits.coefficients import CoefficientMethods, factor_errors, factor_values
from tgnq.results.fits.memberships import SIDES, pair_counts, probabilities, sides_of
from tgnq.results.reports.report import Report
from tgnq.results.reports.tables.coefficients import Style, network_tables, term_tables
from tgnq.results.reports.tables.document import (
    STAR_LEGEND,
    Document,
    Entry,
    Number,
    Symbol,
    Table,
    count,
)
from tgnq.solvers.identification import nearly_absorbed

MOST_TAUS_SHOWN = 10
_CONDITIONAL = "; errors conditional on estimated groups"
_TITLE = "Two-way grouped network quantile autoregression"


class SummaryMethods(CoefficientMethods):
    def summary(
        self,
        alpha: float = 0.05,
        *,
        tau: Any = None,
        spread: SpreadName = "interval",
        digits: int = 3,
        stars: bool = True,
    ) -> Report:
        """Summarise the fit, for printing or for the ``as_*`` export methods.

        Parameters
        ----------
        alpha : float, default 0.05
            Intervals have level 1 - ``alpha``.
        tau : float or list of float, optional
            The quantiles to show. A single one gets a regression table with z statistics
            and p-values. By default all, or five spread over the range if there are
            more than ten.
        spread : {"interval", "std_error"}, default "interval"
            What goes beneath each estimate.
        digits : int, default 3
            Decimal places; a very small or large term gets what it needs to be read.
        stars : bool, default True
            Whether to mark significance.

        Returns
        -------
        Report
            Facts, group sizes, estimates and notes. Its CSV is ``tidy()``.
        """
        style = Style.checked(alpha, spread, digits, stars)
        shown, notes = self._tau_positions(tau), list(notes_of(self))
        numbers = self.tidy(alpha)
        if tau is not None:
            numbers = numbers[numbers["tau"].isin(self._taus[shown])].reset_index(drop=True)
        elif len(shown) > MOST_TAUS_SHOWN:
            notes.append(f"5 of {len(shown)} quantiles are shown; choose with summary(tau=...).")
            shown = np.linspace(0, len(shown) - 1, 5).round().astype(int).tolist()
        legend = f"Covariance: {self._covariance.description}."
        if style.starred:
            notes.append(STAR_LEGEND)
            legend += f" {STAR_LEGEND}"
        tables = [_size_table(self)]
        tables += [replace(table, legend=legend) for table in _estimate_tables(self, shown, style)]
        title = f"{_TITLE}, averaged over memberships" if self._average else _TITLE
        return Report(Document(title, facts_of(self), tables, notes), numbers)


def sample_facts(panel: Panel) -> list[tuple[str, str]]:
    """Describe the model and its data."""
    ends = panel.times[[0, -1]].astype(str)
    facts = [
        ("Formula", panel.formula) if panel.formula else ("Response", panel.response),
        ("Sample", f"{ends[0]} to {ends[1]}; time step: {panel.step}"),
    ]
    facts += [("Nodes", f"{len(panel.nodes):,}"), ("Periods", f"{len(panel.times):,}")]
    if panel.network_terms:
        facts.append(("Edges", ", ".join(map(_edges, panel.arrays.network_terms))))
    facts += [(name.capitalize(), text) for name, text in panel.recipe.selection.items()]
    dropped = ", ".join(f"{number:,} ({reason})" for reason, number in panel.dropped.items())
    return [*facts, ("Observations", f"{panel.arrays.nobs:,}"), ("Rows dropped", dropped or "none")]


def _edges(term: NetworkTerm) -> str:
    dates = len(np.unique(term.in_force))
    return f"{term.mean_weights.nnz:,}" + f" over {dates:,} dates" * (dates > 1)


def facts_of(res: ResultsBase) -> list[tuple[str, str]]:
    fit, options = res._fit, res._fit.options
    given = {True: " (given)", False: ""}
    facts = sample_facts(res._panel)
    facts += [("Structure", res.structure), ("Row groups", f"{res.G}{given[fit.fixed_rows]}")]
    if res._panel.network_terms:
        facts.append(("Column groups", f"{res.H}{given[fit.fixed_cols]}"))
    if blocks := res._panel.arrays.fixed_effects:
        sides = ["period" if block.name == TIME else block.name for block in blocks]
        facts.append(("Fixed effects", f"by {', '.join(sides)} and quantile"))
    if slopes := res._panel.recipe.slopes:
        facts.append(("Slopes by node", ", ".join(slopes)))
    if res._jackknifed:
        facts.append(("Correction", "half-panel jackknife"))
    moved = f"moved {count(fit.moved_rows, 'row')}, {count(fit.moved_cols, 'column')}"
    facts += [
        ("Check loss", f"{res.loss:#.6g}"),
        ("QIC", f"{res.qic:.5f}"),
        ("Covariance", res._covariance.description),
        (
            "Search",
            "from an earlier fit"
            if fit.from_start
            else f"{options.algorithm}, {options.effort} effort",
        ),
        ("Seed", str(options.seed)),
        ("Solver", fit.solver_name),
        ("Refinement", moved if fit.refined else "none"),
        ("Converged", "yes" if res.converged else "NO"),
    ]
    if average := res._average:
        sampled = f"{count(average.chains, 'chain')} of {count(average.draws, 'draw')}"
        rhat = "not available" if np.isnan(average.rhat) else f"{average.rhat:.3f}"
        facts += [("Averaging", sampled), ("Largest R-hat", rhat)]
    return facts


def _size_table(res: ResultsBase) -> Table:
    counts = pair_counts(res)
    # The nodes with no group go last, and only if there are any.
    rows = [*range(1, res.G + 1), *[0] * bool(counts[0].any())]
    cols = [*range(1, res.H + 1), *[0] * bool(counts[:, 0].any())]
    if not res._panel.network_terms or res._structure.tied:
        cols = []

    def line(label: str, numbers: Any) -> list[Entry]:
        return [label, *(Number(f"{n:,}") for n in [*numbers[cols], numbers.sum()])]

    return Table(
        "Group sizes and memberships" if cols else "Group sizes",
        ["Row group", *(str(h or "None") for h in cols), "Total" if cols else "Nodes"],
        [
            [line(str(g or "None"), counts[g]) for g in rows],
            [line("Total", counts.sum(axis=0))],
        ],
        spanner="Column group" if cols else "",
    )


def _estimate_tables(res: ResultsBase, shown: list[int], style: Style) -> Iterator[Table]:
    coefs, errors, taus = res._coefs[shown], res._errors[shown], res._taus[shown]
    networks = res._panel.network_terms
    suffixes = [f": {name}" * (len(networks) > 1) for name in networks]
    caveat = _CONDITIONAL * (_has_estimated_groups(res) and not res._average)
    for m, suffix in enumerate(suffixes):
        theta, spreads = (values[..., res._layout.term(m)] for values in (coefs, errors))
        yield from network_tables(f"Network effects{suffix}{caveat}", theta, spreads, taus, style)
    for m, suffix in enumerate(suffixes if res._has_factors else ()):
        names = [("alpha", "α", g + 1) for g in range(res.G)]
        names += [("beta", "β", h + 1) for h in range(res.H)]
        values, spreads = factor_values(res, m)[shown], factor_errors(res, m)[shown]
        factors: dict[Entry, Any] = {
            Symbol(f"{name}[{i}]", f"{letter}[{i}]", f"$\\{name}_{{{i}}}$"): pair
            for (name, letter, i), *pair in zip(names, values.T, spreads.T, strict=True)
        }
        yield from term_tables(f"Susceptibility and influence{suffix}", factors, taus, style)
    sizes = pair_counts(res).sum(axis=1)[1:]
    for g, size in enumerate(sizes):
        terms: dict[Entry, Any] = {
            name: (coefs[:, g, j], errors[:, g, j]) for j, name in res._names.items()
        }
        yield from term_tables(f"Row group {g + 1}, {count(size, 'node')}", terms, taus, style)


def notes_of(res: ResultsBase) -> Iterator[str]:
    if not res.converged:
        yield "The fit did not converge: its estimates may not minimise the loss."
    yield from res._fit.messages
    yield from filter(None, [absorption_note(res._panel), res._uncorrected_note()])
    yield from _averaging_notes(res, res._average) if res._average else _doubt_notes(res)
    yield from residual_advice.notes(res)
    if res._fit.moved_rows or res._fit.moved_cols:
        yield f"Before refinement the check loss was {res._fit.search_loss:#.6g}."
    if absorbed := ", ".join(res._names[j] for j in np.flatnonzero(res._references[0]).tolist()):
        yield (
            f"The period effects absorb what the row groups share of these terms: {absorbed}. "
            "So group 1 is their reference (n/e), and any other group's estimate is its "
            "difference from group 1."
        )
    estimable = res._estimate.estimable | res._references
    missing = [
        f"{', '.join(names)} in row group {g + 1}"
        for g in range(res.G)
        if (names := [name for j, name in res._names.items() if not estimable[g, j]])
    ]
    if missing:
        yield (
            "n/e: not estimable, since within the group the term is constant or collinear "
            f"with others, which absorb its effect: {'; '.join(missing)}."
        )
    yield from res._covariance.notes
    nodes, network = res._panel.nodes, res._panel.network_terms
    if (unplaced := res._row_numbers == 0).any():
        yield f"Row group unidentified, for lack of a complete row: {a_few(nodes[unplaced])}."
    if network and (unplaced := res._col_numbers == 0).any():
        yield (
            "Column group unidentified, since nothing they send reaches a follower: "
            f"{a_few(nodes[unplaced])}."
        )
    if network:
        others = ", and likewise for the other terms" * (len(network) > 1)
        yield f"{network[0]}[h] is the effect of followees in column group h{others}."
    if res._has_factors:
        form, first = ("+", 0) if res.structure == "additive" else ("times", 1)
        yield f"A network effect is alpha[g] {form} beta[h], with alpha[1] fixed at {first}."


def absorption_note(panel: Panel) -> str | None:
    return nearly_absorbed(panel.arrays, panel.terms, panel.network_terms)


def _has_estimated_groups(res: ResultsBase) -> bool:
    return (res.G > 1 and not res._fit.fixed_rows) or (res.H > 1 and not res._fit.fixed_cols)


def _doubt_notes(res: ResultsBase) -> Iterator[str]:
    """The doubt is that near the fit's optimum, or that between optima if it is larger."""
    fit = res._fit
    doubts = {
        "row": max(fit.row_doubt, rival_disagreement(fit.optima_rows, res._row_numbers > 0)),
        "column": max(fit.col_doubt, rival_disagreement(fit.optima_cols, res._col_numbers > 0)),
    }
    weak = [
        f"{doubt:.0%} of nodes may be in the wrong {side} group"
        for side, doubt in doubts.items()
        if doubt > DOUBT_LIMIT
    ]
    if weak:
        yield (
            f"Memberships are weakly determined: about {' and '.join(weak)}. The intervals "
            f"take the groups as known and are likely too narrow; {method('averaged')} gives "
            "intervals that carry this uncertainty."
        )
    elif _has_estimated_groups(res):
        yield "Standard errors take the estimated groups as known."
    if _has_estimated_groups(res):
        yield (
            f"Groups fitted to noise earn stars too: {method('diagnose')} tests whether these are "
            "real."
        )


def _averaging_notes(res: ResultsBase, average: Average) -> Iterator[str]:
    if average.rhat > RHAT_LIMIT:
        yield (
            f"The chains disagree (R-hat {average.rhat:.3f} is above {RHAT_LIMIT:g}), so the "
            "intervals and probabilities are rough. Try more draws or fewer groups."
        )
    sure = " and ".join(
        f"{np.nanmean(probabilities(res, side).max(axis=1)):.2f} for {SIDES[side].lower()}s"
        for side in sides_of(res, None)
    )
    yield (
        "Estimates are means over membership draws, and intervals include the variance "
        "between draws. The method goes beyond the paper and rests on simulation evidence. "
        f"Nodes are counted in their likeliest groups, whose mean probability is {sure}."
    )
    if average.optima > 1:
        yield f"Predictions also mix over {average.optima} distinct optima."

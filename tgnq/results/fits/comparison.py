"""Fits side by side."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tgnq._util.checks import a_few
from tgnq._util.choices import SpreadName
from tgnq.errors import OptionError
from tgnq.results.fits.base import one_or_more
from tgnq.results.fits.shared import Results
from tgnq.results.forecasts.backtest import Backtest
from tgnq.results.forecasts.backtest_comparison import compare_backtests
from tgnq.results.reports.report import Report
from tgnq.results.reports.tables.coefficients import Style
from tgnq.results.reports.tables.document import (
    STAR_LEGEND,
    Digits,
    Document,
    Entry,
    Number,
    Table,
    runs,
)

FITS_ACROSS = 5


def compare(
    results: Iterable[Results | Backtest] | Mapping[Any, Results | Backtest],
    *,
    names: Iterable[Any] | None = None,
    tau: Any = None,
    data: Any = None,
    spread: SpreadName = "std_error",
    alpha: float = 0.05,
    digits: int = 3,
    stars: bool = True,
) -> Report:
    """Set fits side by side: their sizes and losses, then their coefficients.

    Given backtests, it compares their losses at each step, with Diebold-Mariano tests against
    the first.

    Parameters
    ----------
    results : list or dict
        A list of plain or averaged results, or of backtests; or a dict of them by name.
    names : list of str, optional
        Column headings; by default (1), (2) and so on.
    tau : float or list of float, optional
        The quantiles whose coefficients are shown; by default, that nearest the median. For
        backtests, those whose loss counts; by default all.
    data : xarray.Dataset or DataFrame, optional
        A panel on which to score each fit's one-step-ahead predictions.
    spread : {"interval", "std_error"}, default "std_error"
        What goes beneath each estimate.
    alpha : float, default 0.05
        Intervals have level 1 - ``alpha``.
    digits : int, default 3
        Decimal places; a very small or large term gets what it needs to be read.
    stars : bool, default True
        Whether to mark significance.

    Returns
    -------
    Report
        Its CSV and ``to_frame()`` stack the fits' ``tidy()`` tables, with each fit's name,
        size and losses on its rows. For backtests the columns are ``model, step, loss, ratio,
        statistic, p_value``.

    Examples
    --------
    >>> import tgnq
    >>> model = tgnq.simulate.panel(N=30, T=30).model()
    >>> fits = {"pooled": model.fit(1, 1), "grouped": model.fit(2, 2, effort="fast")}
    >>> "toprule" in tgnq.compare(fits).as_latex()
    True
    """
    fits = _named(results, names)
    style = Style.checked(alpha, spread, digits, stars)
    if all(isinstance(one, Backtest) for one in fits.values()):
        if data is not None:
            raise OptionError("Backtests hold their own outcomes. Leave data out.")
        levels = None if tau is None else one_or_more("tau", tau)
        return compare_backtests(fits, levels, int(digits), style.starred)
    taus = _shown_taus(fits, tau)
    facts = pd.DataFrame({name: _facts(res, data) for name, res in fits.items()}).T.infer_objects()
    tables = []
    for part in runs(len(fits), FITS_ACROSS):
        tables.append(_fact_table(facts.iloc[part]))
        some = dict(list(fits.items())[part])
        tables += [table for level in taus for table in _coefficient_table(some, level, style)]
    tidy = pd.concat({name: res.tidy(alpha) for name, res in fits.items()}, names=["model"])
    numbers = tidy.reset_index("model").join(facts, on="model").reset_index(drop=True)
    if tau is not None:
        numbers = numbers[numbers["tau"].round(9).isin(taus)].reset_index(drop=True)
    return Report(Document("", tables=tables, notes=list(_notes(fits, style))), numbers)


def _named(results: Any, names: Any) -> dict[str, Any]:
    if isinstance(results, Mapping):
        results, names = results.values(), list(results) if names is None else names
    fits = list(results) if pd.api.types.is_list_like(results) else [results]
    kind = Backtest if all(isinstance(one, Backtest) for one in fits) else Results
    strangers = {type(res).__name__ for res in fits if not isinstance(res, kind)}
    if strangers or not fits:
        raise OptionError(
            "compare takes a list or dict of results, such as model.fit(...) or grid[G, H], "
            f"or else of backtests alone; got {a_few(sorted(strangers)) or 'none'}."
        )
    default = [f"({i})" for i in range(1, len(fits) + 1)]
    headings = default if names is None else [str(name) for name in one_or_more("names", names)]
    if len(set(headings)) != len(headings) or len(headings) != len(fits):
        raise OptionError(f"names must hold {len(fits)} different names; got {a_few(headings)}.")
    return dict(zip(headings, fits, strict=True))


def _levels(res: Results) -> list[float]:
    return [float(level) for level in np.round(res.taus, 9)]


def _shown_taus(fits: dict[str, Results], tau: Any) -> list[float]:
    levels = [_levels(res) for res in fits.values()]
    if tau is None:
        shared = sorted(set(levels[0]).intersection(*levels))
        pools = [shared] if shared else levels
        return sorted({min(pool, key=lambda level: abs(level - 0.5)) for pool in pools})
    fitted, shown = sorted(set().union(*levels)), []
    for level in one_or_more("tau", tau):
        if not pd.api.types.is_float(level) or round(float(level), 9) not in fitted:
            raise OptionError(
                f"tau must be among the fitted levels ({a_few(fitted, 12)}); got {level!r}."
            )
        shown.append(round(float(level), 9))
    return shown


_FACT_NAMES = {
    "structure": "Structure",
    "estimator": "Estimator",
    "G": "Row groups",
    "H": "Column groups",
    "fixed_effects": "Fixed effects",
    "cov_type": "Covariance",
    "nobs": "Observations",
    "loss": "Check loss",
    "qic": "QIC",
    "prediction_loss": "Prediction loss",
}


def _effects(res: Results) -> str:
    names = [block.name for block in res._panel.arrays.fixed_effects]
    if res._panel.recipe.slopes:
        names[0] += " with slopes"
    return "yes" if names == ["node"] else ", ".join(names) or "no"


def _facts(res: Results, data: Any) -> dict[str, Any]:
    kind = "averaged" if res._average else "plain"
    facts = {
        "structure": res.structure,
        "estimator": "jackknife" if res._jackknifed else kind,
        "G": res.G,
        "H": res.H,
        "fixed_effects": _effects(res),
        "cov_type": res.cov_type,
        "nobs": res.nobs,
        "loss": res.loss,
        "qic": res.qic,
    }
    if data is not None:
        score = res.score(data)
        facts["prediction_loss"] = float(score.weighted(score["nobs"]).mean())
    return facts


def _fact_table(facts: pd.DataFrame) -> Table:
    rows: list[list[Entry]] = []
    for name, values in facts.items():
        if name in ("estimator", "fixed_effects") and values.isin(["plain", "no"]).all():
            continue
        write: Any = "{:,}".format if values.dtype.kind == "i" else str
        if values.dtype.kind == "f":
            write = Digits.fitting(values, 4 if name == "qic" else 6)
        rows.append([_FACT_NAMES[name], *(Number(write(value)) for value in values)])
    return Table("Comparison of fits", ["", *facts.index], [rows])


def _coefficient_table(fits: dict[str, Results], tau: float, style: Style) -> Iterator[Table]:
    # For each row group and term, the estimates and errors of the fits that have it.
    found: dict[int, dict[tuple[bool, str], dict[str, tuple[float, float]]]] = {}
    for name, res in fits.items():
        if tau in _levels(res):
            k = _levels(res).index(tau)
            coefs, errors = res._coefs[k], res._errors[k]
            for g in range(res.G):
                for j, term in res._names.items():
                    by_fit = found.setdefault(g, {}).setdefault(
                        (j >= res._layout.n_network, term), {}
                    )
                    by_fit[name] = coefs[g, j], errors[g, j]
    blocks = []
    for g, terms in found.items():
        block: list[list[Entry]] = []
        for key in sorted(terms, key=lambda key: key[0]):  # network effects first
            having = terms[key]
            numbers, spreads = style.entries(*np.array(list(having.values())).T)
            for stubs, entries in (
                (["" if block else str(g + 1), key[1]], numbers),
                (["", ""], spreads),
            ):
                placed: dict[str, Any] = dict(zip(having, entries, strict=True))
                block.append([*stubs, *(placed.get(name, "") for name in fits)])
        blocks.append(block)
    if blocks:
        title = f"Coefficients at quantile {tau:g} ({style.beneath})"
        legend = STAR_LEGEND if style.starred else ""
        yield Table(title, ["Row group", "Term", *fits], blocks, stubs=2, legend=legend)


def _notes(fits: dict[str, Results], style: Style) -> Iterator[str]:
    first, *others = fits.values()
    if any(res.formula != first.formula for res in others):
        yield from (f"{name}: {res.formula or 'built from arrays'}." for name, res in fits.items())
    elif first.formula:
        yield f"Formula: {first.formula}."
    if not all(_same_task(first, res) for res in others):
        yield (
            "The fits differ in their response, sample or quantiles, so their losses and QICs "
            "are not comparable."
        )
    if sum(res.G > 1 or res.H > 1 for res in fits.values()) > 1:
        yield "Each fit has its own groups: the same number need not mean the same nodes."
    if stalled := [name for name, res in fits.items() if not res.converged]:
        yield f"Did not converge: {', '.join(stalled)}."
    if any(res.params.isna().any() for res in fits.values()):
        yield "n/e: not estimable."
    if style.starred:
        yield STAR_LEGEND


def _same_task(one: Results, other: Results) -> bool:
    first, second = (res._panel.arrays.y[res._panel.arrays.used] for res in (one, other))
    return one.taus == other.taus and np.array_equal(np.sort(first), np.sort(second))

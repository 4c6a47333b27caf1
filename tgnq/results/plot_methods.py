"""The plot methods: they check arguments and hand arrays to ``figures``, which draws."""

from collections.abc import Mapping
from inspect import signature
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tgnq._util.checks import one_of, whole_number
from tgnq.errors import OptionError
from tgnq.results.base import ResultsBase, one_or_more
from tgnq.results.coefficients import critical_value
from tgnq.results.dynamics import forecast
from tgnq.results.groups import SIDES, mean_responses, numbers_on, probabilities, sides_of
from tgnq.results.predictions import score
from tgnq.results.tables.document import count

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("network_effects", "coefficients", "group_means", "blocks", "score", "forecast")


def plot(self: ResultsBase, kind: str | None = None, **options: Any) -> "Figure":
    """Call the method ``plot_<kind>`` with ``options``, and return its figure.

    The kinds are ``network_effects`` (the default), ``coefficients``, ``group_means``,
    ``blocks``, ``score``, ``forecast`` and, for averaged results, ``memberships``.
    """
    if kind is None:
        kind = "network_effects" if self._panel.network_term else "coefficients"
    method = getattr(self, f"plot_{one_of('kind', kind, [*KINDS, 'memberships'])}", None)
    if method is None:
        raise OptionError("Only averaged results have membership probabilities; call averaged().")
    try:
        signature(method).bind(**options)
    except TypeError as error:
        known = ", ".join(signature(method).parameters)
        raise OptionError(f"The {kind} plot takes {known}: {error}.") from None
    figure: Figure = method(**options)
    return figure


def plot_network_effects(self: ResultsBase, alpha: float = 0.05, *, ax: Any = None) -> "Figure":
    """Plot θ against τ with 1 - ``alpha`` bands, as a G×H panel; ``ax`` holds G×H axes."""
    from tgnq.results.figures.effects import network_effects

    self._require_network("This plot")
    margins = critical_value(alpha) * self._errors[..., : self.H]
    return network_effects(self._taus, self._coefs[..., : self.H], margins, _level(alpha), ax)


def plot_coefficients(
    self: ResultsBase, terms: Any = None, alpha: float = 0.05, *, ax: Any = None
) -> "Figure":
    """Plot each row group's coefficients against τ, with 1 - ``alpha`` bands.

    ``terms`` is a name in ``params`` or a list of them, by default all but the network
    effects. ``ax`` holds one axes for each.
    """
    from tgnq.results.figures.effects import coefficients

    positions = {name: j for j, name in self._names.items()}
    default = self._panel.terms or tuple(positions)
    names = default if terms is None else one_or_more("terms", terms)
    chosen = {name: positions[one_of("terms", name, positions)] for name in list(names)}
    coefs, margins = self._coefs, critical_value(alpha) * self._errors
    curves = {name: (coefs[..., j], margins[..., j]) for name, j in chosen.items()}
    return coefficients(self._taus, curves, _level(alpha), ax)


def plot_group_means(self: ResultsBase, side: str = "row", *, ax: Any = None) -> "Figure":
    """Plot the mean response over time of each ``"row"`` or ``"col"`` group."""
    from tgnq.results.figures.groups import group_means

    numbers, n_groups = numbers_on(self, side)
    labels = [
        f"{SIDES[side]} group {g} ({count(int((numbers == g).sum()), 'node')})"
        for g in range(1, n_groups + 1)
    ]
    names = self._panel.time_name, self._panel.response
    return group_means(self._panel.times, mean_responses(self, side), labels, names, ax)


def plot_blocks(self: ResultsBase, tau: float | None = None, *, ax: Any = None) -> "Figure":
    """Plot the paper's Figure 1: Θ sorted by group, Θ as it comes, and W ∘ Θ.

    ``tau`` is by default the level nearest the median. ``ax`` holds three axes, or is
    a single one for the sorted blocks alone.
    """
    from tgnq.results.figures.groups import blocks

    self._require_network("This plot")
    k = int(np.abs(self._taus - 0.5).argmin()) if tau is None else self._tau_position(tau)
    weighted = self._effects.weighted_network(self._panel.arrays.network, k)
    groups = self._row_numbers, self._col_numbers
    return blocks(self._coefs[k, :, : self.H], *groups, weighted, self.taus[k], ax)


def plot_score(
    self: ResultsBase,
    data: Any = None,
    *,
    against: Mapping[Any, ResultsBase] | None = None,
    label: str = "This fit",
    ax: Any = None,
) -> "Figure":
    """Plot the one-step-ahead loss by period, over all quantiles and at each.

    Parameters
    ----------
    data
        As for ``score``.
    against
        Other results by name, fitted at the same quantiles, to draw beside this one.
    label
        This fit's name in the legend.
    ax
        K + 1 axes, or a single one for the mean over quantiles alone.
    """
    from tgnq.results.figures.losses import loss_by_period

    others = {} if against is None else against
    if not isinstance(others, Mapping) or not all(
        isinstance(res, ResultsBase) and res.taus == self.taus for res in others.values()
    ):
        raise OptionError("against must be a dict of results fitted at the same quantiles.")
    if str(label) in map(str, others):
        raise OptionError(f"against already has the name {label!r}; choose another label.")
    scores = {str(name): score(res, data) for name, res in {label: self, **others}.items()}
    return loss_by_period(scores, self._panel.time_name, ax)


def plot_forecast(
    self: ResultsBase,
    node: Any = None,
    steps: int = 10,
    exog: Any = None,
    *,
    history: int = 30,
    ax: Any = None,
    **options: Any,
) -> "Figure":
    """Plot a fan chart for one node, by default the first, after ``history`` past periods.

    ``steps``, ``exog`` and ``options`` go to ``forecast``.
    """
    from tgnq.results.figures.fan import fan

    panel, i = self._panel, 0 if node is None else self._node_positions([node])[0]
    past = pd.Series(panel.actual[i], panel.times.rename(panel.time_name), name=panel.response)
    past = past.iloc[-whole_number("history", history) :]
    quantiles = forecast(self, steps, exog, **options).isel(node=i)
    return fan(past, quantiles, f"Forecast for {panel.node_name} {panel.nodes[i]}", ax)


def plot_memberships(self: ResultsBase, side: str | None = None, *, ax: Any = None) -> "Figure":
    """Plot each node's group probabilities, stacked and sorted by its likeliest group.

    ``side`` is ``"row"`` or ``"col"``; by default both are drawn, and ``ax`` is a pair.
    """
    from tgnq.results.figures.groups import membership_probabilities

    by_side = {SIDES[name]: probabilities(self, name) for name in sides_of(self, side)}
    return membership_probabilities(by_side, self._panel.nodes, ax)


def _level(alpha: float) -> str:
    return f"{100 * (1 - alpha):g}%"

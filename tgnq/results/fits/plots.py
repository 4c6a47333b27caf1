"""The plot methods: they check arguments and hand arrays to ``figures``, which draws."""

from collections.abc import Mapping
from inspect import signature
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
import pandas as pd

from tgnq._util.checks import flag, one_of, whole_number
from tgnq._util.choices import Side
from tgnq.errors import OptionError
from tgnq.results.fits.base import ResultsBase, one_or_more
from tgnq.results.fits.coefficients import critical_value
from tgnq.results.fits.memberships import SIDES, mean_responses, numbers_on, sides_of
from tgnq.results.fits.node_positions import read_positions
from tgnq.results.forecasts.aggregates import Aggregate
from tgnq.results.forecasts.multi_step import ForecastMethods
from tgnq.results.forecasts.one_step import PredictionMethods
from tgnq.results.reports.tables.document import count

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Kind = Literal[
    "network_effects",
    "coefficients",
    "group_means",
    "blocks",
    "score",
    "forecast",
    "memberships",
    "groups",
]


class PlotMethods(ForecastMethods):
    def plot(self, kind: Kind | None = None, **options: Any) -> "Figure":
        """Call the method ``plot_<kind>``.

        Parameters
        ----------
        kind : str, optional
            One of "network_effects", "coefficients", "group_means", "blocks", "score", "forecast",
            "memberships", "groups". By default the network effects, or without a network term the
            coefficients. Only averaged results have memberships to plot.
        **options
            The arguments of that method.
        """
        if kind is None:
            kind = "network_effects" if self._panel.network_terms else "coefficients"
        draw = getattr(self, f"plot_{one_of('kind', kind, get_args(Kind))}", None)
        if draw is None:
            raise OptionError(
                f"Only averaged results have membership probabilities; call {method('averaged')}."
            )
        try:
            signature(draw).bind(**options)
        except TypeError as error:
            known = ", ".join(signature(draw).parameters)
            raise OptionError(f"The {kind} plot takes {known}: {error}.") from None
        figure: Figure = draw(**options)
        return figure

    def plot_network_effects(
        self, alpha: float = 0.05, *, ax: Any = None, term: str | None = None
    ) -> "Figure":
        """Plot θ against τ with pointwise bands, in a panel for each pair of groups.

        Parameters
        ----------
        alpha : float, default 0.05
            Intervals have level 1 - ``alpha``.
        ax : array of Axes, optional
            G×H axes to draw on; by default a new figure.
        term : str, optional
            A network term as the formula writes it; by default the first.
        """
        from tgnq.results.figures.effects import network_effects

        m, names, z = (
            _network_position(self, term),
            self._panel.network_terms,
            critical_value(alpha),
        )
        theta, errors = (
            values[..., self._layout.term(m)] for values in (self._coefs, self._errors)
        )
        title = f"Effects of {names[m]}" if len(names) > 1 else "Network effects"
        title += f", with {_level(alpha)} intervals"
        return network_effects(self._taus, theta, z * errors, title, ax)

    def plot_coefficients(
        self, terms: Any = None, alpha: float = 0.05, *, ax: Any = None
    ) -> "Figure":
        """Plot each row group's coefficients against τ, with pointwise bands.

        Parameters
        ----------
        terms : str or list of str, optional
            Names in ``params``; by default all but the network effects.
        alpha : float, default 0.05
            Intervals have level 1 - ``alpha``.
        ax : Axes or array of Axes, optional
            One for each term; by default a new figure.
        """
        from tgnq.results.figures.effects import coefficients

        positions = {name: j for j, name in self._names.items()}
        default = self._panel.terms or tuple(positions)
        names = default if terms is None else one_or_more("terms", terms)
        chosen = {name: positions[one_of("terms", name, positions)] for name in list(names)}
        coefs, margins = self._coefs, critical_value(alpha) * self._errors
        curves = {
            name + ", less group 1's" * bool(self._references[0, j]): (
                coefs[..., j],
                margins[..., j],
            )
            for name, j in chosen.items()
        }
        return coefficients(self._taus, curves, _level(alpha), ax)

    def plot_group_means(self, side: Side = "row", *, ax: Any = None) -> "Figure":
        """Plot each group's mean response over time.

        Parameters
        ----------
        side : {"row", "col"}, default "row"
            The groups to draw.
        ax : Axes, optional
            Where to draw; by default a new figure.
        """
        from tgnq.results.figures.groups import group_means

        numbers, n_groups = numbers_on(self, side)
        labels = [
            f"{SIDES[side]} group {g} ({count(int((numbers == g).sum()), 'node')})"
            for g in range(1, n_groups + 1)
        ]
        names = self._panel.time_name, self._panel.response
        return group_means(self._panel.times, mean_responses(self, side), labels, names, ax)

    def plot_blocks(
        self, tau: float | None = None, *, ax: Any = None, term: str | None = None
    ) -> "Figure":
        """Plot the paper's Figure 1: Θ sorted by group, Θ as it comes, and W ∘ Θ.

        Parameters
        ----------
        tau : float, optional
            A fitted level; by default that nearest the median.
        ax : Axes or array of Axes, optional
            Three, or a single one for the sorted blocks alone; by default a new figure.
        term : str, optional
            A network term as the formula writes it; by default the first.
        """
        from tgnq.results.figures.groups import blocks

        m = _network_position(self, term)
        k = int(np.abs(self._taus - 0.5).argmin()) if tau is None else self._tau_position(tau)
        network = self._panel.arrays.network_terms[m]
        weighted = network.weights.at(network.in_force[-1], self._by_node.edges[m][k])
        groups = self._row_numbers, self._col_numbers
        names, theta = self._panel.network_terms, self._coefs[k, :, self._layout.term(m)]
        label = f"θ of {names[m]}" if len(names) > 1 else "θ"
        return blocks(theta, *groups, weighted, self.taus[k], label, ax)

    def plot_score(
        self,
        data: Any = None,
        *,
        against: Mapping[Any, PredictionMethods] | None = None,
        label: str = "This fit",
        ax: Any = None,
    ) -> "Figure":
        """Plot the one-step-ahead loss by period, over all quantiles and at each.

        Parameters
        ----------
        data : xarray.Dataset or DataFrame, optional
            A panel as for ``predict``; by default, the data of the fit.
        against : dict, optional
            Other results by name, fitted at the same quantiles, to draw beside this one.
        label : str, default "This fit"
            This fit's name in the legend.
        ax : Axes or array of Axes, optional
            K + 1 axes, or a single one for the mean over quantiles alone.
        """
        from tgnq.results.figures.losses import loss_by_period

        others = {} if against is None else against
        if not isinstance(others, Mapping) or not all(
            isinstance(res, PredictionMethods) and res.taus == self.taus for res in others.values()
        ):
            raise OptionError("against must be a dict of results fitted at the same quantiles.")
        if str(label) in map(str, others):
            raise OptionError(f"against already has the name {label!r}; choose another label.")
        scores = {str(name): res.score(data) for name, res in {label: self, **others}.items()}
        return loss_by_period(scores, self._panel.time_name, ax)

    def plot_forecast(
        self,
        node: Any = None,
        steps: int = 10,
        exog: Any = None,
        *,
        history: int = 30,
        ax: Any = None,
        **options: Any,
    ) -> "Figure":
        """Plot a fan chart of the forecast of one node, or of a sum of nodes.

        Parameters
        ----------
        node : label, optional
            The node; by default the first.
        steps : int, default 10
            How many periods ahead.
        exog : DataFrame, xarray.Dataset or dict, optional
            The future covariates, as for ``forecast``.
        history : int, default 30
            How many past periods to show.
        ax : Axes, optional
            Where to draw; by default a new figure.
        **options
            ``taus``, ``paths``, ``seed``, ``shocks`` and ``tails`` of ``forecast``; and in place of
            ``node``, its ``aggregate`` for a single sum.

        Raises
        ------
        tgnq.errors.DataError
            If ``exog`` lacks a future value that the formula needs, or the paths explode.
        """
        from tgnq.results.figures.fan import fan

        panel, aggregate = self._panel, options.get("aggregate")
        history = whole_number("history", history)
        if aggregate is None:
            i = 0 if node is None else self._node_positions([node])[0]
            subject, values = f"{panel.node_name} {panel.nodes[i]}", panel.actual[i]
            quantiles = self.forecast(steps, exog, **options).isel(node=i)
        else:
            sums = Aggregate.of(aggregate, panel.nodes)
            if node is not None or sums.names is not None:
                raise OptionError(
                    "A fan chart shows one series: give a node, or one set of weights."
                )
            quantiles = self.forecast(steps, exog, **options)
            has_forecast = self.forecast(steps, exog, paths=2).notnull().all(["tau", "time"])
            subject = f"the {sums.rule or 'weighted sum'} over nodes"
            values = sums.past(panel.actual, has_forecast.to_numpy())
        past = pd.Series(values, panel.times.rename(panel.time_name), name=panel.response)
        return fan(past.iloc[-history:], quantiles, f"Forecast for {subject}", ax)

    def plot_groups(
        self,
        positions: Any = None,
        *,
        side: Side | None = None,
        edges: bool = True,
        ax: Any = None,
    ) -> "Figure":
        """Draw the network with its nodes coloured by group.

        Parameters
        ----------
        positions : DataFrame, GeoDataFrame, dict or array, optional
            Where the nodes are: a GeoDataFrame of shapes or points; a DataFrame with the columns
            ``x`` and ``y``, or ``lon`` and ``lat``, or just two; a dict of pairs by node; or an (N,
            2) array in the order of ``memberships``. A frame has the nodes' labels in its index or
            in a column. By default, linked nodes are placed near each other.
        side : {"row", "col"}, optional
            The groups to draw; by default both sides.
        edges : bool, default True
            Draw a line between nodes that any network term links, in either direction.
        ax : Axes or array of Axes, optional
            One for each side; by default a new figure.
        """
        from tgnq.results.figures.network import grouped_network
        from tgnq.results.figures.placement import placed

        sides = {SIDES[name]: numbers_on(self, name)[0] for name in sides_of(self, side)}
        panel, edges = self._panel, flag("edges", edges)
        graph = panel.arrays.graph
        if positions is None:
            points, shapes, in_degrees = placed(graph), None, False
        else:
            points, shapes, in_degrees = read_positions(positions, panel.nodes, panel.node_name)
        return grouped_network(sides, points, shapes, graph if edges else None, in_degrees, ax)


def _network_position(res: ResultsBase, term: str | None) -> int:
    names = res._require_network("This plot")
    return 0 if term is None else names.index(one_of("term", term, names))


def _level(alpha: float) -> str:
    return f"{100 * (1 - alpha):g}%"

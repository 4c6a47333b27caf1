"""Building the panel to fit, from a formula or from arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from tgnq._checks import flag, one_of
from tgnq.errors import DataError, FormulaError, OptionError
from tgnq.panel.edges import read_edges
from tgnq.panel.engines import ENGINES, Factor, Terms, quoted
from tgnq.panel.formula import Formula, parse_formula
from tgnq.panel.grid import Grid, read_grid
from tgnq.panel.labels import shown
from tgnq.panel.network import find_network, warn_of_loose_nodes, weight_matrix
from tgnq.panel.panel import Panel
from tgnq.panel.rank import require_full_rank
from tgnq.panel.sample import Recipe, make_sample
from tgnq.panel.unlabelled import OWN_LAG, RESPONSE_NAME, grid_from_arrays


def panel_from_formula(
    formula: str,
    data: Any,
    *,
    networks: Mapping[str, Any] | None = None,
    node: str = "node",
    time: str = "time",
    freq: object = None,
    formula_engine: str = "formulaic",
    context: Mapping[str, Any] | None = None,
) -> Panel:
    """Evaluate a formula on a Dataset or a long DataFrame.

    ``context`` holds the caller's variables; the panel keeps copies of those that it uses.
    """
    if not (isinstance(node, str) and isinstance(time, str)) or node == time:
        raise OptionError(f"node and time must name two columns; got {node!r} and {time!r}.")
    for option, value in (("networks", networks), ("context", context)):
        if value is not None and not isinstance(value, Mapping):
            raise OptionError(
                f"{option} must be a dict by name, such as {{'W': ...}}; got a "
                f"{type(value).__name__}."
            )
    parsed = parse_formula(formula, one_of("formula_engine", formula_engine, ENGINES), node)
    scope = {} if context is None else context
    grid = read_grid(data, node, time, freq)
    network, in_dataset = None, False
    if parsed.network_name is not None:
        network, in_dataset = find_network(parsed.network_name, networks or {}, data, scope)
    return build_panel(parsed, grid, network, in_dataset, scope)


def panel_from_arrays(
    y: Any,
    X: Any = None,
    W: Any = None,
    *,
    nodes: Any = None,
    times: Any = None,
    names: Any = None,
    intercept: bool = False,
    normalize: bool = True,
    fixed_effects: bool = False,
    own_lag: bool = True,
) -> Panel:
    """Build the panel of y N×(T+1) and X N×T×p, in which ``X[:, t]`` explains ``y[:, t + 1]``."""
    grid = grid_from_arrays(y, X, nodes, times, names)
    intercept, fixed_effects = flag("intercept", intercept), flag("fixed_effects", fixed_effects)
    terms: Terms = [()] if intercept or fixed_effects else []
    if flag("own_lag", own_lag):
        terms.append((Factor(OWN_LAG, OWN_LAG),))
    terms += [(Factor(name, quoted(name)),) for name in grid.names if name != RESPONSE_NAME]
    labels = [term[0].label if term else "Intercept" for term in terms[fixed_effects:]]
    if len({*labels, "net(W)"}) <= len(labels):
        raise OptionError(
            f"names must not repeat the model's own terms; together they are {labels}."
        )
    if W is None and not labels:
        raise FormulaError("The model has no regressors: give X or W, or keep own_lag=True.")
    formula = Formula(
        text=None,
        engine="formulaic",
        response=Factor(RESPONSE_NAME, RESPONSE_NAME),
        terms=terms,
        network_term=None if W is None else "net(W)",
        network_name=None if W is None else "W",
        normalize=flag("normalize", normalize),
        fixed_effects=fixed_effects,
    )
    return build_panel(formula, grid, W, False, {})


def build_panel(
    formula: Formula, grid: Grid, network: Any, in_dataset: bool, scope: Mapping[str, Any]
) -> Panel:
    """Build and check the panel of a formula that is already parsed."""
    name, nodes = formula.network_name, grid.nodes
    if name is None:
        weights = sparse.csr_array((len(nodes), len(nodes)))
    else:
        edges = read_edges(network, name, grid, in_dataset)
        weights = weight_matrix(edges, name, nodes, formula.normalize)
    recipe = Recipe(formula, grid.node_name, grid.time_name, grid.step)
    sample = make_sample(recipe, grid, weights, scope)

    # Last periods with no response at all hold future covariates, not observations.
    n_periods = int(np.flatnonzero(~np.isnan(sample.response).all(axis=0))[-1]) + 1 - sample.start
    if n_periods < sample.arrays.n_periods:
        sample = sample.head(n_periods)
    if n_periods < 2:
        raise DataError(
            f"Only one period, {shown(sample.times[-1])}, is left to explain once the earlier "
            "ones have supplied lags (T=1). The model needs at least 2."
        )
    require_full_rank(sample.arrays, recipe.terms)
    warn_of_loose_nodes(sample.arrays, nodes, name is not None)
    return Panel(recipe, sample, nodes)

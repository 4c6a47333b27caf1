"""Building the panel to fit, from a formula or from arrays."""

from collections.abc import Callable, Mapping
from typing import Any

from tgnq._util.checks import flag, one_of, warn
from tgnq.data.calendars import in_order_advice
from tgnq.data.labels import shown
from tgnq.data.lattice import Lattice, read_lattice
from tgnq.data.network import find_network, warn_of_loose_nodes
from tgnq.errors import DataError, FormulaError, OptionError
from tgnq.formula.absorbed import EffectSpec
from tgnq.formula.engines import ENGINES, Factor, Terms, quoted
from tgnq.formula.memory import Memory
from tgnq.formula.networks import Given, NetworkRef
from tgnq.formula.panel import Panel
from tgnq.formula.parsing import Formula, NetworkSpec, parse_formula
from tgnq.formula.pipeline import learn_sample
from tgnq.formula.rank import require_full_rank, require_rows_beyond_effects
from tgnq.formula.recipe import Recipe
from tgnq.formula.rows import Selection
from tgnq.formula.sample import Sample
from tgnq.formula.source import Source
from tgnq.formula.unlabelled import OWN_LAG, RESPONSE_NAME, lattice_from_arrays

# Gaps cost many rows if they cost more than this share, and this number.
_MANY_LOST = 0.1, 30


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
    weights: Any = None,
    subset: Any = None,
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
    scope, memory = {} if context is None else context, Memory()

    def variable(name: str) -> Any:
        memory.keep(name, scope[name])
        return scope[name]

    engine = one_of("formula_engine", formula_engine, ENGINES)
    parsed = parse_formula(formula, engine, (node, time), variable)
    given = _Found(lambda name: find_network(name, networks or {}, data, scope))
    lattice = read_lattice(data, node, time, freq)
    return build_panel(parsed, lattice, given, scope, weights, subset, memory)


class _Found(dict[str, tuple[Any, bool]]):
    """Looks for a network only when the formula asks for it."""

    def __init__(self, find: Callable[[str], tuple[Any, bool]]) -> None:
        self._find = find

    def __missing__(self, name: str) -> tuple[Any, bool]:
        return self.setdefault(name, self._find(name))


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
    lattice = lattice_from_arrays(y, X, nodes, times, names)
    intercept, fixed_effects = flag("intercept", intercept), flag("fixed_effects", fixed_effects)
    terms: Terms = [()] if intercept or fixed_effects else []
    if flag("own_lag", own_lag):
        terms.append((Factor(OWN_LAG, OWN_LAG),))
    terms += [(Factor(name, quoted(name)),) for name in lattice.names if name != RESPONSE_NAME]
    labels = [term[0].label if term else "Intercept" for term in terms[fixed_effects:]]
    if len({*labels, "net(W)"}) <= len(labels):
        raise OptionError(
            f"names must not repeat the model's own terms; together they are {labels}."
        )
    if W is None and not labels:
        raise FormulaError("The model has no regressors: give X or W, or keep own_lag=True.")
    network_term = NetworkSpec("net(W)", NetworkRef("W", flag("normalize", normalize)))
    formula = Formula(
        text=None,
        engine="formulaic",
        response=Factor(RESPONSE_NAME, RESPONSE_NAME),
        terms=terms,
        network_terms=() if W is None else (network_term,),
        fixed_effects=EffectSpec(fixed_effects),
    )
    return build_panel(formula, lattice, {"W": (W, False)}, {})


def build_panel(
    formula: Formula,
    lattice: Lattice,
    networks: Given,
    scope: Mapping[str, Any],
    weights: Any = None,
    subset: Any = None,
    memory: Memory | None = None,
) -> Panel:
    """Build and check the panel of a formula that is already parsed."""
    axes, nodes = (lattice.node_name, lattice.time_name), lattice.nodes
    recipe = Recipe(formula, *axes, lattice.step, memory or Memory())
    sample = learn_sample(recipe, lattice, scope, networks, Selection(subset, weights)).trimmed()
    if sample.arrays.n_periods < 2:
        raise DataError(
            f"Only one period, {shown(sample.times[-1])}, is left to explain once the earlier "
            "ones have supplied lags (T=1). The model needs at least 2."
        )
    # A lone network term that the covariates span is reported as not estimable.
    several = len(formula.network_terms) > 1 or formula.has_slag
    labels = [spec.label for spec in formula.network_terms] if several else []
    require_rows_beyond_effects(sample.arrays, nodes)
    require_full_rank(sample.arrays, recipe.terms, labels)
    warn_of_loose_nodes(sample.arrays, nodes)
    _warn_of_empty_periods(recipe, sample)
    source = Source.of(lattice, recipe.memory)
    return Panel(recipe, sample, nodes, lattice.listed_in_order, source, lattice.node_labels())


def _warn_of_empty_periods(recipe: Recipe, sample: Sample) -> None:
    """One holiday costs a row for each lag, which with a long window is most of the data."""
    lost, kept = sample.lost_to_empty_periods(recipe.depth), sample.arrays.nobs
    if lost > max(_MANY_LOST[0] * (lost + kept), _MANY_LOST[1]):
        empty = sample.times[~sample.observed.any(axis=0)]
        warn(
            f"{lost:,} of {lost + kept:,} rows are dropped because their lags reach a period with "
            f"no data, such as {shown(empty[-1])} (step: {recipe.step}). If those are holidays "
            f"or the like, leave them out of the data: {in_order_advice()}."
        )

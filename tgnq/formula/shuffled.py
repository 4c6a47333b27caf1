"""A panel's arrays with the labels of some of its networks permuted, and the data as they are."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from tgnq._util.typing import Ints
from tgnq.core.arrays import PanelArrays
from tgnq.data.lattice import Lattice
from tgnq.formula.design import Variable, encode, level_codes
from tgnq.formula.evaluate import Evaluator
from tgnq.formula.networks import Networks
from tgnq.formula.panel import Panel
from tgnq.formula.sample import numbers_of
from tgnq.formula.saved_code import require_code_as_shown


def network_names(panel: Panel) -> list[str]:
    """Return the networks that net() or slag() uses."""
    return list(dict.fromkeys(ref.name for ref in panel.recipe.networks))


def shuffled(panel: Panel, names: Collection[str], order: Ints) -> PanelArrays:
    """Give these networks one permutation, wherever the formula uses them.

    The cells in the loss stay the same. Where a shuffle leaves one with no known followee,
    what rests on them is zero.
    """
    arrays = _evaluated(panel, names, order) if panel.recipe.formula.has_slag else panel.arrays
    terms = list(arrays.network_terms)
    for m, spec in enumerate(panel.recipe.formula.network_terms):
        moves = order if spec.network.name in names else np.arange(len(order))
        terms[m] = terms[m].shuffled(moves, arrays.unit)
    return replace(arrays, network_terms=tuple(terms))


def _evaluated(panel: Panel, names: Collection[str], order: Ints) -> PanelArrays:
    """Run the formula again, since slag() may sit anywhere in a regressor or in what is sent."""
    recipe, sample, arrays, formula = panel.recipe, panel.sample, panel.arrays, panel.recipe.formula
    require_code_as_shown(recipe)
    axes, columns = (panel.nodes, sample.times, panel.node_name, panel.time_name), sample.history
    lattice = Lattice(*axes, recipe.step, list(columns), columns.__getitem__)
    kept = {
        ref: replace(network, weights=network.weights.reordered(order))
        for ref, network in recipe.networks.items()
        if ref.name in names
    }
    networks = Networks(lattice, {}, recipe.networks | kept)
    evaluator = Evaluator(lattice, formula.engine, recipe.memory, None, networks)
    evaluator.set_response(formula.response, sample.response)
    variables = {f.label: Variable.of(evaluator.factor(f), f.label) for f in formula.factors}
    used = np.pad(arrays.used, ((0, 0), (sample.start, 0)))
    codes = {
        label: level_codes(variables[label], label, levels, np.zeros(used.size, bool), lattice)
        for label, levels in recipe.levels.items()
    }
    x = encode(formula, variables, recipe.levels, codes, used, sample.start)[1]
    terms = list(arrays.network_terms)
    for m, factor in enumerate(formula.senders):
        sent = numbers_of(evaluator.factor(factor), factor.label).reshape(lattice.shape)
        known = ~np.isnan(sent[:, sample.start :])
        terms[m] = replace(terms[m], sender=np.nan_to_num(sent[:, sample.start :]), known=known)
    x = np.nan_to_num(x, posinf=0.0, neginf=0.0) * arrays.unit[:, None]
    return replace(arrays, x=x, network_terms=tuple(terms))

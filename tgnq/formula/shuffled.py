"""A panel's arrays with the labels of some of its networks permuted, and the data as they are.

Which cells have no known followee depends on the network, and must not give the real one away. So
here every network, the real one too, reads senders whose gaps are filled in, and none loses a row.
"""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tgnq._util.typing import Ints
from tgnq.core.arrays import PanelArrays
from tgnq.core.network import Weights
from tgnq.data.lattice import Lattice
from tgnq.errors import DataError, FormulaError
from tgnq.formula.panel import Panel
from tgnq.formula.pipeline import remake_sample
from tgnq.formula.rows import SelectedCells
from tgnq.formula.sample import ABSENT, NO_FOLLOWEE
from tgnq.formula.saved_code import require_code_as_shown


def network_names(panel: Panel) -> list[str]:
    """Return the networks that net() or slag() uses."""
    return list(dict.fromkeys(ref.name for ref in panel.recipe.networks))


class Shuffler:
    """Gives the named networks one permutation, wherever the formula uses them."""

    def __init__(self, panel: Panel, names: Collection[str]) -> None:
        self._panel, self._names, self._arrays = panel, names, panel.arrays
        if panel.sample.dropped_for(NO_FOLLOWEE).any() and not panel.recipe.formula.has_slag:
            # A saved fit may lack a column or a function that those rows need.
            with suppress(DataError, FormulaError):
                self._arrays = self._evaluated(np.arange(len(panel.nodes)))

    def __call__(self, order: Ints) -> PanelArrays:
        formula, arrays = self._panel.recipe.formula, self._arrays
        if formula.has_slag:  # which may sit anywhere in a regressor, or in what is sent
            return self._evaluated(order)
        terms = [
            term.filled_on(self._moved(spec.network.name, term.weights, order), arrays.unit)
            for spec, term in zip(formula.network_terms, arrays.network_terms, strict=True)
        ]
        return replace(arrays, network_terms=tuple(terms))

    def changes(self, order: Ints) -> bool:
        """Whether the permutation gives any other network; it cannot, if that is complete."""
        for ref, network in self._panel.recipe.networks.items():
            weights, moved = network.weights, self._moved(ref.name, network.weights, order)
            for date in range(weights.n_dates):
                if abs(weights.at(date) - moved.at(date)).max() > 1e-12:
                    return True
        return False

    def _moved(self, name: str, weights: Weights, order: Ints) -> Weights:
        return weights.reordered(order) if name in self._names else weights

    def _evaluated(self, order: Ints) -> PanelArrays:
        panel, recipe, sample = self._panel, self._panel.recipe, self._panel.sample
        require_code_as_shown(recipe)
        axes, columns = (
            (panel.nodes, sample.times, panel.node_name, panel.time_name),
            sample.history,
        )
        present = sample.status != ABSENT
        lattice = Lattice(*axes, recipe.step, list(columns), columns.__getitem__, present)
        networks = {
            ref: replace(network, weights=self._moved(ref.name, network.weights, order), fills=True)
            for ref, network in recipe.networks.items()
        }
        cells = SelectedCells(sample.selected, sample.weights)
        recipe = replace(recipe, networks=networks)
        return remake_sample(recipe, lattice, cells, sample.response).arrays

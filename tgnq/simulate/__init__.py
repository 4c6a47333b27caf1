"""Simulated panels, the paper's designs, and Monte Carlo studies with their metrics."""

from tgnq.simulate.coefficients import Coefficients, scenario
from tgnq.simulate.fitted import from_fit
from tgnq.simulate.generator import panel
from tgnq.simulate.metrics import clustering_error, evaluate
from tgnq.simulate.networks import block_network, powerlaw_network
from tgnq.simulate.sample import SimulatedPanel
from tgnq.simulate.study import Study, monte_carlo

__all__ = [
    "Coefficients",
    "SimulatedPanel",
    "Study",
    "block_network",
    "clustering_error",
    "evaluate",
    "from_fit",
    "monte_carlo",
    "panel",
    "powerlaw_network",
    "scenario",
]

"""Simulated panels, the paper's designs, and Monte Carlo studies with their metrics."""

from tgnq.simulate.coefficients import Coefficients, scenario
from tgnq.simulate.generator import panel
from tgnq.simulate.networks import block_network, powerlaw_network
from tgnq.simulate.sample import SimulatedPanel

__all__ = [
    "Coefficients",
    "SimulatedPanel",
    "block_network",
    "panel",
    "powerlaw_network",
    "scenario",
]

"""What a model learns from its data about the formula, so that other data are read alike."""

from dataclasses import dataclass, field

from tgnq.data.steps import TimeStep
from tgnq.formula.design import Levels
from tgnq.formula.memory import Memory
from tgnq.formula.networks import Network, NetworkRef
from tgnq.formula.parsing import Formula


@dataclass(eq=False)
class Recipe:
    """How to make a sample from data. The first sample fills it in; later ones only read it."""

    formula: Formula
    node_name: str
    time_name: str
    step: TimeStep
    memory: Memory = field(default_factory=Memory)
    levels: dict[str, Levels] = field(default_factory=dict)
    terms: tuple[str, ...] = ()
    slopes: tuple[str, ...] = ()  # the regressors on which each node has its own slope
    lags: dict[str, list[int]] = field(default_factory=dict)  # at which each variable is read
    response_inputs: list[str] = field(default_factory=list)
    remembered: list[str] = field(default_factory=list)  # variables whose whole past counts
    networks: dict[NetworkRef, Network] = field(default_factory=dict)
    selection: dict[str, str] = field(default_factory=dict)  # subset and weights, in words
    # The factors, and the response, that rest on other "periods" or "nodes" than their own.
    across: dict[str, str] = field(default_factory=dict)

    @property
    def depth(self) -> int:
        """How many earlier periods a row needs."""
        return max((max(lags) for lags in self.lags.values()), default=0)

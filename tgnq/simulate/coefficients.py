"""Coefficients as functions of the quantile level, and the paper's two scenarios."""

from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real
from typing import Any, Literal

import numpy as np
from scipy.special import ndtr, ndtri, stdtr

from tgnq._util.checks import whole_number
from tgnq._util.typing import Floats
from tgnq.errors import OptionError

Curve = Callable[[Floats], Floats] | float

_SCENARIO_GROUPS = 3


class Coefficients:
    """The coefficients of a model as functions of τ.

    Each entry is a number, or a function that maps an array of levels in (0, 1) to an array of
    values. They are the true quantile coefficients of the simulated panel as long as each
    node's equation rises with τ, as it does when no entry falls and no regressor is negative.

    Parameters
    ----------
    theta : list of lists
        G lists of H network effects.
    nu : list
        G own-lag effects.
    gamma : list of lists, optional
        G lists of p effects of the covariates ``x1``, ``x2`` and so on; none by default.
    intercept : list, optional
        G intercepts; none by default.

    Examples
    --------
    >>> from tgnq import simulate
    >>> coefficients = simulate.Coefficients(
    ...     theta=[[0.1, 0.4], [0.3, lambda tau: 0.2 * tau]],
    ...     nu=[0.2, 0.3],
    ...     intercept=[lambda tau: tau, lambda tau: 2 * tau],
    ... )
    >>> simulate.panel(coefficients, N=20, T=10).formula
    'y ~ lag(y) + net(W)'
    """

    def __init__(
        self,
        theta: Sequence[Sequence[Curve]],
        nu: Sequence[Curve],
        gamma: Sequence[Sequence[Curve]] | None = None,
        intercept: Sequence[Curve] | None = None,
    ):
        network = _table("theta", theta, 2, None)
        self.G, self.H = network.shape
        blocks = {"theta": network}
        if intercept is not None:
            blocks["intercept"] = _table("intercept", intercept, 1, self.G)
        blocks["nu"] = _table("nu", nu, 1, self.G)
        if gamma is not None:
            blocks["gamma"] = _table("gamma", gamma, 2, self.G)
        self._curves = np.hstack(list(blocks.values()))
        self._names = [name for name, block in blocks.items() for _ in block.T]
        self._covariates = [f"x{p + 1}" for p in range(self._names.count("gamma"))]
        self._terms = ["Intercept"] * (intercept is not None) + ["lag(y)", *self._covariates]

    def __repr__(self) -> str:
        return f"<Coefficients: G={self.G}, H={self.H}, net(W), {', '.join(self._terms)}>"

    def _of_group(self, group: int, taus: Floats) -> Floats:
        """Return a row group's (H + P, n) coefficients at n levels, network effects first."""
        values = np.empty((len(self._names), len(taus)))
        for row, name, curve in zip(values, self._names, self._curves[group], strict=True):
            where = f"{name} of row group {group + 1}"
            try:
                row[:] = curve(taus) if callable(curve) else curve
            except (TypeError, ValueError) as error:
                raise OptionError(
                    f"The function for {where} must map an array of τ to an array of the same "
                    f"length (numpy.vectorize adapts one that takes a single number): {error}"
                ) from error
            if not np.isfinite(row).all():
                raise OptionError(f"{where} is not finite at τ = {taus[~np.isfinite(row)][0]:g}.")
        return values

    def _at(self, taus: Floats) -> Floats:
        """Return the (K, G, H + P) coefficients."""
        return np.stack([self._of_group(g, taus).T for g in range(self.G)], axis=1)


def _table(name: str, entries: Any, ndim: int, n_rows: int | None) -> np.ndarray:
    table = np.array(entries, dtype=object)
    valid = all(callable(entry) or isinstance(entry, Real) for entry in table.flat)
    if table.ndim != ndim or table.size == 0 or not valid:
        form = "a list" if ndim == 1 else "equally long lists, one for each row group,"
        raise OptionError(f"{name} must be {form} of numbers or functions of τ.")
    if n_rows is not None and len(table) != n_rows:
        raise OptionError(f"{name} has {len(table)} row groups, but theta has {n_rows}.")
    return table.reshape(len(table), -1)


def scenario(number: Literal[1, 2], G: int = 2, H: int | None = None) -> Coefficients:
    """Return the coefficients of one of the paper's scenarios.

    Parameters
    ----------
    number : {1, 2}
        Scenario 1 has additive network effects, and 2 multiplicative ones.
    G : int, default 2
        The number of row groups, from 1 to 3.
    H : int, optional
        The number of column groups, from 1 to 3; by default G.

    Examples
    --------
    >>> from tgnq import simulate
    >>> simulate.scenario(2, G=3)
    <Coefficients: G=3, H=3, net(W), lag(y), x1, x2>
    """
    if isinstance(number, bool) or not isinstance(number, Real) or number not in (1, 2):
        raise OptionError(f"scenario must be 1, 2 or a simulate.Coefficients; got {number!r}.")
    G, H = whole_number("G", G), whole_number("H", G if H is None else H)
    if max(G, H) > _SCENARIO_GROUPS:
        raise OptionError(
            f"The paper's scenarios have at most {_SCENARIO_GROUPS} groups a side; got G={G}, "
            f"H={H}. For more, pass a simulate.Coefficients as the scenario."
        )
    theta, first, second = (
        (_additive, partial(_shifted, 0.2, None), partial(_shifted, 0.2, 2))
        if number == 1
        else (_multiplicative, partial(_shifted, 0.2, None), partial(_shifted, 0.4, 4))
    )
    shifts = (0.0, 0.4, -0.2) if number == 1 else (0.0, 0.5, -0.5)
    return Coefficients(
        theta=[[partial(theta, g, h) for h in range(H)] for g in range(G)],
        nu=[partial(_shifted, 0.2, None, shift) for shift in (-0.5, 0.0, 0.5)[:G]],
        gamma=[[partial(first, shift), partial(second, shift)] for shift in shifts[:G]],
    )


def _shifted(scale: float, degrees: int | None, shift: float, taus: Floats) -> Floats:
    """Return scale · F(Φ⁻¹(τ) + shift), with F the normal or a t distribution function."""
    u = ndtri(taus) + shift
    return scale * (ndtr(u) if degrees is None else stdtr(degrees, u))


def _ramp(half_width: float, taus: Floats) -> Floats:
    """Return the uniform distribution function on ±half_width at Φ⁻¹(τ)."""
    return np.clip((ndtri(taus) + half_width) / (2 * half_width), 0, 1)


def _additive(g: int, h: int, taus: Floats) -> Floats:
    alpha = 0.0 if g == 0 else _shifted(0.1, 4, (1, -1)[g - 1], taus) + (0.05, 0.2)[g - 1]
    return alpha + _ramp(12, taus) * (1 / 6, 0, 1 / 3)[h] + (0.4, 0, 0)[h]


def _multiplicative(g: int, h: int, taus: Floats) -> Floats:
    alpha = 1.0 if g == 0 else np.exp(_shifted(0.1, 4, (0, 1)[g - 1], taus)) + (0.2, 0.3)[g - 1]
    beta = (1, 0.9, 0.9)[h] * np.exp(_ramp(6, taus) - (3, 1.5, 1)[h]) + (0, 0.1, 0.1)[h]
    return alpha * beta

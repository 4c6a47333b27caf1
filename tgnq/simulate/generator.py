"""Draw a panel from the random-coefficient process of the paper's Section 5."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from tgnq._util.checks import flag, one_of, warn, whole_number
from tgnq._util.limits import MAX_DRAWS, require_memory
from tgnq._util.typing import Floats, Ints
from tgnq.errors import NetworkError, OptionError
from tgnq.simulate.coefficients import Coefficients
from tgnq.simulate.coefficients import scenario as paper_scenario
from tgnq.simulate.networks import block_network, powerlaw_network
from tgnq.simulate.sample import SimulatedPanel

_NETWORKS = {"block": block_network, "powerlaw": powerlaw_network}
_ROW_SHARES = {2: (0.5, 0.5), 3: (0.3, 0.3, 0.4)}
_COL_SHARES = {2: (0.4, 0.6), 3: (0.4, 0.3, 0.3)}
_CELLS_PER_CHUNK = 250_000
_CHECKED_TAUS = np.linspace(0.1, 0.9, 5)


def panel(
    scenario: Literal[1, 2] | Coefficients = 1,
    network: Literal["block", "powerlaw"] | np.ndarray | sparse.sparray | sparse.spmatrix = "block",
    G: int | None = None,
    H: int | None = None,
    N: int | None = None,
    T: int = 100,
    seed: int = 0,
    design_seed: int = 0,
    *,
    mean_degree: float | None = None,
    row_groups: ArrayLike | None = None,
    col_groups: ArrayLike | None = None,
    oneway: bool = False,
    burn_in: int = 10,
) -> SimulatedPanel:
    """Simulate a panel with known groups and coefficients (eq. 5.1).

    In each period a node draws one uniform level, which sets every coefficient of its equation.
    Covariates are absolute values of independent standard normal draws.

    Parameters
    ----------
    scenario : {1, 2} or Coefficients, default 1
        The paper's scenario 1 (additive) or 2 (multiplicative), or your own `Coefficients`.
    network : {"block", "powerlaw"} or matrix, default "block"
        A network to draw, or a square NumPy or SciPy matrix whose row i lists whom i follows. Rows
        are normalised.
    G, H : int, optional
        The numbers of row and column groups of a numbered scenario: 2 by default, and H is G.
    N : int, optional
        The number of nodes: 100 by default, or the size of the given matrix.
    T : int, default 100
        The number of observed times, as in the paper's tables: there are T - 1 transitions.
    seed : int, default 0
        Decides the covariates and the noise.
    design_seed : int, default 0
        Decides the network and the groups, so that replications can share them.
    mean_degree : float, optional
        The mean number of followees in a drawn network, in place of the paper's.
    row_groups, col_groups : array of int, optional
        Each node's group, from 1, in node order. By default groups are assigned at random in
        the paper's shares, or in equal shares past three groups.
    oneway : bool, default False
        Make each node's column group its row group.
    burn_in : int, default 10
        The number of periods dropped after the start at zero.

    Raises
    ------
    tgnq.errors.OptionError
        If the process explodes.

    Examples
    --------
    >>> from tgnq import simulate
    >>> sample = simulate.panel(scenario=1, network="block", G=2, N=40, T=30)
    >>> sample.formula
    'y ~ 0 + lag(y) + net(W) + x1 + x2'
    >>> sample.data["y"].shape
    (40, 30)
    """
    coefficients = _coefficients(scenario, G, H)
    T, burn_in = whole_number("T", T, least=2), whole_number("burn_in", burn_in, 0, MAX_DRAWS)
    seed = whole_number("seed", seed, least=0)
    design_seed = whole_number("design_seed", design_seed, least=0)
    adjacency = _network(network, N, mean_degree, design_seed)
    N = adjacency.shape[0]
    needed = 8 * N * (T + burn_in) * (len(coefficients._terms) + 2)
    require_memory(needed, f"A panel of {N:,} nodes and {T:,} times", "Lower N or T.")

    # The second number keeps the streams apart when the two seeds are equal.
    row_rng, col_rng = (np.random.default_rng([design_seed, side]) for side in (1, 2))
    rows = _groups("row_groups", row_groups, coefficients.G, _ROW_SHARES, N, row_rng)
    if not flag("oneway", oneway):
        cols = _groups("col_groups", col_groups, coefficients.H, _COL_SHARES, N, col_rng)
    elif col_groups is None and coefficients.G == coefficients.H:
        cols = rows
    else:
        raise OptionError("oneway=True needs H equal to G, and takes no col_groups.")

    rng = np.random.default_rng([seed, 3])
    y, x = _paths(coefficients, adjacency, rows, cols, burn_in + T, rng)
    return SimulatedPanel(coefficients, adjacency, rows, cols, y[burn_in:], x[burn_in:])


def _coefficients(scenario: Any, G: int | None, H: int | None) -> Coefficients:
    if not isinstance(scenario, Coefficients):
        return paper_scenario(scenario, 2 if G is None else G, H)
    if G not in (None, scenario.G) or H not in (None, scenario.H):
        raise OptionError(
            f"The coefficients have G={scenario.G} and H={scenario.H}; leave G and H out."
        )
    return scenario


def _network(network: Any, N: int | None, mean_degree: float | None, seed: int) -> sparse.csr_array:
    if isinstance(network, str):
        draw = _NETWORKS[one_of("network", network, _NETWORKS)]
        return draw(100 if N is None else N, mean_degree=mean_degree, seed=seed)
    if mean_degree is not None:
        raise OptionError("mean_degree applies to a drawn network, not to a given matrix.")
    is_matrix = isinstance(network, np.ndarray) or sparse.issparse(network)
    if not is_matrix or network.dtype.kind not in "biuf":
        raise NetworkError(
            "network must be 'block', 'powerlaw', or a NumPy or SciPy matrix of numbers; got a "
            f"{type(network).__name__}."
        )
    size = network.shape[0] if N is None and network.ndim else N
    if network.shape != (size, size):
        raise NetworkError(f"network must be {size}×{size}; its shape is {network.shape}.")
    matrix = sparse.csr_array(network, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not (np.isfinite(matrix.data) & (matrix.data > 0)).all() or matrix.diagonal().any():
        raise NetworkError("network must have finite, non-negative weights and a zero diagonal.")
    return matrix


def _groups(
    name: str,
    given: ArrayLike | None,
    n_groups: int,
    shares: dict[int, Any],
    N: int,
    rng: np.random.Generator,
) -> Ints:
    if given is not None:
        labels = np.asarray(given)
        if labels.shape != (N,) or not np.isin(labels, np.arange(1, n_groups + 1)).all():
            raise OptionError(f"{name} must hold {N} whole numbers from 1 to {n_groups}.")
        return labels.astype(np.int64) - 1
    if n_groups > N:
        raise OptionError(f"{n_groups} groups need at least {n_groups} nodes; N is {N}.")
    ends = np.cumsum(shares.get(n_groups, np.full(n_groups, 1 / n_groups)))
    return rng.permutation(np.searchsorted(ends, (np.arange(N) + 0.5) / N))


def _paths(
    coefficients: Coefficients,
    adjacency: sparse.csr_array,
    rows: Ints,
    cols: Ints,
    n_periods: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Return y (periods, N) and the covariates (periods, p, N)."""
    N, H, n_covariates = len(rows), coefficients.H, len(coefficients._covariates)
    edges = adjacency.tocoo()
    weights = edges.data / adjacency.sum(axis=1)[edges.row]
    slots = cols[edges.col] * N + edges.row
    by_col_group = sparse.csr_array((weights, (slots, edges.col)), shape=(H * N, N))

    x = rng.standard_normal((n_periods, n_covariates, N))
    np.abs(x, out=x)
    y, previous = np.empty((n_periods, N)), np.zeros(N)
    regressors = np.ones((H + len(coefficients._terms), N))
    own_lag = H + coefficients._terms.index("lag(y)")
    chunk = max(_CELLS_PER_CHUNK // N, 1)
    with np.errstate(over="ignore", invalid="ignore"):
        for first in range(0, n_periods, chunk):
            levels = rng.random((min(chunk, n_periods - first), N))
            for t, drawn in enumerate(_at_levels(coefficients, rows, levels), first):
                regressors[:H] = (by_col_group @ previous).reshape(H, N)
                regressors[own_lag], regressors[own_lag + 1 :] = previous, x[t]
                y[t] = previous = (drawn * regressors).sum(axis=0)
    if not np.isfinite(y).all():
        raise OptionError("The simulated process explodes. Make theta and nu smaller.")
    _warn_if_quantiles_cross(coefficients, rows, regressors)
    return y, x


def _at_levels(coefficients: Coefficients, rows: Ints, levels: Floats) -> Floats:
    """Return each node's (periods, H + P, N) coefficients at its (periods, N) levels."""
    drawn = np.empty((coefficients.H + len(coefficients._terms), *levels.shape))
    for group in np.unique(rows):
        members = rows == group
        values = coefficients._of_group(group, levels[:, members].ravel())
        drawn[:, :, members] = values.reshape(len(drawn), len(levels), -1)
    return drawn.swapaxes(0, 1)


def _warn_if_quantiles_cross(coefficients: Coefficients, rows: Ints, regressors: Floats) -> None:
    quantiles = np.einsum("knp,pn->kn", coefficients._at(_CHECKED_TAUS)[:, rows], regressors)
    falling = (np.diff(quantiles, axis=0) < -1e-12 * np.abs(quantiles).max()).any(axis=0)
    if falling.any():
        warn(
            f"In the last period the equation of {falling.sum()} of {len(rows)} nodes falls with "
            "τ, so the coefficient functions are not the true quantile coefficients."
        )

"""The paper's two random networks, drawn without an N×N matrix."""

from numbers import Real

import numpy as np
from scipy import sparse

from tgnq._util.checks import whole_number
from tgnq._util.limits import require_memory
from tgnq._util.typing import Ints
from tgnq.errors import OptionError

_BLOCK_SIZE = 20
_INSIDE_ODDS = 6
_EXPONENT = 2.5
_FOLLOWERS_PER_DRAW = 4
_FOLLOWEES_OF_A_LONER = 3
_BYTES_PER_EDGE = 100


def block_network(N: int, *, mean_degree: float | None = None, seed: int = 0) -> sparse.csr_array:
    """Draw a stochastic block model with blocks of 20 consecutive nodes.

    Two nodes follow each other with probability 6 ln N / N inside a block and ln N / N across
    blocks. A node left following nobody is given three followees at random.

    Parameters
    ----------
    N : int
        The number of nodes.
    mean_degree : float, optional
        Rescales both probabilities so that a node expects this many followees.
    seed : int, default 0
        Decides the draw.

    Returns
    -------
    scipy.sparse.csr_array
        Zeros and ones; row i lists whom i follows.

    Examples
    --------
    >>> from tgnq import simulate
    >>> round(simulate.block_network(1000, mean_degree=15).nnz / 1000)
    15
    """
    N, rng = _checked(N, mean_degree, seed)
    mates = min(_BLOCK_SIZE, N) - 1
    strangers = N - 1 - mates
    across = np.log(N) / N
    if mean_degree is not None:
        across = mean_degree / (_INSIDE_ODDS * mates + strangers)
    inside = min(_INSIDE_ODDS * across, 1.0)
    if mean_degree is not None and strangers:
        across = (mean_degree - inside * mates) / strangers

    near, offset = _successes(rng, N, _BLOCK_SIZE, inside)
    mate = near - near % _BLOCK_SIZE + offset
    far, stranger = _successes(rng, N, N, across)
    is_inside, is_across = (near < mate) & (mate < N), far // _BLOCK_SIZE < stranger // _BLOCK_SIZE
    low = np.concatenate([near[is_inside], far[is_across]])
    high = np.concatenate([mate[is_inside], stranger[is_across]])
    return _adjacency(rng, N, np.concatenate([low, high]), np.concatenate([high, low]))


def powerlaw_network(
    N: int, *, mean_degree: float | None = None, seed: int = 0
) -> sparse.csr_array:
    """Draw a directed network whose follower counts obey a power law.

    Node j has 4 k_j followers, chosen at random, where P(k_j = k) ∝ k^-2.5 for k ≥ 1. A node
    left following nobody is given three followees at random.

    Parameters
    ----------
    N : int
        The number of nodes.
    mean_degree : float, optional
        Replaces the factor 4 by the one that gives about this many followers on average.
    seed : int, default 0
        Decides the draw.

    Returns
    -------
    scipy.sparse.csr_array
        Zeros and ones; row i lists whom i follows.

    Examples
    --------
    >>> from tgnq import simulate
    >>> int(simulate.powerlaw_network(200).sum(axis=0).min())
    4
    """
    N, rng = _checked(N, mean_degree, seed)
    draws = rng.zipf(_EXPONENT, N)
    if mean_degree is None:
        counts = np.minimum(_FOLLOWERS_PER_DRAW * draws, N - 1)
    else:
        from scipy.optimize import brentq

        # Nobody has more than N - 1 followers, so the mean is not linear in the factor.
        factor = brentq(lambda c: np.minimum(c * draws, N - 1).mean() - mean_degree, 0, N)
        counts = (np.minimum(factor * draws, N - 1) + rng.random(N)).astype(int)
    followers = [_others(rng, N, node, count) for node, count in enumerate(counts)]
    return _adjacency(rng, N, np.concatenate(followers), np.repeat(np.arange(N), counts))


def _checked(N: int, mean_degree: float | None, seed: int) -> tuple[int, np.random.Generator]:
    N = whole_number("N", N, least=2)
    if mean_degree is not None and not (
        isinstance(mean_degree, Real) and 0 < float(mean_degree) <= N - 1
    ):
        raise OptionError(
            f"mean_degree must be above 0 and at most N - 1 = {N - 1}; got {mean_degree!r}."
        )
    needed = _BYTES_PER_EDGE * N * (mean_degree or _BLOCK_SIZE)
    require_memory(needed, f"A network of {N:,} nodes", "Lower N or mean_degree.")
    return N, np.random.default_rng(whole_number("seed", seed, least=0))


def _successes(
    rng: np.random.Generator, n_rows: int, n_cols: int, probability: float
) -> tuple[Ints, Ints]:
    """Return the places of the ones in a grid of independent Bernoulli draws."""
    cells = n_rows * n_cols
    return np.divmod(rng.choice(cells, rng.binomial(cells, probability), replace=False), n_cols)


def _others(rng: np.random.Generator, N: int, node: int, count: int) -> Ints:
    chosen = rng.choice(N - 1, count, replace=False)
    return chosen + (chosen >= node)


def _adjacency(rng: np.random.Generator, N: int, source: Ints, target: Ints) -> sparse.csr_array:
    loners = np.flatnonzero(np.bincount(source, minlength=N) == 0)
    count = min(_FOLLOWEES_OF_A_LONER, N - 1)
    source = np.concatenate([source, np.repeat(loners, count)])
    target = np.concatenate([target, *(_others(rng, N, node, count) for node in loners.tolist())])
    return sparse.csr_array((np.ones(len(source)), (source, target)), shape=(N, N))

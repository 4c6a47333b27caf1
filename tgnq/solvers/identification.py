"""Terms that period effects all but absorb, which an exact test of rank lets through."""

from collections.abc import Sequence

import numpy as np

from tgnq._util.checks import a_few
from tgnq._util.typing import Floats
from tgnq.core.arrays import PanelArrays
from tgnq.solvers.intercepts import Intercepts

# Of the variation that tells a term from the others, the least share that the effects may leave.
_LEAST_SHARE = 1e-3
_EXACTLY = 1e-14


def nearly_absorbed(
    arrays: PanelArrays, terms: Sequence[str], network_terms: Sequence[str]
) -> str | None:
    """Return a warning if the period effects leave next to nothing of some terms."""
    if not arrays.fixed_effects.periods:
        return None
    sums = [term.received()[:, None] for term in arrays.network_terms[: len(network_terms)]]
    columns = np.hstack([arrays.x, *sums])
    before = arrays.within_nodes(columns).swapaxes(0, 1)[:, arrays.used]
    dummies = Intercepts.of(arrays, np.arange(arrays.n_nodes))
    assert dummies is not None
    after = dummies.residuals(before)
    # Covariates that are absorbed whole, such as the intercept, have a reference group instead.
    kept = (after**2).sum(axis=1) > _EXACTLY * (before**2).sum(axis=1)
    kept[len(terms) :] = True
    lengths = np.linalg.norm(before, axis=1, keepdims=True) + 1e-300
    with_effects, without = (
        _own_shares((after / lengths)[kept]),
        _own_shares(before / lengths)[kept],
    )
    labels = np.array([*terms, *network_terms])[kept]
    if not (weak := with_effects < _LEAST_SHARE * without).any():
        return None
    effects = " + ".join(f"fe({block.name})" for block in arrays.fixed_effects.periods)
    return (
        f"Beside {effects}, {a_few(labels[weak])} cannot be told from the other terms: under "
        f"{_LEAST_SHARE:.1%} of the variation that would identify them is left. Their level means "
        "nothing, and only differences between groups do. That is so on a complete network, where "
        "followees' mean is the period's; there, drop the period effects and cluster by time."
    )


def _own_shares(columns: Floats) -> Floats:
    """Return each row's sum of squares after regression on the others."""
    gram = columns @ columns.T
    return 1 / np.diag(np.linalg.inv(gram + _EXACTLY * np.eye(len(gram))))

"""The measures of accuracy of the paper's Section 5, for one fit and over replications."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tgnq._util.typing import Floats, Ints
from tgnq.errors import DataError, OptionError
from tgnq.simulate.sample import SimulatedPanel

_LEVEL = 0.95


def clustering_error(estimated: ArrayLike, true: ArrayLike, *, purity: bool = False) -> float:
    """Return the share of nodes in the wrong group, whatever the groups are called.

    Parameters
    ----------
    estimated, true : array or pandas.Series
        A group label for each node. Two Series are aligned by index. A node with a null label
        is left out.
    purity : bool, default False
        By default each estimated group stands for a different true one, by the best
        permutation. With ``purity`` it stands for its own majority (eq. 3.4), so that splitting
        a true group is no error.

    Returns
    -------
    float
        From 0 to 1; NaN if no node has both labels.

    Examples
    --------
    >>> from tgnq import simulate
    >>> simulate.clustering_error([2, 2, 1, 3], [1, 1, 2, 2])
    0.25
    >>> simulate.clustering_error([2, 2, 1, 3], [1, 1, 2, 2], purity=True)
    0.0
    """
    if np.ndim(estimated) != 1 or np.shape(estimated) != np.shape(true):
        raise DataError("The estimated and the true groups must each hold one label per node.")
    if isinstance(estimated, pd.Series) and isinstance(true, pd.Series):
        estimated = _aligned(estimated, true.index)
    ours, theirs = (pd.factorize(pd.Series(labels))[0] for labels in (estimated, true))
    counts = _confusion(ours, theirs, ours.max(initial=0) + 1, theirs.max(initial=0) + 1)
    right = counts.max(axis=1).sum() if purity else counts[_best_match(counts)].sum()
    return float(1 - right / counts.sum()) if counts.any() else np.nan


def evaluate(results: Any, sample: SimulatedPanel) -> dict[str, Any]:
    """Measure one fit against the truth; `Study.summary` combines these over replications.

    Parameters
    ----------
    results : TGNQResults or AveragedResults
        Plain or averaged results of a model of ``sample``.
    sample : SimulatedPanel
        What `panel` returned.

    Returns
    -------
    dict
        ``tau``, and these measures. Arrays have τ as their first axis.

        - ``row_error``, ``col_error``, ``row_impurity``, ``col_impurity``: `clustering_error`
          by permutation and by purity.
        - ``selection_accuracy``: whether G and H are the true ones.
        - ``rmse_all_theta``, ``rmse_all_nu``, ``rmse_all_gamma``: the mean error over pairs of
          nodes, or over nodes.
        - ``edge_rmse``: the root mean squared error of B(τ) over the edges.
        - Only at the true G and H, and for each of ``theta``, ``nu`` and ``gamma``: ``rmse_*``,
          the norm of the error; ``coverage_*``, whether each 95 % interval holds the truth; and
          ``width_*``, the intervals' mean width.

    Examples
    --------
    >>> from tgnq import simulate
    >>> sample = simulate.panel(N=40, T=30)
    >>> groups = {"row_groups": sample.row_groups, "col_groups": sample.col_groups}
    >>> measures = simulate.evaluate(sample.model().fit(2, 2, **groups), sample)
    >>> measures["row_error"], measures["rmse_theta"].shape
    (0.0, (5,))
    """
    if not hasattr(results, "memberships") or not isinstance(sample, SimulatedPanel):
        raise OptionError("evaluate takes the results of a fit, then what simulate.panel returned.")
    taus, G, H = np.array(results.taus), results.G, results.H
    truth, terms = sample._coefficients._at(taus), sample._coefficients._terms
    estimate, low, high = _coefficient_arrays(results, terms)
    groups = _aligned(results.memberships, sample.row_groups.index)
    rows, cols = (groups[side].fillna(0).to_numpy(int) - 1 for side in ("row_group", "col_group"))
    true_rows, true_cols = sample.row_groups.to_numpy() - 1, sample.col_groups.to_numpy() - 1
    row_counts = _confusion(rows, true_rows, G, sample.G)
    col_counts = _confusion(cols, true_cols, H, sample.H)

    measures: dict[str, Any] = {"tau": taus, "selection_accuracy": (G, H) == (sample.G, sample.H)}
    for side, true in (("row", sample.row_groups), ("col", sample.col_groups)):
        measures[f"{side}_error"] = clustering_error(groups[f"{side}_group"], true)
        measures[f"{side}_impurity"] = clustering_error(groups[f"{side}_group"], true, purity=True)

    own_lag = np.array(terms) == "lag(y)"
    others = {"nu": np.flatnonzero(own_lag), "gamma": np.flatnonzero(~own_lag)}
    others = {name: columns for name, columns in others.items() if len(columns)}
    # Indexed by τ, then estimated and true row group, then estimated and true column group.
    gaps = estimate[:, :, None, :H, None] - truth[:, None, :, None, : sample.H]
    row_shares, col_shares = row_counts / row_counts.sum(), col_counts / (col_counts.sum() or 1)
    measures["rmse_all_theta"] = np.einsum("kabcd,ab,cd->k", abs(gaps), row_shares, col_shares)
    for name, columns in others.items():
        errors = estimate[:, :, None, H + columns] - truth[:, None, :, sample.H + columns]
        measures[f"rmse_all_{name}"] = (np.linalg.norm(errors, axis=3) * row_shares).sum((1, 2))
    edges = sample.network.tocoo()
    i, j = edges.row, edges.col
    weights = edges.data / sample.network.sum(axis=1)[i]
    edge_gaps = weights * gaps[:, rows[i], true_rows[i], cols[j], true_cols[j]]
    measures["edge_rmse"] = np.sqrt((edge_gaps**2).mean(axis=1))

    if measures["selection_accuracy"]:
        row_order, col_order = _best_match(row_counts.T)[1], _best_match(col_counts.T)[1]
        order = np.ix_(np.arange(len(taus)), row_order, np.r_[col_order, H + np.arange(len(terms))])
        estimate, low, high = estimate[order], low[order], high[order]
        blocks = {"theta": np.arange(H)} | {name: H + at for name, at in others.items()}
        for name, at in blocks.items():
            measures[f"rmse_{name}"] = np.linalg.norm((estimate - truth)[..., at], axis=(1, 2))
            measures[f"coverage_{name}"] = ((low <= truth) & (truth <= high))[..., at]
            measures[f"width_{name}"] = (high - low)[..., at].mean(axis=(1, 2))
    return measures


def summarise(records: Sequence[Mapping[str, Floats]]) -> Iterator[tuple[Any, ...]]:
    """Yield ``(metric, tau, value, mc_error, replications)``; a null τ is the mean over τ."""
    taus = next((record["tau"] for record in records if "tau" in record), np.zeros(0)).ravel()
    for name in dict.fromkeys(name for record in records for name in record if name != "tau"):
        found = [record[name] for record in records if name in record]
        if len({values.shape for values in found}) > 1:
            raise DataError(f"{name!r} must have the same shape in every replication.")
        by_tau = found[0].shape[:1] == taus.shape
        values = np.reshape(found, (len(found), len(taus) if by_tau else 1, -1))
        for metric, terms in _linearised(name, values):
            if by_tau:
                for tau, at_tau in zip(taus, terms.T, strict=True):
                    yield metric, tau, *_mean_and_error(at_tau)
            yield metric, np.nan, *_mean_and_error(terms.mean(axis=1))


def _linearised(name: str, values: Floats) -> Iterator[tuple[str, Floats]]:
    """Yield (replications, τ) terms whose mean is the metric and whose spread gives its error."""
    if name == "edge_rmse":
        squares = (values**2).mean(axis=2)
        root = np.sqrt(squares.mean(axis=0))
        yield name, (root + squares / np.where(root > 0, root, 1)) / 2
        return
    yield name, values.mean(axis=2)
    if name in ("coverage_theta", "coverage_nu", "coverage_gamma"):
        side = np.where(values.mean(axis=0) < _LEVEL, -1, 1)
        yield name.replace("_", "_error_"), (side * (values - _LEVEL)).mean(axis=2)


def _mean_and_error(terms: Floats) -> tuple[float, float, int]:
    n = len(terms)
    return float(terms.mean()), terms.std(ddof=1) / np.sqrt(n) if n > 1 else np.nan, n


def _coefficient_arrays(results: Any, terms: list[str]) -> tuple[Floats, Floats, Floats]:
    """Return (K, G, H + P) estimates and interval ends; an absent one is zero, with no interval."""
    table = results.tidy(alpha=1 - _LEVEL)
    table = table[table["term"].isin([*results._panel.network_terms[:1], *terms])]
    column = table["col_group"].fillna(0).to_numpy(int) - 1
    column = np.where(column < 0, results.H + pd.Index(terms).get_indexer(table["term"]), column)
    k, g = pd.Index(results.taus).get_indexer(table["tau"]), table["row_group"].to_numpy(int) - 1
    arrays = np.full((3, len(results.taus), results.G, results.H + len(terms)), np.nan)
    arrays[:, k, g, column] = table[["estimate", "conf_low", "conf_high"]].to_numpy(float).T
    return np.nan_to_num(arrays[0]), arrays[1], arrays[2]


def _aligned(labelled: Any, nodes: pd.Index) -> Any:
    if len(labelled) != len(nodes) or not nodes.isin(labelled.index).all():
        raise DataError("The estimated and the true groups must cover the same nodes.")
    return labelled.loc[nodes]


def _confusion(estimated: Ints, true: Ints, n_estimated: int, n_true: int) -> Ints:
    cells = (estimated * n_true + true)[(estimated >= 0) & (true >= 0)]
    return np.bincount(cells, minlength=n_estimated * n_true).reshape(n_estimated, n_true)


def _best_match(counts: Ints) -> tuple[Ints, Ints]:
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(counts, maximize=True)

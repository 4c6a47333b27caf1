"""Which regressors are sums of the response's own lags, found from their values.

That covers lag(y, 2), lag(diff(y)) and lag(rolling(y, 7)) however they were written.
"""

import re
from dataclasses import dataclass

import numpy as np

from tgnq._util.typing import Floats
from tgnq.formula.panel import Panel
from tgnq.formula.values import RESPONSE

_NAME = re.compile(r"\b[^\W\d]\w*\b(?![(.])")  # a name, but not that of a function or module
_SPARE_CELLS = 200


@dataclass(frozen=True, eq=False)
class Filters:
    """The weights on lags 1 to L of the response; zeros for a term that is no such sum."""

    covariates: Floats  # (P, L)
    senders: Floats  # (M, L)
    others: list[str]  # the terms that depend on the response in any other way


def response_filters(panel: Panel) -> Filters:
    arrays, sample, formula = panel.arrays, panel.sample, panel.recipe.formula
    depth = max([1, *panel.recipe.lags.get(RESPONSE, [])])
    padded = np.hstack([np.full((arrays.n_nodes, depth), np.nan), sample.response])
    windows = np.lib.stride_tricks.sliding_window_view(padded, depth, axis=1)
    lags = windows[:, sample.start : -1, ::-1]
    nodes, periods = np.nonzero(arrays.used & ~np.isnan(lags).any(axis=2))
    some = np.random.default_rng(0).permutation(len(nodes))[: 2 * depth + _SPARE_CELLS]
    cells = nodes[some], periods[some]
    columns = [
        arrays.x[cells[0], p, cells[1]] / arrays.unit[cells] for p in range(arrays.n_covariates)
    ]
    columns += [term.sender[cells] for term in arrays.network_terms]
    found = [_filter(lags[cells], column) for column in columns]

    # In R's models the code calls the response y, whatever the labels call it.
    reads = [_reads(term, panel.response) for term in panel.terms]
    reads += [_reads(sender.code, formula.response.code) for sender in formula.senders]
    labels = (*panel.terms, *panel.network_terms)
    others = [
        label for label, read, f in zip(labels, reads, found, strict=False) if read and not f.any()
    ]
    covariates, senders = np.split(np.reshape(found, (-1, depth)), [arrays.n_covariates])
    return Filters(covariates, senders, others)


def _reads(text: str, response: str) -> bool:
    shared = set(_NAME.findall(text)) & set(_NAME.findall(response))
    return bool(shared and re.search(r"(lag|common)\(", text))


def _filter(lags: Floats, column: Floats) -> Floats:
    none = np.zeros(lags.shape[1])
    if len(column) <= lags.shape[1] + 1 or not np.ptp(column):
        return none
    lags, column = lags - lags.mean(axis=0), column - column.mean()
    weights = np.linalg.lstsq(lags, column)[0]
    if np.abs(column - lags @ weights).max() > 1e-7 * np.abs(column).max():
        return none
    largest = np.abs(weights).max()
    return np.where(np.abs(weights) > 1e-7 * largest, weights, 0.0)

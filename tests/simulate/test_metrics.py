from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from tgnq import simulate
from tgnq.errors import DataError

SAMPLE = simulate.panel(G=3, N=30, T=40)
ROWS, COLS = SAMPLE.row_groups, SAMPLE.col_groups
TAUS = [0.3, 0.8]


def fit(rows, cols):
    return SAMPLE.model(taus=TAUS).fit(row_groups=rows, col_groups=cols)


def test_clustering_error_is_the_best_over_permutations():
    estimated, true = np.random.default_rng(0).integers(4, size=(2, 50))
    best = min(np.mean(np.array(order)[estimated] != true) for order in permutations(range(4)))
    assert simulate.clustering_error(estimated, true) == pytest.approx(best)


def test_series_align_by_label_and_nulls_are_left_out():
    true = pd.Series([1, 1, 2, 2], list("abcd"))
    estimated = pd.Series([7, 8, 7, None], list("acbd"), dtype="Int64")
    assert simulate.clustering_error(estimated, true) == 0
    with pytest.raises(DataError, match="same nodes"):
        simulate.clustering_error(estimated.rename({"a": "z"}), true)


def test_errors_and_coverage_match_the_tidy_table_whatever_the_group_numbers():
    table = fit(ROWS, COLS).tidy().merge(SAMPLE.coefficients(TAUS))
    table["square"] = (table["estimate"] - table["value"]) ** 2
    table["covered"] = table["value"].between(table["conf_low"], table["conf_high"])
    measures = simulate.evaluate(fit(ROWS % 3, (COLS + 1) % 3), SAMPLE)
    assert (measures["row_error"], measures["col_error"]) == (0, 0)
    for name, terms in {"theta": ["net(W)"], "nu": ["lag(y)"], "gamma": ["x1", "x2"]}.items():
        by_tau = table[table["term"].isin(terms)].groupby("tau")
        np.testing.assert_allclose(measures[f"rmse_{name}"], np.sqrt(by_tau["square"].sum()))
        covered = measures[f"coverage_{name}"].mean(axis=(1, 2))
        np.testing.assert_allclose(covered, by_tau["covered"].mean())


def test_measures_at_the_wrong_size_match_dense_sums():
    rows, cols = ROWS.clip(upper=2), COLS.where(COLS.index % 4 > 0, 4)
    results = fit(rows, cols)
    measures = simulate.evaluate(results, SAMPLE)
    ours = results.theta.values[:, rows - 1][:, :, cols - 1]
    gaps = ours - SAMPLE.theta(TAUS).values[:, ROWS - 1][:, :, COLS - 1]
    weights = SAMPLE.network.toarray() / SAMPLE.network.sum(axis=1)[:, None]
    np.testing.assert_allclose(measures["rmse_all_theta"], abs(gaps).mean(axis=(1, 2)))
    squares = (gaps * weights)[:, weights > 0] ** 2
    np.testing.assert_allclose(measures["edge_rmse"], np.sqrt(squares.mean(axis=1)))

    covariates = "term in ('x1', 'x2')"
    gamma = results.tidy().query(covariates)["estimate"].to_numpy().reshape(2, 2, 2)
    true = SAMPLE.coefficients(TAUS).query(covariates)["value"].to_numpy().reshape(2, 3, 2)
    norms = np.linalg.norm(gamma[:, rows - 1] - true[:, ROWS - 1], axis=2)
    np.testing.assert_allclose(measures["rmse_all_gamma"], norms.mean(axis=1))
    assert measures["row_impurity"] == pytest.approx(0.3)
    assert not measures["selection_accuracy"]
    assert "rmse_theta" not in measures

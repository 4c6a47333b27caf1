"""What the release recorded, and how today's values are held against it."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent / "recorded"
VERSION_2 = Path(__file__).parent / "version2"

# Results that were wrong, and are held to independent answers in tests/inference. Clustered errors
# counted a residual of zero as positive; the jackknife split the periods and not each node's rows,
# and kept the uncorrected errors, which are too small. Here they need only stay near the record.
CORRECTED = {"cluster", "driscoll-kraay", "with_cov"}
# A chain in single precision follows the rounding of the kernels' sums.
SAMPLED = {"averaged"}


@cache
def recorded(name, folder=FOLDER):
    return json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))


def panel():
    return pd.read_csv(FOLDER / "panel.csv")


def networks():
    return {"W": pd.read_csv(FOLDER / "edges.csv")}


def plain(values):
    """Return a flat list of text, or of numbers to ten digits."""
    values = np.ravel(values)
    if values.dtype.kind in "OU":
        return [str(value) for value in values]
    return [float(f"{value:.10g}") for value in values]


def of_quantiles(name, quantiles):
    """Keep the first node in full, and the others as means over time."""
    quantiles = quantiles.transpose("tau", "node", "time")
    return {
        f"{name} times": [str(time) for time in quantiles.indexes["time"]],
        f"{name} of one node": quantiles.isel(node=0),
        f"{name} by node": quantiles.mean("time"),
    }


def of_tables(results):
    tidy = results.tidy()
    return {
        "facts": [results.loss, results.qic, results.nobs, results.G, results.H, *results.taus],
        "terms": tidy["term"].drop_duplicates().tolist(),
        "estimates": tidy["estimate"],
        "errors": tidy["std_error"],
        "nodes": results.memberships.index.tolist(),
        "memberships": results.memberships[["row_group", "col_group"]].to_numpy(
            float, na_value=np.nan
        ),
    }


def assert_same(found, expected):
    for key, values in expected.items():
        if isinstance(values[0], str):
            assert plain(found[key]) == values, key
        elif key == "jackknife":
            estimates, errors = np.nanmedian(np.divide(plain(found[key]), values).reshape(-1, 2), 0)
            assert abs(estimates - 1) < 0.1 and 1 < errors < 1.5, (estimates, errors)
        elif key in CORRECTED:
            assert np.nanmedian(np.abs(np.divide(plain(found[key]), values) - 1)) < 0.1, key
        else:
            assert np.isfinite(values).any(), key
            limits = (1e-3, 1e-5) if key in SAMPLED else (1e-6, 1e-8)
            np.testing.assert_allclose(plain(found[key]), values, *limits, err_msg=key)

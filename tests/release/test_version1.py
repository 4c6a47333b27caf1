"""Files in format version 1 must load for ever, and give the numbers they gave when written."""

import json
from pathlib import Path

import numpy as np
import pytest

import tgnq

FOLDER = Path(__file__).parent / "version1"
KINDS = {
    "plain": "TGNQResults",
    "jackknifed": "TGNQResults",
    "averaged": "AveragedResults",
    "grid": "SelectionGrid",
}


@pytest.mark.parametrize("name", KINDS)
def test_stored_numbers(name):
    expected = json.loads((FOLDER / "expected.json").read_text())[name]
    loaded = tgnq.load(FOLDER / f"{name}.nc")
    assert type(loaded) is getattr(tgnq, KINDS[name])
    results = loaded.best if name == "grid" else loaded
    tidy = results.tidy()
    found = {
        "loss": results.loss,
        "estimate": tidy["estimate"],
        "memberships": results.memberships.to_numpy(float, na_value=np.nan),
        "predictions": results.predict(tgnq.read_panel(FOLDER / "new_data.csv")).values.ravel(),
        # A grid stores no covariance, so its errors are today's.
        **({"table": loaded.table} if name == "grid" else {"std_error": tidy["std_error"]}),
    }
    for key, values in found.items():
        assert np.isfinite(expected[key]).any()
        np.testing.assert_allclose(values, expected[key], rtol=1e-9, atol=1e-12, err_msg=key)
    assert results.memberships.index[7] == "007"
    assert "center(x1)" in loaded.summary().as_text()

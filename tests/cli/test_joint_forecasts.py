from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd

import tgnq


def test_predict_forecasts_sums_with_joint_shocks(run, tables):
    fit = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W)", tables[0], networks={"W": tables[1]}).fit(
        1, 1
    )
    fit.save("fit.nc")
    Path("weights.csv").write_text("node,weight\n7,0.25\n2,-1\n")
    for flag, aggregate in {"mean": "mean", "weights.csv": {2: -1, 7: 0.25}}.items():
        text = run(f"predict fit.nc --steps 2 --shocks joint --tails normal --aggregate {flag}")
        found = pd.read_csv(StringIO(text), index_col=["time", "tau"])
        expected = fit.forecast(2, shocks="joint", tails="normal", aggregate=aggregate)
        np.testing.assert_allclose(found["quantile"].unstack("time"), expected)
    assert "add --steps" in run("predict fit.nc --shocks joint", status=1)
    run("predict fit.nc --steps 2 --aggregate weights.csv --out weights.csv --force", status=1)
    assert Path("weights.csv").read_text().startswith("node,weight")

"""Record how the version-1 files beside this script were made, from simulated data.

They stand for files that users already hold, so never replace them once a release has written
version 1. A new format version gets a folder of its own.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import tgnq

FORMULA = "y ~ lag(y) + net(W) + center(x1) + C(shift)"


def numbers(results, new_data):
    tidy = results.tidy()
    return {
        "loss": results.loss,
        "estimate": tidy["estimate"].tolist(),
        "std_error": tidy["std_error"].tolist(),
        "memberships": results.memberships.to_numpy(float, na_value=np.nan).tolist(),
        "predictions": results.predict(new_data).values.ravel().tolist(),
    }


def main(folder):
    sample = tgnq.simulate.panel(N=12, T=40, mean_degree=4)
    data = sample.data[["y", "x1"]].to_dataframe().round(4).reset_index()
    data["shift"] = np.where(data["time"] % 2, "late", "early")
    data["time"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(data["time"], "D")
    data["node"] = data["node"].map("{:03}".format)
    edges = sample.edges[["source", "target"]].map("{:03}".format)
    new_data = data[data["time"] >= "2020-02-08"]
    options = {"data": data[data["time"] < "2020-02-08"], "networks": {"W": edges}}
    model = tgnq.TGNQ.from_formula(FORMULA, **options, taus=[0.3, 0.7])
    with_effects = tgnq.TGNQ.from_formula(
        f"{FORMULA} + fe(node)", **options, taus=[0.3, 0.7], structure="additive"
    )
    plain = model.fit(G=2, H=2, cov_type="driscoll-kraay", cov_options={"lags": 2})
    saved = {
        "plain": plain,
        "averaged": plain.averaged(),
        "jackknifed": with_effects.fit(G=2, H=2).jackknife(),
        "grid": model.select(G=[1, 2], H=1, criterion="holdout", holdout=4),
    }
    expected = {name: numbers(getattr(it, "best", it), new_data) for name, it in saved.items()}
    expected["grid"]["table"] = saved["grid"].table.to_numpy().tolist()
    for name, results in saved.items():
        results.save(folder / f"{name}.nc")
    new_data.to_csv(folder / "new_data.csv", index=False, lineterminator="\n")
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

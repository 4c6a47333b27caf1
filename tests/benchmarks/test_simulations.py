import runpy
import sys
from pathlib import Path

import pandas as pd

FOLDER = Path(__file__).parents[2] / "benchmarks"


def test_tables_share_fits_and_sit_beside_the_published_values(tmp_path, monkeypatch):
    options = "--tables 1 4 --replications 2 -G 2 -T 50 --scenario 1 --network block --jobs 1"
    folders = ["--checkpoints", str(tmp_path / "kept"), "--out", str(tmp_path)]
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.setattr(sys, "argv", ["simulations.py", *options.split(), *folders])
    runpy.run_path(str(FOLDER / "simulations.py"), run_name="__main__")

    table = pd.concat(pd.read_csv(tmp_path / f"simulation_table{n}.csv") for n in (1, 4))
    assert table[["value", "mc_error", "published"]].notna().all(axis=None)
    assert set(table["replications"]) == {2}
    # The oracle, the general model of both tables, and the one-way model.
    assert len(list((tmp_path / "kept").rglob("*.npz"))) == 3 * 2
    edges = table.query("metric == 'edge_rmse'").groupby("estimator")["value"].mean()
    assert edges["oneway"] > 1.2 * edges["general"]

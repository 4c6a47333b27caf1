import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

FOLDER = Path(__file__).resolve().parents[1] / "vignettes"


@pytest.mark.filterwarnings("ignore::tgnq.TGNQWarning")
@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("own_data", "Did you mean 'Adverts'"),
        ("from_r", "anneal"),
        ("simulations", "replications"),
        ("is_it_real", "network effects have p"),
        ("forecasting", "Diebold-Mariano"),
        ("stocks", "Baseline"),
        ("weibo", "published mean"),
    ],
)
def test_a_vignette_runs_as_a_script(name, printed, request, monkeypatch, capsys):
    needs = {"weibo": ["weibo"], "is_it_real": ["wind", "chickenpox"], "forecasting": ["wind"]}
    for data in (needs | {"stocks": ["stocks"]}).get(name, []):
        request.getfixturevalue(data)
    monkeypatch.setenv("TGNQ_QUICK", "1")
    monkeypatch.chdir(FOLDER)
    runpy.run_path(f"{name}.py")
    plt.close("all")
    assert printed in capsys.readouterr().out


def test_a_page_is_built_with_its_output_and_figures(tmp_path):
    pytest.importorskip("jupytext")
    command = [sys.executable, FOLDER / "build.py", "getting_started", "--out", tmp_path]
    subprocess.run(command, check=True)
    page, figures = (tmp_path / "getting_started.md").read_text(), list(tmp_path.glob("figures/*"))
    assert "Comparison of fits" in page
    assert len(figures) == 4
    assert all(f"figures/{figure.name}" in page for figure in figures)

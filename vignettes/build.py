"""Run the vignettes, and write each as a Markdown page with its figures.

Usage: python vignettes/build.py [NAME ...] [--out FOLDER]
"""

import argparse
import os
import re
import sys
from pathlib import Path

import jupytext
from nbconvert import MarkdownExporter
from nbconvert.preprocessors import ExecutePreprocessor

HERE = Path(__file__).resolve().parent
NAMES = (
    "getting_started",
    "is_it_real",
    "forecasting",
    "stocks",
    "own_data",
    "from_r",
    "simulations",
    "weibo",
)

# Warnings keep their text but lose the path of the cell; progress bars are left out.
SETUP = """
import warnings, tgnq._util.parallel
warnings.showwarning = lambda message, category, *_: print(f"{category.__name__}: {message}")
tgnq._util.parallel.is_interactive = lambda: False
"""


def build(name, folder):
    notebook = jupytext.read(HERE / f"{name}.py")
    notebook.cells.insert(0, jupytext.reads(SETUP, "py:percent").cells[0])
    runner = ExecutePreprocessor(timeout=None, extra_arguments=["--log-level=ERROR"])
    runner.preprocess(notebook, {"metadata": {"path": HERE}})
    del notebook.cells[0]
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        # Plain text reads the same on every site that shows Markdown.
        output.get("data", {}).pop("text/html", None)
    resources = {"output_files_dir": "figures", "unique_key": name}
    page, resources = MarkdownExporter().from_notebook_node(notebook, resources)
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    for stale in (folder / "figures").glob(f"{name}_*.png"):
        stale.unlink()
    for path, image in resources["outputs"].items():
        (folder / path).write_bytes(image)
    page = re.sub(r"\n{3,}", "\n\n", re.sub(r"[ \t]+$", "", page, flags=re.M))
    note = f"<!-- Written by vignettes/build.py from {name}.py; edit that file. -->\n"
    (folder / f"{name}.md").write_text(page.strip() + "\n\n" + note)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES, help=f"default: {' '.join(NAMES)}")
    parser.add_argument("--out", type=Path, default=HERE)
    options = parser.parse_args()
    # The kernel is whichever "python" comes first.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    os.environ.pop("MPLBACKEND", None)
    for name in options.names:
        print(f"Building {name}", flush=True)
        build(name, options.out)

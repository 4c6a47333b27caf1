"""Record how the files in recorded/ were made, from simulated data, by commit a44f849.

They stand for what users already hold, so a failing test is never a reason to make them again.
From the repository's root, with the folder tgnq of that commit alone in RELEASE:

    PYTHONPATH=RELEASE:. python -P -m tests.release.make
"""

import json
from pathlib import Path

import tgnq
from tests.release import given_groups, records, saved, surface


def write(name, entries, folder=records.FOLDER):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def plain(found):
    return {key: records.plain(values) for key, values in found.items()}


def write_data():
    groups = {"row_groups": [1] * 6 + [2] * 6, "col_groups": [1, 2] * 6}
    sample = tgnq.simulate.panel(N=12, T=48, mean_degree=5, **groups)
    data = sample.data[["y", "x1"]].to_dataframe().round(4).reset_index()
    data["row_group"] = data["node"].map(sample.row_groups)
    data["col_group"] = data["node"].map(sample.col_groups)
    data["node"] = data["node"].map("n{:02}".format)
    edges = sample.edges[["source", "target"]].map("n{:02}".format)
    for name, table in {"panel": data, "edges": edges}.items():
        table.to_csv(records.FOLDER / f"{name}.csv", index=False, lineterminator="\n")


def require_release():
    if Path(tgnq.__file__).resolve().parents[1] == Path(__file__).resolve().parents[2]:
        raise SystemExit("This is the working tree's tgnq. Put the release first on PYTHONPATH.")


def main():
    require_release()
    records.FOLDER.mkdir(exist_ok=True)
    write_data()
    for part in (surface.python, surface.errors, surface.command_line):
        write(f"surface_{part.__name__}", part())
    write("given_groups", {case: plain(given_groups.numbers(case)) for case in given_groups.CASES})
    fits = {name: saved.fitted(name) for name in saved.MODELS}
    for name, fit in fits.items():
        fit.save(records.FOLDER / f"{name}.nc")
    write("saved", {name: plain(saved.numbers(name, fit)) for name, fit in fits.items()})


if __name__ == "__main__":
    main()

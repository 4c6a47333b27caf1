"""Measure speed and memory, each workload in a process of its own.

Seconds are after compilation unless said otherwise. Machines differ, so each row also has the
timing unit measured in the same run: the CPU time of quantreg's rq.fit(method = "fn") on the
pooled Weibo design at five quantiles. Targets were set at a unit of 0.45 s and scale with it.
A workload that lacks R, a peer or the Weibo file is skipped and says why.
"""

import argparse
import json
import platform
import subprocess
import sys
from pathlib import Path

import pandas as pd
from measuring import REFERENCE_UNIT, Missing
from workloads import WORKLOADS, timing_unit

import tgnq

HERE = Path(__file__).resolve().parent


def in_new_process(name):
    done = subprocess.run([sys.executable, __file__, "--child", name], stdout=subprocess.PIPE)
    done.check_returncode()
    return json.loads(done.stdout.splitlines()[-1])


def as_child(name):
    try:
        rows = [row._asdict() for row in WORKLOADS[name]()]
    except (Missing, tgnq.errors.EngineUnavailableError, tgnq.errors.FileError) as reason:
        print(f"SKIPPED {name}: {reason}", file=sys.stderr)
        rows = []
    print(json.dumps(rows, default=float))


def judged(rows, unit):
    table = pd.DataFrame(rows).astype({"at_most": float, "at_least": float}).assign(unit=unit)
    in_seconds = table["measure"].str.endswith("seconds")
    table.loc[in_seconds, "at_most"] *= unit / REFERENCE_UNIT if unit == unit else 1.0
    missed = (table["value"] > table["at_most"]) | (table["value"] < table["at_least"])
    # Without R there is no unit, and a time in units is NaN: neither met nor missed.
    is_judged = table[["at_most", "at_least"]].notna().any(axis=1) & table["value"].notna()
    return table.assign(met=missed.map({True: "NO", False: "yes"}).where(is_judged, ""))


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", nargs="+", choices=WORKLOADS, default=list(WORKLOADS))
    parser.add_argument("--out", type=Path, default=HERE / "results" / "speed.csv")
    parser.add_argument("--child", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        return as_child(options.child)
    print(platform.platform(), f"tgnq {tgnq.__version__}")
    for name in options.only:
        unit, rows = timing_unit(), in_new_process(name)
        if not rows:
            continue
        table = judged([{"workload": name} | row for row in rows], unit)
        print(table.to_string(index=False, na_rep="", float_format="{:.6g}".format), flush=True)
        if options.out.exists():
            table = pd.concat([pd.read_csv(options.out).query("workload != @name"), table])
        options.out.parent.mkdir(parents=True, exist_ok=True)
        table.sort_values("workload", kind="stable").to_csv(
            options.out, index=False, float_format="%.6g"
        )
    return None


if __name__ == "__main__":
    main()

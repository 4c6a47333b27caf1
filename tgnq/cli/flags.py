"""Flags that several subcommands share. One left out is None, so the library's default holds."""

import argparse
import re
from typing import Any

from tgnq._util.limits import MAX_GROUPS

FORMATS = ["text", "csv", "json", "latex", "html", "markdown"]
WRITE_INSTEAD = "write to this file, in the format of its extension, instead of printing (-)"
SAVE = "save the {} in this netCDF file; with an extension such as .csv or .tex, its tables"

Parser = argparse.ArgumentParser


def number(text: str) -> float:
    """Return an int where the text is whole; the library judges the rest."""
    value = float(text)
    return int(value) if value.is_integer() else value


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.replace(",", " ").split()]


def whole_numbers(text: str) -> list[int]:
    found: list[int] = []
    for part in text.split(","):
        span = re.fullmatch(r"\s*(\d{1,9})(?:(?:-|:|\.\.)(\d{1,9}))?\s*", part)
        first, last = (int(span[1]), int(span[2] or span[1])) if span else (0, 0)
        if not 1 <= first <= last <= MAX_GROUPS:
            raise argparse.ArgumentTypeError(
                f"expected numbers from 1 to {MAX_GROUPS}, as 1-5 or 2,4,6; got {text!r}"
            )
        found += range(first, last + 1)
    return found


def setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE; got {text!r}")
    try:
        return name, number(value)
    except ValueError:
        return name, value


def add_model(parser: Parser) -> Any:
    parser.add_argument("formula", metavar="FORMULA", help='such as "y ~ lag(y) + net(W) + x"')
    group = parser.add_argument_group("model")
    add = group.add_argument
    add("--taus", type=numbers, nargs="+", metavar="TAU", help="default: 0.1,0.3,0.5,0.7,0.9")
    add(
        "--structure",
        choices=["general", "additive", "multiplicative", "oneway"],
        help="of the network effects (default: general)",
    )
    add_freq(group)
    add(
        "--weights",
        metavar="COLUMN",
        help="the panel's column of observation weights (--weight is for edges)",
    )
    add("--subset", metavar="EXPRESSION", help='the rows that enter the loss, as "time >= 2000"')
    add("--formula-engine", choices=["formulaic", "patsy"], help="default: formulaic")
    return group


def add_size(group: Any) -> None:
    group.add_argument("-G", type=number, metavar="N", help="the number of row groups")
    group.add_argument("-H", type=number, metavar="N", help="the number of column groups")
    for side, name in (("row", "row"), ("col", "column")):
        group.add_argument(
            f"--{side}-groups",
            metavar="FILE",
            help=f"known {name} groups: a table of node and {side}_group",
        )


def add_freq(group: Any) -> None:
    group.add_argument(
        "--freq", metavar="STEP", help="the time step, such as 5, D, B or MS (default: inferred)"
    )


def add_search(parser: Parser) -> None:
    add = parser.add_argument_group(
        "search", "The first choice listed is the default."
    ).add_argument
    add("--seed", type=int, metavar="N", help="the same seed gives the same fit (default: 0)")
    add(
        "--algorithm",
        choices=["anneal", "vanilla", "enhanced"],
        help="annealing, or the paper's Algorithm 1 or 2",
    )
    add("--effort", choices=["default", "fast", "thorough"], help="how long to search")
    add("--init", choices=["auto", "random", "kmeans", "laplacian"], help="the starting groups")
    add(
        "--solver",
        choices=["native", "smoothed", "statsmodels", "quantreg"],
        help="for the coefficients; quantreg needs R",
    )
    add("--solver-option", type=setting, action="append", metavar="NAME=VALUE", help="as method=fn")
    add("--proposals", choices=["native", "ceoptim"], help="for Algorithm 2; ceoptim needs R")
    add("--no-refine", action="store_const", const=False, dest="refine", help="skip refinement")


def add_inference(parser: Parser) -> Any:
    group = parser.add_argument_group("inference")
    group.add_argument(
        "--cov-type",
        choices=["nid", "kernel", "iid", "cluster", "driscoll-kraay"],
        help="the standard errors (a new fit's default: nid)",
    )
    group.add_argument(
        "--cov-option", type=setting, action="append", metavar="NAME=VALUE", help="as lags=4"
    )
    return group


def add_output(parser: Parser, purpose: str, default: str = "text") -> Any:
    group = parser.add_argument_group("output")
    add = group.add_argument
    add("--format", choices=FORMATS, help=f"default: {default}; csv is one tidy table")
    add("--out", metavar="FILE", help=purpose)
    add("--force", action="store_true", help="overwrite that file")
    return group


def add_display(group: Any) -> None:
    add = group.add_argument
    add("--memberships", action="store_true", help="print each node's groups instead")
    add("--alpha", type=float, default=0.05, help="intervals have level 1 - ALPHA (default: 0.05)")


def add_running(parser: Parser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("-j", "--jobs", type=int, dest="n_jobs", metavar="N", help="cores to use (default: all)")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="a bar on stderr (default: on a terminal)",
    )

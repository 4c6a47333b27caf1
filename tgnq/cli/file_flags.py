"""Flags that say how the input files are to be read."""

import argparse
from typing import Any

_PANEL_LAYOUTS = ["long", "row-per-node", "row-per-time"]
_NETWORK_LAYOUTS = ["edges", "matrix"]


class _Layout(argparse.Action):
    """One flag serves the panel and the network, as its value shows which is meant."""

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: Any = None) -> None:
        setattr(namespace, "panel_layout" if value in _PANEL_LAYOUTS else "layout", value)


class _Direction(argparse.Action):
    """Collect pairs of a network's name, or None for all, and whether it is directed."""

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: Any = None) -> None:
        namespace.directed = [*(namespace.directed or []), (value or None, flag == "--directed")]


def add_data(parser: argparse.ArgumentParser, required: bool | None, networks: bool = True) -> Any:
    """Add the panel's flags; ``required`` is None where the file is not given by --data."""
    group = parser.add_argument_group(
        "data",
        "CSV, TSV, Excel, Parquet, Stata, .rds, .rda, netCDF or a .zip. FILE::NAME picks a sheet,\n"
        "an R object or a file. How a file is written is detected, unless a flag below says.",
    )
    add = group.add_argument
    if required is not None:
        add(
            "--data",
            action="append",
            required=required,
            metavar="FILE",
            help="the panel, long or wide; repeat as VARIABLE=FILE to join wide files",
        )
    default = "as in the fit" if required is False else "{}"
    add("--node", metavar="COLUMN", help=f"the node ids (default: {default.format('node')})")
    add("--time", metavar="COLUMN", help=f"the times (default: {default.format('time')})")
    layouts = _PANEL_LAYOUTS + _NETWORK_LAYOUTS * networks
    add("--layout", action=_Layout, choices=layouts, metavar="LAYOUT", help=", ".join(layouts))
    parser.set_defaults(panel_layout=None)
    add("--series", metavar="COLUMN", help="names the variables, if a node has a row for each")
    add("--node-table", metavar="FILE", help="variables with a row per node")
    add("--time-table", metavar="FILE", help="variables with a row per time")
    add("--categorical", action="append", metavar="COLUMN", help="keep as text; repeatable")
    add("--missing", action="append", metavar="TEXT", help="marks a missing value; repeatable")
    add(
        "--no-value-labels",
        action="store_const",
        const=False,
        dest="value_labels",
        help="keep the codes of Stata's and haven's labelled values",
    )
    add("--encoding", metavar="NAME", help="such as utf-8, cp1252, gbk or cp949")
    add("--delimiter", metavar="CHAR", help="one character, or 'tab'")
    add("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")
    _add_margins(group, "--")
    order = group.add_mutually_exclusive_group().add_argument
    order("--dayfirst", action="store_const", const=True, help="01/02/2014 is 1 February")
    order("--monthfirst", action="store_const", const=False, dest="dayfirst", help="2 January")
    add("--date-format", metavar="FORMAT", help="such as %%d.%%m.%%Y; 'excel' for serial numbers")
    return group


def add_network(parser: argparse.ArgumentParser, by_name: bool = True) -> None:
    """Add the networks' flags; ``by_name`` is False where there is one file, with no name."""
    group = parser.add_argument_group(
        "network",
        "An edge list (source follows target), an adjacency matrix (row follows column), spatial\n"
        "weights or a graph file."
        + " A COLUMN may differ by network, as in --weight W=calls,V=trade."
        * by_name,
    )
    add = group.add_argument
    if by_name:
        add(
            "--network",
            action="append",
            metavar="NAME=FILE",
            help="NAME as in net(NAME) or slag(x, NAME); repeatable",
        )
    add("--source", metavar="COLUMN", help="the followers in an edge list")
    add("--target", metavar="COLUMN", help="those followed")
    weights = group.add_mutually_exclusive_group().add_argument
    weights("--weight", metavar="COLUMN", help="the edges' weights (default: weight, if present)")
    for flag, value, purpose in (
        ("--no-weights", False, "ignore the edges' weights"),
        ("--use-weights", True, "use them even if they look like distances or dates"),
    ):
        weights(flag, action="store_const", const=value, dest="weight", help=purpose)
    for flag, purpose in (
        ("--undirected", "make each edge run both ways"),
        ("--directed", "keep each edge as listed, whatever the file declares"),
    ):
        nargs: Any = "?" if by_name else 0
        add(flag, action=_Direction, nargs=nargs, dest="directed", metavar="NAME", help=purpose)
    add("--network-time", metavar="COLUMN", help="the edges' dates (default: time= in the formula)")
    add(
        "--network-nodes",
        metavar="IDS",
        help="a,b,c for a matrix's rows; or a graph's id attribute",
    )
    if by_name:
        _add_margins(group, "--network-")


def _add_margins(group: Any, prefix: str) -> None:
    add = group.add_argument
    add(f"{prefix}skip-rows", type=int, metavar="N", help="rows above the table")
    add(f"{prefix}skip-footer", type=int, metavar="N", help="rows below it")
    add(
        f"{prefix}header",
        action=argparse.BooleanOptionalAction,
        help="whether the first row names the columns",
    )

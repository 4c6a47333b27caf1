"""The subcommands and their help."""

import argparse
import re
from typing import Any, NoReturn, get_args

from tgnq._util.choices import Shocks, Tails
from tgnq._util.version import __version__
from tgnq.cli import connectedness_flags, file_flags, flags

_EXAMPLE = '"y ~ lag(y) + net(W) + x" --data panel.csv --network W=edges.csv'


class UsageError(Exception):
    """The arguments cannot be parsed."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(**options, allow_abbrev=False, formatter_class=formatter)
        self.commands: list[argparse.ArgumentParser] = []

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See '{self.prog} --help'.")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="tgnq",
        description="Two-way grouped network quantile autoregression.",
        epilog=f"examples:\n  tgnq demo\n  tgnq fit {_EXAMPLE} -G 2 -H 2\n\n"
        "'tgnq COMMAND --help' lists a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"tgnq {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, purpose: str, usage: str, example: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            prog=f"tgnq {name}",
            help=purpose,
            usage=f"tgnq {name} {usage} [options]".replace("  ", " "),
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=f"example:\n  tgnq {name} {example}",
        )
        sub.add_argument("--traceback", action="store_true", help="show where an error arose")
        parser.commands.append(sub)
        return sub

    model = "FORMULA --data FILE --network NAME=FILE"
    _fit(
        command(
            "fit",
            "fit a model and print its summary",
            f"{model} -G N -H N",
            f"{_EXAMPLE} -G 2 -H 2 --out fit.nc",
        )
    )
    _select(
        command(
            "select",
            "choose the numbers of groups over a grid",
            model,
            f"{_EXAMPLE} -G 1-4 -H 1-3 --out grid.nc",
        )
    )
    _backtest(
        command(
            "backtest",
            "forecast from a run of past origins, and score the forecasts",
            model,
            f"{_EXAMPLE} -G 2 -H 1 --start 2015 --steps 3",
        )
    )
    _summary(command("summary", "print a saved fit or grid", "FILE", "fit.nc --format latex"))
    _diagnose(
        command(
            "diagnose",
            "check whether a saved fit's groups and network are real",
            "FILE",
            "fit.nc --out checks.md",
        )
    )
    _predict(
        command(
            "predict",
            "predict quantiles from a saved fit; this runs its formula, which is code",
            "FILE",
            "fit.nc --data new.csv --out quantiles.csv",
        )
    )
    connectedness_flags.of_saved_fit(
        _saved(
            command(
                "connectedness",
                "print whose shocks each node's variance is due to, from a saved fit",
                "FILE",
                "fit.nc --shares table.csv",
            )
        )
    )
    connectedness_flags.rolling(
        command(
            "rolling",
            "follow connectedness over rolling windows",
            "FORMULA --data FILE -G N -H N",
            '"y ~ lag(y) + net()" --data returns.csv -G 3 -H 3 --window 250 --every 20',
        )
    )
    connectedness_flags.learn_network(
        command(
            "learn-network",
            "write dated edges between the nodes that have moved together",
            "VARIABLE --data FILE",
            "y --data returns.csv -k 5 --out edges.csv",
        )
    )
    _inspect(
        command(
            "inspect",
            "say how a file is read, as a panel or as a network",
            "FILE",
            "panel.csv --node state --time year",
        )
    )
    _simulate(
        command(
            "simulate",
            "write a simulated panel, its network and its true groups",
            "--out FOLDER",
            "-N 100 -T 50 --out sim",
        )
    )
    demo = command(
        "demo", "fit and check the US state income data that ship with tgnq", "", "--out demo.nc"
    )
    flags.add_output(demo, flags.SAVE.format("fit"))
    flags.add_running(demo)
    return parser


def all_flags(parser: argparse.ArgumentParser) -> set[str]:
    """Return the flags that the subcommands' help shows."""
    assert isinstance(parser, _Parser)
    return {flag for sub in parser.commands for flag in re.findall(r"--[\w-]+", sub.format_help())}


def _fit(parser: argparse.ArgumentParser) -> None:
    flags.add_size(flags.add_model(parser))
    file_flags.add_data(parser, required=True)
    file_flags.add_network(parser)
    flags.add_search(parser)
    afterwards = flags.add_inference(parser).add_mutually_exclusive_group()
    afterwards.add_argument(
        "--averaged", action="store_true", help="average over uncertain memberships"
    )
    afterwards.add_argument(
        "--jackknife", action="store_true", help="correct short-T bias by the half-panel jackknife"
    )
    flags.add_display(flags.add_output(parser, flags.SAVE.format("fit")))
    flags.add_running(parser)


def _model_with_sizes(parser: argparse.ArgumentParser) -> Any:
    model = flags.add_model(parser)
    for letter, side in (("G", "row"), ("H", "column")):
        model.add_argument(
            f"-{letter}",
            type=flags.whole_numbers,
            nargs="+",
            metavar="RANGE",
            help=f"numbers of {side} groups to try, as 1-5 or 2,4,6 (default: 1-5)",
        )
    return model


def _select(parser: argparse.ArgumentParser) -> None:
    model = _model_with_sizes(parser)
    model.add_argument(
        "--criterion", choices=["qic", "holdout", "cv"], help="default: qic; we advise cv"
    )
    model.add_argument("--folds", type=int, metavar="N", help="blocks of time for cv (default: 5)")
    model.add_argument("--holdout", type=int, metavar="N", help="last periods to hold out")
    model.add_argument("--penalty", type=float, help="the QIC's lambda (default: the paper's)")
    model.add_argument(
        "--combine", action="store_true", help="weight the fits by their out-of-sample loss"
    )
    model.add_argument("--checkpoint", metavar="FOLDER", help="keep finished cells, and resume")
    file_flags.add_data(parser, required=True)
    file_flags.add_network(parser)
    flags.add_search(parser)
    flags.add_inference(parser)
    flags.add_output(parser, flags.SAVE.format("grid"))
    flags.add_running(parser)


def _backtest(parser: argparse.ArgumentParser) -> None:
    choice = _model_with_sizes(parser).add_mutually_exclusive_group().add_argument
    choice("--criterion", choices=["cv", "qic"], help="selects among sizes (default: cv)")
    choice("--combine", action="store_true", help="weight the sizes by their cv loss instead")
    add = parser.add_argument_group("origins").add_argument
    add("--start", metavar="TIME", help="the first time to forecast, or a share (default: 0.8)")
    add("--steps", type=int, metavar="N", help="forecast 1 to N periods ahead (default: 1)")
    add("--refit-every", type=int, metavar="N", help="origins that share a fit (default: 10)")
    add("--window", type=int, metavar="N", help="fit on the last N periods (default: all)")
    add("--no-warm-start", action="store_false", dest="warm_start", help="search at every fit")
    add("--paths", type=int, metavar="N", help="simulated from each origin (default: 1000)")
    add("--shocks", choices=get_args(Shocks), help="on those paths (default: independent)")
    add("--known-networks", action="store_true", help="read edges dated after an origin too")
    file_flags.add_data(parser, required=True)
    file_flags.add_network(parser)
    flags.add_search(parser)
    add = flags.add_output(parser, flags.WRITE_INSTEAD).add_argument
    add("--by-node", action="store_true", help="print each node's hit rate and tests instead")
    add("--predictions", metavar="FILE", help="also write each forecast; by default as CSV")
    flags.add_running(parser)


def _saved(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    parser.add_argument("file", metavar="FILE", help="a fit or a grid saved with --out")
    cell = parser.add_mutually_exclusive_group()
    cell.add_argument("--best", action="store_true", help="use a grid's selected size")
    cell.add_argument("--cell", type=int, nargs=2, metavar=("G", "H"), help="use this cell")
    return parser


def _summary(parser: argparse.ArgumentParser) -> None:
    _saved(parser)
    flags.add_inference(parser)
    flags.add_display(flags.add_output(parser, flags.WRITE_INSTEAD))


def _diagnose(parser: argparse.ArgumentParser) -> None:
    _saved(parser)
    add = parser.add_argument
    add("--alpha", type=float, help="the level of each test (default: 0.05)")
    add("--permutations", type=int, metavar="N", help="shuffles of the network (default: 99)")
    add("--strata", metavar="COLUMN", help="shuffle nodes only within this column's labels")
    add("--seed", type=int, metavar="N", help="of the shuffles and searches (default: 0)")
    flags.add_output(parser, flags.WRITE_INSTEAD)
    flags.add_running(parser)


def _predict(parser: argparse.ArgumentParser) -> None:
    _saved(parser)
    parser.add_argument("--rearrange", action="store_true", help="sort quantiles so none cross")
    parser.add_argument(
        "--steps",
        type=int,
        metavar="N",
        help="forecast N periods past the fit's data; --data then holds their covariates",
    )
    parser.add_argument(
        "--seed", type=int, metavar="N", help="of the forecast's paths (default: 0)"
    )
    parser.add_argument(
        "--shocks",
        choices=get_args(Shocks),
        help="joint keeps the dependence between nodes (default: independent)",
    )
    parser.add_argument(
        "--tails",
        choices=get_args(Tails),
        help="beyond the fitted quantiles (default: normal; with joint shocks, empirical)",
    )
    parser.add_argument(
        "--aggregate",
        metavar="sum|mean|FILE",
        help="forecast a sum of nodes; FILE has the columns node and weight",
    )
    file_flags.add_data(parser, required=False, networks=False)
    flags.add_output(parser, flags.WRITE_INSTEAD, default="csv")


def _inspect(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a panel or a network")
    parser.add_argument(
        "--as", dest="kind", choices=["panel", "network"], help="default: whichever it can be"
    )
    flags.add_freq(file_flags.add_data(parser, required=None))
    file_flags.add_network(parser, by_name=False)


def _simulate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", required=True, metavar="FOLDER", help="for panel.csv, edges.csv and truth.csv")
    add("--force", action="store_true", help="overwrite those files")
    add("--scenario", type=int, choices=[1, 2], help="1 additive (default), 2 multiplicative")
    add("--network", choices=["block", "powerlaw"], help="default: block")
    add("-G", type=int, metavar="N", help="row groups (default: 2)")
    add("-H", type=int, metavar="N", help="column groups (default: as many)")
    add("-N", type=int, metavar="N", help="nodes (default: 100)")
    add("-T", type=int, metavar="N", help="times (default: 100)")
    add("--mean-degree", type=float, metavar="X", help="followees a node (default: the paper's)")
    add("--seed", type=int, metavar="N", help="of the covariates and the noise (default: 0)")
    add("--design-seed", type=int, metavar="N", help="of the network and groups (default: 0)")

"""The flags of the commands for panels that have no network."""

from argparse import BooleanOptionalAction
from typing import Any, get_args

from tgnq._util.choices import Effort
from tgnq.cli import file_flags, flags


def of_saved_fit(parser: flags.Parser) -> None:
    add = _measure(parser, rotations=3)
    add("--intervals", action="store_true", help="add limits, from draws")
    add("--alpha", type=float, help="they have level 1 - ALPHA (default: 0.05)")
    add("--draws", type=int, metavar="N", help="that they rest on (default: 500)")


def rolling(parser: flags.Parser) -> None:
    flags.add_size(flags.add_model(parser))
    add = _windows(parser)
    add("--no-warm-start", action="store_false", dest="warm_start", help="search in every window")
    add("--effort", choices=get_args(Effort), help="how long to search")
    file_flags.add_data(parser, required=True)
    file_flags.add_network(parser)
    _measure(parser, rotations=1)


def learn_network(parser: flags.Parser) -> None:
    parser.add_argument("variable", metavar="VARIABLE", help="whose rank correlations count")
    parser.add_argument("-k", type=int, metavar="N", help="followees of each node (default: 5)")
    _windows(parser)
    file_flags.add_data(parser, required=True, networks=False)
    flags.add_output(parser, flags.WRITE_INSTEAD, default="csv")


def _windows(parser: flags.Parser) -> Any:
    add = parser.add_argument_group("windows").add_argument
    add("--window", type=int, metavar="N", help="periods in each (default: 250)")
    add("--every", type=int, metavar="N", help="periods from one to the next (default: 20)")
    return add


def _measure(parser: flags.Parser, rotations: int) -> Any:
    add = parser.add_argument_group("connectedness").add_argument
    add("--steps", type=int, metavar="N", help="the horizon (default: 10)")
    add("--center", action=BooleanOptionalAction, help="centre the residuals (default: yes)")
    add("--rotations", type=int, metavar="N", help=f"for the baseline (default: {rotations})")
    add("--seed", type=int, metavar="N", help="of all that is random (default: 0)")
    flags.add_output(parser, flags.WRITE_INSTEAD).add_argument(
        "--shares", metavar="FILE", help="also write every pair's share; by default as CSV"
    )
    flags.add_running(parser)
    return add

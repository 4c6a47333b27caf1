"""The networks that a formula names, read from the files given for them."""

import re
from argparse import Namespace
from typing import Any

import pandas as pd

from tgnq._util.wording import spelt_by
from tgnq.cli.inputs import given, located, named, text_options
from tgnq.cli.messages import FlagSpelling
from tgnq.cli.parser import all_flags, build_parser
from tgnq.errors import OptionError
from tgnq.readers.networks import read_network

# Which argument of each term is the network.
_PLACES = {"net": 0, "slag": 1}
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|.""", re.S)
# Options that both readers have. The plain flag is the panel's.
_SHARED = ("skip_rows", "skip_footer", "header")


def networks(arguments: Namespace, data: Any) -> dict[str, Any]:
    """Read each ``--network``; one without a name is the formula's first."""
    used = used_networks(arguments.formula)
    read = {}
    for name, text in map(named, arguments.network or []):
        if not used or (name is not None and name not in used):
            raise OptionError(f"--network is given, but the formula has no net({name or 'W'}).")
        name = name or next(iter(used))
        if name in read:
            raise OptionError(f"--network gives {name} twice.")
        options = network_options(arguments, name, used)
        if used[name] is not None:
            options.setdefault("time", used[name])
        with spelt_by(FlagSpelling(all_flags(build_parser()), prefix="network-")):
            read[name] = network(text, options)
        if "time" in options and used[name] is not None:
            read[name] = read[name].rename(columns={options["time"]: used[name]})
    for name in used:
        if name not in read and (isinstance(data, pd.DataFrame) or name not in data):
            raise OptionError(f"The formula has net({name}). Give it with --network {name}=FILE.")
    if arguments.network_time is not None and not any(used.values()):
        raise OptionError(
            f'--network-time needs a dated term, such as net(W, time="{arguments.network_time}").'
        )
    return read


def network(text: str, options: dict[str, Any]) -> Any:
    file, table = located(text)
    return read_network(file, table=table, **options)


def network_options(arguments: Namespace, name: str, used: dict[str, str | None]) -> dict[str, Any]:
    """Return the reader's options for one network. W=calls,V=km gives each its own."""
    options = given(arguments, "source", "target", "weight", "directed", "layout")
    own_flags = given(arguments, *(f"network_{key}" for key in ("time", "nodes", *_SHARED)))
    options |= {key.removeprefix("network_"): value for key, value in own_flags.items()}
    if isinstance(options.get("directed"), list):  # the names after --undirected or --directed
        choices = dict(options.pop("directed"))
        for unknown in choices.keys() - {None, *used}:
            raise OptionError(f"The formula has no network {unknown!r} to give a direction.")
        options["directed"] = choices.get(name, choices.get(None))
    for key, value in list(options.items()):
        pairs = dict(part.partition("=")[::2] for part in str(value).split(","))
        if "=" in str(value) and pairs.keys() <= used.keys():
            options[key] = pairs.get(name)
    if "," in (options.get("nodes") or ""):
        options["nodes"] = [own.strip() for own in options["nodes"].split(",")]
    if name in used and used[name] is None:
        options.pop("time", None)
    options |= text_options(arguments) | given(arguments, "dayfirst", "date_format")
    return {key: value for key, value in options.items() if value is not None}


def used_networks(formula: str) -> dict[str, str | None]:
    """Return the networks in net() and slag(), each with the column that dates its edges."""
    used: dict[str, str | None] = {}
    for call in re.finditer(r"(?<![\w.])(net|slag)\s*\(", formula):
        parts = _arguments(formula[call.end() :])[_PLACES[call[1]] :]
        name = re.match(r"""['"`]?([^\W\d]\w*)(?!\w|\s*=)""", parts[0]) if parts else None
        if name:
            dated = (re.fullmatch(r"""time\s*=\s*(['"])(.*)\1""", part) for part in parts)
            used[name[1]] = next((match[2] for match in dated if match), used.get(name[1]))
    return used


def _arguments(text: str) -> list[str]:
    """Split what follows an opening bracket at its own commas, up to where it closes."""
    parts, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in "([{") - (token in ")]}")
        if depth < 0:
            break
        if token == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]

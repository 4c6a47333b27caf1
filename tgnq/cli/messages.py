"""Messages on stderr: one line each, naming flags where the library names arguments."""

import re
import sys

_SWITCHES = {
    "dayfirst=True": "--dayfirst",
    "dayfirst=False": "--monthfirst",
    "weight=False": "--no-weights",
    "weight=True": "--use-weights",
    "directed=True": "--directed",
    "directed=False": "--undirected",
    "network_header=True": "--network-header",
    "network_header=False": "--no-network-header",
    "header=True": "--header",
    "header=False": "--no-header",
    ", or list the variables to read with columns=[...]": "",
    "refit_every must": "--refit-every must",
    "refine=False": "--no-refine",
    "averaged()": "--averaged",
    "with select()": "with 'tgnq select'",
    "neither in the data nor one of your variables": "not in the data",
    "tgnq.load reads what save() wrote; tgnq.read_panel reads data": "Give a file from --out",
    "with tgnq.load": "with 'tgnq summary'",
}
_FLAGS = (
    "node|time|encoding|delimiter|decimal|date_format|missing|categorical|source|target|weight|"
    "layout|freq|solver|proposals|algorithm|effort|structure|cov_type|holdout|criterion|"
    "start|steps|window|folds|permutations|"
    "weights|subset|series|skip_rows|skip_footer|network_skip_rows|network_skip_footer|network_time"
)
_ARGUMENT = re.compile(
    # The arguments of a formula's term stay as they are.
    r"\b(?:net|slag)\([^()]*\)|"
    rf"(?<= )({_FLAGS})=(?:\[\.\.\.\]|'\.\.\.'|('[^']*'|\"[^\"]*\"|\d+)|(?=[ .,]|$))"
)


def report(level: str, message: str) -> None:
    for argument, switch in _SWITCHES.items():
        message = message.replace(argument, switch)
    message = re.sub(r"with table='([^']*)'", r"as in 'FILE::\1'", message)
    message = _ARGUMENT.sub(_as_flag, message)
    print(f"tgnq: {level}: {printable(' '.join(message.split()))}", file=sys.stderr, flush=True)


def _as_flag(match: re.Match[str]) -> str:
    return f"--{match[1].replace('_', '-')} {match[2] or ''}".strip() if match[1] else match[0]


def printable(line: str) -> str:
    """Text from a file must not move the cursor or colour the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", line)

"""Messages on stderr: one line each, with the library's options spelt as flags."""

import re
import sys
from collections.abc import Collection
from dataclasses import dataclass

from tgnq._util.wording import ANY, Spelling

# Options whose flags go by their values, and those whose flags have other names.
_SWITCHES = {
    ("dayfirst", False): "--monthfirst",
    ("weight", True): "--use-weights",
    ("weight", False): "--no-weights",
    ("directed", False): "--undirected",
}
_FLAGS = {
    "G": "-G",
    "H": "-H",
    "k": "-k",
    "n_jobs": "--jobs",
    "exog": "--data",
    "networks": "--network",
}
_COMMANDS = {
    "averaged": "--averaged",
    "select": "'tgnq select'",
    "diagnose": "'tgnq diagnose'",
    "test_groups": "'tgnq diagnose'",
    "tgnq.load": "'tgnq summary'",
    "tgnq.read_panel": "--data",
    "tgnq.read_network": "--network",
    "save": "--out",
}


@dataclass(frozen=True)
class FlagSpelling(Spelling):
    """``flags`` are those that exist; ``prefix`` picks --network-header over --header."""

    flags: Collection[str]
    prefix: str = ""

    def option(self, name: str, value: object) -> str:
        if name == "table":
            return f"'FILE::{value}'"
        if isinstance(value, bool):
            switch = self._flag(name, "" if value else "no-")
            return _SWITCHES.get((name, value)) or switch or super().option(name, value)
        if (flag := self._flag(name)) is None:
            return super().option(name, value)
        return flag if value is ANY or value == "..." else f"{flag} {value!r}"

    def argument(self, name: str) -> str:
        return self._flag(name) or name

    def method(self, name: str) -> str:
        return _COMMANDS.get(name) or super().method(name)

    def _flag(self, name: str, negation: str = "") -> str | None:
        spelt = (f"--{negation}{prefix}{name.replace('_', '-')}" for prefix in (self.prefix, ""))
        return next((flag for flag in spelt if flag in self.flags), _FLAGS.get(name))


def report(level: str, message: str) -> None:
    print(f"tgnq: {level}: {printable(' '.join(message.split()))}", file=sys.stderr, flush=True)


def printable(line: str) -> str:
    """Text from a file must not move the cursor or colour the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", line)

"""Labelled results, their tables and their plots."""

import sys
from importlib import import_module

# Release 2 documented five classes by these module names, which must keep importing.
_RELEASED_NAMES = {
    "report": "reports.report",
    "hypotheses": "fits.wald_tests",
    "permutations": "checks.network_test",
    "splits": "checks.group_test",
    "diagnosis": "checks.verdicts",
}
for _name, _home in _RELEASED_NAMES.items():
    globals()[_name] = sys.modules[f"{__name__}.{_name}"] = import_module(f"{__name__}.{_home}")

"""The public surface as plain data, and what one surface lacks of another."""

import argparse
import inspect
from importlib import import_module

import pandas as pd
from tgnq.results.report import Report

import tgnq
from tgnq.cli.parser import build_parser

BUILT_BY_USERS = ("tgnq.TGNQ", "tgnq.simulate.Coefficients")
# Classes that the API reference of release 2 names by their modules.
BY_MODULE = (
    "tgnq.results.report.Report",
    "tgnq.results.hypotheses.WaldTest",
    "tgnq.results.permutations.NetworkTest",
    "tgnq.results.splits.GroupTest",
    "tgnq.results.diagnosis.Diagnosis",
)
PROTOCOLS = ("__getitem__", "__contains__", "__iter__", "__len__", "_repr_html_")
PYTHON_BASES = (Exception, ValueError, RuntimeError, ImportError, UserWarning)


def parameters(function):
    """Map each parameter to its place (a position, "keyword", "*" or "**") and its default."""
    found = {}
    listed = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, p in enumerate(listed):
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind)
        place = {p.KEYWORD_ONLY: "keyword", p.POSITIONAL_ONLY: f"only {position}"}
        default = "optional" if stars else "required" if p.default is p.empty else repr(p.default)
        found[stars or p.name] = [stars or place.get(p.kind, position), default]
    return found


def members(label, instance):
    inherited = dir(pd.DataFrame) if isinstance(instance, pd.DataFrame) else ()
    for name in dir(instance):
        if name not in inherited and (name in PROTOCOLS or not name.startswith("_")):
            is_method = inspect.isroutine(getattr(type(instance), name, None))
            named = is_method and name not in PROTOCOLS
            yield f"{label}.{name}", parameters(getattr(instance, name)) if named else {}


def instances():
    """One object of each kind that users hold; some attributes exist only on instances."""
    sample = tgnq.simulate.panel(N=12, T=30, mean_degree=4)
    model = sample.model(taus=0.5)
    grid = model.select(G=1, H=1)
    results = model.fit(row_groups=sample.row_groups, col_groups=sample.col_groups)
    assert isinstance(results.summary(), Report)
    assert isinstance(results.membership_table(), pd.DataFrame)
    diagnosis = results.diagnose(permutations=19, n_jobs=1)
    return {
        "tgnq.TGNQ": model,
        "tgnq.TGNQResults": results,
        "tgnq.AveragedResults": model.fit(2, 1, effort="fast").averaged(chains=2, draws=20),
        "tgnq.SelectionGrid": grid,
        "tgnq.simulate.SimulatedPanel": sample,
        "tgnq.simulate.Coefficients": tgnq.simulate.scenario(1),
        "tgnq.simulate.Study": tgnq.simulate.monte_carlo(lambda seed: {"x": 1.0}, 2, n_jobs=1),
        "summary()": results.summary(),
        "membership_table()": results.membership_table(),
        "describe_groups()": results.describe_groups(),
        "wald_test()": results.test_equal_rows(),
        "tgnq.CombinedResults": grid.combined(n_jobs=1),
        "tgnq.Backtest": model.backtest(1, 1, n_jobs=1),
        "diagnose()": diagnosis,
        "test_network()": diagnosis.network,
        "test_groups()": results.test_groups(n_jobs=1),
    }


def python():
    found = {}
    for module in (tgnq, tgnq.datasets, tgnq.errors, tgnq.simulate):
        for name in module.__all__:
            label, value = f"{module.__name__}.{name}", getattr(module, name)
            called = label in BUILT_BY_USERS or (callable(value) and not inspect.isclass(value))
            found[label] = parameters(value) if called else {}
    for label in BY_MODULE:
        module, name = label.rsplit(".", 1)
        if hasattr(import_module(module), name):
            found[label] = {}
    for label, instance in instances().items():
        found.update(members(label, instance))
    # What select() takes as **fit_options are the keywords of fit().
    select = found["tgnq.TGNQ.select"]
    if select.pop("**", None):
        select |= {k: v for k, v in found["tgnq.TGNQ.fit"].items() if v[0] == "keyword"}
    return found


def errors():
    public = [getattr(tgnq.errors, name) for name in tgnq.errors.__all__]
    bases = [*public, *PYTHON_BASES]
    return {it.__name__: [b.__name__ for b in bases if issubclass(it, b)] for it in public}


def command_line(parser=None, command="tgnq"):
    parser, found, position = parser or build_parser(), {command: {}}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                found |= command_line(subparser, f"{command} {name}")
            continue
        position += not action.option_strings
        for flag in action.option_strings or [f"<{position}>"]:
            found[f"{command} {flag}"] = {
                "required": action.required,
                "nargs": action.nargs,
                "repeats": isinstance(action, argparse._AppendAction | argparse._ExtendAction),
                "default": repr(action.default),
                "choices": action.choices and list(action.choices),
            }
    return found


def broken_calls(then, now):
    """Name the parameters whose change would break a call that worked then."""
    broken = [name for name in now if name not in then and now[name][1] == "required"]
    for name, (place, default) in then.items():
        if name not in now:
            broken.append(name)
            continue
        new_place, new_default = now[name]
        placed = new_place == place or (place == "keyword" and isinstance(new_place, int))
        if not placed or default not in ("required", new_default):
            broken.append(name)
    return broken


def broken_flag(then, now):
    """Name the changes to a flag that would break a command that worked then."""
    if not then:
        return []
    offered = now["choices"]
    broken = {
        "required": now["required"] > then["required"],
        "repeats": now["repeats"] < then["repeats"],
        "nargs": now["nargs"] != then["nargs"],
        "default": now["default"] != then["default"],
        "choices": offered and not (then["choices"] and set(then["choices"]) <= set(offered)),
    }
    return [name for name, is_broken in broken.items() if is_broken]

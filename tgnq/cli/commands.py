"""What each subcommand does."""

import re
import shlex
import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import tgnq
from tgnq._util.checks import whole_number
from tgnq.cli import inputs, inspection, network_inputs, output
from tgnq.cli.diagnose import demonstrate, rendered
from tgnq.cli.inputs import given
from tgnq.cli.messages import report
from tgnq.errors import FileError, OptionError

_RUNNING = ("n_jobs", "progress")
_SEARCH = ("seed", "algorithm", "effort", "init", "solver", "proposals", "refine", "cov_type")
_MEASURE = ("steps", "center", "rotations")
_DEMO = "y ~ lag(y) + net(W) + lag(log(relative_income))"


def fit(arguments: Namespace) -> None:
    _check_out(arguments)
    if not 0 < arguments.alpha < 1:
        raise OptionError(f"--alpha must lie between 0 and 1; got {arguments.alpha}.")
    if arguments.G is None and arguments.row_groups is None:
        raise OptionError("Give the number of row groups with -G, or let 'tgnq select' choose it.")
    for name, size in given(arguments, "G", "H").items():
        whole_number(name, size)  # before the files are read
    results = _model(arguments).fit(**_one_size(arguments), **_fit_options(arguments))
    if arguments.averaged:
        results = results.averaged(**given(arguments, *_RUNNING))
    if arguments.jackknife:
        results = results.jackknife()
    _save(results, arguments, partial(_view, results, arguments))
    output.write(_view(results, arguments, arguments.format or "text"))


def select(arguments: Namespace) -> None:
    _check_out(arguments)
    choice = given(arguments, "criterion", "holdout", "folds", "penalty", "checkpoint")
    if "folds" in choice:
        choice.setdefault("criterion", "cv")
    if "holdout" in choice:
        choice.setdefault("criterion", "holdout")
    grid = _model(arguments).select(**_sizes(arguments), **choice, **_fit_options(arguments))
    results = grid.combined(**given(arguments, *_RUNNING)) if arguments.combine else grid
    _save(results, arguments, partial(output.render, results))
    output.write(output.render(results, arguments.format or "text"))


def backtest(arguments: Namespace) -> None:
    _check_out(arguments)
    form, file = output.text_format(arguments, "text"), arguments.predictions
    rows_form = _second_format(arguments, "predictions")
    names = (
        "start steps refit_every window warm_start criterion combine paths shocks known_networks"
    )
    options = given(arguments, *names.split()) | _sizes(arguments) | _fit_options(arguments)
    if re.fullmatch(r"0?\.\d+", arguments.start or ""):
        options["start"] = float(arguments.start)
    results = _model(arguments).backtest(**options)
    by_node = arguments.by_node and output.render_table(results.by_node, form)
    output.write(by_node or output.render(results, form), arguments.out)
    if file is not None:
        table = results.dataset[["quantile", "actual"]].to_dataframe(
            ["node", "time", "step", "tau"]
        )
        output.write(
            output.render_table(table.dropna(subset="quantile").reset_index(), rows_form), file
        )


def summary(arguments: Namespace) -> None:
    _check_out(arguments)
    form = output.text_format(arguments, "text")
    new_errors = arguments.cov_type or arguments.cov_option
    results = _load(arguments, needs_fit=bool(arguments.memberships or new_errors))
    if new_errors:
        options = dict(arguments.cov_option or ())
        results = results.with_cov(arguments.cov_type or results.cov_type, **options)
    output.write(_view(results, arguments, form), arguments.out)


def diagnose(arguments: Namespace) -> None:
    _check_out(arguments)
    form = output.text_format(arguments, "text")
    options = given(arguments, "alpha", "permutations", "strata", "seed", *_RUNNING)
    checks = _load(arguments, needs_fit=True).diagnose(**options)
    output.write(rendered(checks, form), arguments.out)


def predict(arguments: Namespace) -> None:
    _check_out(arguments)
    form = output.text_format(arguments, "csv")
    if arguments.data is None and given(arguments, "node_table", "time_table"):
        raise OptionError("--node-table and --time-table add to --data, which is not given.")
    if arguments.steps is None and given(arguments, "shocks", "tails", "aggregate"):
        raise OptionError("--shocks, --tails and --aggregate apply to a forecast; add --steps.")
    results = _load(arguments, needs_fit=True)
    data = None
    if arguments.data is not None:
        panel = results._panel
        node, time = arguments.node or panel.node_name, arguments.time or panel.time_name
        read = inputs.panel if arguments.steps is None else inputs.future_covariates
        data = read(arguments, results.formula, node, time)
        pairs = ((node, panel.node_name), (time, panel.time_name))
        names = {old: new for old, new in pairs if old != new and old in data}
        data = data.rename(columns=names) if isinstance(data, pd.DataFrame) else data.rename(names)
    if arguments.steps is None:
        quantiles = results.predict(data, rearrange=arguments.rearrange)
    else:
        options = given(arguments, "seed", "shocks", "tails", "aggregate")
        if arguments.aggregate not in (None, "sum", "mean"):
            node = arguments.node or results._panel.node_name
            options["aggregate"] = inputs.groups(arguments, arguments.aggregate, "weight", node)
        quantiles = results.forecast(arguments.steps, data, **options)
    series = quantiles.reset_coords(drop=True).transpose(..., "time", "tau").to_series()
    output.write(output.render_table(series.reset_index(name="quantile"), form), arguments.out)


def connectedness(arguments: Namespace) -> None:
    options = given(arguments, *_MEASURE, "intervals", "alpha", "draws", "seed", *_RUNNING)
    _write_connectedness(arguments, lambda: _load(arguments, True).connectedness(**options))


def rolling(arguments: Namespace) -> None:
    options = given(arguments, *_MEASURE, "window", "every", "warm_start", "seed", "effort")
    options |= given(arguments, *_RUNNING)
    _write_connectedness(
        arguments, lambda: _model(arguments).connectedness(**_one_size(arguments), **options)
    )


def _write_connectedness(arguments: Namespace, measure: Callable[[], Any]) -> None:
    _check_out(arguments)
    form, shares_form = output.text_format(arguments, "text"), _second_format(arguments, "shares")
    found = measure()
    output.write(output.render(found, form), arguments.out)
    if arguments.shares is not None:
        table = found.dataset["shares"].to_series().reset_index(name="share")
        output.write(output.render_table(table, shares_form), arguments.shares)


def learn_network(arguments: Namespace) -> None:
    _check_out(arguments)
    form = output.text_format(arguments, "csv")
    axes: dict[str, Any] = {"node": arguments.node or "node", "time": arguments.time or "time"}
    data = inputs.panel(arguments, arguments.variable, **axes)
    options = given(arguments, "k", "window", "every") | axes
    edges = tgnq.learn_network(data, arguments.variable, **options)
    output.write(output.render_table(edges, form), arguments.out)


def inspect(arguments: Namespace) -> None:
    output.write(inspection.report(arguments))


def simulate(arguments: Namespace) -> None:
    if arguments.out == output.STANDARD_OUTPUT:
        raise OptionError("This writes three files, so --out must be a folder.")
    folder = Path(arguments.out).expanduser()
    files = [folder / f"{name}.csv" for name in ("panel", "edges", "truth")]
    if folder.is_dir():
        for file in files:
            output.check_target(file, arguments.force)
    elif folder.exists():
        raise FileError(f"{folder} is a file, and --out must be a folder.")
    design = ("scenario", "network", "G", "H", "N", "T", "mean_degree", "seed", "design_seed")
    sample = tgnq.simulate.panel(**given(arguments, *design))
    tables = [
        sample.data[[name for name in sample.data if name != "W"]].to_dataframe().reset_index(),
        sample.edges[["source", "target"]],
        pd.concat([sample.row_groups, sample.col_groups], axis=1).reset_index(),
    ]
    folder.mkdir(parents=True, exist_ok=True)
    for file, table in zip(files, tables, strict=True):
        output.write(table.to_csv(index=False, lineterminator="\n"), file)
    data, network = shlex.quote(str(files[0])), shlex.quote(f"W={files[1]}")
    output.write(
        f"Wrote {', '.join(map(str, files))}. To fit the true model:\n"
        f'tgnq fit "{sample.formula}" --data {data} --network {network} -G {sample.G} -H {sample.H}'
    )


def demo(arguments: Namespace) -> None:
    _check_out(arguments)
    print(
        "Yearly growth of income per person in 48 US states, 1929-2009; W links states that "
        "touch.\nThe first run compiles the search, which takes a while.",
        file=sys.stderr,
    )
    model = tgnq.TGNQ.from_formula(_DEMO, tgnq.datasets.load_us_income())
    results = model.fit(G=2, H=2, **given(arguments, *_RUNNING))
    _save(results, arguments, partial(output.render, results))
    demonstrate(results, arguments.format or "text", given(arguments, *_RUNNING))


def _check_out(arguments: Namespace) -> None:
    output.check_target(arguments.out, arguments.force, inputs.input_files(arguments))
    if arguments.out is not None:
        output.format_of(arguments.out)


def _second_format(arguments: Namespace, flag: str) -> str:
    """Check the file of a further output, and return its format."""
    file = getattr(arguments, flag)
    output.check_target(file, arguments.force, inputs.input_files(arguments))
    if file and Path(file).resolve() == Path(arguments.out or output.STANDARD_OUTPUT).resolve():
        raise OptionError(f"--out and --{flag} name the same file. Choose two.")
    return (file and output.format_of(file)) or "csv"


def _save(results: Any, arguments: Namespace, render: Callable[[str], str]) -> None:
    """Save the results, or their tables if the extension is one of text. They are printed too."""
    if arguments.out not in (None, output.STANDARD_OUTPUT):
        _check_out(arguments)  # again: another run may have written it during a long fit
        if form := output.format_of(arguments.out):
            output.write(render(form), arguments.out)
        else:
            results.save(arguments.out)


def _model(arguments: Namespace) -> Any:
    node, time = arguments.node or "node", arguments.time or "time"
    data = inputs.panel(arguments, arguments.formula, node, time)
    options = given(arguments, "structure", "formula_engine", "weights", "subset")
    if arguments.taus is not None:
        options["taus"] = [tau for listed in arguments.taus for tau in listed]
    networks, freq = network_inputs.networks(arguments, data), inputs.step(arguments)
    model = tgnq.TGNQ.from_formula(
        arguments.formula,
        data,
        networks=networks,
        node=node,
        time=time,
        freq=freq,
        context={},
        **options,
    )
    report("read", inspection.one_line(data, networks, node, time, freq))
    return model


def _one_size(arguments: Namespace) -> dict[str, Any]:
    options = given(arguments, "G", "H")
    for side, file in given(arguments, "row_groups", "col_groups").items():
        options[side] = inputs.groups(arguments, file, side[:-1], arguments.node or "node")
    return options


def _sizes(arguments: Namespace) -> dict[str, list[int]]:
    return {
        side: sorted({size for span in spans for size in span})
        for side, spans in given(arguments, "G", "H").items()
    }


def _fit_options(arguments: Namespace) -> dict[str, Any]:
    settings = given(arguments, "solver_option", "cov_option")
    return given(arguments, *_SEARCH, *_RUNNING) | {
        f"{name}s": dict(pairs) for name, pairs in settings.items()
    }


def _load(arguments: Namespace, needs_fit: bool) -> Any:
    loaded = tgnq.load(arguments.file)
    if isinstance(loaded, tgnq.CombinedResults):
        if not (arguments.best or arguments.cell):
            if arguments.command == "predict":
                return loaded._mixture
            if needs_fit:
                raise OptionError(
                    f"{arguments.file} combines several fits. Choose one with --best or --cell."
                )
            return loaded
        loaded = loaded._grid
    if not isinstance(loaded, tgnq.SelectionGrid):
        if arguments.best or arguments.cell:
            raise OptionError(f"{arguments.file} holds one fit; --best and --cell need a grid.")
        return loaded
    if arguments.cell:
        return loaded[tuple(arguments.cell)]
    return loaded.best if arguments.best or needs_fit else loaded


def _view(results: Any, arguments: Namespace, form: str) -> str:
    if arguments.memberships:
        return output.render_table(output.memberships(results), form)
    return output.render(results, form, arguments.alpha)

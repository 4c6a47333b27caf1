"""R's requests for fits, predictions, tables and data."""

import io
from contextlib import redirect_stdout
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import tgnq
from tgnq.formula.engines import Factor
from tgnq.r.frontend import networks, panels, records
from tgnq.r.frontend.labels import Message, numbers
from tgnq.r.frontend.registry import call, request
from tgnq.results.forecasts.one_step import panel_for, quantiles_of


@request
def layout(rows: Message, freq: object = None, state: bytes | None = None) -> Message:
    """Place each row on the node × time lattice, which R needs in order to take lags."""
    if state is None:
        lattice = panels.lattice(rows, freq)
    else:
        panel = records.predictor(state)._panel
        lattice = panels.lattice(rows, panel.axis, panel.nodes)
    node, period = np.divmod(np.asarray(lattice.row_cells), len(lattice.times))
    return {"node": node + 1, "period": period + 1}


@request
def operate(label: str, code: str, rows: Message, nodes: Any, network: Any, freq: Any) -> Any:
    """Evaluate one operator, such as ``ewm(x, 3)``, so that R can go on with its value."""
    return panels.operated(Factor(label, code), rows, nodes, network, freq)


@request
def fit(model: Message, options: Message) -> Message:
    if "start" in options:
        options["start"] = records.restored(options["start"])
    return records.of_results(call(panels.model(model).fit, options))


@request
def select(model: Message, options: Message) -> Message:
    return records.of_grid(call(panels.model(model).select, options))


@request
def cell(state: bytes, G: Any, H: Any) -> Message:
    return records.of_results(records.restored(state)[G, H])


@request
def derive(state: bytes, method: str, options: Message | None = None) -> Message:
    """Answer ``averaged``, ``jackknife`` and ``with_cov``."""
    return records.of_results(call(getattr(records.restored(state), method), options))


@request
def hypothesis(state: bytes, method: str, options: Message | None = None) -> Message:
    return asdict(call(getattr(records.restored(state), method), options))


@request
def predict(state: bytes, rows: Message) -> Message:
    results = records.predictor(state)
    panel = panel_for(results, panels.frame(rows))
    return records.by_cell(quantiles_of(results, panel), panel)


@request
def crossings(state: bytes, rows: Message | None) -> int:
    return int(records.predictor(state).crossings(rows and panels.frame(rows)))


@request
def describe_groups(state: bytes, side: Any, top: Any) -> pd.DataFrame:
    return pd.DataFrame(records.restored(state).describe_groups(side, top=top)).reset_index()


@request
def table(states: bytes | list[bytes], format: str, standalone: bool, options: Message) -> str:
    """Lay out one fit or grid, or a list of fits side by side."""
    if isinstance(states, bytes):
        report = call(records.restored(states).summary, options)
    else:
        report = call(partial(tgnq.compare, list(map(records.restored, states))), options)
    write = getattr(report, f"as_{format}")
    return str(write(standalone=True) if standalone else write())


@request
def simulate(options: Message, matrix: Message | None, taus: Any) -> Message:
    network = {} if matrix is None else {"network": networks.matrix(matrix)}
    sample = call(tgnq.simulate.panel, options | network)
    data = records.long(_without_network(sample.data))
    return {
        "data": data.assign(time=data["time"] + 1),
        "W": records.triplets(sample.network),
        "formula": sample.formula,
        "groups": pd.concat([sample.row_groups, sample.col_groups], axis=1),
        "coefficients": sample.coefficients(taus),
    }


@request
def dataset(name: str, options: Message | None = None) -> Message:
    loaded = call(getattr(tgnq.datasets, f"load_{name}"), options)
    data = _without_network(loaded).to_dataframe(["node", "time"]).reset_index()
    data["time"] = numbers(pd.Index(data["time"]))
    return {"data": data} | ({"W": records.triplets(loaded["W"].data)} if "W" in loaded else {})


def _without_network(data: xr.Dataset) -> xr.Dataset:
    return data[[name for name in data if name != "W"]]


@request
def versions() -> str:
    with redirect_stdout(io.StringIO()) as report:
        tgnq.show_versions()
    return report.getvalue()

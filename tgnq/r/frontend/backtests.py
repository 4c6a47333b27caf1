"""R's requests for backtests. Their state is the dataset's arrays, which hold no objects."""

import io
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import tgnq
from tgnq.forecasting.baselines import BASELINES
from tgnq.r.frontend import panels, records
from tgnq.r.frontend.labels import Message, labels, numbers
from tgnq.r.frontend.registry import call, request

_DIMS = ("tau", "node", "time", "step")
_COMPARED = {"quantile": _DIMS, "actual": _DIMS[1:], "weight": _DIMS[1:3]}


@request
def backtest(model: Message, options: Message) -> Message:
    built, start = panels.model(model), options.pop("start")
    if "period" in start:
        options["start"] = built._panel.sample.times.astype(str)[start["period"] - 1]
    else:
        (options["start"],) = labels(start).tolist()
    found = call(built.backtest, options)

    def with_periods(table: pd.DataFrame, name: str = "time") -> pd.DataFrame:
        return table.assign(**{name: records.periods(table[name], built._panel)})

    cells = records.long(found.dataset[["quantile", "actual"]]).dropna(subset="quantile")
    by_node = found.by_node
    return {
        "loss": found.loss,
        "table": found.table,
        "by_node": by_node.assign(node=built._panel.nodes.get_indexer(by_node["node"]) + 1),
        "predictions": with_periods(cells[[*_DIMS, "quantile", "actual"]]),
        "scores": with_periods(_scores(found)),
        "fits": with_periods(found.fits, "origin"),
        "exports": records.exports(found),
        "state": _stored(found.dataset, model["rows"]["time"]["kind"]),
    }


def _scores(found: tgnq.Backtest) -> pd.DataFrame:
    """Return each period's losses, on the cells that the baselines forecast too."""
    losses = {"loss": found._losses()} | {name: found._losses(name) for name in BASELINES}
    cells = xr.Dataset(losses).to_dataarray("forecast")
    means = cells.weighted(found._weights * cells.notnull().all("forecast")).mean("node")
    return means.to_dataset("forecast").to_dataframe(["tau", "time", "step"]).dropna().reset_index()


@request
def compare_backtests(states: dict[str, bytes]) -> Message:
    report = tgnq.compare({name: _restored(state) for name, state in states.items()})
    return {"table": report.to_frame(), "exports": records.exports(report)}


def _stored(dataset: xr.Dataset, kind: str) -> bytes:
    arrays: dict[str, Any] = {name: dataset[name].to_numpy() for name in (*_COMPARED, *_DIMS)}
    arrays["node"] = np.array(dataset.indexes["node"].astype(str), dtype=str)
    arrays["time"] = _plain_times(dataset.indexes["time"], kind)
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


def _plain_times(times: pd.Index, kind: str) -> Any:
    """Return times as every release has stored them, so that its backtests can be compared."""
    if kind == "period":
        return numbers(times)
    if isinstance(times, pd.DatetimeIndex) and times.tz is not None:
        are_days = (times[1:] - times[:-1] >= pd.Timedelta(hours=23)).all()
        times = times.tz_localize(None) if are_days else times.tz_convert(None)
    values = times.to_numpy()
    return values.astype(str) if values.dtype.kind == "O" else values


def _restored(state: bytes) -> tgnq.Backtest:
    with np.load(io.BytesIO(state)) as arrays:
        variables = {name: (dims, arrays[name]) for name, dims in _COMPARED.items()}
        return tgnq.Backtest(xr.Dataset(variables, {name: arrays[name] for name in _DIMS}))

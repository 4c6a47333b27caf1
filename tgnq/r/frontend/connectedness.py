"""R's requests for panels that have no network."""

import pandas as pd

import tgnq
from tgnq.formula.panel import Panel
from tgnq.r.frontend import panels, records
from tgnq.r.frontend.labels import Message
from tgnq.r.frontend.registry import call, request

_PARTS = {"total": {"tau"}, "nodes": {"tau", "node"}, "groups": {"tau", "row_group", "col_group"}}


@request
def measure(state: bytes, options: Message) -> Message:
    results = records.restored(state)
    return _reply(call(results.connectedness, options), results._panel)


@request
def connectedness(model: Message, options: Message) -> Message:
    built = panels.model(model)
    return _reply(call(built.connectedness, options), built._panel)


def _reply(found: tgnq.Connectedness, panel: Panel) -> Message:
    data = found.dataset.assign_coords(node=range(1, len(panel.nodes) + 1))
    windows = ["time"] * ("time" in data.dims)
    if windows:
        data = data.assign_coords(time=records.periods(data.indexes["time"], panel))
    reply: Message = {}
    for part, dims in _PARTS.items():
        names = [name for name in data if {*data[name].dims} - {"time"} == dims]
        table = data[names + ["rows", "cols"] * (part == "nodes")]
        reply[part] = table.to_dataframe(data[names[0]].dims).reset_index()
    for side in ("row", "col"):
        groups = reply["nodes"].pop(f"{side}s").astype("Int64")
        reply["nodes"][f"{side}_group"] = groups.where(groups > 0)
    return reply | {
        "table": tgnq.Connectedness(data).to_frame(),
        "shares": data["shares"].transpose("node", "sender", "tau", *windows).to_numpy(),
        "exports": records.exports(found),
    }


@request
def learn_network(rows: Message, options: Message) -> pd.DataFrame:
    """Return the edges with nodes and dates as places from 1, since R keeps the labels."""
    (variable,), time = rows["columns"], rows["time"]["name"]
    given = {"data": panels.frame(rows), "node": rows["node"]["name"], "time": time}
    edges = call(tgnq.learn_network, given | {"variable": variable} | options)
    lattice = panels.lattice(rows, "observed")
    axes = {"source": lattice.nodes, "target": lattice.nodes, time: lattice.times}
    return pd.DataFrame({name: axis.get_indexer(edges[name]) + 1 for name, axis in axes.items()})

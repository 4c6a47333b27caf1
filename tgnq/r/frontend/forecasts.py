"""R's requests for forecasts."""

from typing import Any

import numpy as np
import pandas as pd

import tgnq
from tgnq._util.checks import whole_number
from tgnq._util.limits import MAX_STEPS
from tgnq.data.axis import TimeAxis
from tgnq.r.frontend import records
from tgnq.r.frontend.labels import Message, labels, numbers
from tgnq.r.frontend.registry import call, request


@request
def future(state: bytes, steps: Any, given: Message | None) -> Message:
    """Return the times after the sample, and the step of each ``given`` time (0 if none)."""
    panel, steps = records.predictor(state)._panel, whole_number("steps", steps, most=MAX_STEPS)
    axis, sent = (
        TimeAxis(panel.sample.times, panel.recipe.step),
        None if given is None else labels(given),
    )
    times = axis.following(steps, sent, "newdata")
    if times is None:
        return {"times": None}
    reply: Message = {"times": {"text": times.astype(str).to_numpy(), "numbers": numbers(times)}}
    if sent is not None:
        places = TimeAxis(times, axis.step).find(sent, "newdata")
        reply["steps"] = np.zeros(len(sent), int)
        reply["steps"][places[places >= 0]] = np.flatnonzero(places >= 0) + 1
    return reply


@request
def forecast(
    state: bytes, steps: int, columns: Message | None, given: Message | None, options: Message
) -> pd.DataFrame:
    exog = {name: values.reshape(steps, -1).T for name, values in (columns or {}).items()}
    results = records.predictor(state)
    if given is not None:  # with no calendar, these times decide which network is in force
        exog[given["name"]] = pd.Series(0, labels(given).rename(given["name"]))
    if isinstance(weights := options.get("aggregate"), dict):
        options["aggregate"] = pd.DataFrame(weights, results._panel.nodes)
    quantiles = call(results.forecast, {"steps": steps, "exog": exog, **options})
    return records.long(quantiles).drop(columns="time")


@request
def forecast_formula(networks: list[str], options: Message) -> str:
    return tgnq.forecast_formula("y", networks, **options)


@request
def combined(state: bytes, options: Message) -> Message:
    found = call(records.restored(state).combined, options)
    parts = {"table": found.weights, "exports": records.exports(found)}
    return records.predictions(found._mixture) | parts | {"state": records.stored(found)}

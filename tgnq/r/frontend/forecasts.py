"""R's requests for forecasts."""

from typing import Any

import numpy as np
import pandas as pd

import tgnq
from tgnq._util.checks import whole_number
from tgnq._util.limits import MAX_STEPS
from tgnq.data.calendars import read_times
from tgnq.data.labels import as_index, natural_order, positions_in
from tgnq.errors import DataError
from tgnq.r.frontend import panels, records
from tgnq.r.frontend.panels import Message
from tgnq.r.frontend.registry import call, request


@request
def future(state: bytes, steps: Any, given: Message | None) -> Message:
    """Return the times after the sample, and the step of each ``given`` time (0 if none)."""
    panel = records.predictor(state)._panel
    step, ahead = panel.recipe.step, np.arange(1, whole_number("steps", steps, most=MAX_STEPS) + 1)
    sent = None if given is None else read_times(panels.labels(given), "newdata", allow_text=True)
    if step.unit != "observed":
        times = step.after(panel.times, -1, ahead)
        places = None if sent is None else _places(times, sent, step.size) + 1
        dated = isinstance(times, pd.DatetimeIndex)
        return {"times": records.times(times), "steps": places, "dated": dated}
    if given is None or sent is None:
        return {"times": None, "steps": None}
    if len(sent) != len(ahead):
        raise DataError(
            f"The model's times follow no calendar, so newdata must hold exactly the "
            f"{len(ahead)} periods to forecast; it has {len(sent)}."
        )
    order = ahead - 1 if given["kind"] == "ordered" else natural_order(sent)
    return {"times": None, "steps": np.argsort(order) + 1}


def _places(times: pd.Index, sent: pd.Index, size: float) -> Any:
    if times.dtype.kind == "f" and sent.dtype.kind in "iuf":
        # Decimal years, such as 2000 + 1/12, differ in their last digits.
        return times.get_indexer(sent, method="nearest", tolerance=size / 50)
    return positions_in(as_index(times), sent)


@request
def forecast(state: bytes, steps: int, columns: Message | None, options: Message) -> pd.DataFrame:
    exog = {name: values.reshape(steps, -1).T for name, values in (columns or {}).items()}
    results = records.predictor(state)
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

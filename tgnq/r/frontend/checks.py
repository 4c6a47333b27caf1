"""R's requests for the checks of a fit."""

from dataclasses import asdict

from tgnq.r.frontend import records
from tgnq.r.frontend.labels import Message
from tgnq.r.frontend.registry import call, request


@request
def test_network(state: bytes, options: Message) -> Message:
    return asdict(call(records.restored(state).test_network, options))


@request
def test_groups(state: bytes, options: Message) -> Message:
    results = records.restored(state)
    test = asdict(call(results.test_groups, options))
    for end in ("first", "last"):
        test["splits"][end] = records.periods(test["splits"][end], results._panel)
    return test


@request
def diagnose(state: bytes, options: Message) -> Message:
    found = call(records.restored(state).diagnose, options)
    return {
        "table": found.table.reset_index(),
        "agreement": found.agreement,
        "network": found.network and asdict(found.network),
        "exports": records.exports(found),
    }

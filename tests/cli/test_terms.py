"""Several networks, dated ones, weights and subsets give what the library gives."""

import io

import numpy as np
import pandas as pd
import pytest

import tgnq
from tgnq.cli.network_inputs import used_networks

pytestmark = pytest.mark.filterwarnings("ignore::tgnq.errors.TGNQWarning")

FORMULA = "y ~ lag(y, 1:2) + net(W) + net(V, time='since') + slag(np.abs(x), U) + fe(time)"
FIT = f'fit "{FORMULA}" --data panel.csv -G 1 -H 1 --taus 0.5 --format csv'
NETWORKS = "--network W=edges.csv --network V=dated.csv --network U=calls.csv"


@pytest.fixture
def expected(run, tables):
    panel = tables[0].assign(size=1 + tables[0]["node"] % 3, open=tables[0].index % 7)
    panel.to_csv("panel.csv", index=False)
    nodes = np.arange(20)
    rings = [
        pd.DataFrame({"source": nodes, "target": (nodes + step) % 20, "since": since})
        for step, since in ((1, 0), (2, 15), (3, 15))
    ]
    dated, calls = pd.concat(rings), tables[1].assign(weight=np.arange(len(tables[1])) % 4 + 1)
    dated.to_csv("dated.csv", index=False)
    calls.rename(columns={"weight": "calls"}).to_csv("calls.csv", index=False)
    networks = {"W": tables[1], "V": dated, "U": calls}
    options = {"taus": [0.5], "weights": "size", "subset": "open > 0"}
    return panel, tgnq.TGNQ.from_formula(FORMULA, panel, networks=networks, **options).fit(1, 1)


def test_fit_and_predict(run, expected):
    panel, fit = expected
    flags = f'{NETWORKS} --weight U=calls --weights size --subset "open > 0"'
    printed = pd.read_csv(io.StringIO(run(f"{FIT} {flags} --out fit.nc")))
    np.testing.assert_allclose(printed["estimate"], fit.params, rtol=1e-6)
    assert "V: edge list, 60 edges" in run.stderr
    for new in (panel, panel.drop(columns=["size", "open"])):
        new.to_csv("new.csv", index=False)
        quantiles = pd.read_csv(io.StringIO(run("predict fit.nc --data new.csv")))
        wanted = fit.predict(new).transpose("node", "time", "tau").values.ravel()
        np.testing.assert_allclose(quantiles["quantile"], wanted, rtol=1e-6)


def test_the_dates_may_have_another_name_in_the_file(run, expected):
    line = f"{FIT} {NETWORKS} --weight U=calls"
    printed = run(line)
    pd.read_csv("dated.csv").rename(columns={"since": "day"}).to_csv("dated.csv", index=False)
    assert "no column 'since'" in run(line, status=1)
    assert run(f"{line} --network-time day") == printed


def test_what_the_formula_and_the_flags_disagree_on(run, expected):
    assert "--network U=FILE" in run(f"{FIT} {NETWORKS.rpartition(' --')[0]}", status=1)
    plain = 'fit "y ~ net(W)" --data panel.csv --network dated.csv -G 1 -H 1'
    assert 'net(W, time="since")' in run(f"{plain} --network-time since", status=1)
    assert "no network 'V'" in run(f"{plain} --undirected V", status=1)


def test_networks_are_found_inside_other_terms():
    formula = (
        "y ~ lag(slag(f(a, b[1, 2]), `A`)) + my.net(Z) + net(B, of=g(x, time='t'), time=\"a,b\")"
    )
    assert used_networks(formula) == {"A": None, "B": "a,b"}

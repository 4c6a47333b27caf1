import io

import numpy as np
import pandas as pd
import pytest

import tgnq

MODEL = '"y ~ lag(y) + net()" --data panel.csv --taus 0.31,0.77'


def frame(text):
    return pd.read_csv(io.StringIO(text))


@pytest.fixture
def model(tables):
    return tgnq.TGNQ.from_formula("y ~ lag(y) + net()", tables[0], taus=(0.31, 0.77))


def test_connectedness_of_a_saved_fit(run, model):
    run(f"fit {MODEL} -G 2 -H 1 --out fit.nc")
    found = model.fit(2, 1).connectedness(4, False)
    printed = run("connectedness fit.nc --steps 4 --no-center --format csv --shares shares.csv")
    pd.testing.assert_frame_equal(frame(printed), found.to_frame(), check_dtype=False)
    shares = pd.read_csv("shares.csv")["share"]
    np.testing.assert_allclose(shares, found.dataset["shares"].data.ravel())
    assert "Use --center" in " ".join(run("connectedness fit.nc --no-center").split())
    assert "exists" in run("connectedness fit.nc --shares shares.csv", status=1)


def test_rolling(run, model):
    printed = run(f"rolling {MODEL} -G 1 -H 1 --window 20 --every 4 --format csv")
    expected = model.connectedness(1, 1, window=20, every=4).to_frame()
    pd.testing.assert_frame_equal(frame(printed), expected)


def test_a_learnt_network_is_read_back(run, tables):
    run("learn-network y --data panel.csv -k 2 --window 10 --every 5 --out E.csv")
    E = tgnq.learn_network(tables[0], "y", 2, 10, 5)
    formula = "y ~ net(E, time='time')"
    files = "--data panel.csv --network E.csv --subset 'time > 9'"
    printed = run(f'fit "{formula}" {files} -G 1 -H 1 --format csv')
    expected = tgnq.TGNQ.from_formula(formula, tables[0], networks={"E": E}).fit(1, 1).tidy()
    np.testing.assert_allclose(frame(printed)["estimate"], expected["estimate"])


def test_a_backtest_by_node(run, model):
    printed = run(f"backtest {MODEL} -G 1 -H 1 --by-node --format csv")
    pd.testing.assert_frame_equal(frame(printed), model.backtest(1, 1).by_node, check_dtype=False)

import json
import math
import pickle
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from scipy import special

import tgnq
from tests.small_panel import packed, reloaded
from tgnq.data.lattice import read_lattice
from tgnq.errors import FileError, FormulaError, TGNQWarning
from tgnq.formula.build import build_panel
from tgnq.formula.engines import Factor
from tgnq.formula.parsing import Formula
from tgnq.storage.archive import read_archive, write_archive
from tgnq.storage.panels import panel_of

CONTEXT = {
    "k": np.float32(2),
    "knots": np.array([1.4, 1.6]),
    "rates": {"u": 1.0, "v": 3.0, "w": math.pi},
    "z": pd.Series([3.0, 1, 2, 7], list("abcd")),
    "special": special,
    "logistic": special.expit,
    "square": lambda values: values**2,
    "unrelated": threading.Lock(),
}


@pytest.mark.parametrize("engine", ["formulaic", "patsy"])
@pytest.mark.parametrize(
    "formula",
    [
        "y ~ lag(y) + net(W) + scale(x) + poly(rain, 2) + C(kind, Sum)",
        "y ~ bs(x, knots=knots) + cr(rain, df=3, constraints='center') + I(lag(x) / x.std())",
        "y ~ I(k * z) + kind.map(rates):x + special.erf(x) + logistic(rain) + np.log(x)",
    ],
)
def test_a_saved_panel_treats_new_data_alike(build, frame, assert_same, engine, formula):
    panel = build(formula, context=CONTEXT, formula_engine=engine)
    late = frame[frame.time >= 5]
    for loaded in (reloaded(panel), pickle.loads(pickle.dumps(panel))):
        assert_same(loaded, panel)
        assert (loaded.formula, loaded.dropped, loaded.step) == (formula, panel.dropped, "1")
        np.testing.assert_allclose(
            loaded.with_data(late).arrays.x[..., -2:], panel.arrays.x[..., -2:]
        )


@pytest.mark.parametrize(
    "labels",
    [
        ["=1+1", "007", "NA", "微博"],
        [10**18 + k for k in range(4)],
        [(0, 0), (0, 1), (1, 0), (1, 1)],
        [1, 2.5, "c", "d"],
    ],
)
def test_node_labels_survive(build, frame, labels):
    panel = build(
        "y ~ x", frame.assign(node=frame.node.map(dict(zip("abcd", labels, strict=True))))
    )
    assert list(reloaded(panel).nodes) == list(panel.nodes)


def test_a_lambda_survives_pickling_but_not_a_file(build, frame, assert_same):
    panel = build("y ~ square(x)", context=CONTEXT)
    assert_same(pickle.loads(pickle.dumps(panel)).with_data(frame), panel)
    with pytest.warns(TGNQWarning, match="'square', which a file cannot hold"):
        loaded = reloaded(panel)
    assert_same(loaded, panel)
    with pytest.raises(FormulaError, match="square, a function that could not be saved"):
        loaded.with_data(frame)


def test_loading_runs_nothing_from_the_file(build, frame, tmp_path, monkeypatch):
    (tmp_path / "own_transforms.py").write_text("def cube(values):\n    return values**3\n")
    monkeypatch.syspath_prepend(tmp_path)
    panel = build("y ~ cube(x)", context={"cube": __import__("own_transforms").cube})
    archive = packed(panel)
    del sys.modules["own_transforms"]
    loaded = panel_of(archive.unpack("panel"))
    assert loaded.dataset.equals(panel.dataset)
    assert "own_transforms" not in sys.modules
    np.testing.assert_array_equal(loaded.with_data(frame).arrays.x, panel.arrays.x)
    del sys.modules["own_transforms"]


def test_damage_is_reported(frame, tmp_path):
    path = tmp_path / "fit.nc"
    model = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W)", frame, networks={"W": 1 - np.eye(4)})
    model.fit(1, 1).save(path)

    def refused(change, message="damaged"):
        archive = read_archive(path)
        change(archive.description["panel"], archive.arrays)
        write_archive(archive, tmp_path / "changed.nc")
        with pytest.raises(FileError, match=message):
            tgnq.load(tmp_path / "changed.nc")

    def point_outside(state, _):
        term = state["networks"][0]["parts"]
        term[1][term[0].index("edges")][1]["parts"][2][0] = 99

    whole = read_archive(path)
    for name in [name for name in whole.arrays if name.startswith("panel.")]:
        refused(lambda _, arrays, name=name: arrays.update({name: arrays[name][:-1]}))
    for part in whole.description["panel"]:
        refused(lambda state, _, part=part: state.update({part: {"type": "eval", "parts": ["1"]}}))
    refused(point_outside, "ind(ex|ices)")


def test_a_file_cannot_run_code_that_its_formula_does_not_show(build, frame):
    archive = packed(build("y ~ log(x)"))
    text = json.dumps(archive.description)
    archive.description = json.loads(
        text.replace('["log(x)", "log(x)"]', '["log(x)", "np.exp(x)"]')
    )
    with pytest.raises(FileError, match="not those of its formula"):
        panel_of(archive.unpack("panel")).with_data(frame)


def test_ready_columns_need_no_python_formula(frame):
    term = Factor("lag(y):poly(x)", "lag(Q('y'), 1) * Q('x')")
    formula = Formula("y ~ x %o% z", "formulaic", Factor("y", "Q('y')"), [(term,)])
    panel = build_panel(formula, read_lattice(frame, "node", "time", None), {}, {})
    np.testing.assert_array_equal(panel.with_data(frame).arrays.x, panel.arrays.x)

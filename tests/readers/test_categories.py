import pandas as pd
import pytest

import tgnq
from tgnq import read_panel
from tgnq.errors import TGNQWarning

pytestmark = pytest.mark.filterwarnings("error::tgnq.errors.TGNQWarning")


def test_a_label_that_stata_repeats(files):
    data = read_panel(files / "stata_value_labels/repeated.dta", node="id", time="t")
    assert len(data) == 24
    assert data["area"][:3].tolist() == ["Other", "Urban", "Other"]


def test_a_count_with_one_label_stays_a_count(files):
    path, keys = files / "stata_value_labels/partial.dta", {"node": "id", "time": "t"}
    with pytest.warns(TGNQWarning, match="'kids'.*0 none.*missing="):
        assert read_panel(path, **keys)["kids"].tolist() == [0, 1, 2, 3] * 6
    assert read_panel(path, missing=["none"], **keys)["kids"].isna().sum() == 6
    assert list(read_panel(path, columns=[], **keys)) == ["id", "t"]


@pytest.fixture
def labelled(tmp_path):
    def write_and_read(node_labels, **options):
        frame = pd.DataFrame({"node": [1, 2, 3] * 3, "time": sorted([1, 2, 3] * 3)})
        frame = frame.assign(size=frame["node"], y=frame.index**1.5)
        labels = {
            "node": dict(enumerate(node_labels, 1)),
            "time": {1: "spring", 2: "summer", 3: "autumn"},
            "size": {1: "small", 2: "medium", 3: "large"},
        }
        frame.to_stata(tmp_path / "p.dta", write_index=False, value_labels=labels)
        return read_panel(tmp_path / "p.dta", **options)

    return write_and_read


@pytest.mark.parametrize("options", [{}, {"categorical": ["size"]}])
def test_the_order_of_codes_survives(labelled, options):
    data = labelled(["Utah", "Iowa", "Ohio"], **options)
    assert list(data["size"].cat.categories) == ["small", "medium", "large"]
    panel = tgnq.TGNQ.from_formula("y ~ lag(y)", data).panel
    assert panel["node"].values.tolist() == ["Utah", "Iowa", "Ohio"]
    assert panel["time"].values.tolist() == ["summer", "autumn"]


def test_codes_can_be_kept(labelled):
    assert labelled(["Utah", "Iowa", "Ohio"], value_labels=False).values[1].tolist() == [2, 1, 2, 1]


def test_nodes_that_share_a_label_keep_their_codes(labelled):
    assert labelled(["Lake", "Cook", "Lake"])["node"][:3].tolist() == [1, 2, 3]


@pytest.mark.parametrize("twin", ["south", "SOUTH", "So uth"])
def test_near_twins_draw_one_warning(read, twin):
    rows = [
        f"{i},{t},{i * t % 5 + t / 7},{name}"
        for i, name in enumerate(["South", twin])
        for t in range(9)
    ]
    with pytest.warns(TGNQWarning, match=f"'region' holds both 'South' and '{twin}'"):
        data = read("\n".join(["node,time,y,region", *rows]))
    tgnq.TGNQ.from_formula("y ~ lag(y) + region", data)
    with pytest.warns(TGNQWarning, match="'region' holds both"):
        tgnq.TGNQ.from_formula("y ~ lag(y) + region", pd.DataFrame(data.to_dict("list")))
    with pytest.warns(TGNQWarning, match="nodes holds both"):
        read(f"node,time,y\nSouth,1,0\n{twin},2,0\n")

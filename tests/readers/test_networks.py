import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
from scipy import sparse

from tgnq import read_network
from tgnq.errors import FileError, TGNQWarning

pytestmark = pytest.mark.filterwarnings("error::tgnq.errors.TGNQWarning")

W = np.array([[0, 1.5, 0, 1], [0, 0, 2, 0], [1, 0, 0, 0], [0, 0, 1, 0]])
IDS = ["007", "NA", "c", "d"]
LABELLED = pd.DataFrame(W, IDS, IDS)


@pytest.fixture
def read(network_of):
    return network_of


@pytest.mark.parametrize(
    "text",
    [
        "source,target\n1,2\n10,1\n2,10\n",
        "Who follows whom\n\n To ;From\n2;1\n1;10\n10;2\n",
        ",follower,followee,note\n0,1,2,x\n1,10,1,y\n2,2,10,z\n",
        "1,2\n10,1\n2,10\n",
        "# Directed graph\n# FromNodeId\tToNodeId\n1\t2\n10\t1\n2\t10\n",
        "# target source\n2 1\n1  10\n10 2\n",
        '"V1","V2"\n1,2\n10,1\n2,10\n',
    ],
)
def test_edge_lists(read, text):
    assert read(text).to_dict("list") == {"source": [1, 10, 2], "target": [2, 1, 10]}


def test_both_ends_share_one_kind_of_id(read):
    assert read("source,target\n1,007\n2,NA\n").values.tolist() == [["1", "007"], ["2", "NA"]]


def test_a_first_row_of_names_is_kept_if_it_is_an_edge(read):
    assert read("ann,bo\nbo,cy\ncy,bo\n")["source"].tolist() == ["ann", "bo", "cy"]
    text = "star,fan\nann,bo\nbo,cy\ncy,bo\n"
    with pytest.raises(FileError, match=r"who follows whom.*source="):
        read(text)
    assert read(text, source="fan", target="star")["source"].tolist() == ["bo", "cy", "bo"]


def test_weights(read):
    assert read("source;target;Weight\na;b;0,5\n")["weight"].tolist() == [0.5]
    assert read("1 2 0.5\n2 1 3\n")["weight"].tolist() == [0.5, 3]
    text = "source,target,calls\na,b,3\n"
    with pytest.warns(TGNQWarning, match="weight='calls'"):
        assert "weight" not in read(text)
    assert read(text, weight="calls")["weight"].tolist() == [3]
    assert "weight" not in read(text, weight=False)
    for entry in ("heavy", "", "NA"):
        with pytest.raises(FileError, match="row 3, column 'weight'"):
            read(f"source,target,weight\na,b,1\nb,a,{entry}\n")


@pytest.mark.parametrize(
    "text",
    [
        LABELLED.to_csv(),
        "Adjacency\n\n" + LABELLED.to_csv(sep=";", decimal=",", index_label="id"),
        LABELLED.to_csv(sep=" ", index_label=False),
        LABELLED.to_csv(index=False),
        LABELLED[IDS[::-1]].to_csv(),
        LABELLED.assign(id=IDS, remark="fine").to_csv(index=False),
        LABELLED.replace(0, np.nan).to_csv(),
        LABELLED.rename(columns={"007": "X007", "c": "C"}).to_csv(),
    ],
)
def test_labelled_matrices(read, text):
    network = read(text)
    assert list(network.index) == list(network.columns) == IDS
    np.testing.assert_array_equal(network, W)


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "nc"])
def test_labelled_matrices_in_typed_formats(tmp_path, suffix):
    path = tmp_path / f"w.{suffix}"
    if suffix == "nc":
        matrix = xr.DataArray(W, {"node": IDS, "followee": IDS}, name="W")
        matrix.to_netcdf(path, engine="h5netcdf")
    else:
        (LABELLED.to_excel if suffix == "xlsx" else LABELLED.to_parquet)(path)
    np.testing.assert_array_equal(read_network(path).loc[IDS, IDS], W)


def test_matrices_with_numbers_for_ids(read):
    for ids in ([0, 1, 2, 3], [1, 2, 10, 3]):
        for options in ({}, {"index_label": "id"}, {"index": False}):
            network = read(pd.DataFrame(W, ids, ids).to_csv(**options))
            np.testing.assert_array_equal(network.loc[ids, ids], W)


def test_matrices_without_labels(read):
    text = LABELLED.to_csv(header=False, index=False)
    np.testing.assert_array_equal(read(text).toarray(), W)
    np.testing.assert_array_equal(read("V1,V2,V3,V4\n" + text).toarray(), W)
    np.testing.assert_array_equal(read(text, nodes=IDS).loc[IDS, IDS], W)
    with pytest.raises(FileError, match="layout="):
        read("0,1\n1,0\n")
    assert read("0,1\n1,0\n", layout="matrix").shape == (2, 2)
    assert list(read("0,1\n1,0\n", layout="edges")) == ["source", "target"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LABELLED.iloc[:3].to_csv(), "not a square matrix.*only a column: 'd'"),
        (LABELLED.iloc[:3].to_csv(header=False, index=False), "3 rows and 4 columns"),
        (LABELLED.rename(columns={"d": "e"}).to_csv(), "'e' labels a column and no row"),
        (LABELLED.to_csv().replace("1.5", "yes"), "row 2, column 'NA': 'yes'"),
        (LABELLED.to_csv().replace("1.5", "NA"), "row 2, column 'NA': 'NA'"),
    ],
)
def test_bad_matrices(read, text, message):
    with pytest.raises(FileError, match=message):
        read(text)


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize("matrix", [W, W + W.T])
def test_matrix_market_as_scipy_writes_it(tmp_path, form, matrix):
    scipy.io.mmwrite(tmp_path / "w.mtx", form(matrix))
    np.testing.assert_array_equal(read_network(tmp_path / "w.mtx").toarray(), matrix)


def test_matrix_market_patterns_and_faults(read):
    banner = "%%MatrixMarket matrix coordinate pattern general\n"
    edges = read(banner + "2 2 1\n1 2\n", "w.mtx", nodes=["a", "b"])
    assert edges.values.tolist() == [["a", "b", 1.0]]
    for body in ("2 2 2\n1 2\n", "2 2 1\n1 3\n", "2 2 1\n0 1\n", "2 3 1\n1 2\n"):
        with pytest.raises(FileError):
            read(banner + body, "w.mtx")


def test_gal(read):
    text = "0 4 map id\n007 2\nNA c\nisland 0\n\nNA 1\n007\nc 1\n007\n"
    pairs = [["007", "NA"], ["007", "c"], ["NA", "007"], ["c", "007"]]
    assert read(text, "w.gal").values.tolist() == pairs
    with pytest.raises(FileError, match="announces 4 units and lists 3"):
        read(text.removesuffix("c 1\n007\n"), "w.gal")
    with pytest.raises(FileError, match="line 3: '007' should have 2 neighbours"):
        read(text.replace("NA c", "NA"), "w.gal")

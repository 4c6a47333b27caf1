"""Direction, the meaning of a third column, and the formats of other programs."""

import sys

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from tgnq import read_network, read_panel
from tgnq.errors import FileError, OptionError, TGNQWarning

pytestmark = pytest.mark.filterwarnings("error::tgnq.errors.TGNQWarning")


def ring(ids, weights=(1, 1, 1, 1)):
    ids = [str(own) for own in ids]
    return dict(zip(zip(ids, ids[1:] + ids[:1], strict=True), weights, strict=True))


def both(edges):
    return edges | {(target, source): weight for (source, target), weight in edges.items()}


@pytest.mark.parametrize(
    ("name", "listed"),
    [
        ("gephi.csv", ring("abcd", (2, 1, 3, 1))),
        ("snap.txt", ring("1234")),
        ("konect.txt", ring("1234")),
    ],
)
def test_a_declared_direction_is_honoured(files, links, name, listed):
    path = files / "undirected_edges" / name
    assert links(read_network(path)) == both(listed)
    assert links(read_network(path, directed=True)) == listed


def test_direction_edge_by_edge_and_in_doubt(network_of, links):
    mixed = network_of("Source,Target,Type\na,b,Directed\nb,c,Undirected\n")
    assert set(links(mixed)) == {("a", "b"), ("b", "c"), ("c", "b")}
    with pytest.raises(FileError, match="'Undirectde' is not a direction"):
        network_of("Source,Target,Type\na,b,Undirectde\nb,c,Undirected\n")
    assert len(network_of("% asym unweighted\n1 2\n2 3\n3 4\n")) == 3
    with pytest.warns(TGNQWarning, match="directed=False"):
        assert len(network_of("# A directed copy of an undirected graph\n1 2\n2 3\n3 4\n")) == 3


def test_any_network_can_be_made_undirected(network_of, links):
    text = "from,to,weight\na,b,2\nb,a,2\nb,c,1\nc,c,5\n"
    expected = both({("a", "b"): 2, ("b", "c"): 1, ("c", "c"): 5})
    assert links(network_of(text, directed=False)) == expected
    with pytest.warns(TGNQWarning, match="The larger is kept"):
        assert links(network_of(text.replace("b,a,2", "b,a,1"), directed=False)) == expected
    triangle = pd.DataFrame(np.tril(np.ones((4, 4)), -1), list("abcd"), list("abcd"))
    with pytest.warns(TGNQWarning, match="one triangle"):
        network_of(triangle.to_csv())
    for options in ({}, {"header": False, "index": False}):
        network = network_of(triangle.to_csv(**options), directed=False)
        np.testing.assert_array_equal(network.toarray() if options else network, 1 - np.eye(4))


def test_dated_edges(network_of):
    text = "source,target,Month\na,b,Jan 2014\nb,a,Feb 2014\na,b,Feb 2014\n"
    edges = network_of(text, time="month", directed=False)
    assert list(edges) == ["source", "target", "month"]
    assert sorted(edges.astype(str).agg(" ".join, axis=1)) == [
        *["a b 2014-01", "a b 2014-02", "b a 2014-01", "b a 2014-02"]
    ]
    konect = network_of("% sym positive\n1 2 3 2001\n2 3 1 2002\n", time="V4")
    assert konect.values.tolist()[2] == [2, 1, 3, 2001]
    with pytest.raises(FileError, match="no column 'year'"):
        network_of(text, time="year")


@pytest.mark.parametrize(
    "third",
    [
        range(2001, 2010),
        range(1_082_040_961, 1_082_040_979, 2),
        range(20140101, 20140110),
        range(9),
    ],
)
def test_a_third_column_that_is_plainly_no_weight(network_of, third):
    text = "".join(f"{i} {i + 1} {value}\n" for i, value in enumerate(third))
    with pytest.raises(FileError, match=r"not weights.*weight=False"):
        network_of(text)
    assert list(network_of(text, weight=False)) == ["source", "target"]
    assert network_of(text, weight=True)["weight"].tolist() == list(third)
    assert list(network_of(text, time="V3")) == ["source", "target", "V3"]


def test_distances_are_not_silently_weights(files, network_of, links):
    path = files / "geoda_gwt/band.gwt"
    with pytest.warns(TGNQWarning, match="A distance is no weight"):
        assert links(read_network(path)) == both({("1", "2"): 1, ("2", "3"): 1, ("3", "4"): 1})
    assert links(read_network(path, weight="distance"))["1", "2"] == 10.5
    assert links(network_of(path.read_text(), "kernel.kwt"))["1", "2"] == 10.5
    assert len(network_of(path.read_text().partition("\n")[2], "bare.gwt", weight=False)) == 6
    with pytest.raises(FileError, match="looks like distances"):
        network_of("i,j,km\n1,2,.5\n2,1,.5\n", layout="edges", header=True)
    points = np.array([0, 1, 3, 7.5])
    text = pd.DataFrame(abs(points - points[:, None])).to_csv()
    with pytest.warns(TGNQWarning, match="distances"):
        network_of(text)
    assert network_of(text, weight=True).loc[0, 3] == 7.5


def test_numbers_that_begin_with_a_point(files):
    matrix = read_network(files / "leading_dot_numbers/matrix.csv").toarray()
    assert matrix.tolist()[0] == matrix.T.tolist()[0] == [0, 0.2, 0.3, 0.7]
    with pytest.warns(TGNQWarning, match="'share' is not used"):
        read_network(files / "leading_dot_numbers/edges.csv")


def test_the_first_row_is_settled_or_asked_about(network_of):
    with pytest.warns(TGNQWarning, match="header=False"):
        network_of("ann,bo\ncy,di\n", layout="edges")
    assert len(network_of("ann,bo\ncy,di\nel,fa\n", header=False)) == 3
    assert len(network_of("ann,bo,2\ncy,di,3\n")) == 2
    assert len(network_of("0,1\n5,6\n6,7\n", header=True)) == 2
    text = "0,11,12,13\n11,0,1,0\n12,0,0,1\n13,1,0,0\n"
    with pytest.raises(FileError, match="header=True"):
        network_of(text)
    assert list(network_of(text, header=True)) == [11, 12, 13]
    assert network_of(text, header=False).shape == (4, 4)


def test_two_rows_of_weights_are_not_a_header_with_two_levels(network_of):
    assert network_of("0,2,2,3\n0,0,1,1\n1,0,0,0\n0,1,0,0\n").shape == (4, 4)


def test_a_matrix_that_lacks_a_column_is_no_edge_list(network_of):
    with pytest.raises(FileError, match="not a square matrix"):
        network_of("0,.2,.3\n.2,0,.1\n.3,.1,0\n.7,.18,.26\n")


def test_stata_matrices(files, network_of, links):
    folder = files / "stata_matrices"
    assert links(read_network(folder / "export.txt")) == ring([101, 205, 307, 409])
    assert links(read_network(folder / "id_m.dta")) == ring("1234")
    np.testing.assert_array_equal(
        read_network(folder / "v.dta").toarray(), np.roll(np.eye(4), 1, 1)
    )
    rows = "7,0,1,0,0\n3,0,0,1,0\n9,0,0,0,1\n5,1,0,0,0\n"
    for header in ("id,m1,m2,m3,m4\n", "id,w7,w3,w9,w5\n", ""):
        assert links(network_of(header + rows)) == ring("7395")


@pytest.mark.parametrize("name", ["ring.net", "ring.graphml"])
def test_pajek_and_graphml(files, links, network_of, name, monkeypatch):
    pytest.importorskip("networkx")
    path = files / "graph_formats" / name
    assert links(read_network(path)) == ring("abcd")
    for encoding in ("utf-8-sig", "utf-16"):
        assert links(network_of(path.read_text().encode(encoding), name)) == ring("abcd")
    with pytest.raises(FileError, match="holds a network and no panel"):
        read_panel(path)
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(FileError, match=r"needs networkx.*tgnq\[formats\]"):
        read_network(path)


@pytest.mark.parametrize("form", ["graphml", "gexf", "gml", "pajek"])
@pytest.mark.parametrize("directed", [True, False])
def test_graphs_as_networkx_writes_them(tmp_path, links, form, directed):
    nx = pytest.importorskip("networkx")
    graph, edges = (
        nx.DiGraph() if directed else nx.Graph(),
        ring(["007", "b c", "c", "d"], (2, 1, 0.5, 1)),
    )
    graph.add_weighted_edges_from((*pair, weight) for pair, weight in edges.items())
    getattr(nx, f"write_{form}")(graph, tmp_path / f"g.{form}")
    assert links(read_network(tmp_path / f"g.{form}")) == (edges if directed else both(edges))


@pytest.mark.parametrize("form", ["graphml", "gml"])
def test_graphs_as_igraph_writes_them(tmp_path, links, form):
    pytest.importorskip("networkx")
    graph = pytest.importorskip("igraph").Graph.Ring(4, directed=True)
    graph.vs["name"] = list("wxyz")
    graph.write(str(tmp_path / f"g.{form}"), format=form)
    assert links(read_network(tmp_path / f"g.{form}")) == ring("wxyz")
    assert read_network(tmp_path / f"g.{form}", nodes="id")["source"][0] in (0, "n0")


def test_pajek_with_arcs_and_edges(network_of, links):
    pytest.importorskip("networkx")
    text = "% a remark\n*Vertices 3\n*Arcs\n1 2 2\n*Edges\n2 3\n"
    assert links(network_of(text, "g.net")) == {("1", "2"): 2, ("2", "3"): 1, ("3", "2"): 1}


@pytest.mark.parametrize("comment", ["%undirected", "# directed: false", "# A symmetric network"])
def test_other_words_for_undirected(network_of, comment):
    assert len(network_of(f"{comment}\n1 2\n2 3\n3 4\n")) == 6


@pytest.mark.parametrize(
    ("text", "name"),
    [("dl n=2\nformat=edgelist1\ndata:\n1 2\n", "UCINET"), ('{"links": []}', "JSON")],
)
def test_formats_that_are_not_read_are_named(network_of, text, name):
    with pytest.raises(FileError, match=name):
        network_of(text)


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r"), ("utf-16", "\r\n")]
)
def test_statas_neighbour_lists(network_of, links, encoding, end):
    text = end.join(["3", "7 8 9", "8 7", "9"])
    edges = network_of(text.encode(encoding), "w.txt")
    assert links(edges) == {("7", "8"): 1, ("7", "9"): 1, ("8", "7"): 1}
    with pytest.raises(FileError, match="no line for '6'"):
        network_of(text.replace("8 7", "8 6").encode(encoding), "w.txt")


def test_matlab_matrices(tmp_path):
    weights, path = np.array([[0, 2.0], [1, 0]]), tmp_path / "data.mat"
    savemat(path, {"W": sparse.csc_array(weights), "Y": np.arange(6.0).reshape(3, 2), "n": 2})
    np.testing.assert_array_equal(read_network(path).toarray(), weights)
    assert read_panel(path, layout="row-per-time")["y"].tolist() == [0, 2, 4, 1, 3, 5]


def test_arcgis_weights(tmp_path, links):
    libpysal = pytest.importorskip("libpysal")
    weights = libpysal.weights.W({1: [2], 2: [1, 3], 3: [1]}, {1: [1.0], 2: [0.25, 0.75], 3: [1.0]})
    file = libpysal.io.open(str(tmp_path / "w.swm"), "w")
    file.write(weights)
    file.close()
    expected = {("1", "2"): 1, ("2", "1"): 0.25, ("2", "3"): 0.75, ("3", "1"): 1}
    assert links(read_network(tmp_path / "w.swm")) == expected


def test_options_that_cannot_apply_are_refused(network_of):
    matrix, edges = ",a,b\na,0,1\nb,1,0\n", "source,target\na,b\n"
    for text, options in [
        (matrix, {"weight": "calls"}),
        (matrix, {"time": "year"}),
        (edges, {"nodes": ["a", "b"]}),
        (edges, {"weight": True}),
    ]:
        with pytest.raises(FileError):
            network_of(text, **options)
    for options in ({"directed": "no"}, {"time": "weight"}, {"nodes": "label"}):
        with pytest.raises(OptionError):
            network_of(edges, **options)

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse

from tgnq import read_network
from tgnq.errors import NetworkError, TGNQWarning
from tgnq.formula.build import panel_from_formula

NODES = list("abcd")
A = np.array([[0, 1, 3, 0], [0, 0, 2, 0], [0, 0, 0, 5], [1, 1, 0, 0]], dtype=float)
W = A / A.sum(axis=1, keepdims=True)
SQUARE = pd.DataFrame(A, NODES, NODES).iloc[[2, 0, 3, 1], [1, 3, 0, 2]]
EDGES = SQUARE.stack().rename_axis(["source", "target"]).rename("weight").reset_index()


def graph():
    nx = pytest.importorskip("networkx")
    return nx.from_pandas_edgelist(EDGES[EDGES.weight > 0], edge_attr=True, create_using=nx.DiGraph)


def pysal_weights():
    libpysal = pytest.importorskip("libpysal")
    order = list("cadb")
    return libpysal.weights.full2W(SQUARE.loc[order, order].to_numpy(), ids=order)


@pytest.mark.parametrize(
    "form",
    [
        lambda: A,
        lambda: A.tolist(),
        lambda: sparse.csc_matrix(A),
        lambda: sparse.coo_array(A),
        lambda: SQUARE,
        lambda: pd.DataFrame.sparse.from_spmatrix(sparse.csr_array(A), NODES, NODES),
        lambda: EDGES,
        lambda: EDGES.rename(columns=str.title),
        lambda: pytest.importorskip("polars").from_pandas(EDGES),
        lambda: xr.DataArray(SQUARE),
        lambda: xr.DataArray(SQUARE, dims=["node", "other"]),
        graph,
        pysal_weights,
        lambda: pytest.importorskip("libpysal.graph").Graph.from_W(pysal_weights()),
    ],
)
def test_every_form_gives_the_same_weights(build, form):
    np.testing.assert_allclose(build(W=form()).arrays.graph.toarray(), W)


@pytest.mark.parametrize(
    "names",
    [
        ["followed", "follower", "weight"],
        ["dst", "src", "Weights"],
        [" To", "FROM", "weight"],
        ["neighbor", "focal", "weight"],
    ],
)
def test_columns_mean_the_same_in_a_frame_as_in_a_file(build, tmp_path, names):
    edges = EDGES[["target", "source", "weight"]].set_axis(names, axis=1)
    edges.to_csv(tmp_path / "edges.csv", index=False)
    for network in (edges, read_network(tmp_path / "edges.csv")):
        np.testing.assert_allclose(build(W=network).arrays.graph.toarray(), W)


def test_nodes_called_from_and_to_leave_a_matrix_a_matrix(build, frame):
    words = {"a": "from", "b": "here", "c": "there", "d": "to"}
    network = SQUARE.rename(index=words, columns=words)
    panel = build(data=frame.assign(node=frame.node.map(words)), W=network)
    np.testing.assert_allclose(panel.arrays.graph.toarray(), W)


def test_a_node_gets_the_past_of_those_it_follows(build, wide):
    y = wide("y")
    term = build(W=EDGES).dataset["net(W)"]
    np.testing.assert_allclose(term.sel(node="a"), (y[1, :-1] + 3 * y[2, :-1]) / 4)
    raw = build("y ~ net(W, normalize=False)", W=EDGES).arrays.graph
    np.testing.assert_array_equal(raw.toarray(), A)


@pytest.mark.parametrize("dims", [("node", "other"), ("source", "target"), ("src", "dst")])
def test_transposing_reverses_a_network_but_not_a_dataset(build, frame, dims):
    network = xr.DataArray(A, dict.fromkeys(dims, NODES), dims)
    formula = "y ~ net(W, normalize=False)"
    data = frame.set_index(["node", "time"]).to_xarray().assign(W=network).transpose()
    np.testing.assert_array_equal(panel_from_formula(formula, data).arrays.graph.toarray(), A)
    with pytest.warns(TGNQWarning, match="taken to be the followers"):
        np.testing.assert_array_equal(build(formula, W=network.T).arrays.graph.toarray(), A.T)


def test_the_callers_matrix_is_left_alone(build):
    given = sparse.csr_array(A)
    build(W=given)
    np.testing.assert_array_equal(given.toarray(), A)


def test_an_undirected_graph_goes_both_ways(build):
    ring = pytest.importorskip("networkx").cycle_graph(NODES)
    np.testing.assert_array_equal(build(W=ring).arrays.graph.toarray()[0], [0, 0.5, 0, 0.5])


@pytest.mark.parametrize(
    ("in_panel", "in_network"), [(str, str), (int, str), (str, int), (int, float)]
)
def test_numbers_and_their_text_are_the_same_node(build, frame, in_panel, in_network):
    ids = dict(zip(NODES, [1, 2, 10, 11], strict=True))
    data = frame.assign(node=frame.node.map(ids).map(in_panel))
    names = {old: in_network(new) for old, new in ids.items()}
    for network in (SQUARE.rename(index=names, columns=names), EDGES.replace(names)):
        np.testing.assert_allclose(build(data=data, W=network).arrays.graph.toarray(), W)


def test_long_ids_are_not_rounded_and_padded_ones_are_not_numbers(build, frame):
    ids = {name: 10**18 + k for k, name in enumerate(NODES)}
    names = {name: str(number) for name, number in ids.items()}
    panel = build(data=frame.assign(node=frame.node.map(ids)), W=EDGES.replace(names))
    np.testing.assert_allclose(panel.arrays.graph.toarray(), W)
    numbers = dict(zip(NODES, range(4), strict=True))
    padded = frame.assign(node=frame.node.map(numbers).map("00{}".format))
    with pytest.raises(NetworkError, match="Only in the panel: '000'"):
        build(data=padded, W=EDGES.replace(numbers))


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (SQUARE.rename(index={"d": "e"}), "network: 'e'. Only in the panel: 'd'"),
        (SQUARE.drop(index="d", columns="d"), "Only in the panel: 'd'"),
        (SQUARE.rename(index={"d": "a"}), "more than once: 'a'"),
        (EDGES.replace({"d": "e"}), "Only in the network: 'e'"),
        (EDGES.replace({"d": None}), "has no source"),
        (EDGES.set_axis(["Src", "dst", "SRC"], axis=1), "more than one column 'src'"),
        (EDGES.set_axis(["star", "fan", "n"], axis=1), "'source' and 'target'"),
        (pd.DataFrame(A), "Label the network"),
        (A[:3], "square"),
        (A[:3, :3], "3×3, but the panel has 4"),
        (A * [1, -1, 1, 1], "negative weights on 2 of its edges, such as 'a' → 'b'"),
        (np.where(A == 5, np.nan, A), "missing or infinite"),
        (EDGES.assign(weight="heavy"), "must be numbers"),
        (0 * A, "no edges"),
        ("edges.csv", "is a str"),
    ],
)
def test_a_faulty_network_is_explained(build, network, message):
    with pytest.raises(NetworkError, match=message):
        build(W=network)


def test_self_loops_are_dropped_with_a_warning(build):
    with pytest.warns(TGNQWarning, match="self-loops at 'b'"):
        panel = build(W=A + np.diag([0, 7, 0, 0]))
    np.testing.assert_allclose(panel.arrays.graph.toarray(), W)


def test_repeated_edges_count_once_or_add_their_weights(build, edges):
    repeated = pd.concat([edges, edges[:1]])
    with pytest.warns(TGNQWarning, match="'a' → 'b'.*counts once"):
        assert build(W=repeated).arrays.graph[0, 1] == 1 / 2
    with pytest.warns(TGNQWarning, match="added up"):
        assert build(W=repeated.assign(weight=1)).arrays.graph[0, 1] == 2 / 3


def test_loose_nodes_get_one_warning(build):
    with pytest.warns(TGNQWarning, match="follow nobody.*'c'.*nobody follows.*'d'") as caught:
        panel = build(W=A * [1, 1, 1, 0])
    assert len(caught) == 1
    assert (panel.dataset["net(W)"].sel(node="c") == 0).all()
    assert list(panel.arrays.followed) == [True, True, True, False]


def test_a_missing_followee_passes_its_weight_to_the_others(build, frame, wide):
    late = frame[(frame.node != "c") | (frame.time >= 2)]
    panel = build("y ~ lag(y) + net(W, normalize=False)", late, W=A)
    term = panel.dataset["net(W, normalize=False)"]
    np.testing.assert_allclose(term.sel(node="a", time=[1, 2]), 4 * wide("y")[1, :2])
    assert panel.dropped == {"initial period": 3, "missing lag(y)": 1, "no followee observed": 2}
    assert panel.arrays.nobs + sum(panel.dropped.values()) == len(late)


def test_an_unlabelled_matrix_warns_when_the_order_is_in_doubt(build, frame):
    with pytest.warns(TGNQWarning, match="sorted order"):
        build(data=frame[::-1], W=A)


def test_the_network_is_sought_in_the_option_then_the_data_then_the_scope(frame):
    data = frame.set_index(["node", "time"]).to_xarray()
    with_own = data.assign(W=(("node", "target"), 2 * A))

    def largest(data, **options):
        formula = "y ~ net(W, normalize=False)"
        return panel_from_formula(formula, data, context={"W": A}, **options).arrays.graph.max()

    assert largest(with_own, networks={"W": 3 * A}) == 15
    assert largest(with_own) == 10
    assert largest(data) == 5


def test_igraph_graphs(build):
    igraph = pytest.importorskip("igraph")
    named = igraph.Graph.DataFrame(EDGES[EDGES.weight > 0][::-1], use_vids=False)
    for graph in (named, igraph.Graph.Weighted_Adjacency(A.tolist())):
        np.testing.assert_allclose(build(W=graph).arrays.graph.toarray(), W)
    ring = build(W=igraph.Graph.Ring(4)).arrays.graph.toarray()
    np.testing.assert_array_equal(ring[0], [0, 0.5, 0, 0.5])


def test_edges_that_a_frame_calls_undirected_are_pointed_out(build):
    with pytest.warns(TGNQWarning, match="calls edges undirected"):
        build(W=EDGES[EDGES.weight > 0].assign(Type="Undirected"))

"""R's time series, neighbour lists and graphs, and files that hold other things too."""

import os
from pathlib import Path

import numpy as np
import pytest

import tgnq
from tgnq import read_network, read_panel
from tgnq.errors import FileError

pytestmark = pytest.mark.filterwarnings("error::tgnq.errors.TGNQWarning")

SCRIPT = r"""
with_package <- function(name, code) if (requireNamespace(name, quietly = TRUE)) code
values <- matrix(1:6 + 0.5, 3, dimnames = list(NULL, c("z", "a")))
saveRDS(ts(values, start = c(2001, 4), frequency = 4), "ts.rds")
panel <- data.frame(node = rep(c("z", "a"), each = 3), time = 2001:2003, y = c(values))
awkward <- panel
awkward$notes <- as.list(1:6)
awkward$y <- scale(panel$y, FALSE, FALSE)
model <- list(glm(y ~ time, data = panel), as.raw(1:3), .BaseNamespaceEnv)
compiled <- compiler::cmpfun(function(x) x + 1)
place <- new.env()
save(awkward, compiled, place, file = "mixed.rda")
save(model, panel, file = "model.rda")
saveRDS(list(data = panel, W = diag(2)[2:1, ], n = 2), "list.rds")
saveRDS(table(c("a", "b", "b"), c("b", "a", "a")), "table.rds")
saveRDS(compiled, "function.rds")
saveRDS(Matrix::Matrix(matrix(c(1, 2, 3, 4), 2)), "dense.rds")
saveRDS(methods::as(Matrix::sparseMatrix(2, 1, x = 2, dims = c(2, 2)), "RsparseMatrix"), "rows.rds")
with_package("zoo", saveRDS(zoo::zoo(values, zoo::as.yearmon(2001 + 10:12 / 12)), "zoo.rds"))
with_package("plm", saveRDS(plm::pdata.frame(panel, drop.index = TRUE), "plm.rds"))
with_package("haven", {
  panel$size <- haven::labelled_spss(c(2, 1, 9, 1, 2, 2), c(small = 1, big = 2, no = 9), 9)
  saveRDS(panel, "haven.rds")
})
with_package("spdep", {
  nb <- spdep::dnearneigh(cbind(c(0, 1, 2, 9), 0), 0, 1.5, row.names = c("d", "c", "b", "island"))
  saveRDS(nb, "nb.rds")
  saveRDS(spdep::nb2listw(nb, zero.policy = TRUE), "listw.rds")
})
with_package("igraph", {
  edges <- data.frame(from = c("d", "c"), to = c("c", "b"), weight = c(2, 3))
  saveRDS(igraph::graph_from_data_frame(edges), "directed.rds")
  saveRDS(igraph::graph_from_data_frame(edges, directed = FALSE), "undirected.rds")
})
"""


@pytest.fixture(scope="module")
def saved(written_by_r):
    folder = written_by_r(SCRIPT)

    def path(name):
        if not (folder / name).exists():
            pytest.skip(f"the R package that writes {name} is not installed")
        return folder / name

    return path


def test_one_object_does_not_spoil_the_others(files):
    for name in ("frame_and_ts.rda", "frame_and_function.rda"):
        for table in ("pan", None):
            data = read_panel(files / "r_ts_called_damaged" / name, table=table)
            assert data["y"].tolist() == [1.5, 2.5, 3.5, 4.5]
    data = read_panel(files / "r_ts_called_damaged/mts.rds").set_index(["node", "time"])
    assert data["y"]["BE"].to_dict() == {2001 + t: 7.5 + t for t in range(6)}


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("ts.rds", ["2001Q4", "2002Q1", "2002Q2"]),
        ("zoo.rds", ["2001-11", "2001-12", "2002-01"]),
        *[
            (name, ["2001", "2002", "2003"])
            for name in ("plm.rds", "mixed.rda", "model.rda", "list.rds")
        ],
    ],
)
def test_panels(saved, name, times):
    data = read_panel(saved(name)).query("node == 'z'")
    assert [str(time) for time in data["time"]] == times
    assert data["y"].tolist() == [1.5, 2.5, 3.5]


def test_the_columns_of_a_series_keep_their_order(saved):
    assert list(read_panel(saved("ts.rds"))["node"].cat.categories) == ["z", "a"]


def test_labels_and_missing_codes_of_haven(saved):
    size = read_panel(saved("haven.rds"))["size"]
    assert (list(size.cat.categories), size.cat.codes.tolist()[:3]) == (
        ["small", "big"],
        [1, 0, -1],
    )


def test_what_is_no_table_is_named_and_not_called_damaged(saved):
    with pytest.raises(FileError, match=r"compiled \(function\).*cannot read"):
        read_panel(saved("mixed.rda"), table="compiled")
    with pytest.raises(FileError, match=r"\(function\).*cannot read"):
        read_network(saved("function.rds"))


def test_stored_neighbour_lists(files, links):
    folder = files / "r_neighbour_lists"
    shares = {("a", "b"): 1, ("b", "a"): 0.5, ("b", "c"): 0.5, ("c", "b"): 1}
    assert links(read_network(folder / "nb.rds")) == dict.fromkeys(shares, 1)
    assert links(read_network(folder / "listw.rds")) == shares
    assert set(links(read_network(folder / "gnar.rds", nodes=list("abc")))) == set(shares)


@pytest.mark.parametrize(
    ("name", "weights"),
    [
        ("nb", [1, 1, 1, 1]),
        ("listw", [1, 0.5, 0.5, 1]),
        ("directed", [2, 0, 3, 0]),
        ("undirected", [2, 2, 3, 3]),
    ],
)
def test_networks_from_live_r(saved, links, name, weights):
    pairs = zip(["dc", "cd", "cb", "bc"], weights, strict=True)
    assert links(read_network(saved(f"{name}.rds"))) == {tuple(p): w for p, w in pairs if w}


def test_matrices(saved):
    assert read_network(saved("table.rds")).loc["b", "a"] == 2
    assert read_network(saved("dense.rds")).toarray().tolist() == [[1, 3], [2, 4]]
    assert read_network(saved("rows.rds")).toarray().tolist() == [[0, 0], [2, 0]]
    assert read_network(saved("list.rds"), table="W").toarray().tolist() == [[0, 1], [1, 0]]


def test_the_wind_speeds_of_gnar(links):
    path = Path(os.environ.get("TGNQ_DATA_DIR", "")) / "vswind.rda"
    if not path.exists():
        pytest.skip("vswind.rda is not in TGNQ_DATA_DIR")
    data, network = read_panel(path), read_network(path, table="vswindnetD")
    assert (data["node"].nunique(), data["time"].nunique()) == (102, 721)
    np.testing.assert_allclose(data["y"][:2], [2.2, 2.48], atol=0.005)
    # The first station's neighbours are the second and the sixteenth, 0.616 and 0.507 away.
    first = {to: 1 / weight for (own, to), weight in links(network).items() if own == "1145"}
    assert first == pytest.approx({"1171": 0.616, "1161": 0.507}, abs=5e-4)
    model = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W)", data, networks={"W": network})
    assert int(model.panel["used"].sum()) == 102 * 720

import numpy as np
import pandas as pd
import pytest

from tgnq import read_network, read_panel
from tgnq.errors import FileError

SCRIPT = r"""
panel <- data.frame(
  node = c("007", "NA", "\u5317\u4eac"), time = as.Date("2014-01-30") + 0:2,
  y = c(1.5, NA, 3), n = c(1L, NA, 3L), flag = c(TRUE, NA, FALSE), word = c("a", NA, "b"),
  size = factor(c("small", "big", NA), levels = c("small", "big"))
)
saveRDS(panel, "panel.rds")
hours <- as.POSIXct("2014-01-01", tz = "Asia/Shanghai") + 3600 * 0:1
saveRDS(structure(data.frame(node = 1e5, time = hours), class = c("tbl_df", "tbl", "data.frame")),
        "tibble.rds", compress = "xz")
ids <- c("b", "a")
edges <- data.frame(from = "007", to = "NA")
Y <- matrix(1:6, 2, dimnames = list(ids, 2001:2003))
W <- matrix(c(0, 2, 0, 0), 2, dimnames = list(ids, ids))
bare <- unname(W)
general <- Matrix::sparseMatrix(2, 1, x = 2, dims = c(2, 2), dimnames = list(ids, ids))
symmetric <- Matrix::Matrix(bare + t(bare), sparse = TRUE)
save(panel, edges, Y, W, bare, general, symmetric, ids, file = "all.rda")
"""


@pytest.fixture(scope="module")
def folder(written_by_r):
    return written_by_r(SCRIPT)


@pytest.mark.parametrize("name", ["panel.rds", "all.rda"])
def test_data_frames(folder, name):
    frame = read_panel(folder / name)
    assert frame["node"].tolist() == ["007", "NA", "北京"]
    assert frame["time"].tolist() == list(pd.date_range("2014-01-30", periods=3))
    np.testing.assert_equal(
        frame[["y", "n", "flag"]].to_numpy(), [[1.5, 1, 1], [np.nan] * 3, [3, 3, 0]]
    )
    assert frame["word"].isna().tolist() == [False, True, False]
    assert list(frame["size"].cat.categories) == ["small", "big"]


def test_tibbles_and_clock_times(folder):
    frame = read_panel(folder / "tibble.rds")
    assert frame["node"].tolist() == [100_000] * 2
    assert frame["time"][1] == pd.Timestamp("2014-01-01 01:00", tz="Asia/Shanghai")


def test_a_matrix_is_a_wide_panel(folder):
    frame = read_panel(folder / "all.rda", table="Y").set_index(["node", "time"])
    assert frame["y"]["a"].to_dict() == {2001: 2, 2002: 4, 2003: 6}


def test_networks(folder):
    path = folder / "all.rda"
    assert read_network(path).values.tolist() == [["007", "NA"]]
    assert read_network(path, table="W").loc["a", "b"] == 2
    assert read_network(path, table="general").values.tolist() == [["a", "b", 2.0]]
    assert read_network(path, table="bare").toarray().tolist() == [[0, 0], [2, 0]]
    assert read_network(path, table="symmetric").toarray().tolist() == [[0, 2], [2, 0]]
    with pytest.raises(FileError, match=r"no object 'edge'.*Did you mean 'edges'"):
        read_network(path, table="edge")

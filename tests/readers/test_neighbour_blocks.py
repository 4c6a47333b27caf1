"""Edge lists that name a source once, or list a node without neighbours."""

import pandas as pd
import pytest

from tgnq import read_network
from tgnq.errors import FileError, TGNQWarning

pytestmark = pytest.mark.filterwarnings("error::tgnq.errors.TGNQWarning")

# One county lacks its name, and the last has only itself.
COUNTIES_2010 = (
    '"Doña County, ZZ"\t01901\t"Doña County, ZZ"\t01901\n\t\t"Elm County, ZZ"\t01903\n'
    '\t01903\t"Doña County, ZZ"\t01901\n\t\t"Elm County, ZZ"\t01903\n'
    '"Isle County, ZZ"\t01907\t"Isle County, ZZ"\t01907\n'
)


@pytest.mark.parametrize(
    "options", [{}, {"header": False}, {"header": False, "source": "V2", "target": "V4"}]
)
def test_the_census_list_of_2010(network_of, options):
    edges = network_of(COUNTIES_2010.encode("latin-1"), "counties.txt", **options)
    assert edges["source"].tolist() == ["01901", "01901", "01903", "01903", "01907"]
    assert edges["target"].tolist() == ["01901", "01903", "01901", "01903", "01907"]


def test_the_later_census_lists(network_of):
    text = (
        "County Name|County GEOID|Neighbor Name|Neighbor GEOID\n"
        "Ash County, ZZ|01901|Elm County, ZZ|01903\n"
        "Elm County, ZZ|01903|Ash County, ZZ|01901\n"
        "Isle County, ZZ|01907||\n"
    )
    assert network_of(text).values.tolist() == [["01901", "01903"], ["01903", "01901"]]


@pytest.mark.parametrize("header", ["from;to;weight\n", ""])
def test_blocks_and_islands_with_weights(network_of, links, header):
    text = header + "1;2;5\n;3;1\n9;;\n2;1;2\n;3;7\n3;1;4\n"
    expected = {("1", "2"): 5, ("1", "3"): 1, ("2", "1"): 2, ("2", "3"): 7, ("3", "1"): 4}
    assert links(network_of(text)) == expected


def test_merged_cells(tmp_path, links):
    weights = {("a", "b"): 1, ("a", "c"): 2, ("b", "a"): 3, ("b", "c"): 4}
    series = pd.Series(weights, name="weight").rename_axis(["source", "target"])
    series.to_excel(tmp_path / "w.xlsx")
    assert links(read_network(tmp_path / "w.xlsx")) == weights


@pytest.mark.parametrize(
    "rows",
    [
        "1,2,1\n,3,1\n1,4,1\n,5,1\n",  # a source is named twice
        "1,2,1\n,3,1\n3,4,1\n4,5,1\n5,6,1\n6,7,1\n,1,1\n",  # few cells are empty
        ",2,1\n1,3,1\n,4,1\n",
        "1,2,1\n1,,\n",  # the node has another edge
        "1,2,1\n3,,4\n",  # a weight belongs to an edge
        "1,2,1\nTotal,,\n",
        "1,,\n",
    ],
)
def test_a_lost_cell_is_neither(network_of, rows):
    with pytest.raises(FileError, match="an empty cell stands where a node id belongs"):
        network_of("source,target,weight\n" + rows)


def test_an_empty_target_of_a_followed_node_is_pointed_out(network_of):
    with pytest.warns(TGNQWarning, match=r"\('b'\) are taken to follow nobody"):
        assert network_of("source,target\na,b\nb,\n").values.tolist() == [["a", "b"]]

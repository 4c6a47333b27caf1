"""Layouts and headers are settled by the file or by an option, and an option is obeyed."""

import numpy as np
import pandas as pd
import pytest

from tgnq import read_panel
from tgnq.errors import FileError, OptionError, TGNQWarning

pytestmark = pytest.mark.filterwarnings("error::tgnq.errors.TGNQWarning")

VALUES = np.arange(12).reshape(4, 3) + 0.5  # four times, three nodes
DAYS = pd.date_range("2020-04-01", periods=4)


def by_time(data):
    return data.pivot(index=data.columns[1], columns=data.columns[0], values="y")


@pytest.mark.parametrize(("name", "second"), [("codes", "RJ2"), ("fips", 1003), ("names", "BE")])
def test_dates_down_the_side(files, name, second):
    wide = by_time(read_panel(files / f"row_per_time_transposed/{name}.csv"))
    assert wide.shape == (6, 4)
    assert wide.loc["2020-04-03", second] == 21.5


@pytest.mark.parametrize(
    "times", [DAYS, DAYS.strftime("%d.%m.%Y"), range(2001, 2005), [20153, 20154, 20161, 20162]]
)
@pytest.mark.parametrize("nodes", [["a", "b", "c"], [1, 2, 3], ["s1", "s2", "s3"], [5, 17, 1001]])
def test_either_way_round(read, times, nodes):
    wide = pd.DataFrame(VALUES, times, nodes)
    for frame in (wide, wide.T, wide.rename_axis("Year"), wide.T.rename_axis("firm")):
        np.testing.assert_array_equal(by_time(read(frame.to_csv())), VALUES)


def test_where_both_sides_only_count_the_choice_is_announced(read):
    text = pd.DataFrame(VALUES, range(1, 5), ["V1", "V2", "V3"]).to_csv()
    with pytest.warns(TGNQWarning, match="4 nodes.*layout='row-per-time'"):
        np.testing.assert_array_equal(by_time(read(text)), VALUES.T)
    np.testing.assert_array_equal(by_time(read(text, layout="row-per-node")), VALUES.T)
    np.testing.assert_array_equal(by_time(read(text, layout="row-per-time")), VALUES)


@pytest.mark.parametrize("nodes", [["AT", "BE", "DE"], ["RJ1", "RJ2", "RN3"], [17, 5, 900]])
def test_numbered_rows_below_ids(read, nodes):
    frame = pd.DataFrame(VALUES, columns=nodes)
    with pytest.raises((FileError, TGNQWarning), match="layout='row-per-time'"):
        read(frame.to_csv())
    for index in (True, False):
        data = read(frame.to_csv(index=index), layout="row-per-time")
        np.testing.assert_array_equal(by_time(data)[nodes], VALUES)


def test_a_first_column_of_values_is_not_ids(read):
    frame = pd.DataFrame(VALUES.T, columns=range(2001, 2005))
    np.testing.assert_array_equal(by_time(read(frame.to_csv(index=False), header=True)), VALUES)
    np.testing.assert_array_equal(by_time(read(frame.to_csv(index=False))), VALUES)
    with pytest.raises(FileError, match="may hold labels or values"):
        read(frame.astype(int).to_csv(index=False))


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (pd.DataFrame(VALUES, DAYS), {}),
        (pd.DataFrame(VALUES.astype(int), range(2001, 2005)), {"layout": "row-per-time"}),
        (pd.DataFrame(VALUES.T, list("abc")), {}),
    ],
)
def test_a_row_of_data_is_not_a_header(read, frame, options):
    with pytest.raises(FileError, match="header=False"):
        read(frame.to_csv(header=False))
    wide = by_time(read(frame.to_csv(header=False), header=False, **options))
    np.testing.assert_array_equal(wide.astype(int), VALUES.astype(int))


def test_a_long_table_without_a_header(read):
    data = read("a,1,.5\na,2,.25\n", header=False, node="V1", time="V2")
    assert data.values.tolist() == [["a", 1, 0.5], ["a", 2, 0.25]]


def test_a_name_that_the_file_lacks_is_refused(files, read):
    with pytest.raises(FileError, match="Did you mean 'Country Code'"):
        read_panel(files / "mistyped_node_ignored/wdi.csv", node="Country Cod")
    for text, options in [
        (",state,2001,2002\n1,a,1,2\n2,b,3,4\n", {"node": "region"}),
        ("Date,a,b\n2020-01-01,1,2\n2020-01-02,3,4\n", {"time": "day"}),
        ("node,2001,2002\na,1,2\nb,3,4\n", {"layout": "long"}),
    ]:
        with pytest.raises(FileError, match="has no column"):
            read(text, **options)
    assert list(read(",2001,2002\na,1,2\nb,3,4\n", node="shop")) == ["shop", "time", "y"]


def test_options_that_cannot_apply_are_refused(read):
    text = "node,time,y\na,1,2\n"
    with pytest.raises(FileError, match="value='sales'"):
        read(text, value="sales")
    for options in ({"table": "Sheet1"}, {"layout": "wide"}, {"skip_footer": -1}, {"header": 0}):
        with pytest.raises(OptionError, match=next(iter(options))):
            read(text, **options)


@pytest.mark.parametrize(
    "text",
    [
        ",Sales,\nnode,2001,2002\nc,,\na,1,2\nb,3,4\n",
        ",Sales,\n,2001,2002\na,1,2\nb,3,4\n",
        ",Keys,Values,\nnode,time,y,x\na,2001,1,0\na,2002,2,0\nb,2001,3,0\nb,2002,4,0\n",
    ],
)
def test_titles_above_a_whole_header_are_not_a_second_level(read, text):
    assert read(text)["y"].dropna().tolist() == [1, 2, 3, 4]


def test_rows_are_not_numbered_beside_a_column_that_may_name_them(read):
    with pytest.raises(FileError, match="no column 'node'"):
        read("2001,2002,code\n0.5,1.5,a\n2.5,3.5,b\n")


def test_an_empty_first_period_is_not_a_second_header(read):
    data = read("time,1,2\nwave1,,\nwave2,1,3\nwave3,2,4\n")
    assert data["time"].tolist() == [1, 2, 3] * 2

import gzip

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tgnq import read_panel
from tgnq.errors import FileError, OptionError

pytestmark = pytest.mark.filterwarnings("error::tgnq.errors.TGNQWarning")

CLEAN = """node,time,y,city
007,2014-01-01,1.5,Zürich
007,2014-01-13,,Zürich
NA,2014-01-01,-12345.25,São Paulo
NA,2014-01-13,0.125,São Paulo
"""
EXPECTED = {
    "node": ["007", "007", "NA", "NA"],
    "time": list(pd.to_datetime(["2014-01-01", "2014-01-13"] * 2)),
    "y": [1.5, np.nan, -12345.25, 0.125],
    "city": ["Zürich", "Zürich", "São Paulo", "São Paulo"],
}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def assert_holds(frame, expected):
    assert sorted(frame.columns) == sorted(expected)
    for name, values in expected.items():
        np.testing.assert_equal(frame[name].tolist(), values)


def column(name, entries, delimiter=";"):
    rows = [f"a{delimiter}{i}{delimiter}{entry}" for i, entry in enumerate(entries)]
    return "\n".join([delimiter.join(["node", "time", name]), *rows])


SAVED_AS = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without mark": CLEAN.encode("utf-16-le"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n  \n,,,\n"),
    "title": "Posts by user, daily\nExported:,today\n\n" + CLEAN,
    "padded title": "Posts,,,\n,,,\n" + CLEAN,
    "comments": "# one, two, three, four\n" + CLEAN,
    "declared delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", " , "),
    "quoted": "\n".join(f'"{line}" '.replace(",", '", "') for line in CLEAN.splitlines()),
    "header case": CLEAN.replace("node,time", " NODE,Time "),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "index column": "".join(f"{i or ''},{row}\n" for i, row in enumerate(CLEAN.splitlines())),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("12345", "12.345"),
    "thousands spaces": EUROPEAN.replace("12345", "12\u00a0345"),
    "thousands commas": CLEAN.replace("-12345.25", '"-12,345.25"'),
    "typographic minus": CLEAN.replace("-12345", "−12345"),
    "NA": CLEAN.replace(",,", ",NA,"),
    "dot": CLEAN.replace(",,", ",.,"),
}


@pytest.mark.parametrize("how", SAVED_AS)
def test_the_way_a_text_file_is_saved_does_not_matter(read, how):
    assert_holds(read(SAVED_AS[how]), EXPECTED)


def test_compressed_text(read):
    assert_holds(read(gzip.compress(CLEAN.encode()), "panel.csv.gz"), EXPECTED)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("北京", "gbk"),
        ("用户甲 上海", "gbk"),
        ("微博ID", "gbk"),
        ("José", "cp1252"),
        ("Müller", "cp1252"),
        ("Ærø", "cp1252"),
        ("CONCEIÇÃO Évora", "cp1252"),
        ("Größe", "cp1252"),
    ],
)
def test_code_pages_are_told_apart_on_little_text(read, text, encoding):
    assert read(column("c", [text]).encode(encoding))["c"][0] == text


def test_a_doubtful_code_page_is_never_taken_in_silence(read):
    russian = column("c", ["Москва", "Казань", "Новосибирск"]).encode("cp1251")
    with pytest.raises(FileError, match="encoding="):
        read(russian)
    assert read(russian, encoding="cp1251")["c"][0] == "Москва"
    with pytest.raises(FileError, match="line 3: the text is not valid utf-8"):
        read(column("c", ["Zürich", "Genève"]).encode().replace("è".encode(), b"\xe8"))


@pytest.mark.parametrize(
    "names",
    [
        ["서울"],
        ["부산"],
        ["대구", "부산"],
        ["경기도", "강원도"],
        ["㈜삼성전자", "현대자동차"],
        ["남", "여"],
    ],
)
def test_korean_is_never_read_as_chinese(read, names, recwarn):
    raw = column("c", names).encode("cp949")
    try:
        frame = read(raw)
    except FileError as error:
        assert "encoding='cp949'" in str(error)
        frame = read(raw, encoding="cp949")
    assert frame["c"].tolist() == names


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "dta", "nc"])
def test_formats_with_types(tmp_path, suffix):
    frame, path = pd.DataFrame(EXPECTED), tmp_path / f"panel.{suffix}"
    if suffix == "xlsx":
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"About": ["notes"], "More": ["text"]}).to_excel(book, sheet_name="Notes")
            frame.to_excel(book, sheet_name="Data", startrow=2, startcol=1, index=False)
            book.sheets["Data"]["A1"] = "A title"
    elif suffix == "parquet":
        frame.set_index(["node", "time"]).to_parquet(path)
    elif suffix == "dta":
        frame.to_stata(path, write_index=False, version=118)
    else:
        frame.astype({"node": object, "city": object}).to_xarray().to_netcdf(
            path, engine="h5netcdf"
        )
    assert_holds(read_panel(path), EXPECTED)


def test_old_excel(tmp_path):
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    sheet, date = book.add_sheet("Data"), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for j, (name, values) in enumerate(EXPECTED.items()):
        for i, value in enumerate([name, *values]):
            if not pd.isna(value):
                sheet.write(i, j, value, date if name == "time" else xlwt.Style.default_style)
    book.save(tmp_path / "panel.xls")
    assert_holds(read_panel(tmp_path / "panel.xls"), EXPECTED)


def test_a_workbook_with_several_tables(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        for sheet in ("old", "new"):
            frame = pd.DataFrame({"node": [7], "time": [1], "y": [len(book.sheets)]})
            frame.to_excel(book, sheet_name=sheet, index=False)
        book.sheets["new"]["A2"].number_format = "000"
        pd.DataFrame({"node": ["007"], "age": [40]}).to_excel(book, sheet_name="who", index=False)
    with pytest.raises(FileError, match=r"'old', 'new'. Choose one with table="):
        read_panel(path)
    frame = read_panel(path, table="New", node_table=(path, "who"))
    assert_holds(frame, {"node": ["007"], "time": [1], "y": [1], "age": [40]})


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_netcdf_with_dimensions_stays_a_dataset(tmp_path, read, engine):
    values = np.arange(6.0).reshape(2, 3)
    coords = {"Node": ["007", "b"], "time": pd.date_range("2014-01-01", periods=3)}
    xr.Dataset({"y": (("Node", "time"), values)}, coords).to_netcdf(
        tmp_path / "p.nc", engine=engine
    )
    (tmp_path / "nodes.csv").write_text("node,age\nb,2\n007,1\n")
    data = read_panel(tmp_path / "p.nc", node_table=tmp_path / "nodes.csv")
    assert data["y"].sel(node="b", time="2014-01-02") == 4.0
    assert data["age"].values.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("written", "ids"),
    [
        (["1", "2", "10"], [1, 2, 10]),
        (["1.0", "2", "1e+05"], [1, 2, 100_000]),
        (["007", "7", "07"], ["007", "7", "07"]),
        (["NA", "null", "."], ["NA", "null", "."]),
        (["1.1", "1.10", "1e5"], ["1.1", "1.10", "1e5"]),
        (
            ["1234567890123456789", "1234567890123456788"],
            [1234567890123456789, 1234567890123456788],
        ),
        (["9999999999999999999", "1"], ["9999999999999999999", "1"]),
        (["１２", "3"], [12, 3]),
    ],
)
def test_ids_stay_ids(read, written, ids):
    frame = read("node,time,y\n" + "".join(f"{name},1,0\n" for name in written))
    assert frame["node"].tolist() == ids


def test_ids_that_lost_digits_are_refused(read, tmp_path):
    with pytest.raises(FileError, match="rounds its last digits"):
        read("node,time,y\n1.23457E+18,1,0\n")
    pd.DataFrame({"node": [1.2345678901234567e18], "time": [1]}).to_parquet(tmp_path / "p.parquet")
    with pytest.raises(FileError, match="rounds its last digits"):
        read_panel(tmp_path / "p.parquet")


def test_a_stray_word_is_shown_with_its_place(read):
    text = "A title\n\n" + column("x", ["1,5", "2", "oops", "4"])
    with pytest.raises(FileError, match="row 6, column 'x': 'oops' is not a number"):
        read(text)
    np.testing.assert_equal(read(text, missing=["oops"])["x"].tolist(), [1.5, 2, np.nan, 4])
    assert read(text, categorical=["X"])["x"].tolist() == ["1,5", "2", "oops", "4"]
    assert list(read(text, columns=[])) == ["node", "time"]


@pytest.mark.parametrize(
    "entries",
    [["5%", "6%"], ["$5", "$6"], ["1", "2", "3", "?", "?", "?", "?"], ["1.5", "2.5", "3,5"]],
)
def test_other_spoilt_numbers_never_become_categories(read, entries):
    with pytest.raises(FileError, match="is not a number"):
        read(column("x", entries))


def test_a_stray_word_in_a_typed_format(tmp_path):
    frame = pd.DataFrame({"node": 1, "time": range(12), "x": [*map(str, range(11)), "oops"]})
    for stored in (frame, frame.astype({"x": "category"})):
        stored.to_parquet(tmp_path / "p.parquet")
        with pytest.raises(FileError, match="row 12, column 'x': 'oops'"):
            read_panel(tmp_path / "p.parquet")


def test_thousands_or_decimals(read):
    for entry in ("1,234", "1.234"):
        with pytest.raises(FileError, match="decimal="):
            read(column("x", [entry, "5"]))
    assert read(column("x", ["1,234"]), decimal=",")["x"][0] == 1.234
    assert read(column("x", ["1,234"]), decimal=".")["x"][0] == 1234
    assert read(column("x", ["1.234"], ","))["x"][0] == 1.234
    assert read("node;time;x;y\na;1;1.234;0,5")["x"][0] == 1234  # y settles it


def test_truth_values_and_numeric_missing_codes(read):
    assert read(column("x", ["TRUE", "false"]))["x"].tolist() == [1, 0]
    np.testing.assert_equal(
        read(column("x", ["-99", "2"]), missing=[-99])["x"].tolist(), [np.nan, 2]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN[:-18], "row 5: .* has 2 field"),
        (CLEAN.replace("1.5", "1,5"), "row 2: .* has 5 field"),
        (CLEAN.replace("São", '"São', 1), "quotation mark"),
        (CLEAN + "Total,,3,\n", "row 6, column 'time': an empty cell"),
        (CLEAN.replace("city", "y"), "more than one column 'y'"),
        (CLEAN.replace("time", "day"), "no column 'time'.*'day'.*time="),
        (CLEAN.replace("node", "nodes"), "Did you mean 'nodes'"),
        ("node,time,y\n", "no rows"),
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x01\x02", "neither text nor"),
    ],
)
def test_broken_files_are_refused_with_the_cause(read, text, message):
    with pytest.raises(FileError, match=message):
        read(text)


def test_bad_paths_and_options(read, tmp_path):
    read(CLEAN)
    with pytest.raises(FileError, match=r"Did you mean 'panel.csv'"):
        read_panel(tmp_path / "panle.csv")
    with pytest.raises(FileError, match="folder"):
        read_panel(tmp_path)
    for options in ({"decimal": ";"}, {"encoding": "nonsense"}, {"dayfirst": "no"}, {"node": 1}):
        with pytest.raises(OptionError):
            read(CLEAN, **options)


LONG = {"node": ["a", "a", "b", "b"], "time": [2001, 2002] * 2, "y": [1, 2, 3, 4]}


@pytest.mark.parametrize(
    "text",
    [
        "node,2001,2002\na,1,2\nb,3,4",
        "Income by state\n\nstate;2001;2002\na;1;2\nb;3;4",
        '"","X2001","X2002"\n"a",1,2\n"b",3,4',
        '"2001" "2002"\n"a" 1 2\n"b" 3 4',
        "node,y_2001,y_2002\na,1,2\nb,3,4",
        "node,Year 2001,Year 2002\na,1,2\nb,3,4",
        "time,a,b\n2001,1,3\n2002,2,4",
    ],
)
def test_wide_tables(read, text):
    assert_holds(read(text), LONG)


def test_wide_tables_with_several_variables(read, tmp_path):
    stubs = read("node,y2001,x2001,y2002,x2002,city\na,1,5,2,6,p\nb,3,7,4,8,q")
    assert_holds(stubs, LONG | {"x": [5, 6, 7, 8], "city": ["p", "p", "q", "q"]})
    (tmp_path / "y.csv").write_text("node,2001,2002\na,1,2\nb,3,4")
    (tmp_path / "x.csv").write_text("time,b,a\n2002,8,6\n2001,7,5")
    files = {"y": tmp_path / "y.csv", "x": tmp_path / "x.csv"}
    assert_holds(read_panel(files), LONG | {"x": [5, 6, 7, 8]})


def test_faults_of_wide_tables(read):
    with pytest.raises(FileError, match="row 3, column '2002': 'x' is not a number"):
        read("node,2001,2002\na,1,2\nb,3,x")
    with pytest.raises(FileError, match="'2oo2' is not a time"):
        read("node,2001,2oo2,2003\na,1,2,3")
    with pytest.raises(FileError, match="'Total' looks like a sum"):
        read("node,2001,2002\na,1,2\nb,3,4\nTotal,4,6")


def test_node_and_time_tables_join_by_label(read, tmp_path):
    nodes, times = tmp_path / "nodes.csv", tmp_path / "times.csv"
    nodes.write_text("Node;age\nunused;0\n2;20,5\n1;10\n")
    times.write_text("time,holiday\n13 Jan 2014,1\n")
    text = "node,time,y\n1,2014-01-12,0\n1,2014-01-13,0\n2,2014-01-13,0\n"
    frame = read(text, node_table=nodes, time_table=times)
    assert frame["age"].tolist() == [10, 10, 20.5]
    np.testing.assert_equal(frame["holiday"].tolist(), [np.nan, 1, 1])
    for content, message in [
        ("node,age\n1,10\n", "no row for node '2'"),
        ("node,age\n1,10\n2,20\n1,30\n", "row 4, column 'node': '1' occurs a second time"),
        ("node,y\n1,10\n2,20\n", "'y', which the panel has too"),
    ]:
        nodes.write_text(content)
        with pytest.raises(FileError, match=message):
            read(text, node_table=nodes)


def test_times_without_a_column_of_values_are_refused(read):
    with pytest.raises(FileError, match="no column 'node'"):
        read("time\n2001\n2002\n", layout="row-per-time")

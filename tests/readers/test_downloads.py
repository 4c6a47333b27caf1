"""Tables in the shapes that statistical offices and data vendors send."""

import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tgnq import read_panel
from tgnq.errors import FileError, OptionError, TGNQWarning

pytestmark = pytest.mark.filterwarnings("error::tgnq.errors.TGNQWarning")

NINE = [0.1, 0.2, 0.3, 1.1, 1.2, 1.3, 2.1, 2.2, 2.3]


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(rows):
    buffer = io.BytesIO()
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(buffer)
    return buffer.getvalue()


def test_eurostat_tsv(files, read):
    raw = (files / "eurostat_tsv/table.tsv").read_bytes()
    for options in ({"node": "geo", "missing": [":"]}, {}):
        with pytest.warns(TGNQWarning, match=r"2 values of 'y' carry a status flag") as caught:
            data = read(gzip.compress(raw), "estat.tsv.gz", **options)
        assert len(caught) == 1
        assert data.iloc[::3, 0].tolist() == ["AT", "BE", "DE"]
        np.testing.assert_equal(data["y"].tolist(), [0.1, 0.2, 0.3, np.nan, *NINE[4:]])


def test_eurostat_with_several_units_or_a_row_per_time(read):
    rows = ["EUR,AT\t2 \t1 ", "EUR,BE\t4 \t3 ", "PC,AT\t6 \t5 ", "PC,BE\t8 \t7 "]
    data = read("\n".join(["unit,geo\\time\t2020M01 \t2019M12 ", *rows]), node="geo")
    assert data[["EUR", "PC"]].values.tolist() == [[1, 5], [2, 6], [3, 7], [4, 8]]
    data = read("time\\geo\tAT\tBE\n2019\t1\t3\n2020\t2\t4\n")
    assert data.values.tolist()[2] == ["BE", 2019, 3]


def test_mostly_flagged_numbers(files):
    with pytest.warns(TGNQWarning, match="16 'e'"):
        data = read_panel(files / "flagged_numbers_become_text/mostly_flagged.tsv", node="geo")
    np.testing.assert_allclose(data["y"], [i + j / 10 for i in range(4) for j in range(6)])


@pytest.mark.parametrize("flag", [" p", " bep", "e", "(P)", " (r)", " [e]", "*", " E", "†"])
@pytest.mark.parametrize("number", ["12", "-1.5", "1 234,5"])
def test_flags_of_every_kind(read, number, flag):
    text = f"node;time;y\na;1;{number}{flag}\na;2;{number}{flag}\na;3;: c\na;4;(D)\n"
    with pytest.warns(TGNQWarning, match="4 values"):
        values = read(text)["y"].tolist()
    expected = float(number.replace(" ", "").replace(",", "."))
    np.testing.assert_equal(values, [expected, expected, np.nan, np.nan])


def test_sizes_and_classes_are_not_flags(read):
    for size in ("1.5 bn", "1.5k", "1.5 M", "1.5 B"):
        with pytest.raises(FileError, match="not a number"):
            read(f"node,time,y\na,1,{size}\na,2,{size}\n")
    for classes in (["1a", "1b", "2a"], ["(a)", "(b)", "(c)"]):
        text = "node,time,c\n" + "".join(f"a,{t},{own}\n" for t, own in enumerate(classes))
        assert read(text)["c"].tolist() == classes


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("databank", ["2000", "2001", "2002"]),
        ("bea", ["2019Q3", "2019Q4", "2020Q1"]),
        ("nbs", ["2019", "2020", "2021"]),
    ],
)
def test_time_headers(files, name, times):
    data = read_panel(files / f"time_headers/{name}.csv", node="code")
    assert [str(time) for time in data["time"][:3]] == times
    np.testing.assert_allclose(data["y"], NINE)


@pytest.mark.parametrize(
    ("headers", "times"),
    [
        ("2019Q4 [YR2019Q4],2020Q1 [YR2020Q1]", ["2019Q4", "2020Q1"]),
        ("2019M12 [2019M12],2020M01 [2020M01]", ["2019-12", "2020-01"]),
        ("2019:IV,2020:I", ["2019Q4", "2020Q1"]),
        ("2019年第四季度,2020年第1季度", ["2019Q4", "2020Q1"]),
        ("2019年12月,2020年1月", ["2019-12", "2020-01"]),
        ("2019-S2,2020-S1", ["2019-07", "2020-01"]),
        ("2019,2020 (p)", ["2019", "2020"]),
        ("2019*,2020**", ["2019", "2020"]),
    ],
)
def test_more_time_headers(read, headers, times):
    data = read(f"name,{headers}\na,1,2\nb,3,4\n")
    assert [str(time) for time in data["time"]] == times * 2
    assert data["y"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(("name", "rows"), [("bea", 2), ("databank_long", 2)])
def test_footers_are_dropped_and_reported(files, name, rows):
    path = files / f"footers/{name}.csv"
    with pytest.warns(TGNQWarning, match=f"left out as notes.*skip_footer={rows}"):
        np.testing.assert_allclose(read_panel(path, node="code")["y"], NINE)
    np.testing.assert_allclose(read_panel(path, node="code", skip_footer=rows)["y"], NINE)
    with pytest.raises(FileError):
        read_panel(path, node="code", skip_footer=0)


def test_a_last_node_without_values_is_no_footer(read):
    data = read("node,2001,2002\nChad,1,2\nPeru,3,4\nSouth Sudan,,\n")
    assert data["node"].tolist()[-1] == "South Sudan"
    with pytest.raises(FileError, match="row 4"):
        read("node,2001,2002\nChad,1,2\nPeru,3,4\nSouth Sudan,5\n")


DOWNLOADS = {
    "DataBank, two series": (
        "Series Name,Series Code,Country Name,Country Code,2000 [YR2000],2001 [YR2001]\n"
        '"GDP growth (annual %)",NY.GDP,"Korea, Rep.",A,1,2\n'
        "GDP growth (annual %),NY.GDP,Peru,B,3,4\n"
        '"Population, total",SP.POP,"Korea, Rep.",A,5,..\n"Population, total",SP.POP,Peru,B,7,8\n'
        ",,,,,\n,,,,,\nData from database: World Development Indicators,,,,,\n"
        "Last Updated: 12/16/2024,,,,,\n",
        "Country Code",
        "NY.GDP",
    ),
    "BEA, regional": (
        "GeoFIPS,GeoName,Region,LineCode,Description,2000,2001\n"
        ' "01000","Alabama",5,1,"Income ",1,2\n "01000","Alabama",5,2,"Population 1/",9,9\n'
        ' "02000","Alaska *",8,1,"Income ",3,4\n "02000","Alaska *",8,2,"Population 1/",9,9\n'
        '"Note: See the included footnote file."\nSAINC1: State annual personal income\n'
        "Last updated: September 27, 2024-- revised statistics for 2019-2023.\n"
        "U.S. Bureau of Economic Analysis\n",
        "GeoFIPS",
        "Income",
    ),
    "BEA, interactive": (
        "SQGDP9 Real GDP by state 1/\nAll industry total\nState or DC\n"
        "GeoFips,GeoName,2000:Q4,2001:Q1\n01000,Alabama,1,2\n02000,Alaska,3,4\n\n"
        'Legend / Footnotes:\n"1/ For levels: millions of chained 2017 dollars."\n'
        '"  Last updated: March 28, 2025"\n',
        "GeoFips",
        "y",
    ),
    "NBS": (
        "数据库：分省年度数据\n指标：地区生产总值(亿元)\n时间：最近10年\n地区,2001年,2000年\n"
        "北京市,2,1\n天津市,4,3\n注：1.按当年价格计算。\n数据来源：国家统计局\n".encode("gbk"),
        "地区",
        "y",
    ),
    "IMF": (
        "ISO\tCountry\t2000\t2001\tEstimates Start After\nA\tChad\t1\t2\t2001\n"
        "B\tPeru\t3\t4\t2001\n"
        "\nInternational Monetary Fund, World Economic Outlook Database\n".encode("utf-16-le"),
        "ISO",
        "y",
    ),
    "Eurostat's workbook": (
        [
            *[["Dataset:", "Unemployment"], [], ["Time frequency", None, "Annual"], []],
            *[["TIME", "TIME", "2000", None, "2001"], ["GEO (Codes)", "GEO (Labels)"]],
            *[["AT", "Austria", 1, "b", 2], ["BE", "Belgium", 3, None, 4, "p"], []],
            *[["Observation flags:"], ["b", "break in time series"]],
        ],
        "GEO (Codes)",
        "y",
    ),
    "a workbook with a legend": (
        [
            *[["Data extracted on 01/01/2025"], [], ["geo", 2000, 2001], ["A", 1, 2], ["B", 3, 4]],
            *[[], ["Special value"], [":", "not available"], ["Flags:"], ["p", "provisional"]],
        ],
        "geo",
        "y",
    ),
}


@pytest.mark.parametrize("kind", DOWNLOADS)
def test_downloads_read_as_they_come(read, kind):
    content, node, variable = DOWNLOADS[kind]
    with pytest.warns(TGNQWarning, match="notes") as caught:
        data = read(workbook(content) if isinstance(content, list) else content, node=node)
    assert [str(w.message) for w in caught[1:]] == []
    assert data.sort_values([node, "time"])[variable].tolist() == [1, 2, 3, 4]


def test_series_names_the_variables(read):
    text = "node,long name,k,2000,2001\na,x x,1,1,2\nb,x x,1,3,4\na,z,2,5,6\nb,z,2,7,8\n"
    assert list(read(text)) == ["node", "time", "x x", "z"]
    assert read(text, series="k")["2"].tolist() == [5, 6, 7, 8]
    with pytest.raises(FileError, match="series="):
        read("node,time,k,y\na,1,x,1\n", series="k")


def test_yfinance(files):
    data = read_panel(files / "yfinance_header/prices.csv", node="Ticker", time="Date")
    assert data["Ticker"].tolist() == ["AAA"] * 3 + ["BBB"] * 3
    assert data["Close"].tolist() == [10.5, 11.5, 12.5, 20.5, 21.5, 22.5]
    assert data["Volume"].tolist() == [100, 101, 102, 200, 201, 202]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("names", [{}, {"node": "Ticker", "time": "Date"}])
@pytest.mark.parametrize("shape", ["by price", "by ticker", "unnamed", "by node", "one ticker"])
def test_headers_with_two_levels(tmp_path, suffix, names, shape):
    tickers = ["AAA"] if shape == "one ticker" else ["AAA", "BBB"]
    keys = pd.MultiIndex.from_product([tickers, pd.date_range("2024-01-02", periods=3)])
    long = pd.DataFrame({"Close": np.arange(len(keys)) + 0.5, "Volume": 7}, keys)
    long = long.rename_axis(index=["Ticker", "Date"], columns="Price")
    wide = long.unstack("Date" if shape == "by node" else "Ticker")
    if shape == "by ticker":
        wide = wide.swaplevel(axis=1).sort_index(axis=1)
    elif shape == "unnamed":
        wide = wide.rename_axis(columns=[None, None])
    path = tmp_path / f"prices.{suffix}"
    {"csv": wide.to_csv, "xlsx": wide.to_excel, "parquet": wide.to_parquet}[suffix](path)
    assert read_panel(path, **names).values.tolist() == long.reset_index().values.tolist()


def test_years_above_quarters(read):
    data = read(workbook([["State", 2019, None, 2020], [None, "Q3", "Q4", "Q1"], ["a", 1, 2, 3]]))
    assert [str(time) for time in data["time"]] == ["2019Q3", "2019Q4", "2020Q1"]


def test_one_shares_prices_are_not_nodes(read):
    with pytest.raises(FileError, match="no column 'node'"):
        read("Date,Open,High,Low,Close\n2024-01-02,1,2,1,2\n2024-01-03,2,3,2,3\n", time="Date")


def test_two_indicators_join(files):
    folder = files / "wdi_join_and_zip"
    data = read_panel({"g": folder / "growth.csv", "p": folder / "prices.csv"}, node="Country Code")
    np.testing.assert_allclose(data["p"] - data["g"], 10)
    assert list(data) == ["Country Code", "time", "g", "Country Name", "p"]


def test_columns_that_disagree_between_files_are_refused(tmp_path):
    for name, size in (("y", 1), ("x", 2)):
        (tmp_path / name).write_text(f"node,size,2000,2001\na,{size},1,2\nb,5,3,4\n")
    with pytest.raises(FileError, match=r"'size'.*Rename"):
        read_panel({name: tmp_path / name for name in "yx"})


def test_zip_archives(files, read):
    assert len(read_panel(files / "wdi_join_and_zip/download.zip", node="Country Code")) == 9
    panel = "node,time,y\na,1,5\n"
    extras = {"Metadata_Country.csv": "code,region\na,b\n", "__MACOSX/._API.csv": "\0"}
    assert read(zipped(extras | {"data/API.csv": panel}), "d.zip")["y"].tolist() == [5]
    both = zipped({"old.csv": panel, "new.xlsx": workbook([["node", "time", "y"], ["a", 1, 6]])})
    with pytest.raises(FileError, match="Choose one with table="):
        read(both, "d.zip")
    assert read(both, "d.zip", table="new.xlsx")["y"].tolist() == [6]
    with pytest.raises(FileError, match=r"d\.zip/a\.csv, row 3"):
        read(zipped({"a.csv": panel + "a,2,oops\n"}), "d.zip")
    with pytest.raises(FileError, match="does not read"):
        read(zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}), "d.ods")


@pytest.mark.parametrize("suffix", ["dta", "parquet", "nc"])
def test_typed_formats_in_an_archive_and_options_that_they_cannot_obey(read, tmp_path, suffix):
    frame, path = pd.DataFrame({"node": [1], "time": [1], "y": [5.0]}), tmp_path / f"p.{suffix}"
    if suffix == "nc":
        frame.to_xarray().to_netcdf(path, engine="h5netcdf")
    else:
        (frame.to_stata if suffix == "dta" else frame.to_parquet)(path)
    assert read(zipped({path.name: path.read_bytes()}), "d.zip")["y"].tolist() == [5]
    with pytest.raises(OptionError, match="skip_rows=2 has no meaning"):
        read_panel(path, skip_rows=2)

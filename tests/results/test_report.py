import csv
import io
import shutil
import subprocess
from html.parser import HTMLParser

import openpyxl
import pandas as pd
import pytest

import tgnq
from tgnq.errors import FileError, OptionError


def texts_of(html):
    found, parser = [], HTMLParser()
    parser.handle_data = found.append
    parser.feed(html)
    return found


@pytest.fixture(scope="module")
def reports(res, averaged, grid, fit_at_truth, data, awkward_names):
    additive = fit_at_truth(panel=data.assign(x1=data["x1"] * 1e9), structure="additive")
    return [
        res.summary(),
        additive.summary(tau=0.5),
        averaged.summary(spread="std_error"),
        grid,
        tgnq.compare(dict.fromkeys(awkward_names, res)),
        res.describe_groups(top=30),
        res.membership_table("group"),
        pd.concat([averaged.membership_table()] * 4),
    ]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_with_booktabs_alone(reports, res, tmp_path):
    tables = "".join(report.as_latex() for report in reports)
    source = res.summary().as_latex(standalone=True)
    source = source.replace(r"\end{document}", tables + r"\end{document}")
    (tmp_path / "all.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-draftmode", "-interaction=nonstopmode", "all.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stdout[-2000:]
    assert b"Float too large" not in run.stdout
    for escaped in (r"a\_b \& \textless{}i\textgreater{}", r"50\%", "北京", r"\$x\$ \#1"):
        assert escaped in tables


def test_labels_stay_text_in_html(res, awkward_names):
    comparison = tgnq.compare(dict.fromkeys(awkward_names, res))
    table = res.membership_table()
    for html in (table.as_html(), table._repr_html_(), comparison._repr_html_()):
        assert set(awkward_names) <= set(texts_of(html))


@pytest.mark.skipif(not shutil.which("pandoc"), reason="pandoc is not installed")
def test_labels_stay_text_in_markdown(res, awkward_names):
    source = res.membership_table().as_markdown().encode()
    html = subprocess.check_output(["pandoc", "-f", "gfm", "--wrap=none"], input=source).decode()
    assert set(awkward_names) <= set(texts_of(html))
    assert html.count("<tr") == 31


def test_labels_stay_text_in_spreadsheets(res, awkward_names, tmp_path):
    table = res.membership_table().head(len(awkward_names))
    names = [row["node"] for row in csv.DictReader(io.StringIO(table.as_csv()))]
    assert names == [name.replace("=", "'=") for name in awkward_names]
    table.export(tmp_path / "groups.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "groups.xlsx").active
    assert [(c.value, c.data_type) for c in sheet["A"][1:]] == [(n, "s") for n in awkward_names]
    assert [cell.value for cell in sheet["B"][1:]] == list(table["row_group"])


def test_numbers_and_long_ids_survive_a_spreadsheet(res, tmp_path):
    table = res.membership_table().head(2).set_axis(pd.Index([2**62 + 1, -1], name="id"))
    assert [line.split(",")[0] for line in table.as_csv().split()] == ["id", str(2**62 + 1), "-1"]
    table.export(tmp_path / "ids.xlsx")
    assert openpyxl.load_workbook(tmp_path / "ids.xlsx").active["A2"].value == str(2**62 + 1)


def test_export_writes_each_format(reports, tmp_path):
    formats = {"txt": "text", "md": "markdown", "html": "html", "tex": "latex", "csv": "csv"}
    for report in reports:
        for suffix, name in formats.items():
            report.export(path := tmp_path / f"table.{suffix}")
            assert getattr(report, f"as_{name}")() in path.read_text(encoding="utf-8")
    with pytest.raises(OptionError, match="suffix"):
        reports[0].export(tmp_path / "table.docx")
    with pytest.raises(FileError, match="Cannot write"):
        reports[0].export(tmp_path / "absent" / "table.tex")


def test_chinese_labels_keep_text_columns_aligned(res):
    lines = res.membership_table().as_text().splitlines()[1:]
    assert len({len(line.replace("北京", "four")) for line in lines}) == 1

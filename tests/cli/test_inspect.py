import shutil
from pathlib import Path

import pandas as pd

FILES = Path(__file__).parents[1] / "readers" / "files"


def test_a_panel(run):
    Path("p.csv").write_text(
        "shop,Jan 2014,Mar 2014,Apr 2014,city\n007,1,,3,Oslo\nb,4,5,6.5,Bergen\n"
    )
    assert run("inspect p.csv --node shop").splitlines() == [
        "Panel",
        "  Layout     row-per-node",
        "  Nodes      2: '007', 'b'",
        "  Periods    4: 2014-01 to 2014-04, step 1 month",
        "  Cells      6 of 8",
        "Variables",
        "  y          number, 1 to 6.5; 1 missing",
        "  city       category, 2 levels: 'Bergen', 'Oslo'",
    ]


def test_a_network(run):
    shutil.copy(FILES / "undirected_edges/gephi.csv", "g.csv")
    assert run("inspect g.csv").splitlines() == [
        "Network",
        "  Layout     edge list",
        "  Nodes      4 with an edge: 'a', 'b', 'c', 'd'",
        "  Edges      8",
        "  Direction  undirected (every edge runs both ways)",
        "  Weights    1 to 3",
    ]
    assert "directed (0 have a reverse)" in run("inspect g.csv --directed")


def test_a_matrix_is_a_network_unless_asked_for_as_a_panel(run):
    Path("w.csv").write_text(",1,2,3\n1,0,1,0\n2,1,0,1\n3,0,0,0\n")
    assert "Panel" not in run("inspect w.csv")
    assert run.stderr == ""
    assert "Network" not in run("inspect w.csv --as panel")
    assert "--layout 'row-per-time'" in run.stderr
    assert "row-per-time" in run("inspect w.csv --layout row-per-time")


def test_a_file_that_holds_both(run, tables):
    with pd.ExcelWriter("book.xlsx") as book:
        for name, table in zip(("data", "links"), tables, strict=True):
            table.to_excel(book, sheet_name=name, index=False)
    report = run("inspect book.xlsx")
    assert "Periods    30" in report
    assert f"Edges      {len(tables[1])}" in report


def test_a_file_that_is_neither_gives_both_reasons(run):
    Path("p.csv").write_text("state,year,y,x\na,1,2,3\na,2,2,3\na,3,2,3\nb,1,2,3\nb,2,2,3\n")
    error = run("inspect p.csv", status=1)
    assert "--node" in error
    assert "--source" in error


def test_margins_and_layouts_have_flags_for_the_panel_and_the_network(run, tables):
    model = 'fit "y ~ lag(y) + net(W)" -G 1 -H 1 --format csv'
    expected = run(f"{model} --data panel.csv --network edges.csv --undirected")
    assert "undirected" in run.stderr
    wide = tables[0].pivot(index="time", columns="node", values="y").rename_axis(None)
    Path("wide.csv").write_text(wide.to_csv() + "the end\n")
    Path("bare.csv").write_text(
        tables[1].assign(day=2014).to_csv(header=False, index=False) + "# End\n"
    )
    files = (
        "--data wide.csv --skip-footer 1 --layout row-per-time --network bare.csv --layout edges"
    )
    assert "--no-weights" in run(f"{model} {files} --network-skip-footer 1", status=1)
    assert run(f"{model} {files} --no-weights --undirected W") == expected
    assert "--network-skip-footer 1" in run.stderr
    assert "row-per-time panel, 20 nodes" in run.stderr

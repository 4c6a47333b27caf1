"""The formats that hold nothing but a network's links, each as a table of edges."""

import importlib
import io
import re
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from tgnq._util.checks import a_few
from tgnq._util.files import ignoring, reading
from tgnq.errors import FileError
from tgnq.readers.decoding import read_text
from tgnq.readers.delimited import read_delimited
from tgnq.readers.raw_table import RawTable, table_of_frame
from tgnq.readers.source import ReadOptions, read_bytes

# The first line, after any byte-order mark.
_LONE_NUMBER = re.compile(rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[ \t]*\d{1,11}[ \t]*[\r\n]")


def _library(name: str, path: Path, kind: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise FileError(
            f"{path} is a {kind} file, and reading it needs {name}. "
            "Install it with: pip install 'tgnq[formats]'"
        ) from None


def _read_graph(path: Path, kind: str, options: ReadOptions) -> RawTable:
    nx = _library("networkx", path, kind)
    with reading(path, kind):
        try:
            graphs = _graphs(nx, path, kind, options.encoding)
        except nx.NetworkXError as error:  # it refuses some valid files, such as mixed graphs
            raise FileError(
                f"networkx cannot read {path} as {kind}: {error} Export its edges as CSV."
            ) from error
        rows = [
            {name: own for name, own in data.items() if isinstance(own, str | int | float)}
            | {"source": source, "target": target, "directed": graph.is_directed()}
            for graph in graphs
            for source, target, data in graph.edges(data=True)
        ]
    if not rows:
        raise FileError(f"{path} is a {kind} file with no edges.")
    edges = pd.DataFrame(rows).drop(columns=["id", "type"], errors="ignore")
    if "weight" in edges:
        edges["weight"] = edges["weight"].fillna(1)  # these formats leave out a weight of one
    nodes = pd.DataFrame([data for _, data in graphs[0].nodes(data=True)], index=list(graphs[0]))
    # Pajek's nodes go by their labels already.
    return replace(table_of_frame(edges, str(path)), nodes=None if kind == "Pajek" else nodes)


def with_node_names(table: RawTable, attribute: str | None) -> RawTable:
    """Call a graph's nodes by an attribute: the one asked for, or a name where ids only count."""
    assert table.nodes is not None
    nodes = table.nodes.rename_axis(None).assign(id=table.nodes.index)
    if attribute is None:
        names = [own for own in ("name", "label") if _tells_apart(nodes, own)]
        attribute = names[0] if names and _only_count(nodes.index) else "id"
    if not _tells_apart(nodes, attribute):
        raise FileError(
            f"No attribute {attribute!r} tells the nodes of {table.source} apart; they have "
            f"{a_few(nodes.columns)}."
        )
    body = table.body.copy()
    for end in map(table.require, ("source", "target")):
        body[end] = body[end].map(nodes[attribute])
    return replace(table, body=body)


def _tells_apart(nodes: pd.DataFrame, attribute: str) -> bool:
    return attribute in nodes and nodes[attribute].nunique() == len(nodes)


def _only_count(ids: pd.Index) -> bool:
    """Whether the ids are 0, 1, 2 or n1, n2, n3, as programs make them up."""
    numbers = [str(own).removeprefix("n") for own in ids]
    return any(numbers == list(map(str, range(first, first + len(ids)))) for first in (0, 1))


def _graphs(nx: Any, path: Path, kind: str, encoding: str | None) -> list[Any]:
    if kind == "Pajek":
        return [nx.parse_pajek(part) for part in _pajek_parts(path, encoding)]
    if kind == "GML":
        return [nx.parse_gml(read_text(path, encoding), label=None)]
    raw = read_bytes(path)
    if b"\0" in raw[:4]:  # saved again as UTF-16, whatever its first line declares
        raw = re.sub(r"<\?xml.*?>\s*", "", read_text(path, None), count=1).encode()
    return [(nx.read_graphml if kind == "GraphML" else nx.read_gexf)(io.BytesIO(raw))]


def _pajek_parts(path: Path, encoding: str | None) -> list[str]:
    """Give each list of links a file of its own: networkx reads all as it does the first."""
    lines = filter(None, map(str.strip, read_text(path, encoding).split("\n")))
    text = "".join(f"{line}\n" for line in lines if not line.startswith("%"))
    sections = re.split(r"(?m)^(?=\*)", text)
    links = [part for part in sections if re.match(r"(?i)\*(arcs|edges|matrix)", part)]
    if re.search(r"(?im)^\*(arcs|edges|matrix)\w*list", text):
        raise FileError(f"{path} is a Pajek file of neighbour lists. Save it with *Arcs or *Edges.")
    vertices = _pajek_vertices(sections)
    return [(vertices + part).strip() for part in links]


def _pajek_vertices(sections: list[str]) -> str:
    """Return the section of vertices, which networkx needs listed even if they only count."""
    vertices = next(part for part in sections if part.lower().startswith("*vertices"))
    if vertices.count("\n") > 1:
        return vertices
    count = min(int(vertices.split()[1]), 10**7)
    return vertices + "".join(f"{i} {i}\n" for i in range(1, count + 1))


def is_neighbour_list(path: Path, encoding: str | None) -> bool:
    """Whether the file is a count of units, then a line for each with its id and its neighbours."""
    with path.open("rb") as file:
        if not _LONE_NUMBER.match(file.read(64).replace(b"\0", b"")):
            return False
    (count, *_), *rows = _neighbour_lines(path, encoding)
    is_ragged = len(set(map(len, rows))) > 1 and all("".join(row).isdigit() for row in rows)
    return is_ragged and int(count) == len({row[0] for row in rows}) == len(rows)


def _neighbour_lines(path: Path, encoding: str | None) -> list[list[str]]:
    return [line.split() for line in read_text(path, encoding).split("\n") if line.strip()]


def _read_neighbour_list(path: Path, kind: str, options: ReadOptions) -> RawTable:
    _, *rows = _neighbour_lines(path, options.encoding)
    units = {row[0] for row in rows}
    links = [(unit, neighbour, 1) for unit, *neighbours in rows for neighbour in neighbours]
    if unknown := {neighbour for _, neighbour, _ in links} - units:
        raise FileError(
            f"{path} is a {kind}, and has no line for {a_few(sorted(unknown))}. Each line holds "
            "an id and then the ids of its neighbours."
        )
    return table_of_frame(pd.DataFrame(links, columns=["source", "target", "weight"]), str(path))


def _read_swm(path: Path, kind: str, options: ReadOptions) -> RawTable:
    libpysal = _library("libpysal", path, kind)
    islands = ignoring("The weights matrix is not fully connected")  # the model names them
    with reading(path, kind), islands, tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "weights")  # libpysal opens only plain files
        copy.write_bytes(read_bytes(path))
        file = libpysal.io.open(str(copy), "r", "swm")
        try:
            edges = file.read().to_adjlist(drop_islands=True)
        finally:
            file.close()
    return table_of_frame(edges.reset_index(drop=True), str(path))


def _read_gwt(path: Path, kind: str, options: ReadOptions) -> RawTable:
    """Read GeoDa's edge list, which has a line about the map above it."""
    has_title = len(read_text(path, options.encoding).partition("\n")[0].split()) != 3
    options = replace(options, delimiter=" ", skip_rows=int(has_title), skip_footer=0, header=False)
    table = read_delimited(path, options, []).table([], options)
    if len(table.names) != 3:
        raise FileError(f"{path} is a {kind} file, whose lines must hold two ids and a number.")
    third = "distance" if kind == "GWT" else "weight"
    return replace(table, names=["source", "target", third], has_header=True)


def _read_gal(path: Path, kind: str, options: ReadOptions) -> RawTable:
    """Read the links of a GAL file: a unit, and one of its neighbours."""
    numbered = enumerate(read_text(path, options.encoding).split("\n"), start=1)
    lines = iter([(number, line.split()) for number, line in numbered if line.strip()])
    number, header = next(lines, (1, [""]))
    announced = header[0] if len(header) == 1 else header[1]
    if not announced.isdecimal():
        raise FileError(f"{path}, line {number}: a GAL file begins with its number of units.")
    sources: list[str] = []
    targets: list[str] = []
    places: list[int] = []
    n_units = 0
    for number, unit in lines:
        if len(unit) != 2 or not unit[1].isdecimal():
            raise FileError(
                f"{path}, line {number}: expected an id and its number of neighbours; "
                f"found {' '.join(unit)[:60]!r}."
            )
        count = int(unit[1][:18])
        number, neighbours = next(lines, (number, [])) if count else (number, [])
        if len(neighbours) != count:
            raise FileError(
                f"{path}, line {number}: {unit[0]!r} should have {count} neighbours, "
                f"and {len(neighbours)} are listed."
            )
        n_units += 1
        sources += [unit[0]] * count
        targets += neighbours
        places += [number] * count
    if str(n_units) != announced.lstrip("0"):
        raise FileError(f"{path} announces {announced} units and lists {n_units}. Is it cut short?")
    body = pd.DataFrame({0: sources, 1: targets}, index=places, dtype=object)
    return RawTable(str(path), ["source", "target"], body, is_typed=True)


NETWORK_READERS: dict[str, Callable[[Path, str, ReadOptions], RawTable]] = {
    "GAL": _read_gal,
    "SWM": _read_swm,
    "Stata neighbour list": _read_neighbour_list,
    **dict.fromkeys(["GWT", "KWT"], _read_gwt),
    **dict.fromkeys(["Pajek", "GML", "GraphML", "GEXF"], _read_graph),
}

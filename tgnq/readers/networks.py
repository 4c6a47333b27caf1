"""``read_network``: a network from the user's file."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.checks import flag, one_of
from tgnq._util.files import PathLike
from tgnq._util.wording import argument
from tgnq.data.edge_columns import END_NAMES
from tgnq.errors import FileError, OptionError
from tgnq.readers.adjacency import matrix_of_table
from tgnq.readers.direction import is_konect
from tgnq.readers.edges import EdgeReader
from tgnq.readers.formats import open_file
from tgnq.readers.graphs import with_node_names
from tgnq.readers.matrix import Matrix
from tgnq.readers.matrix_networks import network_of_matrix
from tgnq.readers.raw_table import RawTable, folded
from tgnq.readers.source import ReadOptions, choose


def read_network(
    path: PathLike,
    *,
    source: str | None = None,
    target: str | None = None,
    weight: str | bool | None = None,
    directed: bool | None = None,
    time: str | None = None,
    layout: Literal["edges", "matrix"] | None = None,
    nodes: Iterable[object] | str | None = None,
    table: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
    header: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
) -> pd.DataFrame | sparse.csr_array:
    """Read a network: an edge list, an adjacency matrix, spatial weights or a graph file.

    Edge lists and matrices may be in any format that ``read_panel`` reads. The source of an
    edge follows its target, and row i of a matrix lists those whom i follows.

    Parameters
    ----------
    path : path
        The file.
    source, target : str, optional
        The columns of an edge list that hold the follower and the node followed. Pairs such as
        source and target, from and to, or follower and followee are found without them.
    weight : str or bool, optional
        The column of weights: by default "weight", if there is one. False ignores weights. True
        takes the file's numbers for weights even if they look like distances or dates.
    directed : bool, optional
        False makes each edge run both ways, and True leaves each as it is listed. By default,
        edges run one way unless the file declares them undirected.
    time : str, optional
        The column that dates the edges of a network that changes. The result keeps it under this
        name, for ``net(W, time=...)``.
    layout : {"edges", "matrix"}, optional
        What a table holds, if that cannot be told from it.
    nodes : list or str, optional
        The ids of the rows of a matrix that has no labels, in order. For GraphML, GEXF and GML,
        the attribute that holds the ids, such as "id" or "label".
    table : str, optional
        The sheet, R object, netCDF variable or file of a .zip, if more than one could be the
        network.
    encoding, delimiter : str, optional
        Those of a text file.
    skip_rows, skip_footer : int, optional
        The numbers of rows above and below the table.
    header : bool, optional
        Whether the first row names the columns. If not, they are V1, V2 and so on.
    decimal : {".", ","}, optional
        The decimal mark of the weights.
    dayfirst : bool, optional
        Whether 01/02/2014 is the first of February, in the column ``time``.
    date_format : str, optional
        A ``strptime`` format for that column, or "excel" for serial numbers of days.

    Returns
    -------
    pandas.DataFrame or scipy.sparse.csr_array
        A network for ``net()``: a frame of ``source``, ``target`` and perhaps ``weight`` and the
        time; a square frame from a dense matrix with labels; a sparse array from a matrix
        with none.

    Raises
    ------
    tgnq.errors.FileError
        If the file is missing, damaged or ambiguous, or a weight is not a number.
    tgnq.errors.OptionError
        If an option has a value that is not allowed.

    Examples
    --------
    >>> import pathlib, tempfile, tgnq
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "follows.csv")
    ...     _ = file.write_text("From,To\\n007,NA\\nNA,12\\n")
    ...     tgnq.read_network(file)
      source target
    0    007     NA
    1     NA     12
    """
    if layout is not None:
        one_of("layout", layout, ("edges", "matrix"))
    ends = _checked_ends(source, target)
    _check_columns(weight, time)
    if not isinstance(nodes, Iterable | None):
        raise _not_a_list(nodes)
    directed = None if directed is None else flag("directed", directed)
    options = ReadOptions(
        table=table,
        encoding=encoding,
        delimiter=delimiter,
        skip_rows=skip_rows,
        skip_footer=skip_footer,
        header=header,
        decimal=decimal,
        dayfirst=dayfirst,
        date_format=date_format,
    )
    reader = EdgeReader(ends, weight, time, directed, options)

    content = open_file(path, options, [ends] if ends else END_NAMES, is_network=True)
    if (
        isinstance(content, RawTable)
        and content.nodes is not None
        and isinstance(nodes, str | None)
    ):
        content, nodes = with_node_names(content, nodes), None
    if isinstance(nodes, str):
        raise _not_a_list(nodes)
    if isinstance(content, RawTable):
        found = _edges_or_matrix(content, reader, layout)
    else:
        found = content if isinstance(content, Matrix) else _matrix_of_dataset(content, path, table)
    return _network(found, str(path), reader, layout, nodes)


def _checked_ends(source: object, target: object) -> tuple[str, str] | None:
    if source is None and target is None:
        return None
    if not isinstance(source, str) or not isinstance(target, str) or source == target:
        raise OptionError(
            f"Give both {argument('source')} and {argument('target')}, as the names of two columns."
        )
    return source, target


def _check_columns(weight: object, time: object) -> None:
    if not isinstance(weight, str | bool | None):
        raise OptionError(
            f"{argument('weight')} must be the name of a column, True or False; got {weight!r}."
        )
    if not isinstance(time, str | None) or folded(time) in ("source", "target", "weight"):
        raise OptionError(
            f"{argument('time')} must name the column of the edges' dates; got {time!r}."
        )


def _not_a_list(nodes: object) -> OptionError:
    return OptionError(f"{argument('nodes')} must be a list of ids; got {nodes!r}.")


def _edges_or_matrix(
    table: RawTable, reader: EdgeReader, layout: str | None
) -> pd.DataFrame | Matrix:
    """Read a table as an edge list that says so; else as a matrix; else as bare pairs."""
    if layout != "matrix" and (edges := reader.by_header(table)) is not None:
        return edges
    is_edge_list = layout == "edges" or (layout is None and is_konect(table))
    matrix = None if is_edge_list else matrix_of_table(table, reader.options, layout)
    return reader.by_position(table, is_edge_list) if matrix is None else matrix


def _network(
    found: pd.DataFrame | Matrix,
    file: str,
    reader: EdgeReader,
    layout: str | None,
    nodes: Iterable[object] | None,
) -> pd.DataFrame | sparse.csr_array:
    """Return what was found, unless an option was meant for the other kind of network."""
    if not isinstance(found, Matrix):
        if nodes is not None:
            raise FileError(
                f"{file} is an edge list, which has its own ids: {argument('nodes')} cannot be "
                "given."
            )
        return found
    if layout == "edges" or reader.ends or reader.time or isinstance(reader.weight, str):
        raise FileError(f"{file} holds a matrix, not an edge list, and so has no columns to name.")
    return network_of_matrix(found, file, nodes, reader.weight, reader.directed)


def _matrix_of_dataset(dataset: Any, file: Any, wanted: str | None) -> Matrix:
    squares = {
        str(name): variable
        for name, variable in dataset.data_vars.items()
        if variable.ndim == 2 and len(set(variable.shape)) == 1 and variable.dtype.kind in "biuf"
    }
    variable = squares[choose(file, "square variable", list(squares), wanted)]
    labels = [list(dataset.indexes[d]) if d in dataset.indexes else None for d in variable.dims]
    return Matrix(np.asarray(variable.values, dtype=float), *labels)

"""``read_network``: a network from the user's file."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.checks import one_of
from tgnq._util.files import PathLike, existing_file
from tgnq.errors import FileError, OptionError
from tgnq.readers.adjacency import labelled_network, matrix_of_table
from tgnq.readers.edges import END_NAMES, edge_columns, edge_frame, without_header
from tgnq.readers.formats import open_file
from tgnq.readers.ids import parse_ids
from tgnq.readers.matrix import Matrix, read_gal
from tgnq.readers.source import ReadOptions, choose, kind_of
from tgnq.readers.table import Table


def read_network(
    path: PathLike,
    *,
    source: str | None = None,
    target: str | None = None,
    weight: str | Literal[False] | None = None,
    layout: Literal["edges", "matrix"] | None = None,
    nodes: Iterable[object] | None = None,
    table: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    skip_rows: int | None = None,
    decimal: Literal[".", ","] | None = None,
) -> pd.DataFrame | sparse.csr_array:
    """Read an edge list, an adjacency matrix, a Matrix Market file or a GAL file.

    Edge lists and matrices may be in any format that ``read_panel`` reads. The source of an
    edge follows its target, and row i of a matrix lists those whom i follows.

    Parameters
    ----------
    path : path
        The file.
    source, target : str, optional
        The columns of an edge list that hold the follower and the node followed. Pairs such as
        source and target, from and to, or follower and followee are found without them.
    weight : str or False, optional
        The column of weights: by default "weight", if there is one. False ignores weights.
    layout : {"edges", "matrix"}, optional
        What a table holds, if that cannot be told from it.
    nodes : list, optional
        The ids of the rows of a matrix that has no labels, in order.
    table : str, optional
        The sheet, R object or netCDF variable, if more than one could be the network.
    encoding, delimiter : str, optional
        Those of a text file.
    skip_rows : int, optional
        The number of rows above the table.
    decimal : {".", ","}, optional
        The decimal mark of the weights.

    Returns
    -------
    pandas.DataFrame or scipy.sparse.csr_array
        A network for ``net()``: a frame of ``source``, ``target`` and perhaps ``weight``; a
        square frame from a dense matrix with labels; a sparse array from a matrix with none.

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
    ends = None
    if source is not None or target is not None:
        if not (isinstance(source, str) and isinstance(target, str)) or source == target:
            raise OptionError("Give both source and target, as the names of two columns.")
        ends = (source, target)
    if not (weight is None or weight is False or isinstance(weight, str)):
        raise OptionError(f"weight must be the name of a column, or False; got {weight!r}.")
    if nodes is not None and (isinstance(nodes, str) or not isinstance(nodes, Iterable)):
        raise OptionError(f"nodes must be a list of ids; got {nodes!r}.")
    options = ReadOptions(table, encoding, delimiter, skip_rows, decimal)

    file = existing_file(path)
    if kind_of(file) == "GAL":
        followers, followed = parse_ids(*read_gal(file, encoding))
        return pd.DataFrame({"source": followers, "target": followed})
    content = open_file(file, options, [ends] if ends else END_NAMES)
    if isinstance(content, Table):
        columns = None if layout == "matrix" else edge_columns(content, ends)
        if columns is not None:
            return edge_frame(content, columns, weight, options)
        matrix = None if layout == "edges" else matrix_of_table(content, options, layout)
        if matrix is None:
            return edge_frame(without_header(content, layout), (0, 1), weight, options)
    elif isinstance(content, Matrix):
        matrix = content
    else:
        matrix = _matrix_of_dataset(content, file, table)
    if layout == "edges" or ends:
        raise FileError(f"{file} holds a matrix, not an edge list.")
    return labelled_network(matrix, str(file), nodes, weighted=weight is not False)


def _matrix_of_dataset(dataset: Any, file: Any, wanted: str | None) -> Matrix:
    squares = {
        str(name): variable
        for name, variable in dataset.data_vars.items()
        if variable.ndim == 2 and len(set(variable.shape)) == 1 and variable.dtype.kind in "biuf"
    }
    variable = squares[choose(file, "square variable", list(squares), wanted)]
    labels = [list(dataset.indexes[d]) if d in dataset.indexes else None for d in variable.dims]
    return Matrix(np.asarray(variable.values, dtype=float), *labels)

"""``read_network``: a network from the user's file."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from tgnq._util.checks import flag, one_of, warn
from tgnq._util.files import PathLike
from tgnq.data.edge_columns import END_NAMES
from tgnq.errors import FileError, OptionError
from tgnq.readers.adjacency import labelled_network, matrix_of_table
from tgnq.readers.direction import both_ways, is_konect
from tgnq.readers.edges import EdgeReader, with_node_names
from tgnq.readers.formats import open_file
from tgnq.readers.matrix import Matrix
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
    ends = None
    if source is not None or target is not None:
        if not (isinstance(source, str) and isinstance(target, str)) or source == target:
            raise OptionError("Give both source and target, as the names of two columns.")
        ends = (source, target)
    if not isinstance(weight, str | bool | None):
        raise OptionError(f"weight must be the name of a column, True or False; got {weight!r}.")
    if not isinstance(time, str | None) or folded(time) in ("source", "target", "weight"):
        raise OptionError(f"time must name the column of the edges' dates; got {time!r}.")
    if not isinstance(nodes, Iterable | None):
        raise OptionError(f"nodes must be a list of ids; got {nodes!r}.")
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
    is_graph = isinstance(content, RawTable) and content.nodes is not None
    if isinstance(nodes, str) and not is_graph:
        raise OptionError(f"nodes must be a list of ids; got {nodes!r}.")
    if isinstance(content, RawTable):
        if is_graph and isinstance(nodes, str | None):
            content, nodes = with_node_names(content, nodes), None
        columns = None if layout == "matrix" else reader.named_ends(content)
        is_edge_list = layout == "edges" or (layout is None and is_konect(content))
        matrix = None if columns or is_edge_list else matrix_of_table(content, options, layout)
        if matrix is None:
            edges = reader.frame(
                content if columns else reader.in_order(content, is_edge_list), columns
            )
            if nodes is not None:
                raise FileError(
                    f"{path} is an edge list, which has its own ids: nodes cannot be given."
                )
            return edges
    else:
        matrix = (
            content if isinstance(content, Matrix) else _matrix_of_dataset(content, path, table)
        )
    if layout == "edges" or ends or time or isinstance(weight, str):
        raise FileError(f"{path} holds a matrix, not an edge list, and so has no columns to name.")
    return _as_asked(labelled_network(matrix, str(path), nodes), reader, str(path))


def _as_asked(network: Any, reader: EdgeReader, source: str) -> pd.DataFrame | sparse.csr_array:
    """Apply ``weight`` and ``directed`` to a matrix whose rows and columns are in one order."""
    if (
        isinstance(network, pd.DataFrame)
        and isinstance(network.index, pd.RangeIndex)
        and "source" in network
    ):
        network["weight"] = (
            (network["weight"] != 0) * 1.0 if reader.weight is False else network["weight"]
        )
        if reader.directed is False:
            network = both_ways(network, np.ones(len(network), dtype=bool), source)
        network.attrs["layout"] = "sparse matrix"
        return network
    if reader.weight is False:
        network = (network != 0).astype(float)
    if reader.directed is False:
        network = (
            network.maximum(network.T)
            if sparse.issparse(network)
            else np.maximum(network, network.T)
        )
    entries = sparse.csr_array(network if sparse.issparse(network) else network.to_numpy())
    n_nodes = entries.shape[0]
    n_pairs = n_nodes * (n_nodes - 1) // 2
    halves = sorted(
        half.count_nonzero() for half in (sparse.triu(entries, 1), sparse.tril(entries, -1))
    )
    if n_nodes > 3 and reader.directed is None and halves[0] == 0 and halves[1] >= n_nodes:
        warn(
            f"{source} fills only one triangle of its matrix, so no edge runs both ways. Confirm "
            "with directed=True, or pass directed=False."
        )
    if (
        n_nodes > 3
        and reader.weight is None
        and halves[0] == n_pairs
        and _are_distances(entries.toarray())
    ):
        warn(
            f"{source} looks like a table of distances, which as weights would count far nodes "
            "most. Invert them, or confirm with weight=True."
        )
    return network


def _are_distances(values: Any) -> bool:
    """Whether the values are symmetric and varied, and no detour is shorter than the direct way."""
    off_diagonal = values[~np.eye(len(values), dtype=bool)]
    if values.diagonal().any() or np.ptp(off_diagonal) == 0 or not np.allclose(values, values.T):
        return False
    slack = 0.02 * values.max()  # for rounding
    return all((values <= via[:, None] + via + slack).all() for via in values[:10])


def _matrix_of_dataset(dataset: Any, file: Any, wanted: str | None) -> Matrix:
    squares = {
        str(name): variable
        for name, variable in dataset.data_vars.items()
        if variable.ndim == 2 and len(set(variable.shape)) == 1 and variable.dtype.kind in "biuf"
    }
    variable = squares[choose(file, "square variable", list(squares), wanted)]
    labels = [list(dataset.indexes[d]) if d in dataset.indexes else None for d in variable.dims]
    return Matrix(np.asarray(variable.values, dtype=float), *labels)

"""Finding the wanted object in R's .rds and .rda files, without R."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from tgnq._util.checks import a_few
from tgnq.errors import FileError
from tgnq.readers.matrix import Matrix
from tgnq.readers.raw_table import Keys, RawTable, holds_keys
from tgnq.readers.robjects import CONSTRUCTORS, Neighbours, Series, usable
from tgnq.readers.rparser import parse_r
from tgnq.readers.source import ReadOptions, choose
from tgnq.readers.value_labels import labelled_table


def read_r(path: Path, options: ReadOptions, keys: Keys, is_network: bool) -> RawTable | Matrix:
    """Return the object asked for, or else the only one that fits."""
    objects = dict(_objects(path, options.encoding or "utf-8"))
    foreign = Series if is_network else Neighbours
    names = [name for name, value in objects.items() if not isinstance(value, str | foreign)]
    if options.table is not None or (objects and not names):
        names = list(objects) if options.table else []
    else:
        names = [name for name in names if isinstance(objects[name], Series | Neighbours)] or names
        frames = {name: own for name, own in objects.items() if isinstance(own, pd.DataFrame)}
        for key in reversed(keys):
            names = [name for name, frame in frames.items() if holds_keys(frame, [key])] or names
    name = choose(path, "object", names, options.table) if names or not objects else None
    content = objects.get(name or "")
    if content is None or isinstance(content, str | foreign):
        listed = [f"{own} ({_kind(objects[own])})" for own in ([name] if name else objects)]
        raise FileError(
            f"{path} holds {a_few(listed)}, which tgnq cannot read as a "
            f"{'network' if is_network else 'panel'}. Save a data frame or a matrix from R."
        )
    source = f"{path}, object {name!r}" if len(objects) > 1 else str(path)
    if isinstance(content, pd.DataFrame):
        return labelled_table(content, content.attrs.pop("labels", {}), source, options, keys)
    if isinstance(content, Neighbours) and content.rows is None:
        return replace(content, default_ids=_series_ids(objects, content.values.shape[0]))
    return content.table(source) if isinstance(content, Series) else content


def _kind(value: Any) -> str:
    return (
        value
        if isinstance(value, str)
        else "time series"
        if isinstance(value, Series)
        else "network"
    )


def _series_ids(objects: dict[str, Any], n_nodes: int) -> Any:
    """Return the ids of a network that, as GNAR's do, numbers the columns of a series beside it."""
    ids = {tuple(own.cols) for own in objects.values() if isinstance(own, Series) and own.cols}
    fitting = [own for own in ids if len(own) == n_nodes]
    return fitting[0] if len(fitting) == 1 else None


def _objects(path: Path, encoding: str) -> Iterator[tuple[str, Any]]:
    """Convert each object by itself. In place of one that is of no use, say what it is."""
    import rdata

    constructors = {**rdata.conversion.DEFAULT_CLASS_MAP, **CONSTRUCTORS}

    def convert(node: Any) -> Any:
        return rdata.conversion.convert(node, constructors, default_encoding=encoding)

    def pairs(node: Any) -> Iterator[tuple[str, Any]]:
        while node is not None and node.info.type.name == "LIST":
            yield str(convert(node.tag)), node.value[0]
            node = node.value[1]

    root = parse_r(path)

    def visit(name: str, node: Any) -> Iterator[tuple[str, Any]]:
        attributes = dict(pairs(node.attributes))
        classes = [*map(str, convert(attributes["class"]))] if "class" in attributes else []
        found: dict[str, Any] = {}
        if (
            node.info.type.name == "VEC"
            and "names" in attributes
            and not {*classes} & {*constructors}
        ):
            prefix = "" if node is root else f"{name}$"
            for part, element in zip(convert(attributes["names"]), node.value, strict=True):
                found |= dict(visit(f"{prefix}{part}", element))
        else:
            if "dimnames" in attributes:  # a table()'s sides have one name, which rdata cannot take
                attributes["dimnames"].attributes = None
            # The file was parsed, so it is whole: a failure here concerns only this object.
            with suppress(Exception):
                found[name] = usable(convert(node))
        found = {key: own for key, own in found.items() if not isinstance(own, str | None)}
        kind = "function" if node.info.type.name == "CLO" else "not a table"
        yield from (found or {name: classes[0] if classes else kind}).items()

    for name, node in (dict(pairs(root)) or {Path(path.name).stem: root}).items():
        yield from visit(name, node)

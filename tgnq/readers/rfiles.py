"""Finding the wanted object in R's .rds and .rda files, without R."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from tgnq._util.checks import a_few, warn
from tgnq._util.files import ignoring
from tgnq.errors import FileError
from tgnq.readers.matrix import Matrix
from tgnq.readers.raw_table import Keys, RawTable, holds_keys
from tgnq.readers.robjects import CONSTRUCTORS, Neighbours, Series, usable, xts
from tgnq.readers.rparser import parse_r
from tgnq.readers.source import ReadOptions, choose
from tgnq.readers.value_labels import labelled_table

# An object of the file: something that can be read, or else a word for what it is.
_Object: TypeAlias = pd.DataFrame | Matrix | str


def read_r(path: Path, options: ReadOptions, keys: Keys, is_network: bool) -> RawTable | Matrix:
    """Return the object asked for, or else the only one that fits."""
    objects = _objects(path, options.encoding or "utf-8")
    readable = _readable(objects, is_network)
    names = _likeliest(readable, keys) if options.table is None else list(objects)
    if objects and not names:
        raise _unreadable(path, objects, is_network)
    name = choose(path, "object", names, options.table)
    if name not in readable:
        raise _unreadable(path, {name: objects[name]}, is_network)

    content = readable[name]
    source = f"{path}, object {name!r}" if len(objects) > 1 else str(path)
    if isinstance(content, pd.DataFrame):
        return labelled_table(content, content.attrs.pop("labels", {}), source, options, keys)
    if isinstance(content, Series):
        return _series_table(content, source)
    if isinstance(content, Neighbours) and content.rows is None:
        return replace(content, default_ids=_series_ids(objects, content.values.shape[0]))
    return content


def _readable(objects: dict[str, _Object], is_network: bool) -> dict[str, pd.DataFrame | Matrix]:
    other_kind = Series if is_network else Neighbours
    return {
        name: own
        for name, own in objects.items()
        if not isinstance(own, str) and not isinstance(own, other_kind)
    }


def _likeliest(readable: dict[str, pd.DataFrame | Matrix], keys: Keys) -> list[str]:
    """Prefer frames with the expected columns, then objects whose class says what they are."""
    frames = {name: own for name, own in readable.items() if isinstance(own, pd.DataFrame)}
    for key in keys:
        if keyed := [name for name, frame in frames.items() if holds_keys(frame, [key])]:
            return keyed
    classed = [name for name, own in readable.items() if isinstance(own, Series | Neighbours)]
    return classed or list(readable)


def _unreadable(path: Path, objects: dict[str, _Object], is_network: bool) -> FileError:
    wanted, other = ("network", "time series") if is_network else ("panel", "network")
    listed = [f"{name} ({own if isinstance(own, str) else other})" for name, own in objects.items()]
    return FileError(
        f"{path} holds {a_few(listed)}, which tgnq cannot read as a {wanted}. "
        "Save a data frame or a matrix from R."
    )


def _series_table(series: Series, source: str) -> RawTable:
    table = series.table(source)
    if series.has_guessed_days:
        warn(
            f"{source} names no time zone, so each time is taken for the nearest day in UTC: the "
            f"first is {table.texts(0)[0]}. To be sure, set xts::tzone() in R and save it again."
        )
    return table


def _series_ids(objects: dict[str, _Object], n_nodes: int) -> Any:
    """Return the ids of a network that, as GNAR's do, numbers the columns of a series beside it."""
    ids = {tuple(own.cols) for own in objects.values() if isinstance(own, Series) and own.cols}
    fitting = [own for own in ids if len(own) == n_nodes]
    return fitting[0] if len(fitting) == 1 else None


def _objects(path: Path, encoding: str) -> dict[str, _Object]:
    """Return the file's objects by name. Those in a list are called ``list$element``."""
    root, tree = parse_r(path), _Tree(encoding)
    saved = tree.pairs(root)
    if not saved:  # an .rds holds one object, without its name
        return tree.objects(root, Path(path.name).stem, prefix="")
    objects: dict[str, _Object] = {}
    for name, node in saved.items():
        objects |= tree.objects(node, name, prefix=f"{name}$")
    return objects


class _Tree:
    """Converts the nodes of a parsed file, each by itself, so that one cannot spoil the others."""

    def __init__(self, encoding: str) -> None:
        from rdata import conversion

        self._convert = partial(conversion.convert, default_encoding=encoding)
        self._constructors = {**conversion.DEFAULT_CLASS_MAP, **CONSTRUCTORS}

    def convert(self, node: Any, **constructors: Any) -> Any:
        # A tibble, say, is read as the data frame that it also is.
        with ignoring("Missing constructor"):
            return self._convert(node, self._constructors | constructors)

    def pairs(self, node: Any) -> dict[str, Any]:
        """Return the nodes of a pairlist by their names."""
        found = {}
        while node is not None and node.info.type.name == "LIST":
            found[str(self.convert(node.tag))] = node.value[0]
            node = node.value[1]
        return found

    def objects(self, node: Any, name: str, prefix: str) -> dict[str, _Object]:
        """Return what can be read of a node or its elements; if nothing, say what it is."""
        attributes = self.pairs(node.attributes)
        classes = list(map(str, self.convert(attributes["class"]))) if "class" in attributes else []
        is_named_list = node.info.type.name == "VEC" and "names" in attributes
        if is_named_list and self._constructors.keys().isdisjoint(classes):
            found = self._elements(node, self.convert(attributes["names"]), prefix)
        else:
            content = self._content(node, attributes, classes)
            found = {} if content is None else {name: content}
        unclassed = "function" if node.info.type.name == "CLO" else "not a table"
        return found or {name: classes[0] if classes else unclassed}

    def _elements(self, node: Any, names: Any, prefix: str) -> dict[str, _Object]:
        found: dict[str, _Object] = {}
        for name, element in zip(names, node.value, strict=True):
            found |= self.objects(element, f"{prefix}{name}", f"{prefix}{name}$")
        return {name: own for name, own in found.items() if not isinstance(own, str)}

    def _content(
        self, node: Any, attributes: dict[str, Any], classes: list[str]
    ) -> pd.DataFrame | Matrix | None:
        if "dimnames" in attributes:  # a table()'s sides have one name, which rdata cannot take
            attributes["dimnames"].attributes = None
        try:
            if "xts" not in classes:
                return usable(self.convert(node))
            of_index = self.pairs(attributes["index"].attributes)
            of_index = {name: self.convert(own) for name, own in of_index.items()}
            return usable(self.convert(node, xts=partial(xts, of_index=of_index)))
        except Exception:  # the file was parsed, so it is whole: this concerns only one object
            return None

"""Splitting CSV, TSV and other delimited text into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tgnq._util.limits import require_memory
from tgnq.errors import FileError
from tgnq.readers.decoding import read_text
from tgnq.readers.margins import ROWS_SEARCHED
from tgnq.readers.raw_table import Keys, holds_keys
from tgnq.readers.sheet import Sheet
from tgnq.readers.source import ReadOptions

# In order of preference: a file with semicolons often has a comma in every number too.
_DELIMITERS = "\t;|,"
_COMMENT = re.compile(r"[#%]+(?: |$)")
_ROWS_AT_ONCE = 20_000


def read_delimited(path: Path, options: ReadOptions, keys: Keys) -> Sheet:
    """Return every cell as trimmed text, so that nothing is interpreted before its role is known.

    pandas' parser is not used here because it pads a short line without saying so.
    """
    lines = _lines(read_text(path, options.encoding))
    top = list(islice(lines, 2 * ROWS_SEARCHED + (options.skip_rows or 0)))
    declared = re.fullmatch(r'"?sep=([^"\n])"?\s*', top[0]) if top else None
    if declared:
        top[0] = "\n"
    comments = _take_comments(top, keys)
    delimiter = options.delimiter or (
        declared[1] if declared else _detect(top[options.skip_rows or 0 :], keys)
    )
    rows = _split(chain(top, lines), delimiter, strict=True)
    chunks = []
    try:
        while chunk := list(islice(rows, _ROWS_AT_ONCE)):
            chunks.append(pa.array(chunk, pa.large_list(pa.large_string())))
    except (csv.Error, ValueError) as error:
        raise FileError(
            f"{path}, line {rows.line_num}: the text cannot be split into fields ({error}). "
            "Look for a quotation mark that is not closed, on this line or above it."
        ) from None
    if not chunks:
        raise FileError(f"{path} is empty.")
    return Sheet(str(path), _grid(chunks, path), delimiter, comments)


def _lines(text: str) -> Iterator[str]:
    # StringIO over the whole text would hold four bytes a character.
    start = 0
    while start < len(text):
        end = text.find("\n", start + 1_000_000) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _split(lines: Iterable[str], delimiter: str, strict: bool = False) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    elif strict:
        # Spaces after a closing quote are harmless, but a strict reader refuses them.
        padding = re.compile(rf'(?<=[^"{re.escape(delimiter)}]") +(?={re.escape(delimiter)}|$)')
        lines = (padding.sub("", line) if '" ' in line else line for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _take_comments(top: list[str], keys: Keys) -> str:
    """Blank the comments that open a file, but keep a header written as one, as NumPy does."""
    comments = ""
    for i, line in enumerate(top):
        comment = _COMMENT.match(line)
        if comment:
            comments += line[comment.end() :]
            words = re.split(r"[\s,;|]+", line[comment.end() :].strip())
            is_header = holds_keys(words[:3], [key for key in keys if len(key) > 1])
            top[i] = line[comment.end() :] if is_header else "\n"
        elif line.strip():
            break
    return comments


def _detect(top: list[str], keys: Keys) -> str:
    """Pick the delimiter that reveals the header, or else the one that splits most lines alike."""
    lines = [line[:100_000] for line in top if line.strip()]
    if lines and re.match(r"[^\t]*\\[^\t]*\t", lines[0]):
        return "\t"  # Eurostat's first field is a list with commas
    alike = {}
    for delimiter in _DELIMITERS:
        rows = _rows_split_by(lines, delimiter)
        if 2 * len(rows) >= len(lines) and any(holds_keys(row[:200], keys) for row in rows[:50]):
            return delimiter
        alike[delimiter] = _most_alike(rows)
    best = max(alike, key=alike.__getitem__)
    # Titles and names hold spaces, so they separate fields only if nothing else does.
    return " " if _most_alike(_rows_split_by(lines, " ")) > 2 * alike[best] else best


def _rows_split_by(lines: list[str], delimiter: str) -> list[list[str]]:
    """Return the fields of those lines that have more than one."""
    try:
        return [row for row in _split(lines, delimiter) if len(row) > 1]
    except csv.Error:
        return []


def _most_alike(rows: list[list[str]]) -> int:
    """Count the rows that have the commonest number of fields."""
    return max(Counter(map(len, rows)).values(), default=0)


def _grid(chunks: list[pa.Array], path: Path) -> pd.DataFrame:
    width = max(pc.max(pc.list_value_length(chunk)).as_py() for chunk in chunks)
    n_rows = sum(map(len, chunks))
    require_memory(
        20.0 * n_rows * width + 2000.0 * width,
        f"Reading {path} ({n_rows} rows of up to {width} fields)",
        "Keep only the columns that the model uses; give a large network as an edge list.",
    )
    columns: list[list[pa.Array]] = [[] for _ in range(width)]
    while chunks:
        chunk = chunks.pop(0)
        entries, offsets = pc.utf8_trim_whitespace(chunk.flatten()), chunk.offsets.to_numpy()
        starts, lengths = offsets[:-1], np.diff(offsets)
        for j, column in enumerate(columns):
            column.append(entries.take(pa.array(starts + j, mask=lengths <= j)))
    arrays = {j: pd.arrays.ArrowStringArray(pa.chunked_array(c)) for j, c in enumerate(columns)}
    return pd.DataFrame(arrays, index=pd.RangeIndex(1, n_rows + 1))

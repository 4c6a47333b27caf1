"""Messages between R and Python: a JSON outline, then a block of bytes for each array.

reticulate converts bytes faithfully in every version, which is not so for arrays and frames.
The other half is ``R/R/wire.R``.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

# Raise this, here and in R, when a request or a reply changes shape.
PROTOCOL = 4


def decode(blocks: Sequence[bytearray]) -> Any:
    """Rebuild what R sent. Its arrays become ndarrays, and its other vectors plain values."""

    def rebuilt(node: dict[str, Any]) -> Any:
        if "map" in node:
            return dict(zip(node["names"], node["map"], strict=True))
        block = blocks[node["block"]]
        if node["kind"] == "bytes":
            return bytes(block)
        numbers = np.frombuffer(block, dtype=np.float64)
        if node["kind"] == "array":
            return numbers
        # R writes whole numbers as doubles, and has no scalars.
        plain = [int(x) if x.is_integer() else x for x in numbers.tolist()]
        return plain[0] if len(plain) == 1 else plain

    return json.loads(blocks[0].decode(), object_hook=rebuilt)


def encode(value: Any) -> list[bytearray]:
    """Flatten dicts, DataFrames, arrays, bytes, text and numbers for R."""
    blocks = [bytearray()]

    def block(kind: str, data: bytes, **more: Any) -> dict[str, Any]:
        blocks.append(bytearray(data))
        return {"kind": kind, "block": len(blocks) - 1, **more}

    def outline(item: Any) -> dict[str, Any] | None:
        if item is None:
            return None
        if isinstance(item, bytes):
            return block("bytes", item)
        if isinstance(item, Mapping | pd.DataFrame):
            kind = "list" if isinstance(item, Mapping) else "frame"
            return {"kind": kind, "items": {str(k): outline(v) for k, v in item.items()}}
        dtype: Any = getattr(item, "dtype", np.asarray(item).dtype)
        if dtype.kind not in "biuf":
            return {"kind": "text", "items": [str(text) for text in np.ravel(item)]}
        if isinstance(item, pd.Series):
            item = item.to_numpy(np.float64, na_value=np.nan)
        numbers = np.asarray(item, dtype=np.float64)
        mode = {"b": "logical", "f": "double"}.get(dtype.kind, "integer")
        return block(mode, numbers.tobytes(order="F"), shape=numbers.shape)

    blocks[0] = bytearray(json.dumps(outline(value)).encode())
    return blocks

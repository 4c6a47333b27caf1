"""R's vectors and attributes, as rdata gives them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

Attributes = Mapping[str, Any]


def plain(values: Any) -> Any:
    """Return a vector or a matrix without its names."""
    return values.values if hasattr(values, "dims") else values


def floats(values: Any) -> Any:
    """Return numbers, with NaN for R's NA."""
    return np.ma.filled(np.ma.asarray(plain(values)).astype(float), np.nan)


def first_text(attrs: Attributes, name: str) -> str:
    """Return the first element of an attribute, or "" if there is none."""
    return str(next(iter(attrs.get(name, ())), "") or "")

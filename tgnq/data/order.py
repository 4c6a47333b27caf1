"""Inputs without labels, which are matched with the nodes by position."""

import numpy as np
import pandas as pd

from tgnq._util.checks import a_few, warn


def warn_of_order(what: str, nodes: pd.Index, labelled: str) -> None:
    """Say which order was assumed, unless the nodes simply count up."""
    if nodes.dtype.kind not in "iuf" or (np.diff(nodes) != 1).any():
        warn(
            f"{what} has no labels, so it is taken to list the nodes in sorted order "
            f"({a_few(nodes)}). The data, or a plain sort of the text, put them in another. To be "
            f"safe, pass {labelled}."
        )

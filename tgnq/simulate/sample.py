"""A simulated panel together with the truth behind it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from tgnq._util.choices import StructureName
from tgnq._util.typing import Floats, Ints
from tgnq.core.loss import DEFAULT_TAUS
from tgnq.forecasting.paths import checked_levels
from tgnq.model import TGNQ
from tgnq.simulate.coefficients import Coefficients

_Taus = float | Iterable[float]

_MOST_NODES_WITH_DENSE_W = 1000


class SimulatedPanel:
    """What `panel` returns. Nodes and times are numbered from 0, groups from 1.

    Attributes
    ----------
    data : xarray.Dataset
        ``y`` and the covariates over ``node`` and ``time``; up to 1,000 nodes, ``W`` too.
    network : scipy.sparse.csr_array
        The network before its rows are normalised; row i lists whom i follows.
    formula : str
        The correctly specified model.
    row_groups, col_groups : pandas.Series
        The true groups, by node.
    G, H : int
        The true numbers of groups.

    Examples
    --------
    >>> from tgnq import simulate
    >>> sample = simulate.panel(N=40, T=30)
    >>> sample.theta(0.5).values.round(3)
    array([[[0.483, 0.   ],
            [0.615, 0.131]]])
    """

    def __init__(
        self,
        coefficients: Coefficients,
        network: sparse.csr_array,
        rows: Ints,
        cols: Ints,
        y: Floats,
        x: Floats,
    ):
        self._coefficients = coefficients
        self.G, self.H, self.network = coefficients.G, coefficients.H, network
        nodes = pd.Index(np.arange(len(rows)), name="node")
        self.row_groups = pd.Series(rows + 1, nodes, name="row_group")
        self.col_groups = pd.Series(cols + 1, nodes, name="col_group")
        series = {"y": y} | dict(zip(coefficients._covariates, x.swapaxes(0, 1), strict=True))
        self.data = xr.Dataset(
            {name: (("node", "time"), values.T.copy()) for name, values in series.items()},
            {"node": nodes, "time": np.arange(len(y))},
        )
        if len(nodes) <= _MOST_NODES_WITH_DENSE_W:
            labels = {"node": nodes.to_numpy(), "target": nodes.to_numpy()}
            self.data["W"] = xr.DataArray(network.toarray(), labels, list(labels))
        start = "y ~ " if "Intercept" in coefficients._terms else "y ~ 0 + "
        self.formula = start + " + ".join(["lag(y)", "net(W)", *coefficients._covariates])

    def __repr__(self) -> str:
        sizes = self.data.sizes
        return (
            f"<SimulatedPanel: {self.formula}; N={sizes['node']}, T={sizes['time']}, "
            f"G={self.G}, H={self.H}, {self.network.nnz} edges>"
        )

    @property
    def edges(self) -> pd.DataFrame:
        """The network as a table: ``source`` follows ``target`` with some ``weight``."""
        edges = self.network.tocoo()
        return pd.DataFrame({"source": edges.row, "target": edges.col, "weight": edges.data})

    def model(self, structure: StructureName = "general", taus: _Taus = DEFAULT_TAUS) -> TGNQ:
        """Return the model of `formula` on this panel, ready to fit.

        Parameters
        ----------
        structure : {"general", "additive", "multiplicative", "oneway"}, default "general"
            The restriction on the network effects.
        taus : float or sequence of float, default (0.1, 0.3, 0.5, 0.7, 0.9)
            The quantile levels.
        """
        return TGNQ.from_formula(
            self.formula, self.data, networks={"W": self.network}, taus=taus, structure=structure
        )

    def theta(self, taus: _Taus = DEFAULT_TAUS) -> xr.DataArray:
        """Return the true network effects.

        Parameters
        ----------
        taus : float or sequence of float, default (0.1, 0.3, 0.5, 0.7, 0.9)
            The quantile levels.

        Returns
        -------
        xarray.DataArray
            Over ``tau``, ``row_group`` and ``col_group``.
        """
        levels = checked_levels(taus)
        labels: dict[str, Any] = {
            "tau": levels,
            "row_group": np.arange(1, self.G + 1),
            "col_group": np.arange(1, self.H + 1),
        }
        values = self._coefficients._at(levels)[..., : self.H]
        return xr.DataArray(values, labels, list(labels), name="theta")

    def coefficients(self, taus: _Taus = DEFAULT_TAUS) -> pd.DataFrame:
        """Return every true coefficient.

        Parameters
        ----------
        taus : float or sequence of float, default (0.1, 0.3, 0.5, 0.7, 0.9)
            The quantile levels.

        Returns
        -------
        pandas.DataFrame
            The columns are ``tau, row_group, col_group, term, value``.
        """
        levels, terms = checked_levels(taus), self._coefficients._terms
        values = self._coefficients._at(levels)
        k, g, column = np.indices(values.shape).reshape(3, -1)
        return pd.DataFrame(
            {
                "tau": levels[k],
                "row_group": g + 1,
                "col_group": pd.Series(column + 1, dtype="Int64").where(column < self.H),
                "term": np.array(["net(W)"] * self.H + terms)[column],
                "value": values.ravel(),
            }
        )

"""The records behind a results object, and the labels that every part of it shares."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tgnq._util.checks import a_few
from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.estimate import Average, Estimate, Fit, NodeCoefficients, SearchOptions
from tgnq.core.layout import Layout
from tgnq.core.structures import STRUCTURES, FactorStructure, Structure
from tgnq.errors import OptionError
from tgnq.formula.panel import Panel
from tgnq.inference.averaging import averaged_covariance
from tgnq.inference.covariance import Covariance, check_cov_options, covariance
from tgnq.search.selection import qic
from tgnq.solvers import make_solver
from tgnq.solvers.problem import Problem, absorbed_covariates


def problem_of(
    panel: Panel, taus: Floats, structure: Structure, shape: tuple[int, int], options: SearchOptions
) -> Problem:
    solver = make_solver(options.solver, options.solver_options)
    return Problem(panel.arrays, taus, structure, *shape, solver)


class ResultsBase:
    """The state of a results object: plain records, from which the rest is derived on first use."""

    def __init__(
        self,
        panel: Panel,
        taus: Iterable[float],
        structure: Structure | str,
        fit: Fit,
        cov_type: str = "nid",
        cov_options: Mapping[str, Any] | None = None,
        *,
        covariance: Covariance | None = None,
        penalty: float | None = None,
        jackknifed: Estimate | None = None,
        average: Average | None = None,
    ) -> None:
        self._panel = panel
        self._taus = np.array(list(taus), dtype=float)
        self._structure = STRUCTURES[structure] if isinstance(structure, str) else structure
        self._fit = fit
        self._penalty = penalty
        self._jackknifed, self._average = jackknifed, average
        self._set_covariance(cov_type, cov_options or {})
        if covariance is not None:
            self._covariance = covariance

    def _set_covariance(self, cov_type: str, options: Mapping[str, Any]) -> None:
        check_cov_options(cov_type, options)
        self._cov_type, self._cov_options = cov_type, dict(options)
        self.__dict__.pop("_covariance", None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_problem"}

    @property
    def _estimate(self) -> Estimate:
        """The estimate that is reported."""
        return self._jackknifed or (self._average or self._fit).estimate

    @property
    def _by_node(self) -> NodeCoefficients:
        if self._average:
            return self._average.mixture
        return NodeCoefficients.of(self._estimate, self._panel.arrays)

    @property
    def _layout(self) -> Layout:
        return self._panel.arrays.layout_of(self._estimate.coefs)

    @cached_property
    def _problem(self) -> Problem:
        shape = self.G, self.H
        return problem_of(self._panel, self._taus, self._structure, shape, self._fit.options)

    @cached_property
    def _covariance(self) -> Covariance:
        options = self._cov_options
        if self._average:
            return averaged_covariance(self._problem, self._average, self._cov_type, **options)
        is_corrected = self._jackknifed is not None
        return covariance(
            self._problem, self._fit.estimate, self._cov_type, is_corrected, **options
        )

    @property
    def G(self) -> int:
        """The number of row groups."""
        return self._estimate.coefs.shape[1]

    @property
    def H(self) -> int:
        """The number of column groups."""
        return self._layout.H

    @property
    def taus(self) -> tuple[float, ...]:
        """The quantile levels."""
        return tuple(self._taus.tolist())

    @property
    def structure(self) -> str:
        """The name of the restriction on the network effects."""
        return self._structure.name

    @property
    def formula(self) -> str | None:
        """The formula, or None for a model built from arrays."""
        return self._panel.formula

    @property
    def cov_type(self) -> str:
        """The covariance behind the standard errors; see ``with_cov``."""
        return self._cov_type

    @property
    def loss(self) -> float:
        """The mean check loss (eq. 2.5) at the reported estimates."""
        return float(self._estimate.loss)

    @property
    def qic(self) -> float:
        """The quantile information criterion at the reported estimates."""
        arrays = self._panel.arrays
        return float(qic(self.loss, arrays, self._structure, self.G, self.H, self._penalty))

    @property
    def nobs(self) -> int:
        """The number of node-period cells in the loss."""
        return self._panel.arrays.nobs

    @property
    def converged(self) -> bool:
        """Whether the solver and the search met their stopping rules."""
        return bool(self._fit.converged)

    @property
    def memberships(self) -> pd.DataFrame:
        """Each node's ``row_group`` and ``col_group``, from 1; null where unidentified."""
        sides = {"row_group": self._row_numbers, "col_group": self._col_numbers}
        columns = {name: nullable_groups(numbers) for name, numbers in sides.items()}
        return pd.DataFrame(columns, index=self._panel.nodes.rename(self._panel.node_name))

    @property
    def _coefs(self) -> Floats:
        """(K, G, D), NaN where not estimable."""
        return np.where(self._estimate.estimable, self._estimate.coefs, np.nan)

    @property
    def _errors(self) -> Floats:
        variances = np.maximum(np.diag(self._covariance.matrix), 0)
        return np.sqrt(variances).reshape(self._estimate.coefs.shape)

    @property
    def _names(self) -> dict[int, str]:
        """The name of each position on the last axis of the coefficients that the model has."""
        effects = [f"{term}[{h + 1}]" for term in self._panel.network_terms for h in range(self.H)]
        return dict(enumerate(effects)) | dict(enumerate(self._panel.terms, self._layout.n_network))

    @cached_property
    def _references(self) -> Bools:
        """(G, D): the coefficients that period effects absorb, and the others are measured from."""
        references = np.zeros(self._estimate.estimable.shape, bool)
        references[0, self._layout.covariates] = absorbed_covariates(self._panel.arrays).any(axis=1)
        return references & ~self._estimate.estimable

    @property
    def _has_factors(self) -> bool:
        return isinstance(self._structure, FactorStructure) and bool(self._panel.network_terms)

    @property
    def _row_numbers(self) -> Ints:
        """Row groups from 1, and 0 where unidentified."""
        return np.where(self._identified(self._panel.arrays.observed), self._estimate.rows + 1, 0)

    @property
    def _col_numbers(self) -> Ints:
        """Column groups from 1, and 0 where unidentified."""
        return np.where(self._identified(self._panel.arrays.followed), self._estimate.cols + 1, 0)

    def _uncorrected_note(self) -> str | None:
        if self._jackknifed is None:
            return None
        left = self._estimate.estimable & (self._jackknifed.coefs == self._fit.estimate.coefs).all(
            0
        )
        names = [name for j, name in self._names.items() if left[:, j].any()]
        if not names:
            return None
        return (
            f"The jackknife leaves {a_few(names)} uncorrected in at least one row group: one half "
            "of the periods cannot tell them from each other, or from the fixed effects."
        )

    def _identified(self, by_own_side: Bools) -> Bools:
        arrays = self._panel.arrays
        return arrays.observed | arrays.followed if self._structure.tied else by_own_side

    def _coords(self, *dims: str) -> dict[str, Any]:
        every = {
            "tau": self._taus.copy(),
            "row_group": np.arange(1, self.G + 1),
            "col_group": np.arange(1, self.H + 1),
            "node": self._panel.nodes.rename("node"),
        }
        return {dim: every[dim] for dim in dims}

    def _labelled(self, values: Floats, name: str, *dims: str) -> xr.DataArray:
        return xr.DataArray(values, self._coords(*dims), dims, name=name)

    def _tau_position(self, tau: object) -> int:
        return tau_position(self._taus, tau)

    def _tau_positions(self, tau: object) -> list[int]:
        """Locate one level or several; None means all."""
        if tau is None:
            return list(range(len(self._taus)))
        return [self._tau_position(level) for level in one_or_more("tau", tau)]

    def _node_positions(self, labels: list[Any]) -> Ints:
        nodes = self._panel.nodes
        unknown = [x for x in labels if not pd.api.types.is_hashable(x) or x not in nodes]
        if unknown:
            raise OptionError(
                f"The model has no node {a_few(unknown)}. Its nodes are {a_few(nodes)}."
            )
        return np.asarray(nodes.get_indexer(labels))

    def _require_network(self, what: str) -> tuple[str, ...]:
        if not self._panel.network_terms:
            raise OptionError(f"{what} needs a network term; add net(W) to the formula.")
        return self._panel.network_terms


def tau_position(taus: Floats, tau: object) -> int:
    if isinstance(tau, Real):
        near = np.flatnonzero(np.abs(taus - float(tau)) < 1e-9)
        if near.size:
            return int(near[0])
    fitted = a_few((float(f"{level:g}") for level in taus), 12)
    raise OptionError(f"tau must be one of the fitted levels ({fitted}); got {tau!r}.")


def nullable_groups(numbers: Ints) -> pd.arrays.IntegerArray:
    """Turn group numbers, with 0 for none, into a nullable column."""
    return pd.arrays.IntegerArray(numbers.astype(np.int64), numbers == 0)


def one_or_more(name: str, value: Any) -> list[Any]:
    values = list(value) if pd.api.types.is_list_like(value) else [value]
    if not values:
        raise OptionError(f"{name} is empty; give at least one value, or leave it out.")
    return values

"""Wald tests on a fit's coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tgnq._util.checks import a_few, one_of, whole_number
from tgnq._util.typing import Bools, Floats
from tgnq._util.wording import method, option
from tgnq.errors import OptionError
from tgnq.inference import wald
from tgnq.inference.constraints import parse_constraints
from tgnq.results.fits.base import ResultsBase, one_or_more
from tgnq.search.blocks import filled_periods

# A test at 5 % that rejects more often than this gets a caution.
_WORST_SIZE = 0.075


def _chosen_to_differ() -> str:
    return (
        "The groups were estimated so as to differ, so this p-value is too small. Use "
        f"{method('test_groups')}."
    )


@dataclass(frozen=True, repr=False)
class WaldTest:
    """A χ² test, as ``wald_test`` and the ``test_*`` methods return it.

    Attributes
    ----------
    hypothesis : str
        What was tested.
    statistic : float
        The Wald statistic.
    df : int
        The number of restrictions that the others do not imply.
    p_value : float
        From the χ² distribution.
    covariance : str
        The covariance behind the statistic.
    note : str
        A caution about the p-value, or empty.
    """

    hypothesis: str
    statistic: float
    df: int
    p_value: float
    covariance: str
    note: str = ""

    def __repr__(self) -> str:
        outcome = f"chi2({self.df}) = {self.statistic:.3f}, p-value = {self.p_value:.4g}"
        lines = [f"Wald test of {self.hypothesis}", f"{outcome}; covariance: {self.covariance}"]
        return "\n".join([*lines, self.note] if self.note else lines)


class WaldMethods(ResultsBase):
    def wald_test(self, constraints: str | Sequence[str]) -> WaldTest:
        """Test linear constraints jointly, under this object's covariance.

        Parameters
        ----------
        constraints : str or list of str
            Equations such as ``"lag(y)[g=1] = lag(y)[g=2]"`` or
            ``"net(W)[g=1, h=2, tau=0.5] = 0"``, in a list or separated by commas. An
            equation must hold at every value of an index that it leaves out.
        """
        terms = self._layout, self._panel.network_terms, self._panel.terms
        restrictions, values = parse_constraints(constraints, self._taus, self.G, *terms)
        text = constraints if isinstance(constraints, str) else ", ".join(constraints)
        return _test(self, text, restrictions, values)

    def test_equal_rows(
        self, terms: Any = None, *, groups: Any = None, tau: Any = None
    ) -> WaldTest:
        """Test that row groups have the same coefficients.

        Parameters
        ----------
        terms : str or list of str, optional
            The terms to compare; by default all.
        groups : list of int, optional
            Two or more row groups; by default all.
        tau : float or list of float, optional
            One fitted level or several; by default all.
        """
        chosen = _chosen(self, terms, tau)
        chosen &= _among("row groups", groups, self.G)[:, None]
        scope = _scope(terms=terms, groups=groups, tau=tau)
        note = "" if self._fit.fixed_rows else _chosen_to_differ()
        restrictions = wald.equal_rows(_comparable(self, chosen) | (chosen & self._references))
        return _test(self, f"equal row groups{scope}", restrictions, note=note)

    def test_equal_columns(self, *, groups: Any = None, tau: Any = None) -> WaldTest:
        """Test that column groups have the same network effects on each row group.

        Parameters
        ----------
        groups : list of int, optional
            Two or more column groups; by default all.
        tau : float or list of float, optional
            One fitted level or several; by default all.
        """
        chosen = _chosen(self, self._require_network("This test"), tau)
        self._layout.theta(chosen)[:] &= _among("column groups", groups, self.H)
        scope = _scope(groups=groups, tau=tau)
        note = "" if self._fit.fixed_cols else _chosen_to_differ()
        restrictions = wald.equal_columns(_comparable(self, chosen), self._layout)
        return _test(self, f"equal column groups{scope}", restrictions, note=note)

    def test_equal_quantiles(self, terms: Any = None, *, tau: Any = None) -> WaldTest:
        """Test that coefficients are the same at each τ.

        Parameters
        ----------
        terms : str or list of str, optional
            The terms to compare; by default all but the intercept.
        tau : list of float, optional
            Two or more fitted levels; by default all.
        """
        if len(set(self._tau_positions(tau))) < 2:
            raise OptionError("This test needs at least two quantiles.")
        slopes = [name for name in self._names.values() if name != "Intercept"]
        chosen = _chosen(self, slopes if terms is None and slopes else terms, tau)
        what = "slopes" if terms is None and slopes else "coefficients"
        restrictions = wald.equal_quantiles(_comparable(self, chosen))
        scope = _scope(terms=terms, tau=tau)
        return _test(self, f"equal {what} across quantiles{scope}", restrictions)

    def test_additivity(self, *, tau: Any = None) -> WaldTest:
        """Test that the network effects are additive, θ_gh = α_g + β_h (eq. 2.3).

        Parameters
        ----------
        tau : float or list of float, optional
            One fitted level or several; by default all.

        Raises
        ------
        tgnq.errors.OptionError
            If the fit imposes α and β, G or H is 1, or ``tau`` was not fitted.
        """
        network = self._require_network("This test")
        if self._has_factors or min(self.G, self.H) < 2:
            raise OptionError(
                "Additivity can be tested only where the fit leaves it open: use "
                f"{option('structure', 'general')} with G and H of at least 2."
            )
        restrictions = wald.additivity(_comparable(self, _chosen(self, network, tau)), self._layout)
        return _test(self, f"additive network effects{_scope(tau=tau)}", restrictions)


def _test(
    res: ResultsBase,
    hypothesis: str,
    restrictions: Floats,
    values: Floats | float = 0.0,
    note: str = "",
) -> WaldTest:
    covariance = res._covariance
    test = wald.wald(res._estimate.coefs, _known_references(res), restrictions, values)
    note = f"{note} {_few_periods(res, test)}".strip()
    return WaldTest(hypothesis, test.statistic, test.df, test.p_value, covariance.description, note)


def _few_periods(res: ResultsBase, test: wald.Wald) -> str:
    """Return a caution if a covariance by time is too noisy for so many restrictions."""
    n_periods = len(filled_periods(res._panel.arrays))
    freedom = res._covariance.degrees_of_freedom(n_periods)
    if np.isinf(freedom):
        return ""
    cause = f"The covariance rests on only {n_periods} periods, so this p-value"
    if test.df >= freedom:
        return f"{cause} means nothing. Test fewer restrictions."
    p_value, size = test.hotelling(freedom)
    if size <= _WORST_SIZE:
        return ""
    return f"{cause} is too small. Hotelling's F, which allows for that, gives {p_value:.3g}."


def _known_references(res: ResultsBase) -> Floats:
    """Return the covariance, in which a reference group's coefficient is zero for certain."""
    matrix = res._covariance.matrix.copy()
    references = np.tile(res._references.ravel(), len(res._taus))
    matrix[references] = matrix[:, references] = 0.0
    return matrix


def _chosen(res: ResultsBase, terms: Any, tau: Any) -> Bools:
    """Return the (K, G, H + P) mask of these terms at these quantiles."""
    places = {name: [j] for j, name in res._names.items()}
    for m, term in enumerate(res._panel.network_terms):
        places[term] = list(range(res._layout.width)[res._layout.term(m)])
    names = places if terms is None else one_or_more("terms", terms)
    columns = [j for name in names for j in places[one_of("terms", name, places)]]
    mask = np.zeros(res._estimate.coefs.shape, bool)
    mask[np.ix_(res._tau_positions(tau), range(res.G), columns)] = True
    return mask


def _comparable(res: ResultsBase, chosen: Bools) -> Bools:
    matrix = np.where(chosen.ravel(), res._covariance.matrix, np.nan)
    return wald.comparable(res._structure, res._estimate.coefs, matrix, res._layout)


def _among(kind: str, groups: Any, n_groups: int) -> Bools:
    every = range(1, n_groups + 1)
    given = every if groups is None else one_or_more("groups", groups)
    numbers = {whole_number("groups", group) for group in given}
    if len(numbers) < 2 or max(numbers) > n_groups:
        raise OptionError(
            f"This test needs two or more of the fit's {kind} ({a_few(every, 12)}); "
            f"got {a_few(sorted(numbers))}."
        )
    return np.isin(every, list(numbers))


def _scope(**narrowed: Any) -> str:
    parts = [
        f"{name}: {', '.join(map(str, one_or_more(name, value)))}"
        for name, value in narrowed.items()
        if value is not None
    ]
    return f" ({'; '.join(parts)})" if parts else ""

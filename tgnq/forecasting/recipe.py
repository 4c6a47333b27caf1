"""One formula that forecasts well on most panels."""

import ast
import re
from collections.abc import Sequence
from keyword import iskeyword
from typing import Any

import numpy as np

from tgnq._util.checks import warn, whole_number
from tgnq.data.lattice import read_lattice
from tgnq.errors import OptionError
from tgnq.formula.engines import quoted

# Each term with the fewest periods that it needs. A mean over nodes has one value a period, so
# its coefficient needs the most.
_OWN_LAGS = {1: 0, 2: 12, 4: 30}
_TERMS = {
    "lag(ewm({y}, 3))": 6,
    "lag(ewm({y}, 20))": 20,
    "lag(ewm(abs({y} - lag(ewm({y}, 3))), 3))": 12,
    "lag(abs({y} - common({y})))": 20,
    "lag(common({y}), 1:2)": 30,
}
_NETWORK_TERMS = {"": 0, "of=ewm({y}, 3)": 12}  # what follows the network in net()
_COMPLETE = re.compile(r"(?:net\()?\s*(within\s*=\s*[^\W\d]\w*)?\s*\)?")
_FEWEST_SEASONS = 3


def forecast_formula(
    response: str = "y",
    network: str | Sequence[str] | None = "W",
    *,
    season: int | None = None,
    periods: int | None = None,
    data: Any = None,
    node: str = "node",
    time: str = "time",
) -> str:
    """Return the text of a formula that forecasts well, to read and edit.

    It has four own lags, a short and a long memory of the level, the size of recent surprises,
    the distance from the mean over nodes, that mean's recent past, and the followees' last value
    and short memory. Given ``periods`` or ``data``, it drops what a short panel cannot support.

    Parameters
    ----------
    response : str, default "y"
        The name of the response, or a function of it such as ``"log(y)"``.
    network : str or list of str or None, default "W"
        The name of the network, or of several. "net()" and "net(within=sector)" stand for the
        complete ones, and None leaves the network out.
    season : int, optional
        The periods in a cycle, such as 7 for days or 12 for months. It adds the lags of one cycle.
    periods : int, optional
        How many periods there are to fit on. Under 30, the formula is shorter.
    data : xarray.Dataset or DataFrame, optional
        The panel, in which to count the periods instead.
    node : str, default "node"
        The name of the dimension or column of nodes in ``data``.
    time : str, default "time"
        The name of that of periods.

    Returns
    -------
    str
        A formula for ``TGNQ.from_formula``. Add covariates to it with ``+``.

    Examples
    --------
    >>> import tgnq
    >>> tgnq.forecast_formula("y", "W", periods=10)
    'y ~ lag(y) + lag(ewm(y, 3)) + net(W)'
    >>> income = tgnq.datasets.load_us_income()
    >>> model = tgnq.TGNQ.from_formula(tgnq.forecast_formula("y", "W", data=income), income)
    """
    y, networks = _written(response), _network_names(network)
    if data is not None:
        if periods is not None:
            raise OptionError("Give periods or data, not both: data only serves to count them.")
        present = read_lattice(data, node, time, None).present
        periods = None if present is None else int(present.any(axis=0).sum())
    length = np.inf if periods is None else whole_number("periods", periods)
    own = max(lags for lags, fewest in _OWN_LAGS.items() if length >= fewest)
    terms = ["lag({y})" if own == 1 else f"lag({{y}}, 1:{own})"]
    terms += [term for term, fewest in _TERMS.items() if length >= fewest]
    if season is not None:
        terms += _seasonal(whole_number("season", season, least=2), own, length)
    if "" in networks:  # net() is the last period's mean already
        terms = [term.replace("lag(common({y}), 1:2)", "lag(common({y}), 2)") for term in terms]
    terms += [
        f"net({', '.join(filter(None, [name, more]))})"
        for name in networks
        for more, fewest in _NETWORK_TERMS.items()
        if length >= fewest
    ]
    return f"{y} ~ {' + '.join(term.format(y=y) for term in terms)}"


def _seasonal(season: int, own: int, length: float) -> list[str]:
    if length < _FEWEST_SEASONS * season:
        warn(f"{length} periods hold under {_FEWEST_SEASONS} cycles of {season}; season is unused.")
        return []
    # With the lag after it, the model can carry over last cycle's change as well as its level.
    terms = [f"lag({{y}}, {lag})" for lag in (season, season + 1) if lag > own]
    has_common = season > 2 and length - season >= max(_TERMS.values())
    return terms + [f"lag(common({{y}}), {season})"] * has_common


def _is_name(text: object) -> bool:
    return isinstance(text, str) and text.isidentifier() and not iskeyword(text)


def _written(response: object) -> str:
    if not isinstance(response, str) or not response.strip():
        raise OptionError(f"response must be the name of a variable; got {response!r}.")
    try:
        is_call = isinstance(ast.parse(response, mode="eval").body, ast.Call)
    except (SyntaxError, ValueError):
        is_call = False
    return (
        response if _is_name(response) or (is_call and " (" not in response) else quoted(response)
    )


def _network_names(network: object) -> list[str]:
    names = [] if network is None else network if isinstance(network, list | tuple) else [network]
    return list(dict.fromkeys(map(_first_argument, names)))


def _first_argument(network: object) -> str:
    if _is_name(network):
        return str(network)
    if isinstance(network, str) and (complete := _COMPLETE.fullmatch(network)):
        return complete[1] or ""
    raise OptionError(
        "network must be a name such as 'W', 'net()', 'net(within=sector)', a list of those, or "
        "None. Pass the network itself to from_formula, as networks={'W': ...}."
    )

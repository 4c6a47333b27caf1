"""Whole models drawn at random, with the awkward features of real panels in any combination."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import tgnq
from tests.properties.calendars import CALENDARS
from tgnq.inference.covariance import COV_TYPES

# No count of cells times one of these is whole, so that the optimum is unique.
TAUS = (0.2371, 0.5173, 0.7939)
AHEAD = 2  # periods after the sample, which have covariates but no response

REGRESSORS = [
    "x",
    "lag(y, 2)",
    "diff(x)",
    "lag(x, [0, 2])",
    "lag(rolling(y, 3))",
    "lag(ewm(y, 2))",
    "lag(common(y))",
    "lag(common(y, by=sector))",
    "slag(v, W)",
    "lag(slag(v, D, time='date'))",
    "scale(v)",
    "I(u - u.mean())",
    "lag(squash(y))",
    "C(kind)",
    "lag(y):u",
]
NETWORK_TERMS = [
    "net(W)",
    "net(W, lag=1:2)",
    "net(W, of=u)",
    "net(D, time='date')",
    "net(D, time='date', lag=2)",
    "net()",
    "net(within=sector)",
    "net(L, time='time')",  # learnt from v
]
NODE_EFFECTS = ["fe(node)", "fe(node, slopes=time)", "fe(node, slopes=lag(common(v)))"]
PERIOD_EFFECTS = ["fe(time)", "fe(sector:time)"]
# With their shares. A product of factors is slow to fit where, as here, the effects are zero.
STRUCTURES = {"additive": 0.15, "general": 0.75, "oneway": 0.09, "multiplicative": 0.01}


def squash(values):
    """A user's own function. It is odd, so that it has a mirror image."""
    return np.arctan(values)


@dataclass(frozen=True, eq=False)
class Case:
    """A panel by position, its model, and how both are written down."""

    seed: int
    columns: dict  # (N, T + AHEAD) arrays; y is NaN in the gaps
    present: np.ndarray  # the cells that have a row
    selected: np.ndarray | None
    fixed: np.ndarray
    dated: dict  # a matrix for each (period in which it takes effect, whether dated between two)
    terms: tuple
    weighted: bool
    cov_type: str
    structure: str
    groups: tuple | None  # of rows and columns; searched for if None
    calendar: str
    names: np.ndarray
    taus: tuple = TAUS
    selects_by_weight: bool = False
    row_seed: int | None = None  # shuffles the rows of the data and of the edge lists

    def __repr__(self):
        shown = ("seed", "calendar", "weighted", "cov_type", "structure")
        facts = [f"{name}={getattr(self, name)!r}" for name in shown]
        facts += [f"subset={self.selected is not None}", f"searched={self.groups is None}"]
        return f"Case({self.formula!r}, {', '.join(facts)})"

    @property
    def formula(self):
        return f"y ~ {' + '.join(self.terms)}"

    @property
    def n_periods(self):
        return self.present.shape[1] - AHEAD

    @property
    def times(self):
        return CALENDARS[self.calendar].times[: self.n_periods + AHEAD]

    def frame(self, periods=None):
        """Return the long table of some periods; by default those of the sample."""
        wanted = np.zeros(self.present.shape, bool)
        wanted[:, slice(self.n_periods) if periods is None else periods] = True
        nodes, times = cells = np.nonzero(self.present & wanted)
        table = {name: values[cells] for name, values in self.columns.items()}
        keep = np.ones(len(nodes), bool) if self.selected is None else self.selected[cells]
        weights = (table["w"] if self.weighted else 1.0) * (keep | (not self.selects_by_weight))
        keys = {"node": self.names[nodes], "time": self.times[times]}
        return self._shuffled(pd.DataFrame(keys | table | {"w": weights, "keep": keep}))

    @property
    def networks(self):
        """Return edge lists. All of D's dates are of one kind: the panel's own, or between them."""
        periods = np.array([period for period, _ in self.dated])
        is_between = any(between for _, between in self.dated)
        dates = CALENDARS[self.calendar].between(periods) if is_between else self.times[periods]
        parts = [self._edges(matrix) for matrix in self.dated.values()]
        dated = pd.concat(parts, ignore_index=True)
        dated["date"] = dates.repeat([len(part) for part in parts])
        networks = {"W": self._edges(self.fixed), "D": dated}
        if "net(L" in self.formula:
            networks["L"] = tgnq.learn_network(self.frame(), "v", k=3, window=8, every=5)
        return {name: self._shuffled(edges) for name, edges in networks.items()}

    @property
    def options(self):
        by_weight = self.selects_by_weight and self.selected is not None
        return {
            "taus": self.taus,
            "structure": self.structure,
            "freq": CALENDARS[self.calendar].freq,
            "weights": "w" if self.weighted or by_weight else None,
            "subset": "keep" if self.selected is not None and not by_weight else None,
        }

    @property
    def fit_options(self):
        if self.groups is None:
            return {"G": 2, "H": 2, "effort": "fast", "n_jobs": 1}
        rows, cols = (pd.Series(side, self.names) for side in self.groups)
        cols = rows if self.structure == "oneway" else cols
        return {"row_groups": rows, "col_groups": cols, "n_jobs": 1}

    def model(self):
        given = {"networks": self.networks, "context": {"squash": squash}}
        return tgnq.TGNQ.from_formula(self.formula, self.frame(), **given, **self.options)

    def fit(self):
        return self.model().fit(cov_type=self.cov_type, **self.fit_options)

    def with_columns(self, **columns):
        return replace(self, columns=self.columns | columns)

    def _edges(self, matrix):
        sources, targets = np.nonzero(matrix)
        ends = {"source": self.names[sources], "target": self.names[targets]}
        return pd.DataFrame(ends | {"weight": matrix[sources, targets]})

    def _shuffled(self, table):
        return table if self.row_seed is None else table.sample(frac=1, random_state=self.row_seed)


def draw(seed, *, forecasts=False, subset=None):
    """Return a case. One that ``forecasts`` has no period effects."""
    rng = np.random.default_rng([seed, 21])
    N, T = rng.integers(12, 19), rng.integers(26, 41)
    columns, present = _panel(rng, N, T + AHEAD)
    has_subset = rng.random() < 0.35 if subset is None else subset
    changes = [0, *np.sort(rng.choice(np.arange(1, T + 1), rng.integers(1, 5), replace=False))]
    is_between, groups = rng.random() < 0.5, tuple(rng.permutation(N) % 2 for _ in "GH")
    return Case(
        seed=seed,
        columns=columns,
        present=present,
        selected=_subset(rng, *present.shape) if has_subset else None,
        fixed=_network(rng, N),
        dated={(period, is_between): _network(rng, N) for period in changes},
        terms=_terms(rng, forecasts),
        weighted=rng.random() < 0.35,
        cov_type=str(rng.choice(COV_TYPES)),
        structure=str(rng.choice(list(STRUCTURES), p=list(STRUCTURES.values()))),
        groups=None if rng.random() < 0.2 else groups,
        calendar=str(rng.choice(list(CALENDARS))),
        names=np.array([f"n{i:02}" for i in range(N)], dtype=object),
    )


def _panel(rng, N, T):
    shape, sectors = (N, T), np.arange(N) % 3
    x, u, v, y = rng.normal(size=(4, *shape))
    y += 0.5 * x + rng.normal(size=(N, 1)) + rng.uniform(0, 1, (N, 1)) * rng.normal(size=T)
    for t in range(1, T):
        y[:, t] += 0.3 * y[:, t - 1]
    present = rng.random(shape) > rng.choice([0, 0.03])
    y[rng.random(shape) < rng.choice([0, 0.02, 0.08])] = np.nan
    x[:, :-AHEAD][rng.random((N, T - AHEAD)) < rng.choice([0, 0.02])] = np.nan
    if rng.random() < 0.4:
        entrant, leaver = rng.choice(np.arange(1, N), 2, replace=False)
        present[entrant, : rng.integers(2, T // 2)] = False
        present[leaver, rng.integers(T // 2, T - AHEAD) :] = False
    present[0] = present[:, -AHEAD:] = True
    y[:, -AHEAD:] = np.nan
    labels = {
        "sector": np.array(["coal", "gas", "oil"], dtype=object)[sectors, None].repeat(T, axis=1),
        "kind": rng.choice(np.array(["a", "b"], dtype=object), shape),
    }
    return {"y": y, "x": x, "u": u, "v": v, "w": rng.uniform(0.3, 3, shape)} | labels, present


def _subset(rng, N, T):
    selected = rng.random((N, T)) > rng.choice([0, 0.15])
    match rng.integers(4):
        case 0:
            selected[:, : rng.integers(3, 8)] = False
        case 1:
            selected[:, rng.integers(T - 8, T - AHEAD) :] = False
        case 2:
            selected[rng.choice(N, 2, replace=False)] = False
        case 3:
            selected[:, (first := rng.integers(8, 14)) : first + 3] = False
    return selected


def _network(rng, N):
    edges = (rng.random((N, N)) < 0.2) | np.roll(np.eye(N, dtype=bool), rng.integers(1, N), axis=1)
    return edges * (1 - np.eye(N)) * rng.uniform(1, 2, (N, N))


def _terms(rng, forecasts):
    terms = ["lag(y)", rng.choice(NETWORK_TERMS), *rng.choice(REGRESSORS, rng.integers(3), False)]
    if rng.random() < 0.2:
        terms.append("net(D, time='date', of=v)")
    if rng.random() < 0.4:
        terms.append(rng.choice(NODE_EFFECTS))
    if rng.random() < 0.35 and not forecasts:
        terms.append(rng.choice(PERIOD_EFFECTS))
    return tuple(map(str, terms))

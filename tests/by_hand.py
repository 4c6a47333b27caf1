"""Every term of a formula, built with pandas and dense matrices, for comparison."""

import warnings

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path

import tgnq
from tests.oracles import highs_loss

TAUS = (0.3, 0.6)
CHANGES = (0, 5, 11)  # the dates of the network D


class World:
    """A random panel with fixed networks W and V, and a dated one, D."""

    def __init__(self, seed, N=12, T=22, missing=5):
        rng, self.N, self.T = np.random.default_rng(seed), N, T
        ring = np.roll(np.eye(N), 1, axis=1)

        def network():
            edges = (rng.random((N, N)) < 0.2) * (1 - np.eye(N)) + ring > 0
            return edges * rng.uniform(1, 2, (N, N))

        self.W, self.V, self.D = network(), network(), {date: network() for date in CHANGES}
        self.y = rng.normal(size=(N, T)) + rng.normal(size=T) + rng.normal(size=(N, 1))
        self.x, self.w = rng.normal(size=(N, T)), rng.uniform(0.2, 3, (N, T))
        self.z = np.tile(rng.normal(size=T), (N, 1))
        for values in (self.y, self.x):
            values[rng.integers(N, size=missing), rng.integers(1, T - 1, size=missing)] = np.nan
        self.sector = np.tile(np.arange(N)[:, None] // 2 % 3, T)
        self.rows, self.cols = np.arange(N) % 2, np.arange(N) * 2 // N

    @property
    def frame(self):
        index = pd.MultiIndex.from_product([range(self.N), range(self.T)], names=["node", "time"])
        columns = {name: getattr(self, name).ravel() for name in [*"yxwz", "sector"]}
        return pd.DataFrame(columns, index).reset_index()

    @property
    def networks(self):
        dated = [
            (i, j, matrix[i, j], date)
            for date, matrix in self.D.items()
            for i, j in np.argwhere(matrix)
        ]
        edges = pd.DataFrame(dated, columns=["source", "target", "weight", "year"])
        return {"W": self.W, "V": self.V, "D": edges}

    def model(self, terms, taus=TAUS, **options):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Nodes ")
            formula, given = f"y ~ {' + '.join(terms)}", {"networks": self.networks, "context": {}}
            return tgnq.TGNQ.from_formula(formula, self.frame, taus=taus, **given | options)

    def at_groups(self, terms, **options):
        model = self.model(terms, **options)
        cols = {"col_groups": self.cols} if any("net(" in term for term in terms) else {}
        return model.fit(row_groups=self.rows, **cols)

    def net(self, network, values, k=1, stage=1, cols=None):
        """Return a column for each column group."""
        cols = self.cols if cols is None else cols
        sums = np.full((cols.max() + 1, self.N, self.T), np.nan)
        for t in range(k, self.T):
            a = network
            if isinstance(network, dict):
                a = network[max(date for date in network if date <= t - k)]
            a = a if stage == 1 else shortest_path(a, unweighted=True) == stage
            sent = values[:, t - k]
            known = a * ~np.isnan(sent)
            with np.errstate(invalid="ignore"):
                shares = np.where(a.any(axis=1)[:, None], known / known.sum(axis=1)[:, None], 0)
            sums[:, :, t] = [shares @ (np.nan_to_num(sent) * (cols == h)) for h in range(len(sums))]
        return list(sums)

    def columns(self, term, cols=None):
        y, x = self.y, self.x

        def net(*arguments):
            return self.net(*arguments, cols=cols)

        def slag(values, network, stage=1):
            return self.net(network, values, 0, stage, np.zeros(self.N, int))[0]

        return {
            "lag(y)": lambda: [lag(y)],
            "lag(y, 2:3)": lambda: [lag(y, 2), lag(y, 3)],
            "lag(x, [0, 2])": lambda: [x, lag(x, 2)],
            "z": lambda: [self.z],
            "diff(x)": lambda: [x - lag(x)],
            "lag(rolling(y, 4))": lambda: [lag(along(y, lambda d: d.rolling(4).mean()))],
            "ewm(x, 2.5)": lambda: [ewm(x, 2.5)],
            "lag(ewm(abs(diff(y)), 3))": lambda: [lag(ewm(abs(y - lag(y)), 3))],
            "lag(common(y))": lambda: [lag(common(y))],
            "common(y)": lambda: [common(y)],
            "lag(common(y, by=sector))": lambda: [lag(common_by(y, self.sector[:, 0]))],
            "slag(x, V)": lambda: [slag(x, self.V)],
            "lag(slag(y, V, stage=2))": lambda: [lag(slag(y, self.V, 2))],
            "slag(x, D, time='year')": lambda: [slag(x, self.D)],
            "net(W)": lambda: net(self.W, y),
            "net(V, lag=[1, 2])": lambda: net(self.V, y) + net(self.V, y, 2),
            "net(W, stage=2)": lambda: net(self.W, y, 1, 2),
            "net(W, of=x)": lambda: net(self.W, x),
            "net(D, time='year')": lambda: net(self.D, y),
            "net(D, time='year', lag=2, stage=2)": lambda: net(self.D, y, 2, 2),
        }.get(term, list)()

    def design(self, terms, rows=None, cols=None):
        """Return the dense design with dummies, and which cells are complete."""
        rows = self.rows if rows is None else rows
        columns = [column for term in terms for column in self.columns(term, cols)]
        columns = np.dstack([np.ones(self.y.shape), *columns])
        blocks = [columns * (rows == g)[:, None, None] for g in range(rows.max() + 1)]
        if "fe(node)" in terms:
            blocks.append(np.eye(self.N)[:, None].repeat(self.T, axis=1))
        if "fe(time)" in terms:
            blocks.append(np.eye(self.T)[None].repeat(self.N, axis=0))
        if "fe(sector:time)" in terms:
            blocks.append(np.eye(3 * self.T)[3 * np.arange(self.T) + self.sector])
        for slope in (slope for term in terms for slope in self.slopes(term)):
            blocks.append(np.eye(self.N)[:, None] * slope[..., None])
        design = np.dstack(blocks)
        return design, ~np.isnan(self.y + design.sum(axis=2))

    def slopes(self, term):
        """Return the regressors on which a term gives each node a coefficient of its own."""
        ones, mean = np.ones(self.y.shape), common(self.y)
        return {
            "fe(node, slopes=time)": [ones, ones * np.arange(self.T)],
            "fe(node, slopes=x)": [ones, self.x],
            "fe(node, slopes=lag(common(y), 0:2))": [ones, mean, lag(mean), lag(mean, 2)],
            "fe(node, slopes=[time, lag(common(y))])": [ones, ones * np.arange(self.T), lag(mean)],
        }.get(term, [])

    def least_loss(self, terms, weighted=False, subset=True, taus=TAUS, **groups):
        design, used = self.design(terms, **groups)
        used = used & subset
        w = self.w[used] if weighted else np.ones(used.sum())
        total = sum(highs_loss(design[used] * w[:, None], self.y[used] * w, tau) for tau in taus)
        return total / (w.sum() * len(taus))


def along(values, operation):
    return operation(pd.DataFrame(values.T)).to_numpy().T


def lag(values, k=1):
    return along(values, lambda frame: frame.shift(k))


def ewm(values, halflife):
    return along(values, lambda frame: frame.ewm(halflife=halflife).mean())


def common(values):
    return np.tile(np.nanmean(values, axis=0), (len(values), 1))


def common_by(values, labels):
    return pd.DataFrame(values).groupby(labels).transform("mean").to_numpy()


REGRESSORS = [
    "lag(y, 2:3)",
    "lag(x, [0, 2])",
    "z",
    "diff(x)",
    "lag(rolling(y, 4))",
    "ewm(x, 2.5)",
    "lag(ewm(abs(diff(y)), 3))",
    "lag(common(y))",
    "common(y)",
    "lag(common(y, by=sector))",
    "slag(x, V)",
    "lag(slag(y, V, stage=2))",
    "slag(x, D, time='year')",
]
NETWORK_TERMS = [
    "net(V, lag=[1, 2])",
    "net(W, stage=2)",
    "net(W, of=x)",
    "net(D, time='year')",
    "net(D, time='year', lag=2, stage=2)",
]

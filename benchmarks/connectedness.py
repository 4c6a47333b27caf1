"""Connectedness: the error of grouped and unrestricted fits, noise, learnt networks and speed."""

import time
from typing import NamedTuple

import numpy as np
import xarray as xr
from studies import Study, main

import tgnq
from tgnq.inference.connectedness import sums_of, variance_shares
from tgnq.solvers import make_solver
from tgnq.solvers.regression import regress

FORMULA, TAUS, STEPS, BURN_IN = "y ~ lag(y) + net()", (0.05, 0.5, 0.95), 10, 30
THETA = np.array([[0.3, 0.0, 0.0], [1.2, -0.3, 0.0], [1.5, 0.9, -0.6]])


class Design(NamedTuple):
    """Three equal markets. Shocks have t tails, and may share a common and a market's part."""

    N: int
    T: int = 250
    shared: bool = True
    noise: bool = False  # no dynamics either

    def draw(self, seed):
        """Return the (N, T + 1) series, and the true shares."""
        rng, markets = np.random.default_rng([seed, 5]), np.arange(self.N) % 3
        others = (1 - np.eye(self.N)) / (self.N - 1)
        B = (THETA[np.ix_(markets, markets)] * others + 0.1 * np.eye(self.N)) * (not self.noise)
        sigma = np.eye(self.N) + self.shared * 0.25 * (1 + (markets[:, None] == markets))
        y = np.linalg.cholesky(sigma) @ rng.standard_t(8, (self.N, BURN_IN + self.T + 1))
        for t in range(1, y.shape[1]):
            y[:, t] += B @ y[:, t - 1]
        return y[:, BURN_IN:], variance_shares([B], sigma, STEPS)


def model_of(y, formula=FORMULA, **options):
    data = xr.Dataset({"y": (("node", "time"), y)})
    return tgnq.TGNQ.from_formula(formula, data, **{"taus": TAUS} | options)


def unrestricted(y):
    """Return the shares of a quantile VAR with a coefficient for every pair."""
    x = np.vstack([np.ones(y.shape[1] - 1), y[:, :-1]])
    coefs = np.array([regress(make_solver(), x, own[1:], np.array(TAUS))[0].coefs for own in y])
    by_tau = coefs.swapaxes(0, 1)
    return np.array([variance_shares([c[:, 1:]], np.cov(y[:, 1:] - c @ x), STEPS) for c in by_tau])


def misplaced(name, shares, true):
    """Return the share of a row's variance that is put in the wrong place."""
    by_tau = np.abs(shares - true).sum(axis=2).mean(axis=1) / 200
    return {f"{name}_median": by_tau[1], f"{name}_tails": by_tau[::2].mean()}


def judged(res, true):
    found = res.connectedness(intervals=True, draws=80, rotations=0).dataset
    total, lower, upper = sums_of(true[None])["total"], found["total_lower"], found["total_upper"]
    return misplaced("grouped", found["shares"].data, true) | {
        "coverage": ((lower <= total) & (total <= upper)).mean().item(),
        "width": (upper - lower).mean().item() / 100,
        "total_bias": (found["total"] - total).mean().item() / 100,
    }


def fitted(y, seed):
    return model_of(y).fit(3, 3, seed=seed, effort="fast", cov_type="cluster")


def errors(design, seed):
    y, true = design.draw(seed)
    return judged(fitted(y, seed), true) | misplaced("unrestricted", unrestricted(y), true)


def averaged(design, seed):
    y, true = design.draw(seed)
    return judged(fitted(y, seed).averaged(), true)


def noise(design, seed):
    res = model_of(design.draw(seed)[0]).fit(2, 2, seed=seed, effort="fast")
    total, baseline = res.connectedness(seed=seed).dataset[["total", "baseline"]].to_array().data
    gap = np.abs(total - baseline).max()
    return {"total": total.mean() / 100, "largest_gap": gap / 100, "within_3_points": gap < 3}


def learnt(design, seed):
    """Return whether the shuffle test finds a network that was learnt from noise."""
    y, record = design.draw(seed)[0], {}
    data = xr.Dataset({"y": (("node", "time"), y)})
    leads = np.corrcoef(y[:, 1:], y[:, :-1])[: len(y), len(y) :] - 2 * np.eye(len(y))
    networks = {
        "past": (tgnq.learn_network(data, k=3, window=50), "net(E, time='time')"),
        "whole": (1.0 * (leads >= np.sort(leads)[:, [-3]]), "net(E)"),
    }
    for name, (edges, term) in networks.items():
        res = model_of(y, f"y ~ lag(y) + {term}", networks={"E": edges}).fit(1, 1)
        record[f"from_the_{name}"] = res.test_network(19, seed).p_value <= 0.05
    return record


def rolling_speed(options):
    stocks = tgnq.datasets.load_stocks()
    model = tgnq.TGNQ.from_formula("z ~ lag(z) + net()", stocks, taus=TAUS, freq="observed")
    model.connectedness(3, 3, window=50, every=2000, effort="fast")  # compiles
    for rotations in (0, 1):
        start = time.perf_counter()
        found = model.connectedness(3, 3, rotations=rotations, n_jobs=options.jobs).dataset
        seconds = round(time.perf_counter() - start)
        yield {"rotations": rotations, "windows": found.sizes["time"], "wall_seconds": seconds}


NOISE = [Design(N, T, shared=False, noise=True) for N, T in ((12, 800), (30, 200))]
PARTS = {
    "errors": Study(errors, [Design(N, shared=s) for s in (True, False) for N in (30, 100)], 40),
    "averaged": Study(averaged, [Design(30), Design(100)], 20),
    "noise": Study(noise, NOISE, 40),
    "learnt": Study(learnt, NOISE[1:], 500),
    "speed": rolling_speed,
}

if __name__ == "__main__":
    main("connectedness", __doc__, PARTS, seed=24)

"""Clocks, peak memory, and the panels that the workloads run on."""

import os
import threading
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import psutil
import xarray as xr
from scipy import sparse

import tgnq
from tgnq import simulate

REFERENCE_UNIT = 0.45  # the seconds of a timing unit, where a target is stated in seconds
WEIBO_FORMULA = (
    "y ~ lag(y) + net(W) + gender + tenure + beijing + shanghai + description + posts + public"
    " + weekend + holiday"
)


class Missing(Exception):
    """A workload lacks something that it needs."""


class Figure(NamedTuple):
    measure: str
    value: float
    at_most: float | None = None
    at_least: float | None = None


class Measured(NamedTuple):
    result: Any
    cpu: float
    wall: float
    peak_gb: float  # of the whole process, data and libraries included


def measured(function, *args, **options):
    process, done, peak = psutil.Process(), threading.Event(), [0]

    def watch():
        while not done.wait(0.02):
            peak[0] = max(peak[0], process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    cpu, wall = time.process_time(), time.perf_counter()
    try:
        result = function(*args, **options)
    finally:
        cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
        done.set()
        watcher.join()
    return Measured(result, cpu, wall, max(peak[0], process.memory_info().rss) / 1e9)


def fit_with_errors(model, size, **options):
    res = model.fit(*size, **options)
    res.conf_int()
    return res


def compile_kernels():
    model = simulate.panel(N=30, T=20).model()
    for algorithm in ("anneal", "enhanced"):
        fit_with_errors(model, (3, 3), algorithm=algorithm, effort="fast", n_jobs=2)


def weibo_model(days, formula=WEIBO_FORMULA):
    data = tgnq.datasets.load_weibo().isel(time=slice(days))
    return tgnq.TGNQ.from_formula(formula, data)


def published_weibo_losses():
    path = Path(__file__).parent / "published" / "weibo_losses.csv"
    return pd.read_csv(path, comment="#", index_col="G").rename(columns=int).stack()


def case(name):
    """Return a panel from the authors' generator, if TGNQ_CASES_DIR has it, and its size."""
    G, T = {"A1": (2, 50), "B1": (3, 100)}[name]
    twin = simulate.panel(G=G, N=100, T=T)
    if "TGNQ_CASES_DIR" not in os.environ:
        return twin.model(), (G, G)
    folder = Path(os.environ["TGNQ_CASES_DIR"]) / name
    data, edges = (pd.read_csv(folder / f"{part}.csv") for part in ("panel", "edges"))
    return tgnq.TGNQ.from_formula(twin.formula, data, networks={"W": edges}), (G, G)


def large_panel(N, T=100, network=None):
    """Return scenario 1 with three groups a side, mean degree 15 and T transitions."""
    network = simulate.block_network(N, mean_degree=15) if network is None else network
    return simulate.panel(G=3, N=N, T=T + 1, network=network)


def lattice_network(N):
    """Return a square grid on which each node follows the twelve within two steps."""
    side = round(N**0.5)
    path = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(side, side))
    step = sparse.kronsum(path, path)
    near = sparse.csr_array(step + step @ step).sign()
    near.setdiag(0)
    near.eliminate_zeros()
    return near


def complete_panel(N, T=1000):
    """Return three markets that share a shock and follow each other's means, with no network."""
    rng, markets = np.random.default_rng(0), np.arange(N) % 3
    theta = np.array([[0.1, 0.0, 0.0], [0.4, -0.1, 0.0], [0.5, 0.2, -0.2]])
    y = rng.standard_t(5, (N, T + 1)) + 0.6 * rng.normal(size=(3, T + 1))[markets]
    y += 0.6 * rng.normal(size=T + 1)
    for t in range(1, T + 1):
        y[:, t] += (theta @ np.bincount(markets, y[:, t - 1]) / N)[markets]
    data = xr.Dataset({"y": (("node", "time"), y)})
    return tgnq.TGNQ.from_formula("y ~ lag(y) + net()", data, taus=(0.05, 0.5, 0.95))

"""What ``speed.py`` measures. Each workload yields figures, with their targets."""

import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from unittest.mock import patch

import numpy as np
import peers
from measuring import (
    REFERENCE_UNIT,
    Figure,
    Missing,
    case,
    compile_kernels,
    complete_panel,
    fit_with_errors,
    large_panel,
    lattice_network,
    measured,
    published_weibo_losses,
    weibo_model,
)

import tgnq
from tgnq import simulate
from tgnq._util.parallel import single_threaded_blas
from tgnq.core.loss import check_loss
from tgnq.solvers import make_solver
from tgnq.solvers.coefficient_step import refit
from tgnq.solvers.regression import regress

TAUS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
warnings.simplefilter("ignore", tgnq.TGNQWarning)


def pooled_weibo():
    arrays = weibo_model(78)._panel.arrays
    network = arrays.network_terms[0].by_group(np.zeros(arrays.n_nodes, int), 1)
    return np.hstack([arrays.x, network]).swapaxes(1, 2).reshape(arrays.nobs, -1), arrays.y.ravel()


def timing_unit():
    try:
        return peers.quantreg(*pooled_weibo(), TAUS, "fn", 3)[0]
    except (Missing, tgnq.errors.FileError):
        return float("nan")


def _between_units(calls):
    """Return the calls' results, and for each the mean of a unit before and one after it.

    The machine's speed drifts within a workload.
    """
    units, results = [timing_unit()], []
    for call in calls:
        results.append(call())
        units.append(timing_unit())
    return results, np.convolve(units, [0.5, 0.5], "valid")


def solver():
    x, y = pooled_weibo()
    with single_threaded_blas():
        runs = {"native": peers.fastest(lambda: regress(make_solver(), x.T, y, TAUS)[0].coefs, 5)}
        for method, repeats in (("pfn", 5), ("fn", 3), ("br", 1)):
            runs[f"quantreg {method}"] = peers.quantreg(x, y, TAUS, method, repeats)
        runs["statsmodels"] = peers.statsmodels(x, y, TAUS)
        runs |= {
            f"pyfixest {method}": peers.pyfixest(x, y, TAUS, method) for method in ("pfn", "fn")
        }
    losses = {
        n: check_loss(y - coefs @ x.T, TAUS[:, None]).mean() for n, (_, coefs) in runs.items()
    }
    native = runs.pop("native")[0]
    yield Figure("native CPU seconds", native)
    for name, (seconds, _) in runs.items():
        yield Figure(f"{name} / native", seconds / native, at_least=3)
    yield Figure("native loss / least loss - 1", losses["native"] / min(losses.values()) - 1, 1e-9)


def cases():
    compile_kernels()
    for name, target in (("A1", 0.6), ("B1", 2.0)):
        model, size = case(name)
        runs = [measured(fit_with_errors, model, size, seed=seed) for seed in range(5)]
        yield Figure(f"{name} median CPU seconds", np.median([run.cpu for run in runs]), target)
        yield Figure(f"{name} worst loss", max(run.result._fit.search_loss for run in runs))


def weibo_fit():
    compile_kernels()
    model, published = weibo_model(71), published_weibo_losses()[4, 3]
    runs, units = _between_units(
        partial(measured, fit_with_errors, model, (4, 3), seed=seed) for seed in range(20)
    )
    cpu, losses = np.array([(run.cpu, run.result.loss) for run in runs]).T
    yield Figure("median CPU time in units", np.median(cpu / units), 7)
    yield Figure("median CPU seconds", np.median(cpu))
    yield Figure("median wall seconds", np.median([run.wall for run in runs]))
    yield Figure("seeds of 20 at or under the published loss", sum(losses <= published), None, 20)
    yield Figure("median loss", np.median(losses))
    yield Figure("worst loss", losses.max())
    yield Figure("peak GB", max(run.peak_gb for run in runs), 1)
    search = measured(model.select, 4, 3)
    yield Figure("refinement / search", measured(lambda: search.result.best).cpu / search.cpu, 1)
    optimum = model.fit(4, 3, refine=False)
    again = peers.fastest(lambda: model.fit(start=optimum, refine=False).loss, 5)[0]
    yield Figure("descent from the optimum, CPU seconds", again)


def weibo_two_way():
    compile_kernels()
    # The node effects absorb the paper's other covariates.
    formula = "y ~ lag(y) + net(W) + weekend + holiday + fe(node) + fe(time)"
    models = weibo_model(71), weibo_model(71, formula)
    fit_with_errors(models[1], (2, 2), effort="fast")  # compiles
    runs = [[measured(fit_with_errors, m, (4, 3), seed=seed) for m in models] for seed in range(7)]
    plain, two_way = np.median([[run.cpu for run in pair] for pair in runs], axis=0)
    yield Figure("median CPU seconds", two_way)
    yield Figure("with two-way effects / without", two_way / plain, 1.3)

    res = runs[0][1].result
    problem, found = res._problem, res._fit.estimate
    x, y = _with_dummies(problem.arrays, found), problem.arrays.y.ravel()
    native, seconds = np.zeros((2, 5))
    for turn in range(5):
        with single_threaded_blas():
            native[turn], loss = peers.fastest(
                lambda: refit(problem, found.rows, found.cols).loss, 3
            )
        seconds[turn], coefs = peers.quantreg(x, y, TAUS, "sfn", 3)
    yield Figure("exact solve, CPU seconds", np.median(native))
    yield Figure("quantreg sfn / native", np.median(seconds / native), at_least=5)
    theirs = check_loss(y - coefs @ x.T, TAUS[:, None]).mean()
    yield Figure("native loss / sfn's loss - 1", loss / theirs - 1, 1e-9)


def weibo_controls():
    compile_kernels()
    effects = "fe(node) + fe(time)", "fe(node, slopes=lag(common(y), 0:2)) + fe(gender:time)"
    models = [weibo_model(71, f"y ~ lag(y) + net(W) + {terms}") for terms in effects]
    fit_with_errors(models[1], (2, 2), effort="fast")  # compiles
    runs = [[measured(fit_with_errors, m, (4, 3), seed=seed) for m in models] for seed in range(3)]
    two_way, both = np.median([[run.cpu for run in pair] for pair in runs], axis=0)
    yield Figure("with both controls / two-way effects", both / two_way, 3)
    yield Figure("peak GB", max(pair[1].peak_gb for pair in runs), 1)


def _with_dummies(arrays, estimate):
    """Return a complete panel's design at given groups, with node and period dummies."""
    nodes, periods = np.indices(arrays.y.shape).reshape(2, -1)
    regressors = arrays.regressors(estimate.cols, arrays.layout_of(estimate.coefs).H)
    regressors = regressors.swapaxes(1, 2).reshape(len(nodes), -1)
    slopes = [
        regressors[:, kept] * (estimate.rows[nodes] == g)[:, None]
        for g, kept in enumerate(estimate.estimable)
    ]
    dummies = np.eye(arrays.n_nodes)[nodes], np.eye(arrays.n_periods)[periods, 1:]
    return np.hstack([*dummies, *slopes])


def weibo_grid():
    compile_kernels()
    run, published = measured(weibo_model(71).select), published_weibo_losses()
    losses = run.result.table.set_index(["G", "H"])["loss"].to_numpy()
    yield Figure("wall seconds", run.wall, 90)
    yield Figure("sizes at or under the published loss", sum(losses <= published + 2e-6), None, 25)
    yield Figure("mean per cent under it", 100 * (1 - losses / published).mean(), None, 0.5)
    yield from map(Figure, ("G by QIC", "H by QIC"), run.result.selected)


def weibo_forecast():
    compile_kernels()
    model, week = weibo_model(71), tgnq.datasets.load_weibo().isel(time=slice(70, None))
    for seed in range(5):
        fit = measured(fit_with_errors, model, (4, 3), seed=seed)
        averaged = measured(fit.result.averaged)
        seconds = averaged.cpu + measured(averaged.result.conf_int).cpu
        yield Figure(f"seed {seed} plain loss", fit.result.score(week).mean().item())
        yield Figure(
            f"seed {seed} averaged loss", averaged.result.score(week).mean().item(), 0.1555
        )
        yield Figure(f"seed {seed} averaging / fit", seconds / fit.cpu, 5)


def weibo_diagnose():
    compile_kernels()
    res = weibo_model(71).fit(4, 3)
    run = measured(res.diagnose)
    yield Figure("CPU seconds", run.cpu, 200 * REFERENCE_UNIT)
    yield Figure("shuffles before the early stop", len(run.result.network.placebo_losses))
    yield Figure("all 99 shuffles, CPU seconds", measured(res.test_network, early_stop=False).cpu)


def weibo_cv():
    compile_kernels()
    model = weibo_model(71)
    by_qic, by_cv = (measured(model.select, criterion=name) for name in ("qic", "cv"))
    yield Figure("cross-validated grid / QIC grid", by_cv.cpu / by_qic.cpu, 4)
    yield from map(
        Figure, ("G by cross-validation", "H by cross-validation"), by_cv.result.selected
    )


def enhanced():
    compile_kernels()
    for name in ("A1", "B1"):
        model, size = case(name)
        fit = partial(model.fit, *size, algorithm="enhanced", effort="fast", refine=False, n_jobs=1)
        engines = {"solver": "quantreg", "proposals": "ceoptim"}
        model.fit(1, 1, algorithm="enhanced", **engines)  # starts R
        in_r, native = measured(fit, **engines), measured(fit)
        yield Figure(f"{name} native wall seconds", native.wall)
        yield Figure(f"{name} R engines / native", in_r.wall / native.wall, at_least=30)
        yield Figure(f"{name} native loss / R engines' loss", native.result.loss / in_r.result.loss)


def large(N, T, effort, seconds, gigabytes, tenth=None):
    """Fit N nodes; ``tenth`` bounds the time over that of a tenth as many."""
    compile_kernels()

    def fitted(sample):
        return measured(lambda: fit_with_errors(sample.model(), (3, 3), effort=effort))

    sample = large_panel(N, T)
    run = fitted(sample)
    oracle = sample.model().fit(row_groups=sample.row_groups, col_groups=sample.col_groups)
    yield Figure("wall seconds", run.wall, seconds)
    yield Figure("CPU seconds", run.cpu)
    yield Figure("peak GB", run.peak_gb, gigabytes)
    yield Figure("loss / loss at the true groups", run.result.loss / oracle.loss, 1)
    if tenth:
        smaller = fitted(large_panel(N // 10, T))
        yield Figure("CPU time / that of a tenth of the nodes", run.cpu / smaller.cpu, tenth)


def _cost(N, T, effort):
    """Return the CPU seconds of a fit, and the memory that its data and it add to a new process."""
    code = (
        "from measuring import *; compile_kernels(); before = measured(int).peak_gb;"
        f"sample = large_panel({N}, {T});"
        f"run = measured(lambda: fit_with_errors(sample.model(), (3, 3), effort={effort!r}));"
        "print(run.cpu, run.peak_gb - before)"
    )
    return np.array(_python(code, cwd=os.path.dirname(__file__)).split(), float)


def scaling():
    for effort in ("default", "fast"):
        base = _cost(1000, 100, effort)
        for name, size in (("N", (10_000, 100)), ("T", (1000, 1000))):
            time, memory = _cost(*size, effort) / base
            yield Figure(f"{effort} effort, ten times {name}: time ratio", time, 13)
            yield Figure(f"{effort} effort, ten times {name}: memory ratio", memory, 11)


def complete():
    complete_panel(100).fit(3, 3, effort="fast")  # compiles
    for N, target in ((250, 15), (500, 40), (1000, 150)):
        fit = partial(measured, complete_panel(N).fit, 3, 3, effort="fast")
        (run,), (unit,) = _between_units([fit])
        yield Figure(f"N={N} CPU time in units", run.cpu / unit, target)
    yield Figure("peak GB", run.peak_gb, 2)


def expansion():
    """Set the dense sweeps beside those that visit every edge."""
    model = complete_panel(100)
    model.fit(3, 3, effort="fast")  # compiles

    def fits():
        runs = [measured(model.fit, 3, 3, effort="fast", refine=False, seed=s) for s in range(10)]
        return np.mean([(run.cpu, run.result.loss) for run in runs], axis=0)

    expanded = fits()
    with patch("tgnq.search.annealing.dense._LEAST_SWEEP", np.inf):
        time, loss = expanded / fits()
    yield Figure("CPU time / that by edge", time)
    yield Figure("mean loss of ten seeds / that by edge", loss)


def locality():
    """Fit a lattice with neighbours together in memory, and in the order of their data alone."""
    compile_kernels()
    model = large_panel(22_500, network=lattice_network(22_500)).model()
    together = measured(model.fit, 3, 3, effort="fast")
    with patch("tgnq.search.ordering._FITS_IN_CACHE", np.inf):
        apart = measured(model.fit, 3, 3, effort="fast")
    yield Figure("CPU time, together / apart", together.cpu / apart.cpu)


def hubs():
    compile_kernels()
    network = simulate.block_network(10_000, mean_degree=15).tolil()
    plain = measured(large_panel(10_000, network=network.tocsr()).model().fit, 3, 3, effort="fast")
    network[1:, 0], network[1, 2:5002] = 1, 1
    skewed = measured(large_panel(10_000, network=network.tocsr()).model().fit, 3, 3, effort="fast")
    yield Figure("CPU time with a hub and a follower of 5,000 / without", skewed.cpu / plain.cpu)


def _python(code, **options):
    return subprocess.run(
        [sys.executable, "-c", code], check=True, stdout=subprocess.PIPE, text=True, **options
    ).stdout


def startup():
    fit = (
        "import tgnq; income = tgnq.datasets.load_us_income();"
        "print(tgnq.TGNQ.from_formula('y ~ lag(y) + net(W)', income).fit(2, 2).summary())"
    )
    packed = (
        "; import re; from tgnq.search.kernels import moves as k, moments as m;"
        "from tgnq.solvers import pivoting as p;"
        "hot = k.sweep_rows, k.sweep_columns, m.add_gram, m.add_gradient, p.minimise;"
        "print(sum(all(re.search(r'f(add|sub)[a-z ]* <\\d+ x ', code) "
        "for code in f.inspect_llvm().values()) and bool(f.signatures) for f in hot))"
    )
    with tempfile.TemporaryDirectory() as cache:

        def run(code, folder="0"):
            return measured(
                _python, code, env=os.environ | {"NUMBA_CACHE_DIR": f"{cache}/{folder}"}
            )

        runs, units = _between_units(partial(run, fit, folder) for folder in "01234")
        walls = np.array([first.wall for first in runs])
        yield Figure("first fit ever, median wall time in units", np.median(walls / units), 25)
        yield Figure("first fit ever, median wall seconds", np.median(walls))
        yield Figure(
            "first fit in a process, wall seconds", min(run(fit).wall for _ in range(3)), 4
        )
        yield Figure("import, wall seconds", run("import tgnq").wall, 1)
        count = run(fit + packed, "empty").result.split()[-1]  # cached code cannot be inspected
        yield Figure("hot kernels of 5 that use vectors", int(count), None, 5)


WORKLOADS = {
    "solver": solver,
    "cases": cases,
    "weibo-fit": weibo_fit,
    "weibo-two-way": weibo_two_way,
    "weibo-controls": weibo_controls,
    "weibo-grid": weibo_grid,
    "weibo-forecast": weibo_forecast,
    "weibo-diagnose": weibo_diagnose,
    "weibo-cv": weibo_cv,
    "enhanced": enhanced,
    "startup": startup,
    "scaling": scaling,
    "complete": complete,
    "expansion": expansion,
    "locality": locality,
    "hubs": hubs,
    "10k": partial(large, 10_000, 100, "default", 60, 1.5),
    "100k": partial(large, 100_000, 100, "fast", 600, 3, tenth=11),
    "1m": partial(large, 1_000_000, 30, "fast", None, 16),
}

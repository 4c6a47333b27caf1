import os
import signal
import threading
import time

import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from tgnq import simulate
from tgnq._util.parallel import check_cancelled, run_tasks
from tgnq.errors import OptionError
from tgnq.storage.checkpoint import Checkpoint


def make_draw():
    """A local function travels by value, so workers need not import this file."""
    return lambda seed: np.random.default_rng(seed).normal(size=50).sum()


def blas_threads(_=None):
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.mark.parametrize("how", [{"n_jobs": 1}, {"n_jobs": 3}, {"n_jobs": 2, "processes": True}])
def test_results_are_in_task_order(how):
    draw = make_draw()
    assert run_tasks(draw, range(9), **how) == [draw(seed) for seed in range(9)]


def test_blas_has_one_thread_meanwhile():
    run_tasks(abs, [1])
    with threadpool_limits(2, user_api="blas"):
        before = blas_threads()
        assert all(seen <= {1} for seen in run_tasks(blas_threads, range(3), n_jobs=2))
        assert blas_threads() == before


def test_nested_calls_stay_on_their_thread():
    def outer(_):
        inner = run_tasks(lambda _: threading.get_ident(), range(4), n_jobs=4)
        return set(inner) == {threading.get_ident()}

    assert run_tasks(outer, range(2), n_jobs=2) == [True, True]


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_interrupt_or_a_failure_stops_the_other_threads(error):
    both_started, stopped = threading.Barrier(2), threading.Event()

    def task(index):
        both_started.wait(30)
        if index == 0 and error is KeyboardInterrupt:
            return signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        if index == 0:
            raise error
        try:
            for _ in range(6000):
                check_cancelled()
                time.sleep(0.01)
        finally:
            stopped.set()

    # A shell starts background jobs with SIGINT ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(error):
            run_tasks(task, range(2), n_jobs=2)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert stopped.wait(20)
    assert run_tasks(abs, [-1, -2], n_jobs=2) == [1, 2]


def test_a_run_resumes_where_it_failed(tmp_path):
    with pytest.raises(ZeroDivisionError):
        run_tasks(
            lambda x: {"v": 6 / x},
            [3, 2, 0],
            n_jobs=1,
            checkpoint=Checkpoint(tmp_path, {"run": "a"}),
        )
    resumed = run_tasks(
        lambda x: {"v": x}, [3, 2, 0, 1], checkpoint=Checkpoint(tmp_path, {"run": "a"})
    )
    assert [result["v"] for result in resumed] == [2.0, 3.0, 0, 1]


def test_the_bar_is_shown_only_on_request_off_a_terminal(capsys):
    run_tasks(abs, [1, 2], label="starts")
    assert capsys.readouterr() == ("", "")
    run_tasks(abs, [1, 2], label="starts", progress=True)
    shown = capsys.readouterr()
    assert "starts" in shown.err
    assert not shown.out


@pytest.mark.parametrize("bad", [{"n_jobs": 0}, {"n_jobs": 1.5}, {"client": 4}, {"progress": "no"}])
def test_bad_options_are_named(bad):
    with pytest.raises(OptionError, match=next(iter(bad))):
        run_tasks(abs, [1], **bad)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=2,  # two tasks run at once wherever the scheduler puts them
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_joblibs_dask_backend_is_honoured(client):
    with joblib.parallel_config(backend="dask"):
        pids = run_tasks(lambda _: os.getpid(), range(4))
    assert set(pids) <= set(client.run(os.getpid).values())


def test_a_study_on_the_cluster_is_the_serial_one(client):
    def replicate(seed):
        sample = simulate.panel(N=20, T=20, seed=seed)
        return simulate.evaluate(sample.model().fit(2, 2, seed=seed, effort="fast"), sample)

    serial = simulate.monte_carlo(replicate, 3, n_jobs=1).summary()
    assert len(serial) > 0
    assert simulate.monte_carlo(replicate, 3, client=client).summary().equals(serial)


def test_a_failure_on_the_cluster_reaches_the_caller(client):
    with pytest.raises(ZeroDivisionError):
        run_tasks(lambda x: 1 / x, [1, 0, 2], client=client)


@pytest.mark.parametrize("cause", [ZeroDivisionError, KeyboardInterrupt])
def test_running_tasks_on_the_cluster_stop_with_their_run(client, tmp_path, cause):
    started, stopped = tmp_path / "started", tmp_path / "stopped"

    def task(is_long):
        if not is_long:
            wait_for(started)
            return {"value": 1 / (cause is KeyboardInterrupt)}
        started.touch()
        try:
            for _ in range(6000):
                check_cancelled()
                time.sleep(0.01)
        except BaseException:
            stopped.touch()
            raise

    def wait_for(path):
        for _ in range(3000):
            time.sleep(0 if path.exists() else 0.01)

    class Interrupted:
        def load(self, index):
            return None

        def save(self, index, result):
            raise KeyboardInterrupt

    with pytest.raises(cause):
        run_tasks(task, [True, False], client=client, checkpoint=Interrupted())
    wait_for(stopped)
    assert stopped.exists()
    assert run_tasks(abs, [-1, -2], client=client) == [1, 2]


@pytest.mark.parametrize("algorithm", ["anneal", "enhanced"])
def test_a_fit_sends_its_panel_to_the_cluster_once(client, monkeypatch, algorithm):
    from tgnq._util import parallel

    model = simulate.panel(N=40, T=120).model()
    submit, on_dask, large, calls = client.submit, parallel.on_dask, [], []

    def counting(function, *arguments, **options):
        large.extend(a for a in arguments if isinstance(a, bytes) and len(a) > 16_384)
        return submit(function, *arguments, **options)

    monkeypatch.setattr(client, "submit", counting)
    monkeypatch.setattr(parallel, "on_dask", lambda *a: calls.append(1) or on_dask(*a))
    model.fit(4, 4, effort="fast", algorithm=algorithm, client=client)
    arrays = model._panel.arrays
    panel_bytes = arrays.x.nbytes + 3 * arrays.y.nbytes + 2 * arrays.used.nbytes
    assert len(calls) > 1
    assert 0.3 * panel_bytes < sum(map(len, large)) < 1.3 * panel_bytes


def test_a_cluster_that_loses_a_worker_gives_the_serial_results(client, tmp_path):
    draw, died = make_draw(), tmp_path / "died"

    def task(seed):
        if seed == 6 and not died.exists():
            died.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return draw(seed)

    assert run_tasks(task, range(12), client=client) == run_tasks(draw, range(12), n_jobs=1)
    assert died.exists()


@pytest.mark.filterwarnings("ignore:The selected size lies")
def test_starts_and_grid_cells_on_the_cluster_are_the_serial_ones(client):
    model = simulate.panel(N=30, T=30).model()
    for algorithm in ("anneal", "enhanced"):
        options = {"G": 2, "H": 2, "effort": "fast", "algorithm": algorithm}
        assert model.fit(**options, client=client).params.equals(model.fit(**options).params)
    options = {"G": [1, 2], "H": [1, 2], "effort": "fast"}
    assert model.select(**options, client=client).table.equals(model.select(**options).table)


def test_the_checks_on_the_cluster_are_the_serial_ones(client):
    model = simulate.panel(N=20, T=20).model()
    res, choice = model.fit(2, 1, effort="fast"), {"criterion": "cv", "effort": "fast", "folds": 2}
    assert res.diagnose(permutations=19, client=client).table.equals(
        res.diagnose(permutations=19).table
    )
    assert model.select(2, 1, **choice, client=client).table.equals(
        model.select(2, 1, **choice).table
    )

"""Workers give the result of one process, or a clear error, and never outlive an interrupt."""

import os
import signal
import subprocess
import sys
import textwrap
import time

import joblib
import numpy as np
import psutil
import pytest
from fields import scattered
from threadpoolctl import threadpool_info

import rbftune
from rbftune import Tuner

PATCHES = {"regularizer": {"name": "tikhonov", "lam": 1e-6}, "method": "patches", "epsilon": 8.0}


def assert_same(first, second, X):
    assert first.tuner == second.tuner
    assert [t.score for t in first.trials] == [t.score for t in second.trials]
    np.testing.assert_array_equal(first.errors, second.errors)
    np.testing.assert_array_equal(first.model.predict(X), second.model.predict(X))


def test_the_recipe_gives_the_same_result_on_two_workers():
    X, y = scattered(6000, noise=0.001)
    assert_same(rbftune.tune(X, y, n_jobs=1), rbftune.tune(X, y, n_jobs=2), X)


def test_a_grid_gives_the_same_result_on_two_workers():
    X, y = scattered(120)
    tuner = Tuner(search={"name": "grid", "low": 0.5, "high": 9, "count": 30}, cv="era")
    one, two = (tuner.tune(X, y, n_jobs=jobs) for jobs in (1, 2))
    assert one.epsilon == two.epsilon
    np.testing.assert_allclose(
        [t.score for t in one.trials], [t.score for t in two.trials], rtol=1e-6
    )


def spy(action):
    """A kernel that runs `action` when it is evaluated in another process."""
    parent = os.getpid()

    class Spy(rbftune.Kernel):
        name = "spy"

        def phi(self, t):
            if os.getpid() != parent:
                action()
            return np.exp(-t)

    return Spy()


def test_workers_use_one_blas_thread_each(tmp_path):
    def record():
        if not (path := tmp_path / str(os.getpid())).exists():
            path.write_text(
                str(
                    max(
                        pool["num_threads"]
                        for pool in threadpool_info()
                        if pool["user_api"] == "blas"
                    )
                )
            )

    with joblib.parallel_config("loky", inner_max_num_threads=2):
        Tuner(kernel=spy(record), **PATCHES).tune(*scattered(500), n_jobs=2)
    assert {path.read_text() for path in tmp_path.iterdir()} == {"1"}


def test_a_worker_that_dies_gives_a_clear_error_and_the_next_call_works():
    X, y = scattered(500)
    with pytest.raises(rbftune.WorkerError, match=r"worker died.*n_jobs=1"):
        Tuner(kernel=spy(lambda: os._exit(1)), **PATCHES).tune(X, y, n_jobs=2)
    assert Tuner(**PATCHES).tune(X, y, n_jobs=2).score == Tuner(**PATCHES).tune(X, y).score


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_an_interrupt_stops_the_workers(tmp_path):
    program = f"""
        import os, pathlib, signal, time, numpy as np, rbftune
        signal.signal(signal.SIGINT, signal.default_int_handler)
        parent = os.getpid()

        class Slow(rbftune.Kernel):
            name = "slow"
            def phi(self, t):
                if os.getpid() != parent:
                    pathlib.Path({str(tmp_path)!r}, str(os.getpid())).touch()
                    time.sleep(120)
                return np.exp(-t)

        X = np.random.default_rng(0).random((9000, 2))
        try:
            rbftune.Tuner(kernel=Slow(), **{PATCHES!r}).tune(X, X[:, 0], n_jobs=2)
        except KeyboardInterrupt:
            print("interrupted", flush=True)
            input()
    """
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(
        [sys.executable, "-c", textwrap.dedent(program)], text=True, **pipes
    ) as run:
        while len(busy := list(tmp_path.iterdir())) < 2 and run.poll() is None:
            time.sleep(0.05)
        workers = [psutil.Process(int(path.name)) for path in busy]
        run.send_signal(signal.SIGINT)
        assert run.stdout.readline() == "interrupted\n"
        assert not psutil.wait_procs(workers, timeout=30)[1]  # while their parent lives on
        assert "Traceback" not in run.communicate("\n")[1]


def test_the_same_call_runs_on_a_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    X, y = scattered(5000, noise=0.001)
    local = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        distributed.LocalCluster(local_directory=tmp_path, **local) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        there = rbftune.tune(X, y, n_jobs=-1)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) > 2
    assert_same(there, rbftune.tune(X, y), X)


@pytest.mark.parametrize("jobs", [0, 1.5, "2", True])
def test_a_wrong_number_of_workers_is_refused(jobs):
    with pytest.raises(rbftune.SettingsError, match="n_jobs"):
        Tuner().tune(*scattered(20), n_jobs=jobs)

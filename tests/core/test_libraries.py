"""What the code assumes of its libraries and of the system. `.ci/oldest` tries their floors."""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
from threadpoolctl import ThreadpoolController, threadpool_info

from rbftune import Tuner
from rbftune._base import Work, memory, threads
from rbftune._core import Folds


def test_numpy_strings_are_valid_settings():
    (axes, auto) = np.array(["axes", "auto"])
    tuner = Tuner(anisotropy=axes, regularizer={"name": "tikhonov", "lam": auto})
    assert (tuner.anisotropy, tuner.regularizer.lam) == ("axes", "auto")


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def overlapping(count):
    """What two threads count: both inside, the second alone inside, and both outside."""
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        limits = {first: threads.one_thread(), second: threads.one_thread()}
        for thread, limit in limits.items():
            thread.submit(limit.__enter__).result()
        seen = [thread.submit(count).result() for thread in limits]
        for thread, limit in limits.items():
            if thread is second:
                seen.append(second.submit(count).result())
            thread.submit(limit.__exit__, None, None, None).result()
        return seen + [thread.submit(count).result() for thread in limits]


def test_the_blas_is_found_and_its_limit_is_lifted_by_the_last_thread_out():
    with ThreadpoolController().limit(limits=2, user_api="blas"):
        threads.OpenBLASController.clear_controlling_thread()
        assert overlapping(blas_threads) == [{1}, {1}, {1}, {2}, {2}]


def test_a_limit_that_binds_one_thread_is_set_in_each(monkeypatch):
    class Mkl(threading.local):
        user_api, internal_api, prefix, filepath, num_threads = "blas", "mkl", "mkl", "mkl", 8

        def info(self, **_):
            return {"user_api": "blas", "prefix": "mkl", "num_threads": self.num_threads}

        def set_num_threads(self, count):
            self.num_threads = count

    controller = ThreadpoolController()
    controller.lib_controllers = [mkl := Mkl()]
    monkeypatch.setattr(threads, "ThreadpoolController", lambda: controller)
    monkeypatch.setattr(threads, "_pools", threads._pools.__wrapped__)
    assert overlapping(lambda: mkl.num_threads) == [1, 1, 1, 8, 8]


def test_groups_stay_apart_where_numpy_counts_in_32_bits(monkeypatch):
    monkeypatch.setattr(np, "arange", partial(np.arange, dtype=np.int32))
    rows = np.arange(200_000)
    folds = Folds.from_labels(rows // 10)
    keys = folds.fold * len(rows) + folds.row
    assert np.array_equal(keys // len(rows), folds.row // 10)


def test_a_backend_that_cannot_stream_gives_the_results_in_order():
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2), Work(None) as work:
        assert list(work.map(pow, ((i, 2) for i in range(40)))) == [i**2 for i in range(40)]


@pytest.mark.parametrize(
    ("line", "root", "limit", "used", "cached", "unlimited"),
    [
        ("0:", "", "memory.max", "memory.current", "inactive_file", "max"),
        (
            "4:memory",
            "memory",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "total_active_file",
            2**63,
        ),
    ],
)
@pytest.mark.parametrize("limited", ["", "slurm/job", "slurm/job/step"])
def test_what_is_left_in_any_enclosing_control_group(
    tmp_path, monkeypatch, line, root, limit, used, cached, unlimited, limited
):
    for group in ("", "slurm", "slurm/job", "slurm/job/step"):
        (folder := tmp_path / root / group).mkdir(exist_ok=True)
        (folder / limit).write_text(f"{1000 if group == limited else unlimited}\n")
        (folder / used).write_text("700\n")
        (folder / "memory.stat").write_text(f"anon 500\n{cached} 200\n")
    (tmp_path / "own").write_text(f"3:cpu:/other\n{line}:/slurm/job/step\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=9000))
    assert memory.available_bytes() == 500
    (tmp_path / "own").unlink()
    assert memory.available_bytes() == 9000

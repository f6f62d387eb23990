"""When the compiler is loaded, what it says, and where it keeps its work."""

import os
import subprocess
import sys
import tracemalloc
from threading import get_ident

import joblib
import numpy as np
from fields import scattered

import rbftune
from rbftune._loops import pairs

SMALL = """
import sys, numpy as np, rbftune
X = np.random.default_rng(0).random((1999, 2))
rbftune.tune(X[:60], X[:60, 0] ** 2).model.predict(X, return_std=True)
rbftune.Tuner(epsilon=30, method="patches").fit(X, X[:, 0]).predict(X, return_std=True)
rbftune.Tuner(epsilon=30).fit(X[:300], X[:300, 0]).predict(np.tile(X, (20, 1)))
assert not {"numba", "llvmlite"} & set(sys.modules)
"""
LARGE = """
import sys, numpy as np, rbftune
X = np.random.default_rng(0).random((101_000, 2))
model = rbftune.Tuner(epsilon=30).fit(X[:1000], X[:1000, 0])
assert abs(model.predict(X)[:1000] - X[:1000, 0]).max() < 1e-9
"""


def run(program, **environment):
    command, environment = [sys.executable, "-c", program], os.environ | environment
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


def test_a_small_problem_never_loads_the_compiler():
    assert not run(SMALL).stderr


def test_only_the_first_large_run_compiles_and_it_says_so(tmp_path):
    assert run(LARGE, NUMBA_CACHE_DIR=str(tmp_path)).stderr.count("compiling") == 1
    assert not run(LARGE, NUMBA_CACHE_DIR=str(tmp_path)).stderr


def test_it_works_where_nothing_can_be_written():
    refuse = """
import tempfile
def refuse(*_, **__): raise PermissionError
tempfile.TemporaryFile = refuse
"""  # which is how numba tries a folder. File modes would not bind an administrator.
    assert "compiling" in run(refuse + LARGE).stderr


def test_numpy_serves_where_the_compiler_is_switched_off():
    program = LARGE + "rbftune.Tuner(epsilon=90).fit(X[:2000], X[:2000, 0])"
    assert not run(program, NUMBA_DISABLE_JIT="1").stderr


def test_the_memory_of_a_prediction_does_not_grow_with_the_overlap_of_patches():
    (X, y), new = scattered(2600, dim=3), scattered(60_000, dim=3, seed=1)[0]
    model = rbftune.Tuner(epsilon=9, method="patches").fit(X, y)
    model.predict(new[:20_000])
    tracemalloc.start()
    model.predict(new)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 * new.nbytes


def test_threads_share_the_work_and_change_no_bit_of_the_result(monkeypatch):
    (X, y), fill, seen = scattered(12_000, noise=0.01), pairs.fill, set()
    tuner = rbftune.Tuner(epsilon=9, regularizer="tikhonov", method="patches", outliers="confine")
    one = tuner.tune(X, y, n_jobs=1)
    monkeypatch.setattr(pairs, "fill", lambda *given: (seen.add(get_ident()), fill(*given)))
    np.testing.assert_array_equal(tuner.tune(X, y, n_jobs=3).errors, one.errors)
    assert seen - {get_ident()}
    seen.clear()
    with joblib.parallel_config(backend="sequential"):  # the user's choice stands
        tuner.tune(X, y, n_jobs=3)
    assert seen == {get_ident()}

"""The smallest plugin that defines each of three kinds works wherever a built-in does."""

import json
import subprocess
import sys

import numpy as np
import pytest

import rbftune
from rbftune.testing import check_plugin

SOURCE = """
import numpy as np
from pydantic import PositiveFloat
from scipy.spatial import KDTree

import rbftune

class Cauchy(rbftune.Kernel):
    name = "cauchy"
    beta: PositiveFloat = 1.0

    def phi(self, t):
        return (1 + t * t) ** -self.beta

class Median(rbftune.Criterion):
    name = "median"

    def loss(self, errors):
        return float(np.median(np.abs(errors)))

class Buffered(rbftune.CVScheme):
    name = "buffered"
    radius: PositiveFloat

    def folds(self, X, groups):
        near = KDTree(X).query_ball_point(X, self.radius)
        return [rbftune.Fold(test=[i], omit=rows) for i, rows in enumerate(near)]

@rbftune.hookimpl
def rbftune_kernels():
    return [Cauchy]

@rbftune.hookimpl
def rbftune_criteria():
    return [Median]

@rbftune.hookimpl
def rbftune_cv_schemes():
    return [Buffered]
"""
PARTS = {
    "kernel": {"name": "cauchy", "beta": 2.0},
    "cv": {"name": "buffered", "radius": 0.1},
    "criterion": {"name": "median"},
}
X = np.random.default_rng(0).random((70, 2))
y = np.sin(4 * X[:, 0]) + X[:, 1] + np.random.default_rng(1).normal(0, 0.02, 70)


@pytest.fixture(autouse=True)
def _installed(install):
    install("small", SOURCE)


def assert_used(result):
    dumped = json.loads(result.tuner.model_dump_json())
    assert {kind: dumped[kind] for kind in PARTS} == PARTS
    assert result.score == pytest.approx(np.median(np.abs(result.errors)))
    assert result.score < 0.1 * y.std()


def test_they_pass_the_kit():
    tuner = rbftune.Tuner(**PARTS)
    for kind in PARTS:
        check_plugin(getattr(tuner, kind))


def test_errors_equal_refits():
    distances = np.linalg.norm(X[:, None] - X, axis=2)
    K = (1 + (3 * distances) ** 2) ** -2.0
    expected = [
        y[i] - K[i, far] @ np.linalg.solve(K[np.ix_(far, far)], y[far])
        for i, far in enumerate(distances > 0.1)
    ]
    np.testing.assert_allclose(rbftune.Tuner(**PARTS).errors(X, y, 3), expected, atol=1e-8)


@pytest.mark.parametrize(
    "options", [{}, {"anisotropy": "full"}, {"method": "patches"}, {"method": "subset"}], ids=str
)
def test_in_a_tuner_and_through_json(options):
    tuner = rbftune.Tuner(**PARTS, regularizer={"name": "tikhonov", "lam": "auto"}, **options)
    assert rbftune.Tuner.model_validate_json(tuner.model_dump_json()) == tuner
    assert_used(tuner.tune(X, y))


def test_in_the_automatic_recipe_and_a_model_file(tmp_path):
    result = rbftune.tune(X, y, **PARTS)
    assert_used(result)
    result.model.save(tmp_path / "model.npz")
    loaded = rbftune.load(tmp_path / "model.npz")
    np.testing.assert_array_equal(loaded.predict(X / 2), result.model.predict(X / 2))


def test_on_the_command_line_and_in_toml(tmp_path):
    np.savetxt(tmp_path / "data.csv", np.c_[X, y], delimiter=",", header="a,b,c", comments="")
    (tmp_path / "tuner.toml").write_text('[cv]\nname = "buffered"\nradius = 0.1\n')
    flags = "tune data.csv --json --config tuner.toml --kernel cauchy:beta=2 --criterion median"
    command = [sys.executable, "-m", "rbftune", *flags.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    tuner = json.loads(done.stdout)["tuner"]
    assert {kind: tuner[kind] for kind in PARTS} == PARTS


def test_on_workers_that_never_saw_the_class():
    script = """
import numpy as np, rbftune

@rbftune.register
class Local(rbftune.kernels.Gaussian):
    name = "local"
    beta: float = 1.0
    def phi(self, t): return np.exp(-self.beta * t)

X = np.random.default_rng(0).random((40, 2))
tuner = rbftune.Tuner(kernel={"name": "local", "beta": 3}, criterion="median", search="grid")
one, two = ([t.score for t in tuner.tune(X, X[:, 0] ** 2, n_jobs=n).trials] for n in (1, 2))
np.testing.assert_allclose(two, one, rtol=1e-9)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

"""The python blocks of each page run in order, in one namespace, in an empty folder.

The conversions that docs/coming-from.md states without code are checked here too.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern, RationalQuadratic
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import LeaveOneOut, cross_val_predict

import rbftune

ROOT = Path(__file__).parents[1]
FENCE = re.compile(r"( *)(`{3,})\s*(\w*)")


def script_of(markdown: str) -> str:
    """The page with all but its python blocks blanked, so that line numbers stay the page's."""
    lines, opening = [], None
    for line in markdown.splitlines():
        fence, code = FENCE.match(line), ""
        if opening is None:
            opening = fence
        elif fence and not fence[3] and len(fence[2]) >= len(opening[2]):
            opening = None
        elif opening[3] == "python":
            code = line.removeprefix(opening[1])
        lines.append(code)
    assert opening is None, "a code block is never closed"
    return "\n".join(lines) + "\n"


def run(page: Path, folder: Path) -> subprocess.CompletedProcess[str]:
    """In a process of its own, since a page may register parts or start workers."""
    script, empty = folder / f"{page.stem}_md.py", folder / "empty"
    script.write_text(script_of(page.read_text(encoding="utf-8")), encoding="utf-8")
    empty.mkdir()
    return subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", script],
        cwd=empty,
        env={**os.environ, "MPLBACKEND": "Agg", "PYTHONUTF8": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
    )


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_CODE = [page for page in PAGES if "```python" in page.read_text(encoding="utf-8")]


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_page_runs(page, tmp_path):
    done = run(page, tmp_path)
    assert done.returncode == 0, f"{page.name} (line numbers are the page's):\n{done.stderr}"


def test_a_broken_block_fails_at_its_own_line(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "```python\nx = 0\n```\n```sh\nnot python\n```\n- a\n  ```python\n  1 / x\n  ```"
    )
    done = run(page, tmp_path)
    assert "ZeroDivisionError" in done.stderr
    assert "line 9" in done.stderr


RNG = np.random.default_rng(0)
X, X_NEW = RNG.random((60, 2)), RNG.random((20, 2))
Y = np.sin(4 * X[:, 0]) + X[:, 1] + RNG.normal(0, 0.05, 60)
LENGTHS = np.array([0.4, 0.9])


def tuner(kernel, epsilon, lam, degree=-1):
    smoothing = {"name": "tikhonov", "lam": lam}
    return rbftune.Tuner(kernel=kernel, epsilon=epsilon, regularizer=smoothing, degree=degree)


@pytest.mark.parametrize(
    ("kernel", "degree"), [("gaussian", 0), ("multiquadric", 0), ("thin_plate_spline", 1)]
)
def test_coming_from_scipy(kernel, degree):
    theirs = RBFInterpolator(X, Y, kernel=kernel, epsilon=3, smoothing=1e-3)
    ours = tuner(kernel, 3, 1e-3, degree).fit(X, Y)
    assert_allclose(ours.predict(X_NEW), theirs(X_NEW), atol=1e-8)


@pytest.mark.parametrize(
    ("covariance", "kernel", "epsilon"),
    [
        (RBF(LENGTHS), "gaussian", 1 / (np.sqrt(2) * LENGTHS)),
        (Matern(LENGTHS, nu=0.5), "matern_c0", 1 / LENGTHS),
        (Matern(LENGTHS, nu=1.5), "matern_c2", np.sqrt(3) / LENGTHS),
        (Matern(LENGTHS, nu=2.5), "matern_c4", np.sqrt(5) / LENGTHS),
        (RationalQuadratic(0.4, alpha=0.5), "inverse_multiquadric", 1 / 0.4),
        (RationalQuadratic(0.4, alpha=1), "inverse_quadratic", 1 / (np.sqrt(2) * 0.4)),
    ],
)
def test_coming_from_a_gaussian_process(covariance, kernel, epsilon):
    signal, noise = 2.0, 0.01
    gp = GaussianProcessRegressor(signal * covariance, alpha=noise, optimizer=None)
    mean, std = gp.fit(X, Y).predict(X_NEW, return_std=True)
    model = tuner(kernel, epsilon, noise / signal).fit(X, Y)
    values, own_std = model.predict(X_NEW, return_std=True, include_noise=False)
    assert_allclose(values, mean, atol=1e-8)
    assert_allclose(own_std / std, own_std[0] / std[0], rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "gamma", "kernel", "epsilon"),
    [("rbf", 9, "gaussian", 3), ("laplacian", 2, "matern_c0_product", 2)],
)
def test_coming_from_kernel_ridge(name, gamma, kernel, epsilon):
    ridge, ours = KernelRidge(kernel=name, gamma=gamma, alpha=0.01), tuner(kernel, epsilon, 0.01)
    assert_allclose(ours.fit(X, Y).predict(X_NEW), ridge.fit(X, Y).predict(X_NEW), atol=1e-8)
    refits = Y - cross_val_predict(ridge, X, Y, cv=LeaveOneOut())
    assert_allclose(ours.errors(X, Y), refits, atol=1e-8)


def test_coming_from_ordinary_kriging():
    sill, reach, nugget = 1.5, 0.5, 0.03

    def variogram(h):
        return np.where(h > 0, nugget + sill * (1 - np.exp(-h / reach)), 0)

    system = np.block([[variogram(cdist(X, X)), np.ones((60, 1))], [np.ones(60), 0]])
    targets = np.vstack([variogram(cdist(X, X_NEW)), np.ones(20)])
    weights = np.linalg.solve(system, targets)
    model = tuner("matern_c0", 1 / reach, nugget / sill, degree=0).fit(X, Y)
    values, std = model.predict(X_NEW, return_std=True)
    assert_allclose(values, Y @ weights[:-1], atol=1e-8)
    ratios = std**2 / (weights * targets).sum(axis=0)
    assert_allclose(ratios, ratios[0], rtol=1e-6)

"""Standard deviations against textbook kriging, and systems large enough to be built in pieces."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from random_problems import example, scattered, uneven_sigma
from slow_reference import KERNELS, literal_era, random_folds

from rbftune import Tuner


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("model", "k"),
    [({}, 25), ({"degree": 2, "lam": 0.05, "outputs": 2, "sigma": uneven_sigma(25)}, 6)],
    ids=["plain", "all"],
)
def test_the_standard_deviation_is_krigings_scaled_to_the_cv_errors(kernel, model, k):
    problem, points = example(25, kernel=kernel, **model), 1.2 * scattered(12, seed=7)
    folds, noise = random_folds(25, k), (problem.A - problem.cross(problem.X)).diagonal()
    held_out = np.empty(25)
    for v in folds:
        held_out[v] = problem.kriging_variance(problem.X[v], omit=v) + noise[v]
    scale = np.mean(problem.refit_errors(folds).T ** 2 / held_out, axis=-1)

    tuner = Tuner(**problem.settings(cv={"name": "era", "k": k}))
    result = tuner.tune(problem.X, problem.y, sigma=problem.sigma)
    assert_allclose(result.noise, np.sqrt(scale * problem.lam), rtol=1e-7)
    for fitted in (result.model, tuner.fit(problem.X, problem.y, sigma=problem.sigma)):
        for include_noise in (True, False):
            variance = problem.kriging_variance(points) + include_noise * problem.lam
            values, std = fitted.predict(points, return_std=True, include_noise=include_noise)
            assert_allclose(values, problem.predict(points), rtol=0, atol=problem.tolerance())
            assert_allclose(std, np.sqrt(np.multiply.outer(variance, scale)), rtol=1e-7)


def test_an_interpolant_is_certain_at_its_points():
    problem = example(degree=1)
    model = Tuner(**problem.settings()).fit(problem.X, problem.y)
    values, std = model.predict(problem.X, return_std=True)
    assert_allclose(values, problem.y, rtol=0, atol=problem.tolerance())
    assert std.max() < 1e-6


@pytest.mark.parametrize("kernel", ["matern_c2", "matern_c0_product", "thin_plate_spline"])
@pytest.mark.parametrize("inverse", ["exact", {"name": "sera", "ratio": 1}], ids=["exact", "sera"])
def test_tiles_bands_and_batches_join_up(kernel, inverse):
    problem = example(531, kernel=kernel, degree=1, lam=0.01, sigma=uneven_sigma(531))
    grid = {"name": "grid", "values": [1, 2, 3]}  # later candidates reuse the distances
    parts = {"cv": {"name": "era", "p": 4}, "inverse": inverse, "epsilon": None, "search": grid}
    result = Tuner(**problem.settings(**parts)).tune(problem.X, problem.y, sigma=problem.sigma)
    last, points = problem.but(epsilon=result.trials[-1].epsilon), scattered(300, seed=1)
    errors = literal_era(last.inverse(), last.y, random_folds(531, 531 // 4))
    assert result.trials[-1].score == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-8)
    expected = problem.but(epsilon=result.epsilon).predict(points)
    assert_allclose(result.model.predict(points), expected, rtol=0, atol=1e-8)

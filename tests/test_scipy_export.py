import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import RBFInterpolator

import rbftune
from rbftune import Tuner, UnsupportedError

rng = np.random.default_rng(0)
X, NEW = rng.random((60, 2)), rng.uniform(-0.1, 1.1, (50, 2))
y = np.sin(4 * X[:, 0]) + X[:, 1]
SMOOTH = {"name": "tikhonov", "lam": 1e-2}


def fit(points=X, values=y, sigma=None, **settings):
    return Tuner(**{"kernel": "gaussian", "epsilon": 5} | settings).fit(points, values, sigma=sigma)


def assert_exports(model, points=NEW):
    exported = model.to_scipy()
    assert isinstance(exported, RBFInterpolator)
    assert exported(points).shape == model.predict(points).shape
    assert_allclose(exported(points), model.predict(points), atol=1e-7)


@pytest.mark.parametrize("degree", [None, 2])
@pytest.mark.parametrize("regularizer", ["none", SMOOTH])
@pytest.mark.parametrize(
    "kernel",
    [
        *("gaussian", "inverse_multiquadric", "inverse_quadratic", "multiquadric"),
        *("linear", "thin_plate_spline", "cubic", "quintic"),
    ],
)
def test_every_shared_kernel(kernel, regularizer, degree):
    assert_exports(fit(kernel=kernel, regularizer=regularizer, degree=degree))


def test_sigma_repeats_and_several_outputs():
    values = np.column_stack([np.r_[y, y[:5] + 0.1], np.r_[y, y[:5]] ** 2])
    assert_exports(fit(np.r_[X, X[:5]], values, rng.uniform(1, 9, 65), regularizer=SMOOTH))


def test_map_coordinates():
    assert_exports(fit(1000 * X + 5e6, epsilon=0.005), 1000 * NEW + 5e6)


@pytest.mark.parametrize("epsilon", [[5, 5], [[3, 4], [-4, 3]]])
def test_an_epsilon_that_only_looks_anisotropic(epsilon):
    assert_exports(fit(epsilon=epsilon))


def test_qr_that_cuts_nothing():
    assert_exports(fit(regularizer="qr"))


def test_a_zero_coefficient_is_not_a_dropped_centre():
    model = fit([0.0, 10, 20], [1.0, 0, 2])
    assert model._fits.parts[0].surface.centre_rows.size == 2
    assert_exports(model, np.array([[0.1], [10], [19.9]]))


def test_the_export_shares_no_memory_with_the_model():
    model = fit()
    assert not np.shares_memory(model.to_scipy().d, model._fits.parts[0].surface.nodes.y)


class Wider(rbftune.kernels.Gaussian):
    name = "wider"

    def phi(self, t):
        return np.exp(-t * t / 2)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"kernel": "matern_c2"}, "lacks the kernel 'matern_c2'"),
        ({"kernel": Wider()}, "lacks the kernel 'wider'"),
        ({"epsilon": [5, 6]}, "one epsilon"),
        ({"coordinates": "lonlat"}, "sphere"),
        ({"method": "patches"}, "patches"),
        ({"method": "subset", "regularizer": SMOOTH}, "subset"),
        ({"regularizer": {"name": "greedy", "max_centers": 20}}, "dropped 40 of the 60"),
        ({"points": X[:, [0, 0]], "degree": 1, "regularizer": SMOOTH}, "cut to its rank"),
        ({"kernel": "matern_c0", "epsilon": [5, 6]}, "lacks the kernel.*one epsilon"),
    ],
)
def test_refusals_say_why(settings, reason):
    with pytest.raises(UnsupportedError, match=reason):
        fit(**settings).to_scipy()


def test_an_export_that_rounding_spoils_is_refused():
    # scipy multiplies by ε before it subtracts, which here costs most of the digits.
    with pytest.raises(UnsupportedError, match="predictions differ"):
        fit(X + 1e12, epsilon=5.1).to_scipy()

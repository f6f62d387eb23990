"""Any argument that the user gives is kept, and the rest is chosen around it."""

import numpy as np
import pytest
from fields import hills, rmse, scattered

import rbftune
from rbftune import Tuner
from rbftune._auto.prior import ShapePrior
from rbftune._covariances.shape import Units, one_epsilon, per_axis


class Cauchy(rbftune.Kernel):
    name = "auto_test_cauchy"

    def phi(self, t):
        return (1 + t * t) ** -1.5


class Median(rbftune.Criterion):
    name = "auto_test_median"

    def loss(self, errors):
        return float(np.median(np.abs(errors)))


OPTIONS = [
    *(
        {"kernel": name}
        for name in ("gaussian", "wendland_c2", "multiquadric", "linear", "quintic")
    ),
    {"kernel": "matern_c2_product", "anisotropy": "full"},
    {"kernel": "thin_plate_spline", "anisotropy": "axes"},
    {"kernel": Cauchy()},
    {"kernel": Cauchy(), "anisotropy": "full"},
    *(
        {"regularizer": name}
        for name in ("none", "qr", "greedy", {"name": "tikhonov", "lam": 0.01})
    ),
    {"inverse": {"name": "sera", "ratio": 0.6}},
    {"cv": {"name": "era", "k": 5}},
    {"cv": {"name": "naive", "k": 5}},
    *({"criterion": name} for name in ("rmse", "mae", "max", Median())),
    {"search": {"name": "grid", "low": 0.5, "high": 5, "count": 10}},
    {"search": {"name": "grid", "low": 1e-6, "high": 1, "log": True}, "epsilon": 2.0},
    {"search": {"name": "grid", "low": 1e-6, "high": 1, "log": True}, "kernel": "cubic"},
    {"search": {"name": "adaptive", "low": 3, "high": 4}},
    *({"epsilon": value} for value in (2.0, [2.0, 1.0], [[2.0, 0.5], [0.0, 1.0]])),
    *({"degree": degree} for degree in (-1, 0, 2)),
    *({"anisotropy": shape} for shape in ("none", "axes", "full")),
    *({"method": method} for method in ("dense", "patches", "subset")),
    {"coordinates": "lonlat"},
]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_an_option_is_kept(options):
    X, y = scattered(90, noise=0.02)
    Z = scattered(300, seed=1)[0]
    result, given = rbftune.tune(X, y, **options), Tuner(**options)
    for name in options:
        assert getattr(result.tuner, name) == getattr(given, name)
    assert rmse(result.model.predict(Z) - hills(Z)) < 0.1
    np.testing.assert_array_equal(result.tuner.fit(X, y).predict(Z), result.model.predict(Z))


@pytest.mark.parametrize("n", [90, 900])
def test_a_grid_is_what_is_tried_and_all_the_rows_score_it(n):
    X, y = scattered(n, noise=0.02)
    result = rbftune.tune(X, y, search={"name": "grid", "values": [7, 8, 9]}, criterion="mae")
    assert [trial.epsilon for trial in result.trials] == [7, 8, 9]
    assert min(trial.score for trial in result.trials) == pytest.approx(result.score)


def test_given_bounds_hold_on_every_axis():
    X, y = scattered(90, noise=0.02)
    result = rbftune.tune(X * [1, 50], y, search={"name": "adaptive", "low": 3, "high": 4})
    for trial in result.trials:
        assert all(3 <= v <= 4 for name, v in trial.parameters.items() if "epsilon" in name)
    assert any("edge" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernal": "gaussian"}, "Did you mean 'kernel'"),
        ({"search": "grid", "anisotropy": "axes"}, "grid covers one parameter"),
        ({"criterion": "likelihood", "regularizer": "qr"}, "likelihood needs"),
    ],
)
def test_options_that_cannot_be_kept_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        rbftune.tune(*scattered(50, noise=0.02), **options)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("kind", ["one", "axes", "full", "shapeless"])
def test_the_priors_gradient(kind, dim):
    X, units = scattered(30, dim)[0], np.linspace(0.5, 2, dim)
    has_shape = kind != "shapeless"
    shape = (
        one_epsilon([X], units)
        if kind == "one"
        else per_axis([X], Units(units), kind == "full", has_shape, range(dim))
    )
    prior = ShapePrior(shape, units, np.ptp(X, axis=0), has_shape)
    at = np.random.default_rng(0).uniform(-3, -1, len(shape.parameters))

    def cost(position):
        return prior(
            np.array([p.decode(x) for p, x in zip(shape.parameters, position, strict=True)])
        )

    slopes = [(cost(at + step)[0] - cost(at - step)[0]) / 2e-6 for step in np.eye(len(at)) * 1e-6]
    np.testing.assert_allclose(cost(at)[1], slopes, atol=1e-7)
    assert np.any(slopes)

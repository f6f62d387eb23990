"""Under a transform, the model meets exact runs, and depends on neither y's zero nor its sign."""

import numpy as np
import pytest
from fields import hills, rmse, scattered
from numpy.testing import assert_allclose

import rbftune

NEW = scattered(500, seed=9)[0]


def steep(X):
    return np.exp(4 * hills(X))


@pytest.mark.parametrize("transform", [None, "log", {"name": "box_cox", "power": -0.3}])
def test_an_exact_run_is_predicted_as_it_is_and_every_prediction_lies_in_its_interval(transform):
    X, y = scattered(25, field=steep)
    result = rbftune.tune(X, y, transform=transform)
    assert result.tuner.transform.name != "identity"
    assert_allclose(result.model.predict(X), y, rtol=1e-2)
    points = np.r_[X, NEW, 5 * NEW]
    for level in (0.05, 0.9):
        values, (low, high) = result.model.predict(points), result.model.interval(points, level)
        assert ((low <= values) & (values <= high)).all()


@pytest.mark.parametrize(("sign", "offset"), [(-1, 0), (1, 5000), (1, -20), (-1, 273.15)])
def test_the_sign_and_the_zero_of_y_do_not_matter(sign, offset):
    X, y = scattered(40, field=steep)
    plain, moved = rbftune.tune(X, y).model, rbftune.tune(X, sign * y + offset).model
    errors = [
        rmse(own - steep(NEW)) for own in (plain.predict(NEW), sign * (moved.predict(NEW) - offset))
    ]
    assert max(errors) < 1.3 * min(errors)
    assert (
        max(errors)
        < rmse(rbftune.tune(X, y, transform="identity").model.predict(NEW) - steep(NEW)) / 2
    )


def test_temperatures_that_happen_to_be_positive_can_fall_below_zero():
    X, y = scattered(80, noise=0.1)
    celsius = 6 * (y - y.min()) + 0.05
    models = [rbftune.tune(X, celsius + zero).model for zero in (0, 273.15)]
    (low, _), (kelvin, _) = (model.interval(NEW) for model in models)
    assert low.min() < 0
    assert_allclose(low, kelvin - 273.15, atol=0.01)


def test_a_refit_takes_values_beyond_the_start_of_the_first_scale():
    X, y = scattered(40, field=steep)
    model = rbftune.tune(X, y).model.refit(y - 100)
    assert_allclose(model.predict(X), y - 100, atol=0.01)


@pytest.mark.parametrize("offset", np.arange(6) * 7.3)
def test_an_exact_plane_gets_no_transform_that_would_hold_it_back_beyond_the_data(offset):
    X = np.random.default_rng(3).normal(size=(40, 2))
    model = rbftune.tune(X, X @ [3.0, -2.0] + offset).model
    assert_allclose(model.predict(30 * NEW), 30 * NEW @ [3.0, -2.0] + offset, atol=1e-4)


@pytest.mark.parametrize("seed", [1, 2])
def test_exact_values_that_span_decades_find_their_logarithm(seed):
    def plume(X):
        return np.exp(-25 * np.square(X - 0.5).sum(axis=1))

    X, new = np.split(np.random.default_rng(seed).random((560, 3)), [60])
    assert rmse(rbftune.tune(X, plume(X)).model.predict(new) - plume(new)) < 1e-4

"""Units, offsets and the order of rows change nothing; nor does the seam of the globe."""

import numpy as np
import pytest
from hard_inputs.cases import (
    NEW,
    both_ways,
    every_method,
    every_way,
    fixed,
    gap,
    miss,
    notes,
    plain,
    problem,
    says,
    truth,
    tune,
)

import rbftune
from rbftune import DataError

# Rounding of the inputs may move where a search stops, but not by more than this share of the
# spread of y. The noise in these data is 60 times as large.
SAME = 1e-3


@every_way
@pytest.mark.parametrize(
    ("x_scale", "x_shift", "y_scale", "y_shift"),
    [
        (1e-6, 0, 1e9, 0),
        (1e6, 0, -1e-9, 0),
        (1, 5e6, 1, 1e6),
        (1e-60, 0, 1e-100, 0),
        (1e60, 0, 1e100, 0),
    ],
)
def test_units_and_offsets_give_the_same_surface(way, x_scale, x_shift, y_scale, y_shift):
    X, y = problem()
    result = tune(way, X * x_scale + x_shift, y * y_scale + y_shift)
    values, std = result.model.predict(NEW * x_scale + x_shift, return_std=True)
    expected, expected_std = plain(way).model.predict(NEW, return_std=True)
    assert gap((values - y_shift) / y_scale, expected) < SAME
    np.testing.assert_allclose(std / abs(y_scale), expected_std, atol=SAME * y.std())
    assert result.score / abs(y_scale) == pytest.approx(plain(way).score, rel=SAME)


@pytest.mark.parametrize(("n", "noise"), [(60, 0), (750, 0.02)])
def test_map_metres_give_the_same_surface_without_noise_and_on_samples(n, noise):
    X, y = problem(n, noise)
    expected = rbftune.tune(X, y).model.predict(NEW)
    found = rbftune.tune(1e3 * X + 5e6, 100 * y + 273).model.predict(1e3 * NEW + 5e6)
    assert gap((found - 273) / 100, expected) < SAME


@every_way
def test_the_order_of_rows_changes_nothing(way):
    X, y = problem()
    order = np.random.default_rng(1).permutation(50)
    result = tune(way, X[order], y[order])
    np.testing.assert_allclose(result.epsilon, plain(way).epsilon, rtol=1e-4)
    assert gap(result.errors, plain(way).errors[order]) < 1e-4


@every_method
@pytest.mark.parametrize("units", [(1e-4, 1e4), (1, 1e12)])
def test_columns_in_very_different_units(method, units):
    X, y = problem()
    result = rbftune.tune(X * units, y, method=method)
    assert miss(result.model.predict(NEW * units), truth(NEW)) < 0.06
    assert notes(result, "spreads differ")


@every_method
@pytest.mark.parametrize(
    "column", [np.zeros(50), np.full(50, 5e6), 0.3 + np.arange(50) % 2 * 6e-17]
)
def test_a_constant_column_is_ignored(method, column):
    X, y = problem()
    result = rbftune.tune(np.c_[column, X], y, method=method)
    assert notes(result, "ignores column 0")
    expected = plain(f"automatic-{method}").model.predict(NEW)
    for value in (column[0], column[0] + 10):
        assert gap(result.model.predict(np.c_[np.full(100, value), NEW]), expected) < 10 * SAME


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_a_constant_column_is_ignored_in_any_units(scale):
    X, y = problem()
    model = rbftune.tune(np.c_[np.ones(50), X] * scale, y).model
    expected = plain("automatic-dense").model.predict(NEW)
    assert gap(model.predict(np.c_[np.full(100, 2), NEW] * scale), expected) < 10 * SAME


@every_method
def test_a_constant_column_adds_no_distance_for_a_composed_tuner(method):
    X, y = problem()
    assert gap(fixed(method).errors(np.c_[X, np.full(50, 7)], y), fixed(method).errors(X, y)) < 1e-6


@pytest.mark.parametrize("method", ["dense", "subset"])
def test_a_column_that_does_not_matter_is_named(method):
    X, y = problem(80)
    idle = np.random.default_rng(5).random(180)
    result = rbftune.tune(np.c_[X, idle[:80]], y, method=method)
    assert notes(result, "depends on column 2")
    assert miss(result.model.predict(np.c_[NEW, idle[80:]]), truth(NEW)) < 0.06


def test_outputs_in_different_units_weigh_alike():
    X, y = problem()
    Y = np.c_[y, truth(X[:, ::-1])]
    expected, found = (
        rbftune.tune(X, Y * units).model.predict(NEW) / units for units in (1, [1e-8, 1e8])
    )
    assert gap(found, expected) < SAME


@every_method
@pytest.mark.parametrize("outlier", [(1e3, 0.5), (-8000, -8000), (1e7, 1e7)])
def test_one_far_point_does_not_spoil_the_surface_among_the_others(method, outlier):
    X, y = problem()
    result = rbftune.tune(np.r_[X, [outlier]], np.r_[y, 0], method=method)
    assert not notes(result, "rounding")
    assert says(result, "far from all the others in row 50")
    assert miss(result.model.predict(NEW), truth(NEW)) < 0.1


def on_globe(X):
    lon, lat = np.radians(X.T)
    return np.cos(lat) * np.sin(lon) + np.sin(2 * lat) * np.cos(lon) + np.sin(lat)


def globe(n=80):
    generator = np.random.default_rng(0)
    return np.c_[
        generator.uniform(-180, 180, n), np.degrees(np.arcsin(generator.uniform(-1, 1, n)))
    ]


@every_way
def test_the_globe_has_no_seam_and_each_pole_one_value(way):
    X = globe()
    model = tune(way, X, on_globe(X), coordinates="lonlat").model
    lat, lon = np.linspace(-90, 90, 19), np.linspace(-180, 360, 19)
    west, east = (np.c_[np.full(19, side), lat] for side in (-180, 180 - 1e-9))
    assert gap(model.predict(west), model.predict(east)) < 1e-6
    assert gap(model.predict(west), on_globe(west)) < 0.1
    for pole in (90, -90):
        at = np.c_[lon, np.full(19, pole)]
        # One at a time: BLAS rounds a row's sum differently by its place in a batch.
        assert np.ptp([model.predict(row[None]) for row in at]) == 0
        assert np.isfinite(model.gradient(at)).all()


@every_way
def test_both_conventions_of_longitude_give_the_same_surface(way):
    X, y = problem()
    X, new = 20 * X + [170, 60], 20 * NEW + [170, 60]
    signed = np.c_[(X[:, 0] + 180) % 360 - 180, X[:, 1]]
    one, other = (tune(way, given, y, coordinates="lonlat").model for given in (X, signed))
    assert gap(other.predict(new), one.predict(new)) < SAME
    assert miss(other.predict(new), truth(NEW)) < 0.1


@every_method
def test_a_global_grid_counts_each_pole_and_the_date_line_once(method):
    X = np.array([(lon, lat) for lon in range(-180, 181, 30) for lat in range(-90, 91, 30)])
    result = fixed(method, epsilon=0.02, regularizer="none", coordinates="lonlat").tune(
        X, on_globe(X)
    )
    assert notes(result, "29 of the 91 rows duplicate")
    once = (X[:, 0] == -180) | ((X[:, 0] < 180) & (np.abs(X[:, 1]) < 90))
    assert gap(result.errors[once], result.tuner.errors(X[once], on_globe(X[once]))) < 1e-6


@both_ways
@pytest.mark.parametrize(
    "ring",
    [
        lambda t: (360 * t, 0 * t),
        lambda t: (360 * t, 0 * t + 89.9),
        lambda t: (0 * t, 170 * t - 85),
    ],
)
def test_points_along_a_parallel_or_a_meridian(way, ring):
    t, between = np.arange(30) / 30, np.arange(29) / 30 + 1 / 60
    model = tune(way, np.c_[ring(t)], np.sin(2 * np.pi * t), coordinates="lonlat").model
    assert gap(model.predict(np.c_[ring(between)]), np.sin(2 * np.pi * between)) < 0.01


@both_ways
def test_latitude_first_is_refused(way):
    X = globe()
    with pytest.raises(DataError, match=r"longitude.*latitude"):
        tune(way, X[:, ::-1], on_globe(X), coordinates="lonlat")

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist
from scipy.special import huber

import rbftune
from rbftune.testing import check_plugin

plugin = pytest.importorskip("rbftune_validation")

generator = np.random.default_rng(0)
X = generator.random((60, 2))
y = np.sin(4 * X[:, 0]) + X[:, 1] + generator.normal(0, 0.05, 60)
SCHEMES = [
    plugin.BufferedLoocv(radius=0.15),
    plugin.SpatialBlocks(k=7, radius=0.05),
    plugin.RepeatedKFold(repeats=3),
]


@pytest.mark.parametrize("part", [*SCHEMES, plugin.Huber(), plugin.Gcv()], ids=repr)
def test_contract(part):
    check_plugin(part)


@pytest.mark.parametrize("groups", [None, np.arange(60) // 3], ids=["rows", "groups"])
@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
def test_scores_equal_refits_by_scipy(scheme, groups):
    errors = []
    for fold in scheme.folds(X, groups):
        kept = np.delete(np.arange(60), fold.omit)
        errors.extend(y[fold.test] - RBFInterpolator(X[kept], y[kept])(X[fold.test]))
    result = rbftune.Tuner(kernel="thin_plate_spline", cv=scheme).tune(X, y, groups=groups)
    assert len(errors) == 60 * getattr(scheme, "repeats", 1)
    assert result.score == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=1e-8)


@pytest.mark.parametrize("scheme", SCHEMES[:2], ids=repr)
def test_a_buffer_omits_exactly_the_near_rows(scheme):
    for fold in scheme.folds(X, None):
        near = cdist(X[fold.test], X).min(axis=0) <= scheme.radius
        np.testing.assert_array_equal(fold.omit, np.flatnonzero(near))


def test_a_buffer_on_the_sphere_crosses_the_date_line_and_the_pole():
    places = np.array([[179.5, 0], [-179.5, 0], [177.4, 0], [0, 89.5], [180, 89.5]])
    folds = plugin.BufferedLoocv(radius=2, lonlat=True).folds(places, None)
    assert [fold.omit.tolist() for fold in folds] == [[0, 1], [0, 1], [2], [3, 4], [3, 4]]


def test_blocks_of_a_square_grid_are_squares():
    grid = np.indices((8, 8)).reshape(2, -1).T.astype(float)
    for fold in plugin.SpatialBlocks(k=4).folds(grid, None):
        assert len(fold.test) == 16
        assert np.ptp(grid[fold.test], axis=0).tolist() == [3, 3]


def test_each_repeat_is_another_partition():
    folds = plugin.RepeatedKFold(k=4, repeats=2).folds(X, None)
    first, second = (
        np.concatenate([fold.test for fold in half]) for half in (folds[:4], folds[4:])
    )
    assert sorted(first) == sorted(second) == list(range(60))
    assert first.tolist() != second.tolist()


@pytest.mark.parametrize("name", ["spatial_blocks", "repeated_kfold"])
def test_too_many_folds_are_refused(name):
    with pytest.raises(rbftune.SettingsError, match="Lower k"):
        rbftune.Tuner(cv={"name": name, "k": 61}).tune(X, y)


@pytest.mark.parametrize("zeros", [0, 30])
@pytest.mark.parametrize("delta", [1.1, 1.35, 50])
def test_huber_against_a_numerical_minimum(delta, zeros):
    errors = np.r_[np.random.default_rng(1).standard_cauchy(12), np.zeros(zeros)]

    def at_scale(log_scale):
        scale = np.exp(log_scale)
        return scale / 2 + scale * huber(delta, errors / scale).mean()

    least = minimize_scalar(at_scale, bounds=(-25, 6), method="bounded").fun
    for unit in (1e-200, 1, 1e200):
        assert plugin.Huber(delta=delta).loss(errors * unit) / unit == pytest.approx(
            least, rel=1e-8
        )


@pytest.mark.parametrize(
    ("regularizer", "sigma"),
    [
        ({"name": "tikhonov", "lam": 0.01}, None),
        ({"name": "tikhonov", "lam": 0.01}, np.linspace(1, 3, 60)),
        ({"name": "qr", "tol": 1e-4}, None),
    ],
)
@pytest.mark.parametrize("degree", [-1, 1])
def test_gcv_against_the_hat_matrix(regularizer, sigma, degree):
    tuner = rbftune.Tuner(
        kernel="gaussian", regularizer=regularizer, epsilon=2, degree=degree, criterion="gcv"
    )
    rest = np.eye(60) - tuner.fit(X, np.eye(60), sigma=sigma).predict(X)
    weights = 1 if sigma is None else np.mean(sigma**2) / sigma**2
    expected = np.sqrt(np.mean(weights * (rest @ y) ** 2)) / rest.diagonal().mean()
    assert tuner.tune(X, y, sigma=sigma).trials[0].score == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("name", ["none", "qr"])
def test_gcv_of_an_interpolant_is_the_limit_of_little_smoothing(name):
    limit, little = (
        rbftune.Tuner(regularizer=regularizer, epsilon=9, criterion="gcv")
        .tune(X, y)
        .trials[0]
        .score
        for regularizer in (name, {"name": "tikhonov", "lam": 1e-12})
    )
    assert limit == pytest.approx(little, rel=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"criterion": "gcv"},
        {"criterion": "huber", "anisotropy": "axes"},
        {"cv": "repeated_kfold", "criterion": "gcv", "method": "subset"},
        {"cv": {"name": "buffered_loocv", "radius": 0.05}, "method": "patches"},
    ],
    ids=str,
)
def test_in_the_automatic_recipe(options):
    assert 0.03 < rbftune.tune(X, y, **options).score < 0.09  # the noise is 0.05

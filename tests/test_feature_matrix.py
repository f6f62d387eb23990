"""Each pair of features works, or is refused for a reason in the mathematics."""

from itertools import combinations

import numpy as np
import pytest
from fields import rmse
from numpy.testing import assert_allclose

import rbftune
from rbftune.kernels import Gaussian, MaternC0, MaternC2, Periodic

FEATURES = {
    "patches": {"method": "patches"},
    "subset": {"method": "subset"},
    "sum": {"kernel": Gaussian() + MaternC0()},
    "tree": {"kernel": MaternC2().on([0, 1]) * Periodic(period=40).on(2)},
    "spline": {"kernel": "cubic", "degree": 1},
    "qr": {"regularizer": {"name": "qr", "tol": 1e-7}},
    "sera": {"inverse": {"name": "sera", "ratio": 0.6}},
    "vecchia": {"inverse": {"name": "vecchia", "neighbors": 12}},
    "likelihood": {"criterion": "likelihood"},
    "refits": {"cv": {"name": "naive", "k": 5}},
    "axes": {"anisotropy": "axes"},
    "rotated": {"anisotropy": "full"},
    "lonlat": {"coordinates": "lonlat"},
    "warp": {"warp": "axes"},
    "transform": {"transform": "log"},
    "limits": {"limits": (0, None)},
    "drift": {"drift": [-1]},
    "labels": {"categories": [3]},
    "outliers": {"outliers": "confine"},
    "local": {"calibration": "local"},
    "groups": {"groups": np.arange(60) // 2},
    "sigma": {"sigma": 1 + np.arange(60) % 2},
}
REFUSED = {
    ("subset", "qr"): "picks its own centres",
    ("spline", "vecchia"): "not positive definite",
    ("spline", "labels"): "no kernel once multiplied",
    ("qr", "vecchia"): "keeps every centre",
    ("qr", "likelihood"): "needs a complete factorisation",
    ("qr", "sigma"): "sigma scales the smoothing",
    ("sera", "likelihood"): "needs a complete factorisation",
    ("rotated", "lonlat"): "no direction that is the same everywhere",
}
PAIRS = [
    (a, b) for a, b in combinations(FEATURES, 2) if not FEATURES[a].keys() & FEATURES[b].keys()
]


class Brief(rbftune.Search):
    """A pair is at fault in its first candidates or not at all."""

    name = "brief"

    def run(self, objective):
        for share in (0.3, 0.5):
            own = [(p, share if p.log else 0.52) for p in objective.parameters]
            objective.with_gradient(
                [p.decode((1 - s) * p.encode(p.low) + s * p.encode(p.high)) for p, s in own]
            )


def data(pair, n, seed):
    rng = np.random.default_rng(seed)
    X, label, drift = 10 * rng.random((n, 3)), np.arange(n) % 2, rng.random(n)
    y = 5 + np.sin(X[:, 0] / 5) + np.cos(X[:, 1] / 5) * X[:, 2] / 10
    for name, column in (("labels", label), ("drift", drift)):
        if name in pair:
            X, y = np.c_[X, column], y + column / 4
    return X, y


@pytest.mark.parametrize("pair", PAIRS, ids="-".join)
def test_a_pair(pair, tmp_path):
    (X, y), (new, truth) = data(pair, 60, 0), data(pair, 40, 1)
    settings = {"regularizer": {"name": "tikhonov", "lam": 1e-5}, "degree": 0, "search": Brief()}
    settings |= FEATURES[pair[0]] | FEATURES[pair[1]]
    rows = {name: settings.pop(name) for name in ("groups", "sigma") if name in settings}
    if pair in REFUSED:
        with pytest.raises(ValueError, match=REFUSED[pair]):
            rbftune.Tuner(**settings).tune(X, y, **rows)
        return
    result = rbftune.Tuner(**settings).tune(X, y, **rows)
    found = result.model.predict(new, return_std=True)
    assert rmse(found[0] - truth) < 0.5 * truth.std()
    result.model.save(tmp_path / "model")
    for model in (rbftune.load(tmp_path / "model"), result.tuner.fit(X, y, **rows)):
        assert_allclose(model.predict(new, return_std=True), found, rtol=1e-5)
    step = 1e-4 * np.eye(X.shape[1])[2]
    slopes = (model.predict(new + step) - model.predict(new - step)) / 2e-4
    assert_allclose(model.gradient(new)[:, 2], slopes, atol=1e-3)

"""Cross validation of `subset` when there are too few centres for the data."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from rbftune import Tuner
from rbftune._methods.subset import features

LAM = 1e-6
ROUGH = {
    "kernel": "matern_c0",
    "degree": 0,
    "regularizer": {"name": "tikhonov", "lam": LAM},
    "method": "subset",
}


def rough_field(n):
    rng = np.random.default_rng(0)
    X = rng.random((n, 5))
    return X, np.linalg.cholesky(np.exp(-2 * cdist(X, X))) @ rng.normal(size=n)


@pytest.mark.parametrize("n", [330, 600])
def test_the_cv_error_and_the_intervals_match_new_rows(monkeypatch, n):
    monkeypatch.setattr(features, "MOST_CENTRES", 300)
    X, y = rough_field(n + 600)
    result = Tuner(**ROUGH, epsilon=2.0).tune(X[:n], y[:n])
    values, std = result.model.predict(X[n:], return_std=True)
    assert result.score == pytest.approx(np.sqrt(np.mean((values - y[n:]) ** 2)), rel=0.15)
    assert np.mean(np.abs(values - y[n:]) < 1.645 * std) == pytest.approx(0.9, abs=0.05)


@pytest.mark.parametrize("scheme", ["era", "naive"])
@pytest.mark.parametrize("size", [1, 5, 45])
def test_a_fold_takes_its_centres_with_it(monkeypatch, size, scheme):
    monkeypatch.setattr(features, "MOST_CENTRES", 20)
    (X, y), groups, sigma = rough_field(90), np.arange(90) // size, np.linspace(1, 2, 90)
    tuner = Tuner(**ROUGH, epsilon=2.0, cv=scheme)
    result = tuner.tune(X, y, groups=groups, sigma=sigma)
    centres, root = result.model._fits.parts[0].surface.centres, np.sqrt(np.mean(sigma**2)) / sigma
    K, expected = np.exp(-2 * cdist(X, X)), np.empty(90)
    for label in np.unique(groups):
        out, kept = groups == label, centres[groups[centres] != label]
        sums_to_zero = np.vstack([np.eye(len(kept) - 1), -np.ones(len(kept) - 1)])
        design = np.c_[K[:, kept] @ sums_to_zero, np.ones(90)]
        A = design[~out] * root[~out, None]
        gram = A.T @ A
        gram[:-1, :-1] += LAM * sums_to_zero.T @ K[np.ix_(kept, kept)] @ sums_to_zero
        expected[out] = y[out] - design[out] @ np.linalg.solve(gram, A.T @ (y * root)[~out])
    np.testing.assert_allclose(result.errors, expected, atol=1e-8)

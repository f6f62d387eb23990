"""What the recipe chooses on surfaces whose truth is known."""

import sys
from types import ModuleType

import numpy as np
import pytest
from fields import hills, rmse, scattered
from scipy.spatial.distance import cdist
from scipy.stats import qmc

import rbftune


def gaussian_process(X, covariance, seed=0):
    return np.linalg.cholesky(covariance + 1e-10 * np.eye(len(X))) @ np.random.default_rng(
        seed
    ).standard_normal(len(X))


def test_noise_free_data_are_fitted_to_many_digits():
    def f(X):
        return np.sin(X[:, 0]) / (X[:, 0] ** 2 + 1) * np.cos(X[:, 1]) / (X[:, 1] ** 2 + 1)

    X = 2 * qmc.Halton(2, scramble=False).random(290)[1:] - 1
    Z = np.indices((30, 30)).reshape(2, -1).T / 14.5 - 1
    result = rbftune.tune(X, f(X))
    assert rmse(result.model.predict(Z) - f(Z)) < 2e-6
    assert result.noise < 1e-6


@pytest.mark.parametrize("n", [300, 1200])
def test_noise_is_smoothed_measured_and_covered(n):
    X, y = scattered(n, noise=0.2)
    Z, measured = scattered(4000, noise=0.2, seed=1)
    result = rbftune.tune(X, y)
    values, std = result.model.predict(Z, return_std=True)
    bare = result.model.predict(Z, return_std=True, include_noise=False)[1]
    assert rmse(values - hills(Z)) < 0.07
    assert result.noise == pytest.approx(0.2, rel=0.12)
    assert np.mean(np.abs(values - measured) < 1.645 * std) == pytest.approx(0.9, abs=0.04)
    np.testing.assert_allclose(std**2 - bare**2, result.noise**2)
    assert 0.5 < rmse(bare) / rmse(values - hills(Z)) < 2
    assert result.score == pytest.approx(rmse(result.errors))


def test_a_rough_field_gets_a_rough_kernel():
    X = scattered(400)[0]
    result = rbftune.tune(X, gaussian_process(X, np.exp(-4 * cdist(X, X))))
    assert result.tuner.kernel.name == "matern_c0"
    assert (
        np.linalg.cond(
            np.eye(2) * result.epsilon if np.ndim(result.epsilon) < 2 else result.epsilon
        )
        < 1.5
    )


@pytest.mark.parametrize("n", [300, 1000])
def test_a_slanted_grain_is_found(n):
    X, angle = scattered(n)[0], np.radians(30)
    E = np.diag([2.0, 10.0]) @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    t = cdist(X @ E.T, X @ E.T)
    result = rbftune.tune(X, gaussian_process(X, (1 + t) * np.exp(-t)))
    _, sizes, directions = np.linalg.svd(result.epsilon)
    assert result.tuner.anisotropy == "full"
    assert sizes[0] / sizes[1] == pytest.approx(5, rel=0.3)
    assert np.degrees(np.arctan(directions[1, 1] / directions[1, 0])) == pytest.approx(30, abs=4)


def test_a_table_with_steps_gets_a_product_kernel():
    X, y = scattered(
        300, 4, 0.01, field=lambda X: (X[:, 0] > 0.5) + np.abs(X[:, 1] - 0.4) + X[:, 2]
    )
    result = rbftune.tune(X, y)
    assert "matern_c0_product" in result.tuner.kernel.model_dump_json()
    assert "The model hardly depends on column 3:" in " ".join(result.notes)


def test_an_exact_start_does_not_hide_the_noise():
    """With one ε these data look noise-free, and the score is then level in λ."""

    def field(X):
        return 10 * np.sin(np.pi * X[:, 0] * X[:, 1]) + 20 * (X[:, 2] - 0.5) ** 2 + 10 * X[:, 3]

    for seed in range(3):
        assert 0.6 < rbftune.tune(*scattered(150, 10, 1.0, seed, field)).noise < 1.3


def test_shared_outputs_weigh_by_their_spread():
    X, y = scattered(150, noise=0.05)
    Y = np.c_[y, np.cos(9 * X[:, 1])]
    plain, scaled = (rbftune.tune(X, own, outputs="shared") for own in (Y, Y * [1e6, 1e-3]))
    np.testing.assert_allclose(scaled.epsilon, plain.epsilon, rtol=1e-4)
    np.testing.assert_allclose(scaled.noise, plain.noise * [1e6, 1e-3], rtol=1e-4)


def test_sigma_discounts_the_imprecise_rows():
    X, y = scattered(300)
    sigma = np.where(np.arange(300) % 3, 1.0, 0.02)
    y = y + sigma * np.random.default_rng(1).standard_normal(300)
    Z = scattered(1000, seed=2)[0]
    told, untold = (
        rmse(rbftune.tune(X, y, sigma=s).model.predict(Z) - hills(Z)) for s in (sigma, None)
    )
    assert told < untold / 4


def test_the_result_says_what_was_chosen_and_what_it_beat():
    X, y = scattered(120, noise=0.05)
    result = rbftune.tune(X, y)
    tuner = rbftune.Tuner.model_validate_json(result.tuner.model_dump_json())
    np.testing.assert_array_equal(
        tuner.fit(X, y).predict(X + 0.01, return_std=True),
        result.model.predict(X + 0.01, return_std=True),
    )
    np.testing.assert_array_equal(tuner.errors(X, y), result.errors)
    assert len({other.tuner.kernel.name for other in result.alternatives}) >= 5
    for other in result.alternatives:
        assert other.score == pytest.approx(rmse(other.tuner.errors(X, y)) / result.score, rel=1e-5)
    for word in (
        tuner.kernel.name,
        "Noise",
        "Length scale",
        result.alternatives[0].tuner.kernel.name,
    ):
        assert word in str(result)


def test_progress_goes_to_standard_error_when_asked(capsys):
    X, y = scattered(30, noise=0.1)
    rbftune.tune(X, y)
    assert capsys.readouterr() == ("", "")
    rbftune.tune(X, y, progress=True)
    printed = capsys.readouterr()
    assert not printed.out
    assert "Fitting" in printed.err


def test_a_few_wild_rows_with_a_large_sigma_do_not_condemn_a_good_fit():
    X, y = scattered(200)
    sigma = np.where(np.arange(200) % 20, 0.01, 1000)
    noise = sigma * np.random.default_rng(1).standard_normal(200)
    for sign in (1, -1):
        result = rbftune.tune(X, y + sign * noise, sigma=sigma)
        assert not any("mean would" in warning for warning in result.warnings)


def test_the_few_inputs_that_matter_are_found_among_many():
    def field(X):
        return 10 * np.sin(np.pi * X[:, 7] * X[:, 30]) + 20 * (X[:, 2] - 0.5) ** 2 + 10 * X[:, 51]

    (X, y), (Z, truth) = scattered(150, 80, 0.5, field=field), scattered(500, 80, 0, 1, field)
    assert rmse(rbftune.tune(X, y).model.predict(Z) - truth) < 0.6


def test_a_notebook_gets_a_bar_unasked_and_no_warning(capsys, monkeypatch, recwarn):
    monkeypatch.setitem(sys.modules, "ipykernel", ModuleType("ipykernel"))
    monkeypatch.setattr("rbftune._base.work._PATIENCE", 0)
    rbftune.tune(*scattered(30, noise=0.1))
    assert "Comparing models" in capsys.readouterr().err
    assert not recwarn

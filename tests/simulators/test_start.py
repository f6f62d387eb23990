"""A warm start."""

import numpy as np
import pandas as pd
import pytest
from simulators.functions import design, error, power_law, wavy

import rbftune
from rbftune import Tuner, kernels

X = np.random.default_rng(0).random((200, 3))


def structure(tuner):
    return tuner.kernel.name, tuner.transform.name, tuner.warp == "none", tuner.degree


@pytest.fixture(scope="module")
def first():
    return rbftune.tune(X[:60], power_law(X[:60]))


def test_it_keeps_the_structure_and_retunes(first, tmp_path):
    y = power_law(X[:66])
    warm, cold = rbftune.tune(X[:66], y, start=first), rbftune.tune(X[:66], y)
    assert first.tuner.warp != "none"
    assert structure(warm.tuner) == structure(first.tuner)
    assert warm.tuner.epsilon != first.tuner.epsilon
    assert not warm.alternatives
    assert error(warm.model, power_law) < 1.5 * error(cold.model, power_law)
    assert "which 60 rows chose" in warm.notes[-1]
    first.model.save(tmp_path / "model")
    for start in (first.model, first.tuner, rbftune.load(tmp_path / "model")):
        assert rbftune.tune(X[:66], y, start=start).tuner == warm.tuner


def test_a_loop_outgrows_what_few_rows_chose(first):
    result = rbftune.tune(X[:6], power_law(X[:6]))
    for n in (*range(12, 53, 8), 56, 60):
        result = rbftune.tune(X[:n], power_law(X[:n]), start=result.tuner)
    assert result.tuner.chosen_on >= 48
    assert error(result.model, power_law) < 3 * error(first.model, power_law)


def test_new_values_may_pass_the_transform_and_the_limits():
    y = np.maximum(wavy(X) - 1.5, 0) ** 2
    before = rbftune.tune(X[:100], y[:100])
    assert before.tuner.limits == (0, None)
    for start in (before, before.tuner):
        after = rbftune.tune(X[:110], y[:110] - X[:110, 1], start=start)
        assert after.model.predict(X[:110]).min() < -0.2


def test_a_users_own_structure_survives_if_it_is_best():
    t = np.sort(np.random.default_rng(0).uniform(0, 40, 80))
    y = np.sin(2 * np.pi * t) + 0.1 * t
    kernel = kernels.Gaussian() + kernels.Periodic(period=1)
    before = rbftune.tune(t[::2], y[::2], kernel=kernel)
    assert rbftune.tune(t, y, start=before).tuner.kernel.name == "sum"


def test_what_the_user_gave_outlasts_a_new_choice():
    before = rbftune.tune(X[:20], wavy(X[:20]), kernel="matern_c0")
    after = rbftune.tune(X[:40], wavy(X[:40]), start=before.tuner).tuner
    assert (after.kernel.name, after.kept, after.chosen_on) == ("matern_c0", ("kernel",), 40)


def test_the_problems_settings_carry_over_and_options_win():
    places = design(40, 2) * 50
    y = np.sin(places[:, 0] / 9)
    start = Tuner(kernel="matern_c0", coordinates="lonlat")
    found = rbftune.tune(places, y, start=start).tuner
    assert (found.kernel.name, found.coordinates) == ("matern_c0", "lonlat")
    assert rbftune.tune(places, y, start=found, kernel="gaussian").tuner.kernel.name == "gaussian"


def test_outputs_keep_their_own_models():
    y = pd.DataFrame({"smooth": wavy(X), "rough": np.abs(X[:, 0] - 0.5)})
    before = rbftune.tune(X[:40], y[:40])
    after = rbftune.tune(X[:44], y[:44][["rough", "smooth"]], start=before)
    assert all(structure(after[name].tuner) == structure(before[name].tuner) for name in y)


def test_an_input_that_starts_to_vary_is_taken_up():
    points = X[:44].copy()
    points[:40, 2] = 0.5
    before = rbftune.tune(points[:40] * [1, 100, 1], wavy(points[:40]))
    after = rbftune.tune(points * [1, 100, 1], wavy(points), start=before)
    assert np.abs(after.model.gradient(points[-4:] * [1, 100, 1])[:, 2]).min() > 0.05


def test_refusals(first):
    with pytest.raises(rbftune.DataError, match="start has 3 input"):
        rbftune.tune(X[:, :2], wavy(X), start=first)
    with pytest.raises(rbftune.SettingsError, match=r"rbftune\.load"):
        rbftune.tune(X, wavy(X), start="model.rbf")

"""The warning that a sketch chose badly: when it fires, when it is quiet, and what it costs."""

import re
from typing import ClassVar

import numpy as np
import pytest

import rbftune
from rbftune import Tuner
from rbftune.inverses import Sera

X = np.random.default_rng(2).uniform(-1, 1, (150, 2))
Y = np.sin(3 * X[:, 0]) * np.cos(X[:, 1])
SMALL, WHOLE = Sera(ratio=0.04), Sera(ratio=1)
AUTO = {"name": "tikhonov", "lam": "auto"}


class Logarithm(rbftune.Criterion):
    name = "logarithm"
    offset: float = 0.0

    def loss(self, errors):
        return float(np.log(np.mean(errors**2)) + self.offset)


class Outliers(rbftune.Criterion):
    """Zero for every good candidate."""

    name = "outliers"

    def loss(self, errors):
        return float(np.maximum(np.abs(errors) - 0.1, 0).sum())


class Counted(rbftune.regularizers.Tikhonov):
    """Notes each exact system: a sketch is the only other thing that is prepared."""

    name = "counted"
    balance: ClassVar[list[int]] = []

    def prepare(self, system):
        self.balance.append(1)
        return super().prepare(system)

    def pinv(self, A, y):
        self.balance.append(-1)
        return super().pinv(A, y)


def alarms(result):
    return [warning for warning in result.warnings if "sketch" in warning]


SETTINGS = {
    "adaptive": {},
    "grid": {"search": {"name": "grid", "low": 0.5, "high": 30, "count": 30, "log": True}},
    "sparse grid": {"search": {"name": "grid", "values": [0.001, 5, 100]}},
    "with lam": {"regularizer": AUTO},
    "per axis": {"regularizer": AUTO, "anisotropy": "axes"},
    "max": {"criterion": "max"},
    "negative scores": {"criterion": Logarithm(offset=-100)},
    "offset scores": {"criterion": Logarithm(offset=1000)},
    "zero scores": {"criterion": Outliers()},
}


def tune(inverse, y=Y, **settings):
    defaults = {"kernel": "matern_c2", "regularizer": "tikhonov", "cv": "era"}
    return Tuner(inverse=inverse, **defaults | settings).tune(X, y)


@pytest.mark.parametrize("name", SETTINGS)
def test_a_bad_choice_warns_and_a_sound_one_does_not(name):
    bad, sound = tune(SMALL, **SETTINGS[name]), tune(WHOLE, **SETTINGS[name])
    assert np.linalg.norm(bad.errors) > 10 * np.linalg.norm(sound.errors)
    (warning,) = alarms(bad)
    assert 'inverse="exact"' in warning
    assert "ratio" in warning
    assert alarms(sound) == []


def test_sketches_that_agree_on_a_bad_choice_still_warn():
    result = tune(Sera(ratio=0.04, repeats=4))
    assert min(trial.epsilon for trial in result.sketch_choices) > 10
    assert alarms(result)


def test_the_warning_gives_true_scores_and_leaves_no_trial():
    values = np.geomspace(0.5, 30, 12).tolist()
    result = tune(SMALL, search={"name": "grid", "values": values})
    assert [trial.epsilon for trial in result.trials] == values
    assert all(trial.sketched for trial in result.trials)
    said = re.search(r"is (\S+), against (\S+) at epsilon = (\S+)\. ", alarms(result)[0])
    ours, theirs, epsilon = map(float, said.groups())
    assert ours == pytest.approx(result.score, rel=0.005)
    assert theirs == pytest.approx(tune("exact", epsilon=epsilon).score, rel=0.005)


def test_a_sketch_is_not_blamed_for_the_gaps_of_a_grid():
    coarse = {"kernel": "gaussian", "search": {"name": "grid", "values": [0.01, 100]}}
    result = tune(WHOLE, **coarse)
    assert result.score > 100 * tune("exact", kernel="gaussian").score
    assert alarms(result) == []


@pytest.mark.parametrize("y", [np.zeros(len(X)), 1 + X[:, 0]], ids=["zero", "plane"])
def test_values_that_every_candidate_fits_do_not_warn(y):
    assert alarms(tune(SMALL, y, degree=1)) == []


def test_patches_and_several_outputs_are_checked_too():
    assert alarms(tune(SMALL, np.c_[Y, X[:, 0] ** 2]))
    assert alarms(tune(Sera(size=5), method="patches"))


@pytest.mark.parametrize(("lam", "most"), [(1e-10, 7), ("auto", 19)])
def test_the_check_costs_few_exact_evaluations(lam, most):
    def exact_systems(**settings):
        Counted.balance.clear()
        tune(Sera(ratio=0.5), **settings)
        return sum(Counted.balance)

    unchecked = exact_systems(regularizer=Counted(), epsilon=1.0)
    assert 2 <= exact_systems(regularizer=Counted(lam=lam)) - unchecked <= most

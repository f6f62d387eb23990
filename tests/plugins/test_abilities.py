"""The framework goes by what a part declares, and works around what one refuses."""

import numpy as np
import pytest
from fields import hills, rmse, scattered
from numpy.testing import assert_allclose, assert_array_equal

import rbftune
from rbftune import Tuner, inverses, regularizers

X, Y = scattered(80, noise=0.03)
NEW = scattered(200, seed=1)[0]


class Passing(regularizers.Tikhonov):
    name = "passing"

    def solve(self, system):
        return super().solve(system)


class Halved(rbftune.Solution):
    def __init__(self, whole):
        super().__init__(whole.system)
        self.whole = whole

    def apply(self, B):
        return self.whole.apply(B) / 2


class Halving(regularizers.Tikhonov):
    name = "halving"

    def solve(self, system):
        return Halved(super().solve(system))


@pytest.mark.parametrize("settings", [{"method": "subset"}, {"inverse": "vecchia"}], ids=str)
def test_a_subclass_keeps_its_parents_abilities(settings):
    a, b = (
        Tuner(regularizer=part(lam=1e-3), **settings).tune(X, Y)
        for part in (regularizers.Tikhonov, Passing)
    )
    assert_array_equal(a.model.predict(NEW), b.model.predict(NEW))


@pytest.mark.parametrize("kind", ["search", "criterion", "inverse", "regularizer"])
def test_the_recipe_treats_a_subclass_of_its_own_parts_alike(kind):
    usual = rbftune.tune(X, y := np.exp(8 * X[:, 0] * X[:, 1]))
    part = type(
        "Mine", (type(getattr(usual.tuner, kind)),), {"name": "mine", "__module__": __name__}
    )
    found = rbftune.tune(X, y, **{kind: part(**{"lam": "auto"} if kind == "regularizer" else {})})
    assert found.tuner.transform.name == usual.tuner.transform.name != "identity"
    assert found.score < 1.5 * usual.score


def test_a_subclass_of_a_power_keeps_its_own_formula():
    class Asinh(rbftune.transforms.BoxCox):
        name = "own_asinh"

        def forward(self, y):
            return np.arcsinh(y * self.power)

        def inverse(self, z):
            return np.sinh(z) / self.power

    result = Tuner(epsilon=2, transform=Asinh(power=0.5)).tune(X, hills(X))
    assert rmse(result.model.predict(NEW) - hills(NEW)) < 0.02  # some are negative
    assert "own_asinh(y)" in str(result)


def test_a_default_ability_lapses_with_the_method_that_it_describes():
    class Own(rbftune.Regularizer):
        name = "own"
        solve = Halving.solve

    class Shifting(rbftune.Regularizer):
        name = "shifting"

    assert (Own.only_shifts, Shifting.only_shifts) == (False, True)


@pytest.mark.parametrize("kept", [0, 2500])  # rows up to which a fit keeps its factors
@pytest.mark.parametrize("method", ["dense", "patches"])
def test_an_overridden_solve_is_not_bypassed(method, kept, monkeypatch):
    monkeypatch.setattr("rbftune._methods.solver.MOST_ROWS_KEPT", kept)
    whole, half = (
        Tuner(regularizer=part(lam=1e-3), method=method).fit(X, Y, 2) for part in (Passing, Halving)
    )
    assert_allclose(half.predict(NEW), whole.predict(NEW) / 2)
    assert_allclose(half.refit(3 * Y).predict(NEW), 1.5 * whole.predict(NEW))


@pytest.mark.parametrize("refused", ["splines", "tails", "slopes"])
def test_the_recipe_passes_over_what_an_inverse_refuses(refused):
    class Choosy(inverses.Exact):
        name = "choosy"

        def solve(self, system, regularizer):
            terms = system.tail.shape[1]
            if {"splines": not system.is_definite, "tails": terms, "slopes": terms > 1}[refused]:
                raise rbftune.SettingsError("Not this one.")
            return super().solve(system, regularizer)

    assert rmse(rbftune.tune(X, Y, inverse=Choosy()).model.predict(NEW) - hills(NEW)) < 0.04


def test_a_refusal_of_the_users_own_model_is_raised():
    class Definite(inverses.Exact):
        name = "definite"

        def solve(self, system, regularizer):
            raise rbftune.SettingsError("It needs a definite kernel.")

    with pytest.raises(rbftune.SettingsError, match="needs a definite kernel"):
        rbftune.tune(X, Y, inverse=Definite(), kernel="cubic")


def test_a_search_that_declares_no_limit_is_run_only_in_earnest():
    class Single(rbftune.Search):
        name = "single"

        def run(self, objective):
            if len(objective.parameters) > 1:
                raise rbftune.UnsupportedError("One parameter only.")
            seen.append(objective.many([[1.0], [2.0], [4.0]]))

    seen = []
    result = rbftune.tune(X, Y, search=Single())
    assert seen == [[trial.score for trial in result.trials]]


def test_a_choice_against_unsolvable_candidates_is_warned_of():
    points = scattered(150)[0]
    result = Tuner(kernel="gaussian").tune(points, np.sin(3 * points[:, 0]) * np.exp(points[:, 1]))
    assert "too ill-conditioned" in " ".join(result.warnings)
    assert not Tuner(kernel="matern_c0").tune(points, np.sin(30 * points[:, 0])).warnings

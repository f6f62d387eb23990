"""The adaptive search where scores are erratic, unsolvable or have several dips."""

import numpy as np
import pytest
from scipy.stats import qmc

import rbftune
from rbftune import Objective, Parameter, Tuner
from rbftune._tuning.objective import TrialLog
from rbftune.searches import Adaptive, Grid, _recovery


def halton(n, dim=2):
    return qmc.Halton(dim, scramble=False).random(n + 1)[1:]


def ridges(X):
    return np.sin(6 * X[:, 0]) * np.cos(X[:, -1]) + 0.2 * X.mean(axis=1)


def stalls(result):
    return [warning for warning in result.warnings if "stalled" in warning]


class Landscape(Objective):
    """A function of the logarithms of the values, with a true gradient or a given one."""

    def __init__(self, function, count=1, gradient=None):
        self.function, self.gradient, self.calls = function, gradient, []
        self.parameters = tuple(
            Parameter(f"p{i}", np.exp(-3), np.exp(3), role="epsilon") for i in range(count)
        )

    def __call__(self, values):
        self.calls.append((float(self.function(np.log(values))), list(np.log(values))))
        return self.calls[-1][0]

    def with_gradient(self, values):
        if self.gradient is None:
            return super().with_gradient(values)
        return self(values), self.gradient(np.log(values))

    def searched(self):
        Adaptive().run(self)
        return min(self.calls)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_deeper_dip_between_two_probes_is_found(side, unit):
    def curve(x):
        wide, narrow = 4 * abs(x[0] - side) ** 0.8, 12 * abs(x[0] + 1.45 * side) - 1.5
        return unit * np.exp(min(wide, narrow))

    assert Landscape(curve).searched()[1] == pytest.approx([-1.45 * side], abs=0.02)


def test_a_second_dip_among_the_probes_is_descended_too():
    def surface(x):
        return min(1 + np.sum((x + 2.4) ** 2), 0.1 + 4 * np.sum((x - [1.6, 0.8]) ** 2))

    assert Landscape(surface, 2).searched()[1] == pytest.approx([1.6, 0.8], abs=0.05)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_a_false_gradient_does_not_end_the_search(count):
    least = np.linspace(-1.5, 2, count)
    bowl = Landscape(lambda x: 1 + np.sum((x - least) ** 2), count, lambda x: least - x)
    assert bowl.searched()[0] < 1.05


def test_the_search_follows_the_brink_of_what_can_be_solved():
    def surface(x):
        return np.exp(3 * x.sum() + 0.3 * (x[0] - x[1] - 3) ** 2) if x.sum() > -0.1 else np.inf

    assert Landscape(surface, 2).searched()[0] < 1.2 * np.exp(-0.3)


def test_on_smooth_data_the_search_matches_a_grid_and_beats_the_descent_alone(monkeypatch):
    X, levels = halton(120), np.geomspace(0.1, 10, 15).tolist()
    grid = Grid(axes={"epsilon_0": levels, "epsilon_1": levels})
    cases = [("gaussian", "none"), ("gaussian", "qr"), ("inverse_multiquadric", "none")]
    tuners = [Tuner(kernel=k, regularizer=r, anisotropy="axes") for k, r in cases]
    results = [tuner.tune(X, ridges(X)) for tuner in tuners]
    for tuner, result in zip(tuners, results, strict=True):
        on_grid = Tuner(**{**dict(tuner), "search": grid}).tune(X, ridges(X))
        assert result.score < 1.25 * on_grid.score
        assert not stalls(result)

    # Rounding decides where a descent stops, so on any one case it may be lucky.
    monkeypatch.setattr("rbftune._tuning.objective.TrialLog.deserves_more", lambda *_: False)
    alone = [tuner.tune(X, ridges(X)).score for tuner in tuners]
    assert np.mean(np.log(alone) - np.log([result.score for result in results])) > np.log(1.5)


def test_a_search_that_runs_out_while_gaining_says_so(monkeypatch):
    monkeypatch.setattr(_recovery, "_MOST_EVALUATIONS", 8)
    monkeypatch.setattr(_recovery.Recovery, "_is_falling", lambda self: True)
    X = halton(120)
    (warning,) = stalls(Tuner(kernel="gaussian", anisotropy="axes").tune(X, ridges(X)))
    assert "tikhonov" in warning


@pytest.mark.parametrize(("rate", "stalled"), [(0.05, True), (0.0, False)])
def test_a_recovery_has_stalled_only_if_its_last_trials_still_gained(rate, stalled):
    sinking = Landscape(lambda x: np.exp(-rate * len(sinking.calls)), 2)
    recovery = _recovery.Recovery(sinking, np.zeros(2), 1.0)
    assert recovery.run() == stalled
    assert (len(sinking.calls) > recovery.budget) == stalled
    assert len(sinking.calls) <= 2 * recovery.budget


@pytest.mark.parametrize("slope", [0, 1])
@pytest.mark.parametrize("anisotropy", ["none", "axes"])
def test_errors_that_are_all_rounding_are_no_stall(slope, anisotropy):
    X = halton(40)
    result = Tuner(degree=1, anisotropy=anisotropy).tune(X, slope * X[:, 0])
    assert result.score < 1e-12
    assert not stalls(result)


def test_one_smooth_dip_takes_few_candidates():
    X = 2 * halton(300) - 1
    y = X[:, 0] ** 2 - X[:, 1] ** 4 + np.exp(-(X.sum(axis=1) ** 2))
    parts = {"kernel": "wendland_c2", "regularizer": {"name": "tikhonov", "lam": 1e-10}}
    found = Tuner(**parts, search=Adaptive(low=0.01, high=2)).tune(X, y)
    assert len(found.trials) <= 19
    assert found.score <= 1.01 * Tuner(**parts, search=Grid(low=0.01, high=2)).tune(X, y).score


@pytest.mark.parametrize(("noise", "options"), [(0, {}), (0.1, {}), (0.1, {"criterion": "mae"})])
def test_the_recipe_spends_nothing_on_recovery(monkeypatch, noise, options):
    X = halton(60)
    y = ridges(X) + np.random.default_rng(0).normal(0, noise, 60)
    scored, record = [], TrialLog._record
    monkeypatch.setattr(TrialLog, "_record", lambda *args: scored.append(1) or record(*args))
    result, usual = rbftune.tune(X, y, **options), len(scored)
    monkeypatch.setattr("rbftune._tuning.objective.TrialLog.deserves_more", lambda *_: False)
    rbftune.tune(X, y, **options)
    assert usual == len(scored) - usual
    assert not stalls(result)

"""Which candidates are tried, and what the result says about the range."""

import numpy as np
import pytest
from random_problems import example, scattered
from scipy.optimize import minimize

from rbftune import Objective, Parameter, Tuner, UnsolvableError, UnsupportedError
from rbftune.searches import Adaptive, Grid

AUTO = {"name": "tikhonov", "lam": "auto"}
PROBLEM = example(60, noise=0.1)


def tuned(**settings):
    return Tuner(**settings).tune(PROBLEM.X, PROBLEM.y)


def tried(result, name="epsilon"):
    return np.array([trial.parameters[name] for trial in result.trials])


def edge_warnings(result):
    return [warning for warning in result.warnings if "edge of the range" in warning]


class Bowl(Objective):
    """The squared distance of the logarithms from a known minimum; unsolvable under `wall`."""

    def __init__(self, *minimum, wall=0.0):
        self.minimum, self.wall, self.calls = np.array(minimum), wall, []
        self.parameters = tuple(
            Parameter(f"p{i}", 0.1, 10, limits=(1e-4, 1e4), role="epsilon")
            for i in range(len(minimum))
        )

    def __call__(self, values):
        score = 1 + np.sum(np.log(values / self.minimum) ** 2)
        self.calls.append((score if min(values) >= self.wall else np.inf, list(values)))
        return self.calls[-1][0]

    def best_by(self, search):
        search.run(self)
        return min(self.calls)[1]


@pytest.mark.parametrize(
    ("grid", "expected"),
    [
        (Grid(values=[3, 1, 2]), [3, 1, 2]),
        (Grid(low=1, high=9, count=3), [1, 5, 9]),
        (Grid(low=1, high=9, count=3, log=True), [1, 3, 9]),
        (Grid(low=1, high=2), np.linspace(1, 2, 101)),
    ],
)
def test_a_grid_tries_its_values_in_order(grid, expected):
    assert tried(tuned(search=grid)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("free", "names"),
    [
        ({"regularizer": AUTO}, "epsilon and lam"),
        ({"anisotropy": "axes"}, "epsilon_0 and epsilon_1"),
    ],
)
def test_a_grid_refuses_several_parameters(free, names):
    with pytest.raises(UnsupportedError, match=f"{names} are free.*adaptive"):
        tuned(search="grid", **free)


@pytest.mark.parametrize("minimum", [[1.7], [0.11], [9.5], [2e-3], [700], [3, 0.2], [2e-3, 700, 1]])
def test_adaptive_finds_a_minimum_inside_or_beyond_the_default_range(minimum):
    assert Bowl(*minimum).best_by(Adaptive()) == pytest.approx(minimum, rel=0.03)


def test_adaptive_widens_only_the_default_bound_and_only_to_its_limit():
    assert Bowl(1e-9).best_by(Adaptive(high=5)) == [1e-4]
    assert Bowl(1e9).best_by(Adaptive(high=5)) == [5]
    assert Bowl(1e-9).best_by(Adaptive(low=0.5)) == [0.5]
    assert Bowl(1e9).best_by(Adaptive(low=0.5)) == [1e4]


@pytest.mark.parametrize(("minimum", "wall"), [([0.01], 0.4), ([1], 50), ([0.01, 0.01], 0.4)])
def test_adaptive_walks_up_to_where_candidates_become_unsolvable(minimum, wall):
    best = Bowl(*minimum, wall=wall).best_by(Adaptive())
    assert wall <= min(best) <= max(best) < 1.25 * wall


@pytest.mark.parametrize("search", [Adaptive, Grid])
@pytest.mark.parametrize(
    "bounds", [{"low": 30, "high": 40}, {"low": 500}, {"high": 0.01}, {"low": 0.02, "high": 0.03}]
)
def test_a_given_bound_is_never_passed(search, bounds):
    values = tried(tuned(search=search(**bounds), regularizer={"name": "tikhonov", "lam": 0.01}))
    assert bounds.get("low", 0) <= values.min() < values.max() <= bounds.get("high", np.inf)


@pytest.mark.parametrize("anisotropy", ["none", "axes", "full"])
@pytest.mark.parametrize(("low", "high"), [(8, 12), (0.02, 0.03)])
def test_given_bounds_hold_for_every_epsilon_among_several_parameters(anisotropy, low, high):
    result = tuned(search=Adaptive(low=low, high=high), regularizer=AUTO, anisotropy=anisotropy)
    names = ["epsilon"] if anisotropy == "none" else ["epsilon_0", "epsilon_1"]
    values = np.array([tried(result, name) for name in names])
    assert low <= values.min() < values.max() <= high


def test_bounds_apply_to_lam_when_it_is_the_only_parameter():
    result = tuned(epsilon=1, regularizer=AUTO, search=Adaptive(low=2, high=3))
    assert (tried(result, "lam").min(), tried(result, "lam").max()) == (2, 3)
    assert result.tuner.regularizer.lam == 2


def test_the_default_range_widens_on_data_that_want_a_flat_kernel():
    X = scattered(30)
    result = Tuner(kernel="matern_c0").tune(X, np.full(30, 7.0) + 1e-3 * X[:, 0])
    assert result.epsilon < tried(result)[:7].min()


@pytest.mark.parametrize("search", [Adaptive, Grid])
@pytest.mark.parametrize(
    ("low", "high", "edge"), [(8, 12, "lower"), (0.02, 0.03, "upper"), (0.02, 12, None)]
)
def test_a_best_value_on_an_edge_is_reported(search, low, high, edge):
    smoothing = {"name": "tikhonov", "lam": 0.01}
    result = tuned(search=search(low=low, high=high), regularizer=smoothing)
    if edge is None:
        assert not edge_warnings(result)
    else:
        assert result.epsilon == (low if edge == "lower" else high)
        (warning,) = edge_warnings(result)
        assert f"{edge} edge of the range searched ({low} to {high})" in warning


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_default_range_follows_the_units_of_x(unit):
    plain, scaled = tuned(), Tuner().tune(unit * PROBLEM.X, PROBLEM.y)
    assert scaled.epsilon * unit == pytest.approx(plain.epsilon, rel=1e-3)


@pytest.mark.parametrize("search", [Adaptive(low=1e-3, high=9), Grid(values=[1e-3, 5, 9])])
def test_an_unsolvable_candidate_is_recorded_and_cannot_win(search):
    result = tuned(kernel="gaussian", search=search)
    assert result.trials[0].score is None
    assert "singular" in result.trials[0].failure
    assert result.score == pytest.approx(min(t.score for t in result.trials if not t.failure))


def test_with_no_solvable_candidate_there_is_no_result():
    with pytest.raises(UnsolvableError, match=r"No candidate.*singular.*tikhonov"):
        tuned(kernel="gaussian", search=Adaptive(low=1e-4, high=1e-3))


@pytest.mark.parametrize("anisotropy", ["none", "axes", "full"])
def test_the_descent_ends_at_the_optimum_of_the_reference_likelihood(anisotropy):
    result = tuned(regularizer=AUTO, anisotropy=anisotropy, criterion="likelihood", degree=0)

    def score(position):
        a, b, shear = np.exp(position[1]), np.exp(position[2]), position[3]
        shapes = {"none": a, "axes": np.array([a, b]), "full": np.array([[a, shear], [0, b]])}
        model = PROBLEM.but(epsilon=shapes[anisotropy], lam=np.exp(position[0]), degree=0)
        return model.minus_log_likelihood()

    optimum = minimize(score, [-4, 0, 0, 0], method="SLSQP").fun
    assert min(trial.score for trial in result.trials) == pytest.approx(optimum, abs=0.1)
    assert len(result.trials) < 70

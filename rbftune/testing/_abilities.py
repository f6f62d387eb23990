"""What a part declares that it can do. The framework takes its word, so the kit does not."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from rbftune._base import Array, SettingsError, UnsupportedError
from rbftune._core import FoldEvaluation, System, leave_one_out
from rbftune._covariances.formulas import program_of
from rbftune._parts.part import Parameter, Part, by_name, middles
from rbftune.criteria import Criterion
from rbftune.cv import CVScheme
from rbftune.inverses import Inverse
from rbftune.kernels import Kernel
from rbftune.regularizers import NoRegularizer, Regularizer
from rbftune.searches import Objective, Search
from rbftune.testing._attempts import attempt
from rbftune.testing._problems import Problem, reduced, true_inverse
from rbftune.testing._rules import distance, require, require_close
from rbftune.testing._strategies import scatter
from rbftune.transforms import BoxCox, Transform

DECLARES = "can do what it declares"
_STEP = 1e-5
_START = 1.234


def _holds(found: Any, expected: Any, what: str, tolerance: float = 1e-6) -> None:
    require_close(found, expected, tolerance, DECLARES, what, "Mend it, or withdraw the claim.")


def _slope(function: Callable[[float], Any]) -> Any:
    return (np.asarray(function(_STEP)) - function(-_STEP)) / (2 * _STEP)


def of_kernel(kernel: Kernel) -> None:
    dim = min(kernel.max_dim or 2, 2)
    A, B = np.split(scatter(14, dim, 0) / 8, [3])
    if kernel.is_radial:
        _holds(kernel.matrix(A, B), kernel.phi(cdist(A, B)), "With is_radial, matrix")

    def gradient(A: Array) -> Array:
        return np.array([*kernel.matrix_gradient(A, B, 1.0)])

    if kernel.compiles_as is not None:
        _compiles(kernel, np.r_[A, B[:1], 30 * A], B)
    steps = np.eye(dim)
    slopes = [_slope(lambda h, step=step: kernel.matrix(A + h * step, B)) for step in steps]  # type: ignore[misc]
    if np.abs(slopes).max() < 1e-6 * np.abs(kernel.matrix(A, A)).max():
        return  # it is all but constant at these distances
    _holds(gradient(A), slopes, "matrix_gradient", 1e-3)
    if kernel.scipy_name is not None:
        y, degree = np.arange(len(B)) % 3.0, max(kernel.min_degree, 0)
        theirs = RBFInterpolator(
            B, y, kernel=kernel.scipy_name, epsilon=1, smoothing=1, degree=degree
        )
        P = np.c_[[np.prod(B**power, axis=1) for power in theirs.powers]].T
        system = np.block([[kernel.matrix(B, B) + np.eye(len(B)), P], [P.T, 0 * P.T @ P]])
        c = np.linalg.solve(system, np.r_[y, 0 * P[0]])[: len(B)]
        _holds(y - c, theirs(B), "With scipy_name, a smoothed fit")
    if kernel.own_length is not None:
        require("epsilon" in dict(kernel), DECLARES, "own_length needs a setting named epsilon.")
    try:
        hessian = kernel.matrix_hessian(A, B)
    except UnsupportedError:
        return
    curves = [_slope(lambda h, step=step: gradient(A + 30 * h * step)) / 30 for step in steps]  # type: ignore[misc]
    _holds(hessian, curves, "matrix_hessian", 1e-2)


def _compiles(kernel: Kernel, A: Array, B: Array) -> None:
    from rbftune._loops.pairs import sums

    try:
        program = program_of(kernel, A.shape[1], 1)
    except SettingsError as refusal:
        require(False, DECLARES, str(refusal))
    values, *slopes = sums(program, A, B, np.eye(len(B)), None)
    _holds(values, kernel.matrix(A, B), "With compiles_as, the compiled matrix", 1e-12)
    _holds(slopes, [*kernel.matrix_gradient(A, B, 1.0)], "With compiles_as, the slopes", 1e-3)


def of_tunables(kernel: Part, parameters: tuple[Parameter, ...]) -> None:
    values, t = by_name(parameters, middles(parameters)), np.linspace(0, 3, 17)
    for name, value in values.items() if isinstance(kernel, Kernel) else ():

        def at(h: float, name: str = name, value: float = value) -> Any:
            return kernel.bind(values | {name: value + h})

        if (found := at(0).phi_gradient(t, name)) is not None:
            _holds(found, _slope(lambda h: at(h).phi(t)), f"phi_gradient in {name}", 1e-4)


def of_regularizer(regularizer: Regularizer) -> None:
    for degree in (-1, 1) if regularizer.only_shifts else ():
        system = regularizer.prepare(Problem(14, 2, degree, 2, True, ridge=0.1).system())
        expected, tolerance = true_inverse(system)
        found = regularizer.solve(system).apply(np.eye(len(system)))
        _holds(found, expected, "With only_shifts, M", tolerance)


def of_inverse(inverse: Inverse) -> None:
    if not inverse.is_sparse:
        return
    small, large = inverse.matrix_entries(10**5), inverse.matrix_entries(10**6)
    require(large < 30 * small, DECLARES, "With is_sparse, matrix_entries must grow about as n.")
    system, folds = Problem(200, 2, ridge=0.1).system(), leave_one_out(200)
    exact = NoRegularizer().solve(system).holdout(folds)
    for solution in attempt(inverse, system):
        off = distance(solution.holdout(folds), exact)
        require(off < 0.25, DECLARES, f"With is_sparse, errors are off the exact by {off:.0%}.")


def of_scheme(scheme: CVScheme) -> None:
    def refit(_: object) -> Array:
        require(False, DECLARES, "With uses_holdout, errors must not refit.")
        return np.zeros(0)

    if scheme.uses_holdout and scheme.is_exact:
        problem = Problem(12, 2)
        solution = NoRegularizer().solve(problem.system())
        found = scheme.errors(solution, problem.folds, refit)
        _holds(found, solution.holdout(problem.folds), "With uses_holdout, errors")


def _evaluation(ridge: float = 0.0, y: Array | float = 0.0) -> FoldEvaluation:
    system: System = Problem(12, 2, 0, 2, ridge=0.1 + ridge).system()
    system.y[:] += y
    solution, folds = NoRegularizer().solve(system), leave_one_out(len(system))
    return FoldEvaluation(solution, folds, partial(solution.holdout, folds), by_holdout=True)


def of_criterion(criterion: Criterion) -> None:
    def score(ridge: float = 0.0, y: Array | float = 0.0) -> float:
        return criterion.objective(_evaluation(ridge, y))

    if criterion.uses_loss:
        _holds(score(), criterion.loss(_evaluation().errors), "With uses_loss, objective")
    if (G := criterion.objective_gradient(_evaluation())) is not None:
        _holds(G.diagonal().sum(), _slope(score), "objective_gradient along the ridge", 1e-3)
    y = _evaluation().solution.system.y
    if (by_value := criterion.value_gradient(_evaluation())) is not None:
        _holds(
            np.vdot(by_value, y**2), _slope(lambda h: score(0, h * y**2)), "value_gradient", 1e-3
        )
    if criterion.is_likelihood:  # a density: twice the values cost log 2 for each free one
        free = reduced(_evaluation().solution.system)[0].shape[1] * y.shape[1]
        _holds(score(0, y) - score(), free * np.log(2), "With is_likelihood, the cost of 2y", 0.2)


class _Bowl(Objective):
    def __init__(self, count: int) -> None:
        self.parameters = tuple(Parameter(name, 0.5, 8) for name in ("epsilon", "lam")[:count])
        self.start, self.calls = (_START,) * count, list[tuple[float, ...]]()

    def __call__(self, values: Any) -> float:
        self.calls.append(tuple(values))
        return float(np.sum(np.log(np.divide(values, 3)) ** 2)) + 1


def of_search(search: Search) -> None:
    for bowl in (_Bowl(1), _Bowl(2)):
        try:
            search.check_parameters(bowl.parameters)
            refuses = False
        except UnsupportedError:
            refuses = True
        try:
            search.run(bowl)
        except UnsupportedError:
            continue
        require(not refuses, DECLARES, "check_parameters refuses what run takes.")
        first, *more = bowl.parameters  # with any bounds of its own
        if search.uses_start and more and first.low < _START < first.high:
            near = np.isclose(bowl.calls, bowl.start).all(axis=1).any()  # type: ignore[arg-type]
            require(near, DECLARES, "With uses_start, it must try objective.start.")


def of_transform(transform: Transform) -> None:
    y = np.linspace(-50, 50, 41)
    y = y[np.isfinite(transform.forward(y))]
    if transform.is_identity:
        _holds(transform.forward(y), y, "With is_identity, forward")
    if (own := transform.as_power()) is not None:
        expected = own.sign * BoxCox(power=own.power).forward(own.sign * y + own.shift)
        _holds(transform.forward(y), expected, "With as_power, forward")
    if transform.follows_data:
        moved = np.r_[y - 1000, y + 1000]
        takes = np.isfinite(transform.moved_to(moved, y).forward(moved)).all()
        require(takes, DECLARES, "With follows_data, moved_to must take the new values.")

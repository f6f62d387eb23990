"""The contract of a criterion."""

from functools import partial
from numbers import Real

import numpy as np
from hypothesis import strategies as st

from rbftune._base import Array
from rbftune._core import Evaluation, FoldEvaluation, leave_one_out
from rbftune.criteria import Criterion
from rbftune.regularizers import NoRegularizer
from rbftune.testing._problems import Problem, problems
from rbftune.testing._rules import for_all, require
from rbftune.testing._strategies import seeds

_NUMBER = "gives one finite number"
_ORDER = "larger errors score worse"
_SLOPE = "loss_gradient is the gradient of loss"


def _errors(n: int, outputs: int, size: float, offset: float, seed: int) -> Array:
    errors = size * (np.random.default_rng(seed).standard_t(3, (n, outputs)) + offset)
    return errors[:, 0] if outputs == 1 else errors


def check_criterion(criterion: Criterion) -> None:
    sizes, offsets = (1.0, 1e-3, 1e3), (0.0, -3.0, 3.0)
    scales = map(st.sampled_from, (sizes, offsets))
    drawn = st.builds(_errors, st.integers(4, 20), st.integers(1, 3), *scales, seeds)
    fixed = [_errors(9, m, size, offset, 0) for m in (1, 2) for size in sizes for offset in offsets]
    for_all(drawn, partial(_check_loss, criterion), 20, also=fixed)
    for_all(problems(), partial(_check_objective, criterion), 10, also=[Problem(12, 2, 1, 2, True)])


def _check_loss(criterion: Criterion, errors: Array) -> None:
    def loss(values: Array) -> float:
        return criterion.loss(values.copy())

    given = errors.copy()
    score = criterion.loss(given)
    require(isinstance(score, Real) and np.isfinite(score), _NUMBER, f"loss is {score!r}.")
    require(np.array_equal(given, errors), "leaves its input unchanged", "loss wrote to errors.")
    require(loss(errors) == score, "gives the same answer twice", "A second loss differs.")
    doubled, perfect, huge = (loss(errors * factor) for factor in (2, 0, 1e9))
    require(not np.isnan(perfect), _NUMBER, "loss is NaN for errors of zero.")
    detail = f"These errors times 0, 1 and 2 score {perfect:.6g}, {score:.6g} and {doubled:.6g}."
    require(perfect <= score <= doubled and perfect < huge, _ORDER, detail)
    for index in np.ndindex(errors.shape):
        grown = errors.copy()
        grown[index] *= 2
        require(
            (worse := loss(grown)) >= score - 1e-9 * abs(score),
            _ORDER,
            f"Doubling entry {index} lowers the loss from {score:.6g} to {worse:.6g}.",
        )
    if (gradient := criterion.loss_gradient(errors.copy())) is None:
        return
    require(np.shape(gradient) == errors.shape, _SLOPE, f"Its shape is {np.shape(gradient)}.")
    step = 1e-6 * np.abs(errors).max()
    for index in np.ndindex(errors.shape):
        nudge = np.zeros(errors.shape)
        nudge[index] = step
        chords = np.diff([loss(errors - nudge), score, loss(errors + nudge)]) / step
        slack = 1e-4 * np.abs(chords).max() + 1e-13 * max(abs(score), 1) / step
        require(
            chords.min() - slack <= gradient[index] <= chords.max() + slack,
            _SLOPE,
            f"Entry {index} is {gradient[index]:.8g}, and differences give {chords.mean():.8g}.",
        )


def _evaluation(problem: Problem, factor: float) -> Evaluation:
    system = problem.system()
    system.y[:] *= factor
    system = system.shifted(0.1)
    solution, folds = NoRegularizer().solve(system), leave_one_out(problem.n)
    return FoldEvaluation(solution, folds, partial(solution.holdout, folds), by_holdout=True)


def _check_objective(criterion: Criterion, problem: Problem) -> None:
    evaluation = _evaluation(problem, 1)
    score = criterion.objective(evaluation)
    require(isinstance(score, Real) and np.isfinite(score), _NUMBER, f"objective is {score!r}.")
    again = criterion.objective(evaluation)
    require(again == score, "gives the same answer twice", f"objective is {score}, then {again}.")
    worse = criterion.objective(_evaluation(problem, 8))
    require(
        worse >= score - 1e-9 * max(abs(score), 1),
        _ORDER,
        f"With y and its errors times 8, objective falls from {score:.6g} to {worse:.6g}. "
        "The search minimises it.",
    )

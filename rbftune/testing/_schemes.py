"""The contract of a CV scheme."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from hypothesis import strategies as st

from rbftune._base import Array, Index, RbfTuneError
from rbftune._core import Fold, Folds
from rbftune.cv import CVScheme
from rbftune.regularizers import NoRegularizer
from rbftune.testing._problems import Problem, problems, refit_errors, true_inverse
from rbftune.testing._rules import example, for_all, require, require_close

_VALID = "gives valid folds"
_LEAST_LEFT = 5  # rows, enough for a linear tail in three dimensions
# A scheme's settings may be made for many rows, or for lengths in any unit.
_GROWTH = (1, 4, 16)
_UNITS = (0.25, 10.0, 1e3, 1e6)


class _UnsuitedError(Exception):
    """The scheme refuses these points, or leaves too few of them."""


@dataclass(frozen=True)
class _Case:
    problem: Problem
    grouped: bool

    def __str__(self) -> str:
        return f"{'groups of two rows, ' * self.grouped}{self.problem}"


def check_scheme(scheme: CVScheme) -> None:
    reasons: list[str | None] = []

    def check(case: _Case) -> None:
        causes = []
        for growth, unit in product(_GROWTH, _UNITS):
            problem = replace(case.problem, n=case.problem.n * growth)
            groups = np.arange(problem.n) // 2 if case.grouped else None
            try:
                folds = _ask(scheme, problem.points * unit, groups)
            except _UnsuitedError as error:
                reasons.append(str(error))
                causes.append(error.__cause__)
            else:
                reasons.append(None)
                _check_errors(scheme, problem, folds)
                return
        # A bare ValueError at every size and unit is no refusal but a slip, such as `if groups`.
        if causes[0] and all(cause and not isinstance(cause, RbfTuneError) for cause in causes):
            raise causes[0]

    fixed = [_Case(Problem(24, 2, 0, 2), grouped) for grouped in (False, True)]
    for_all(st.builds(_Case, problems(), st.booleans()), check, 15, also=fixed)
    with example(repr(scheme)):
        require(None in reasons, _VALID, f"No set of points suited it. The last: {reasons[-1]}")


def _ask(scheme: CVScheme, X: Array, groups: Index | None) -> Folds:
    given, labels = X.copy(), None if groups is None else groups.copy()
    try:
        folds = list(scheme.folds(given, labels))
    except ValueError as error:
        raise _UnsuitedError(error) from error
    require(np.array_equal(given, X), "leaves its input unchanged", "folds wrote to X.")
    require(all(isinstance(f, Fold) for f in folds), _VALID, "Return rbftune.Fold objects.")
    flat, again = Folds.of(folds), Folds.of(scheme.folds(X.copy(), groups))
    if not len(flat):
        raise _UnsuitedError("No fold has a row to score.")
    low, high = flat.row.min(), flat.row.max()
    require(0 <= low <= high < len(X), _VALID, f"It names rows {low} to {high} among {len(X)}.")
    same = all(np.array_equal(vars(flat)[a], vars(again)[a]) for a in ("row", "scored", "starts"))
    detail = "The folds differ from call to call. Take a seed as a setting."
    require(same, "gives the same answer twice", detail)
    if flat.sizes.max() > len(X) - _LEAST_LEFT:
        raise _UnsuitedError(f"A fold omits {flat.sizes.max()} of {len(X)} rows.")
    return flat


def _check_errors(scheme: CVScheme, problem: Problem, folds: Folds) -> None:
    # The core adds the rest of a group or location to a fold, which `errors` must respect.
    first, system = folds[0], problem.system().shifted(0.1 * problem.weighted)
    extra = np.delete(np.arange(problem.n), first.omit)[0]
    widened = Folds.of([Fold(first.test, np.append(first.omit, extra)), *folds[1:]])
    for some in (folds, widened):
        solution = NoRegularizer().solve(system)
        found = np.asarray(scheme.errors(solution, some, lambda f: refit_errors(system, [f])))
        shape = (len(some.tested), problem.outputs)
        require(
            found.shape == shape and np.isfinite(found).all(),
            "gives one finite error for each scored row and output",
            f"errors has the shape {found.shape}, where {shape} is needed, or is not finite.",
        )
        if scheme.is_exact:
            expected, tolerance = refit_errors(system, some), true_inverse(system)[1]
            rule = "is exact where it says so"
            require_close(found, expected, tolerance, rule, "errors, against real refits,")

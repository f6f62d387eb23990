"""What a method offers, and the single dense fit from which two of them are built."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from rbftune._base.errors import DataError, UnsolvableError
from rbftune._base.types import EPS, Array, Index, Mask
from rbftune._base.wording import name_rows
from rbftune._base.work import Work
from rbftune._core.cholesky import CholeskySolution, variance_factor
from rbftune._core.evaluation import Evaluation
from rbftune._core.folds import Folds, leave_one_out
from rbftune._core.nodes import Nodes
from rbftune._core.solution import Solution
from rbftune._core.system import System
from rbftune._data.dataset import Dataset
from rbftune._methods.candidate import Refits, Sample, Setup
from rbftune._methods.surface import Surface


class Validation(NamedTuple):
    """Results at the scored entries of some folds.

    `errors` are the CV scheme's own. `holdout` are the fast formula's, which calibrate the
    standard deviation against `variances` whether or not the scheme was run.
    """

    errors: Array
    holdout: Array
    variances: Array


class Fitted(NamedTuple):
    surface: Surface
    validation: Validation | None
    caveats: tuple[str, ...] = ()


@dataclass(frozen=True)
class Method(ABC):
    """A way of fitting one data set. `folds` is None where a fit cannot be cross-validated."""

    surface: ClassVar[type[Surface]]
    data: Dataset
    degree: int
    folds: Folds | None

    def nodes(self) -> Nodes:
        return Nodes(self.data.points, self.data.y, self.data.noise, self.degree)

    @classmethod
    @abstractmethod
    def check_setup(cls, setup: Setup, n: int) -> None:
        """Refuse, before any work, parts that this method cannot use or fit into memory."""

    def check_folds(self, folds: Folds) -> None:
        """Refuse folds that leave too little to fit."""
        tail = self.nodes().tail
        if not (weak := tail.weak_folds(folds)).size:
            return
        fold, n = folds[int(weak[0])], len(self.data)
        left, needed = n - len(fold.omit), max(tail.rank, 1)
        where = f"Leaving out {name_rows(self.data.first[fold.omit])}"
        if left < needed:
            raise DataError(
                f"{where} leaves {left} of the {n} points, and a fit needs at least {needed}. "
                "Add points, use smaller folds, or lower the degree of the tail."
            )
        raise DataError(
            f"{where} leaves points that lie on one line, plane or curve, which cannot determine "
            f"a polynomial tail of degree {self.degree}. Lower the degree, or change the folds."
        )

    @abstractmethod
    def samples(self, metric: float | Array) -> list[Sample]:
        """The problems on which candidates are scored. `metric` is a first guess at ε's shape."""

    @abstractmethod
    def fit(self, setup: Setup, work: Work, run_scheme: bool) -> Fitted:
        """Fit all the data. Without `run_scheme`, validation is optional and by fast formula."""


def sample_of(nodes: Nodes, folds: Folds, rows: Index, scoring: Mask | None = None) -> Sample:
    """Some rows as a problem for scoring candidates, without the folds that would exhaust it.

    Where folds are so large that none is left, it falls back on leaving out single rows.
    """
    own, local = nodes.take(rows), folds.restrict(rows, scoring)[0]
    if (weak := own.tail.weak_folds(local)).size:
        kept = ~np.isin(local.fold, weak)
        local = Folds(local.fold[kept], local.row[kept], local.scored[kept])
    return Sample(own, local if len(local) else leave_one_out(len(rows)))


def for_keeping(system: System) -> System:
    """The same system without the caches that tuning filled."""
    nodes = system._nodes
    bare = Nodes(nodes.points, nodes.y, nodes.noise, nodes.degree)
    return System(bare, system._kernel, system._epsilon, system.ridge)


def validate(setup: Setup, solution: Solution, folds: Folds, run_scheme: bool) -> Validation:
    """Cross-validate one dense solution."""
    system = solution.system
    if run_scheme:
        refits = Refits(system, setup.exact_inverse, setup.regularizer)
        errors = Evaluation(solution, setup.cv, folds, refits)._entry_errors
    else:
        errors = solution.holdout(folds)
    try:
        holdout = errors if setup.cv._uses_holdout or not run_scheme else solution.holdout(folds)
        factor = solution if isinstance(solution, CholeskySolution) else variance_factor(system)
        variances = np.maximum(factor.holdout_variances(folds), EPS * system.scale)
    except UnsolvableError:  # the errors stand; only the standard deviation is lost
        holdout, variances = errors, np.full(len(errors), np.nan)
    return Validation(errors, holdout, variances)

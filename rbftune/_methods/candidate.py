"""The parts wired together for one candidate."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rbftune._base.errors import SettingsError
from rbftune._base.types import Array, Epsilon
from rbftune._core.evaluation import Evaluation
from rbftune._core.folds import Fold, Folds
from rbftune._core.nodes import Nodes
from rbftune._core.solution import Solution
from rbftune._core.system import System
from rbftune.criteria import Criterion
from rbftune.cv import CVScheme
from rbftune.inverses import Exact, Inverse
from rbftune.kernels import Kernel
from rbftune.regularizers import Regularizer


class Sample(NamedTuple):
    """One dense problem on which candidates are scored."""

    nodes: Nodes
    folds: Folds


@dataclass(frozen=True)
class Setup:
    """Parts and an ε."""

    kernel: Kernel
    regularizer: Regularizer
    inverse: Inverse
    cv: CVScheme
    criterion: Criterion
    epsilon: Epsilon

    @property
    def exact_inverse(self) -> Inverse:
        return self.inverse if self.inverse.is_exact else Exact()

    def system(self, nodes: Nodes) -> System:
        return self.regularizer.prepare(System(nodes, self.kernel, self.epsilon))

    def solve(self, system: System) -> Solution:
        """The unsketched solution."""
        return next(iter(self.exact_inverse.solve(system, self.regularizer)))

    def evaluations(self, sample: Sample) -> Iterator[Evaluation]:
        """One for each repeat of the inverse strategy."""
        system = self.system(sample.nodes)
        refits, repeat = Refits(system, self.inverse, self.regularizer), -1
        for repeat, solution in enumerate(self.inverse.solve(system, self.regularizer)):
            yield Evaluation(solution, self.cv, sample.folds, partial(refits, repeat=repeat))
        if repeat < 0:
            raise SettingsError(f"The inverse strategy {self.inverse.name!r} gave no solution.")


class Refits:
    """Real fits without one fold. Each fold is fitted once for all repeats."""

    def __init__(self, system: System, inverse: Inverse, regularizer: Regularizer) -> None:
        self._system, self._inverse, self._regularizer = system, inverse, regularizer
        self._errors: dict[tuple[bytes, bytes], list[Array]] = {}

    def __call__(self, fold: Fold, repeat: int = 0) -> Array:
        if (key := (fold.test.tobytes(), fold.omit.tobytes())) not in self._errors:
            training = self._system.subset(np.delete(np.arange(len(self._system)), fold.omit))
            solutions = self._inverse.solve(training, self._regularizer)
            self._errors[key] = [self._test(solution, fold) for solution in solutions]
        return self._errors[key][repeat]

    def _test(self, solution: Solution, fold: Fold) -> Array:
        whole, training = self._system, solution.system
        tail = training._nodes.tail
        polynomials = tail.monomials(whole._nodes.points[fold.test]) @ tail.change
        cross = whole._kernel.matrix(whole.points[fold.test], training.points)
        return whole.y[fold.test] - cross @ solution.coefficients - polynomials @ solution._trend()

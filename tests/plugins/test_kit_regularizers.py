"""A regularizer passes the kit if its fast errors are those of refits, or it says they are not."""

import numpy as np
import pytest

import rbftune
from rbftune.regularizers import QR
from rbftune.testing import check_plugin


class Repeated(rbftune.Solution):
    def __init__(self, once, steps):
        super().__init__(once.system)
        self.once, self.steps = once, steps

    def apply(self, B):
        c = first = self.once.apply(B)
        for _ in range(self.steps - 1):
            c = first + self.once.apply(self.system.ridge * self.system.noise[:, None] * c)
        return c


class Iterated(rbftune.Regularizer):
    """Iterated Tikhonov, with the default holdout and no caveat."""

    name = "iterated"
    lam: float
    steps: int = 2

    def prepare(self, system):
        return system.shifted(self.lam)

    def solve(self, system):
        return Repeated(super().solve(system), self.steps)


class Candid(Iterated):
    name = "candid"

    def solve(self, system):
        solution = super().solve(system)
        solution.caveats = lambda: ["Fast errors only approximate refits."]
        return solution


class Eigen(rbftune.Regularizer):
    """It rounds more than Cholesky does. With a `rank`, it drops directions in silence."""

    name = "eigen"
    lam: float = 0.0
    rank: int | None = None

    def prepare(self, system):
        return system.shifted(self.lam)

    def solve(self, system):
        values, vectors = np.linalg.eigh(system.definite_matrix())
        kept = np.arange(len(system) - system.tail.shape[1])[-(self.rank or 0) :]
        vectors = system.project(vectors[:, kept])
        return rbftune.LowRankSolution(system, vectors / values[kept], vectors)


class Single(Eigen):
    name = "single"

    def solve(self, system):
        M = super().solve(system).apply(np.eye(len(system))).astype(np.float32)
        return rbftune.LowRankSolution(system, M.astype(np.float64), np.eye(len(M)))


class Refitted(rbftune.LowRankSolution):
    def holdout(self, folds):
        system, errors = self.system, []
        A, P = system.matrix(), system.tail
        for fold in folds:
            kept = np.delete(np.arange(len(system)), fold.omit)
            rest = system.y - A[:, kept] @ Svd().solve(system.subset(kept)).coefficients
            errors.append((rest - P @ np.linalg.pinv(P[kept]) @ rest[kept])[fold.test])
        return np.concatenate(errors)


class Svd(rbftune.Regularizer):
    """A truncated SVD needs no caveat if its holdout is right."""

    name = "svd"

    def solve(self, system):
        left, sizes, right = np.linalg.svd(system.project(system.project(system.matrix()).T))
        kept = sizes > 1e-3 * sizes[0]
        factors = right[kept].T / sizes[kept], left[:, kept]
        return Refitted(system, *map(system.project, factors))


class Flattering(QR):
    name = "flattering"

    def solve(self, system):
        solution = super().solve(system)
        if not solution.coefficients.all():
            holdout = solution.holdout
            solution.holdout = lambda folds: 0.9 * holdout(folds)
        return solution


@pytest.mark.parametrize("part", [Candid(lam=1e-8), Eigen(lam=1e-12), Svd()], ids=repr)
def test_sound_regularizers(part):
    check_plugin(part)


@pytest.mark.parametrize(
    ("part", "rule"),
    [
        (Iterated(lam=1e-2), "solves well-conditioned"),
        (Iterated(lam=1e-8), "holdout agrees"),
        (Iterated(lam=1e-10, steps=5), "holdout agrees"),
        (Iterated(lam=1e-12), "holdout agrees"),
        (Eigen(lam=1e-3, rank=70), "holdout agrees"),
        (Flattering(tol=1e-6), "holdout agrees"),
        (Single(lam=0.1), "float64"),
    ],
    ids=repr,
)
def test_a_broken_regularizer_fails_its_rule(part, rule):
    with pytest.raises(AssertionError, match=f'breaks the rule "[^"]*{rule}'):
        check_plugin(part)

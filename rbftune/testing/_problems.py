"""Small systems, and their answers by plain dense algebra."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

from rbftune._base import EPS, Array
from rbftune._core import Covariance, Fold, Nodes, System, Trend
from rbftune._covariances.stretched import Stretched
from rbftune._parts.part import Part
from rbftune.kernels import MaternC0, MaternC2, ThinPlateSpline
from rbftune.testing._strategies import folds, scatter, seeds

_KERNELS = {-1: MaternC0(), 0: MaternC2(), 1: ThinPlateSpline()}


@dataclass(frozen=True)
class Problem:
    """A system that is well conditioned at the default ε. `degree` also picks the kernel."""

    n: int
    dim: int
    degree: int = -1
    outputs: int = 1
    weighted: bool = False
    seed: int = 0
    epsilon: float = 2.0
    ridge: float = 0.0
    folds: Sequence[Fold] = (Fold([0]), Fold([1, 2]), Fold([2], [0, 3]))

    @property
    def points(self) -> Array:
        return scatter(self.n, self.dim, self.seed)

    @property
    def covariance(self) -> Covariance:
        return Stretched(_KERNELS[self.degree], self.epsilon)

    def system(self) -> System:
        return System(self.nodes(), self.covariance, self.ridge)

    def nodes(self) -> Nodes:
        generator, points = np.random.default_rng([self.seed, 1]), self.points
        y = generator.standard_normal((self.n, self.outputs)) + 1
        noise = generator.uniform(0.5, 1.5, self.n) if self.weighted else np.ones(self.n)
        return Nodes(points - points.mean(axis=0), y, noise, Trend(self.degree, self.dim))

    def __str__(self) -> str:
        return (
            f"{self.n} points in {self.dim} dimension(s), {_KERNELS[self.degree].name} with "
            f"epsilon={self.epsilon:g} and degree={self.degree}, {self.outputs} output(s)"
            f"{f', lam={self.ridge:g}' * bool(self.ridge)}"
            f"{', unequal noise' * self.weighted}, and X =\n{self.points}"
        )


@st.composite
def problems(draw: st.DrawFn, least: int = 8) -> Problem:
    n = draw(st.integers(least, least + 16))
    dim, degree, outputs = (draw(st.integers(*ends)) for ends in ((1, 3), (-1, 1), (1, 2)))
    weighted, seed = draw(st.booleans()), draw(seeds)
    return Problem(n, dim, degree, outputs, weighted, seed, folds=draw(folds(n, max_size=3)))


def rows_beyond(part: Part, most: int) -> int:
    """More rows than any size among the settings, up to which a part is often exact."""
    counts = [value for name, value in part if type(value) is int and name != "seed"]
    return min(most, max([0, *(count for count in counts if count < most)]) * 3 // 2)


def reduced(system: System) -> tuple[Array, Array]:
    """An orthonormal basis of the tail's complement, and the system's matrix on it."""
    free = np.linalg.qr(system.tail, mode="complete")[0][:, system.tail.shape[1] :]
    return free, free.T @ system.matrix() @ free


def true_inverse(system: System) -> tuple[Array, float]:
    """M, and the relative error to allow in anything computed from it."""
    free, matrix = reduced(system)
    values, vectors = np.linalg.eigh(matrix)
    vectors = free @ vectors
    return (vectors / values) @ vectors.T, 1e-6 + 1e3 * EPS * values[-1] / values[0]


def refit_errors(system: System, folds: Sequence[Fold]) -> Array:
    """The errors of real fits without each fold, from the saddle-point equations."""
    A, P, y, errors = system.matrix(), system.tail, system.y, []
    q = P.shape[1]
    for fold in folds:
        kept = np.delete(np.arange(len(A)), fold.omit)
        left = np.block([[A[np.ix_(kept, kept)], P[kept]], [P[kept].T, np.zeros((q, q))]])
        weights = np.linalg.solve(left, np.vstack([y[kept], np.zeros((q, y.shape[1]))]))
        rows = np.hstack([A[np.ix_(fold.test, kept)], P[fold.test]])
        errors.append(y[fold.test] - rows @ weights)
    return np.concatenate(errors)

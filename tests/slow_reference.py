"""Textbook formulas and real refits. They share no code with rbftune, so they can judge it."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.linalg import null_space
from scipy.special import xlogy

EPS = np.finfo(float).eps

PHI = {
    "gaussian": lambda t: np.exp(-(t**2)),
    "matern_c0": lambda t: np.exp(-t),
    "matern_c2": lambda t: (1 + t) * np.exp(-t),
    "matern_c4": lambda t: (1 + t + t**2 / 3) * np.exp(-t),
    "wendland_c2": lambda t: np.clip(1 - t, 0, None) ** 4 * (4 * t + 1),
    "inverse_multiquadric": lambda t: (1 + t**2) ** -0.5,
    "inverse_quadratic": lambda t: 1 / (1 + t**2),
    "multiquadric": lambda t: -np.sqrt(1 + t**2),
    "linear": lambda t: -t,
    "thin_plate_spline": lambda t: xlogy(t**2, t),
    "cubic": lambda t: t**3,
    "quintic": lambda t: -(t**5),
}
RADIAL = list(PHI)
KERNELS = [*RADIAL, "matern_c0_product", "matern_c2_product"]
SHAPELESS = ["linear", "thin_plate_spline", "cubic", "quintic"]
LEAST_DEGREE = dict.fromkeys(KERNELS, -1) | {
    "multiquadric": 0,
    "linear": 0,
    "thin_plate_spline": 1,
    "cubic": 1,
    "quintic": 2,
}


def kernel_matrix(kernel, A, B, epsilon):
    delta = A[:, None] - B[None]
    delta = delta @ np.transpose(epsilon) if np.ndim(epsilon) == 2 else delta * epsilon
    if kernel.endswith("_product"):
        return PHI[kernel.removesuffix("_product")](np.abs(delta)).prod(axis=2)
    return PHI[kernel](np.linalg.norm(delta, axis=2))


def polynomials(X, degree):
    powers = [p for p in product(range(degree + 1), repeat=X.shape[1]) if sum(p) <= degree]
    return np.array([np.prod(X**p, axis=1) for p in powers]).reshape(-1, len(X)).T


def complement(P):
    """An orthonormal basis of the vectors c with Pᵀc = 0."""
    return null_space(P.T) if P.size else np.eye(len(P))


def random_folds(n, k, seed=0):
    return np.array_split(np.random.default_rng(seed).permutation(n), k)


def literal_era(M, y, folds):
    """Solve M[v, v] e_v = (M y)_v in a loop."""
    errors, c = np.empty_like(y), M @ y
    for v in folds:
        errors[v] = np.linalg.solve(M[np.ix_(v, v)], c[v])
    return errors


@dataclass(frozen=True)
class Problem:
    """Data and a fully specified model."""

    X: np.ndarray
    y: np.ndarray
    kernel: str = "matern_c2"
    epsilon: float | np.ndarray = 3.0
    degree: int = -1
    lam: float = 0.0
    sigma: np.ndarray | None = None

    def but(self, **changes):
        return replace(self, **changes)

    def settings(self, **others):
        """The same model as arguments of `Tuner`."""
        regularizer = {"name": "tikhonov", "lam": self.lam} if self.lam else "none"
        own = {"kernel": self.kernel, "epsilon": self.epsilon, "degree": self.degree}
        return own | {"regularizer": regularizer} | others

    @property
    def n(self):
        return len(self.X)

    @property
    def P(self):
        return polynomials(self.X, self.degree)

    @property
    def A(self):
        noise = np.ones(self.n) if self.sigma is None else self.sigma**2 / np.mean(self.sigma**2)
        return self.cross(self.X) + self.lam * np.diag(noise)

    def cross(self, points):
        return kernel_matrix(self.kernel, points, self.X, self.epsilon)

    def saddle(self):
        P = self.P
        return np.block([[self.A, P], [P.T, np.zeros((P.shape[1],) * 2)]])

    def inverse(self):
        return np.linalg.inv(self.saddle())[: self.n, : self.n]

    def condition(self):
        """The norm of A over its least eigenvalue off the tail."""
        A, Z = self.A, complement(self.P)
        least = np.linalg.eigvalsh(Z.T @ A @ Z)[0]
        return np.linalg.norm(A, 2) / least if least > 0 else np.inf

    def tolerance(self, errors=0.0):
        """What rounding can do to a backward stable solve: n·u·κ, times the size of the values."""
        size = max(np.abs(self.y).max(), np.abs(errors).max())
        return 10 * self.n * EPS * self.condition() * size

    def _without(self, omit):
        """The saddle matrix and right-hand side without some rows, and which unknowns remain."""
        saddle = self.saddle()
        kept = np.delete(np.arange(len(saddle)), omit)
        right = np.zeros((len(saddle), *self.y.shape[1:]))
        right[: self.n] = self.y
        return saddle[np.ix_(kept, kept)], right[kept], kept

    def predict(self, points, omit=()):
        saddle, right, kept = self._without(list(omit))
        basis = np.hstack([self.cross(points), polynomials(points, self.degree)])
        return basis[:, kept] @ np.linalg.solve(saddle, right)

    def kriging_variance(self, points, omit=()):
        """Universal kriging, without noise: φ(0) − bᵀ S⁻¹ b for the saddle matrix S."""
        saddle, _, kept = self._without(list(omit))
        b = np.hstack([self.cross(points), polynomials(points, self.degree)])[:, kept].T
        return self.cross(self.X[:1])[0, 0] - np.sum(b * np.linalg.solve(saddle, b), axis=0)

    def refit_errors(self, folds):
        """y minus the prediction of a fit without its fold. The folds partition the rows."""
        errors = np.empty_like(self.y)
        for v in folds:
            errors[v] = self.y[v] - self.predict(self.X[v], omit=v)
        return errors

    def least_squares(self, points, centres, omit=()):
        """Fit the remaining rows by the tail and the remaining `centres`, with Pᵀc = 0."""
        rows, centres = np.delete(np.arange(self.n), list(omit)), np.setdiff1d(centres, omit)
        centres = centres.astype(int)
        free = complement(self.P[centres])

        def design(at):
            return np.hstack([polynomials(at, self.degree), self.cross(at)[:, centres] @ free])

        return design(points) @ np.linalg.lstsq(design(self.X[rows]), self.y[rows], rcond=0)[0]

    def selection_condition(self, centres):
        """The condition number of the least-squares fit on some centres."""
        A = self.A
        design = np.hstack([self.P, A[:, centres] @ complement(self.P[centres])])
        return max(np.linalg.norm(A, 2), np.linalg.norm(design, 2)) / np.linalg.norm(design, -2)

    def minus_log_likelihood(self):
        """Of the contrasts Zᵀy, with the one variance profiled out and constants dropped."""
        Z = complement(self.P)
        C, z = Z.T @ self.A @ Z, Z.T @ self.y.reshape(self.n, -1)
        energy = np.sum(z * np.linalg.solve(C, z))
        return z.shape[1] * (len(C) * np.log(energy) + np.linalg.slogdet(C)[1]) / 2

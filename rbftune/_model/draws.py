"""The joint uncertainty of a surface at several points: its covariance, and draws from it."""

from numbers import Integral

import numpy as np

from rbftune._base import Array, SettingsError, chunks, linalg, require_doubles
from rbftune._model.fit import Fit


def covariance(fit: Fit, table: Array) -> Array:
    """(rows, outputs, rows). Under a transform, the mean product of errors about the prediction."""
    m, outputs = len(table), fit.output_count
    require_doubles((outputs + 3) * m * m, f"The covariance of {m:,} points", "Give fewer points.")
    values, std, correlation = _joint(fit, table)
    link = fit.surface_link
    terms = np.array([0 * std, std]) if link is None else link.expansion(values, std)
    found = np.zeros((m, outputs, m))
    for rows in chunks(m, 2**18 // max(m * outputs, 1)):
        for term in terms[::-1]:
            found[rows] *= correlation[rows, None]
            found[rows] += term[rows, :, None] * term.T
    return found


def sample(fit: Fit, table: Array, size: int, seed: int) -> Array:
    """(rows, outputs, draws). Outputs are drawn independently."""
    for name, number in (("size", size), ("seed", seed)):
        if not isinstance(number, Integral) or isinstance(number, bool) or number < 0:
            raise SettingsError(f"{name} must be a whole number of at least 0, not {number!r}.")
    m, outputs, size = len(table), fit.output_count, int(size)
    purpose = f"Drawing {size:,} samples at {m:,} points"
    require_doubles(m * (4 * m + 1.2 * size * outputs), purpose, "Ask for fewer of either.")
    values, std, correlation = _joint(fit, table)
    found, generator = np.empty((size, m, outputs)), np.random.default_rng(seed)
    root, link = _root(correlation) if m else correlation, fit.surface_link
    for some in chunks(size if m else 0, 2**20 // max(m * outputs, 1)):
        white = generator.standard_normal((len(found[some]) * outputs, m))
        errors = linalg.matmul(white, root.T).reshape(-1, outputs, m).swapaxes(1, 2) * std
        found[some] = values + errors if link is None else link.quantile(values, errors)
    return found.transpose(1, 2, 0)


def _joint(fit: Fit, table: Array) -> tuple[Array, Array, Array]:
    """The fitted values, their standard deviations, and their correlation."""
    values, std = fit.fitted(table, std=True, noise=False)
    if not len(table):
        return values, std, np.zeros((0, 0))
    matrix = fit.surface.covariances(fit.frame.place(table))
    scale = matrix.diagonal() ** -0.5
    matrix *= np.outer(scale, scale)
    return values, std, matrix


def _root(correlation: Array) -> Array:
    """R with R Rᵀ the matrix. No jitter is added: eigenvalues that round below zero are zero."""
    if (factor := linalg.cholesky(np.asfortranarray(np.tril(correlation)))) is not None:
        return factor
    sizes, vectors = linalg.eigh(np.asfortranarray(correlation))
    vectors *= np.sqrt(np.maximum(sizes, 0))
    return vectors

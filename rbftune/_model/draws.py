"""The joint uncertainty of a surface at several points: its covariance, and draws from it."""

import numpy as np

from rbftune._base import Array, chunks, linalg, require_doubles
from rbftune._model.box import whole_number
from rbftune._model.fit import Fit
from rbftune._model.fits import Fits


def covariance(fit: Fit, table: Array) -> Array:
    """(rows, outputs, rows). Under a transform, the mean product of errors about the prediction."""
    m, outputs = len(table), fit.output_count
    require_doubles((outputs + 3) * m * m, f"The covariance of {m:,} points", "Give fewer points.")
    points, terms, correlation = expansion(fit, table)
    found = np.zeros((m, outputs, m))
    for rows in chunks(m, 2**18 // max(m * outputs, 1)):
        for term in terms[::-1]:
            found[rows] *= correlation[rows, None]
            found[rows] += term[rows, :, None] * term.T
    if fit.bumps is not None and m:
        basis = fit.bumps.basis(points)
        for k, heights in enumerate(fit.bumps.heights.T):
            found[:, k] += (basis * heights**2 @ basis.T).toarray()
    return found


def expansion(fit: Fit, table: Array) -> tuple[Array, Array, Array]:
    """The placed points, and a_k (orders, rows, outputs) and ρ of covariances Σ a_k a_k′ ρ^k."""
    points, values, std, correlation = _joint(fit, table)
    if (link := fit.surface_link) is None or not len(table):
        return points, np.array([0 * std, std]), correlation
    return points, link.expansion(values, std, fit.centre(points, values)), correlation


def sample(fits: Fits, table: Array, size: int, seed: int) -> Array:
    """(rows, outputs, draws). Outputs are drawn independently."""
    size, generator = whole_number("size", size), np.random.default_rng(whole_number("seed", seed))
    return fits.gather(lambda fit: _sample(fit, table, size, generator))


def _sample(fit: Fit, table: Array, size: int, generator: np.random.Generator) -> Array:
    m, outputs = len(table), fit.output_count
    purpose = f"Drawing {size:,} samples at {m:,} points"
    require_doubles(m * (4 * m + 1.2 * size * outputs), purpose, "Ask for fewer of either.")
    points, values, std, correlation = _joint(fit, table)
    found = np.empty((size, m, outputs))
    root, link = _root(correlation) if m else correlation, fit.surface_link
    for some in chunks(size if m else 0, 2**20 // max(m * outputs, 1)):
        white = generator.standard_normal((len(found[some]) * outputs, m))
        errors = linalg.matmul(white, root.T).reshape(-1, outputs, m).swapaxes(1, 2) * std
        found[some] = values + errors if link is None else link.quantile(values, errors)
    if fit.bumps is not None and m:
        basis = fit.bumps.basis(points)
        for k, heights in enumerate(fit.bumps.heights.T):
            found[:, :, k] += generator.normal(1, 1, (size, len(heights))) * heights @ basis.T
    return fit.bounded(found).transpose(1, 2, 0)


def _joint(fit: Fit, table: Array) -> tuple[Array, Array, Array, Array]:
    """The placed points, the surface's own values, their standard deviations and correlation."""
    points, none = fit.space.place(table), np.zeros((0, fit.output_count))
    fit.require_calibration()
    if not len(table):
        return points, none, none, np.zeros((0, 0))
    values, std = fit.surface.derivatives(points, 0)[0], fit.spread(points, noise=False)
    matrix = fit.surface.covariances(points)
    scale = matrix.diagonal() ** -0.5
    matrix *= np.outer(scale, scale)
    return points, values, std, matrix


def _root(correlation: Array) -> Array:
    """R with R Rᵀ the matrix. No jitter is added: eigenvalues that round below zero are zero."""
    if (factor := linalg.cholesky(np.asfortranarray(np.tril(correlation)))) is not None:
        return factor
    sizes, vectors = linalg.eigh(np.asfortranarray(correlation))
    vectors *= np.sqrt(np.maximum(sizes, 0))
    return vectors

"""Bochner's test of a radial kernel, which sees what random points miss.

A positive definite φ times a Gaussian window is positive definite, so its Fourier transform is
nowhere negative. With a window many wavelengths wide the same holds for a conditionally positive
definite φ, whose transform is singular at frequency zero alone. On a logarithmic grid, one set of
weights and one evaluation of φ serve every frequency. The window blurs narrow dips, so a φ of
compact support is also transformed without one.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d
from scipy.special import jv, roots_legendre

from rbftune._base import Array

_STEP = 1e-3  # in log t
_WINDOW = 30.0  # its standard deviation, in radians
_RADIANS = np.exp(np.arange(np.log(1e-15), np.log(14 * _WINDOW), _STEP))
_STRIDE = 30  # grid steps between frequencies
_FREQUENCIES = 1e3 * np.exp(-_STEP * _STRIDE * np.arange(400))
_GRID = _RADIANS[0] / 1e3 * np.exp(_STEP * np.arange(len(_RADIANS) + _STRIDE * 399))
_WAVES = np.arange(1.0, 400, 0.7)  # radians across a compact support


@cache
def _weights(dim: int, waves: bool) -> Array:
    """Columns: the quadrature, two estimates of its error, and its absolute size."""
    s = _RADIANS
    weights = np.exp(-((s / _WINDOW) ** 2) / 2)
    weights *= jv(dim / 2 - 1, s) * s ** (dim / 2 + 1) if waves else s**dim
    # A kink in φ shows at frequencies that the grid barely resolves.
    turn = np.pi / 2 * np.arange(len(s))
    return np.column_stack([weights, weights * np.cos(turn), weights * np.sin(turn), abs(weights)])


def negative_transform(
    phi: Callable[[Array], Array], dims: Sequence[int], strictly: bool
) -> str | None:
    """Where the transform is negative beyond doubt. `strictly` includes frequency zero."""
    values = np.asarray(phi(_GRID.copy()), dtype=np.float64)
    cases = [(dim, waves) for dim in dims for waves in (True, False)[: 1 + strictly]]
    weights = np.stack([_weights(*case) for case in cases], axis=1)
    signed, sizes = weights[..., :3].reshape(len(weights), -1), weights[..., 3].copy()
    windows = sliding_window_view(values, len(weights))[::_STRIDE]
    pieces = np.array_split(windows, 20)  # each is copied for the product
    sums = np.vstack([piece.copy() @ signed for piece in pieces]).reshape(len(windows), -1, 3)
    rounding = 1e-11 * np.vstack([np.abs(piece) @ sizes for piece in pieces])
    # Some formulas lose all relative accuracy in the far field, and keep only that of φ(0).
    rounding += 1e-14 * abs(values[0]) * (np.vstack([(piece != 0) @ sizes for piece in pieces]))
    check = 10 * np.hypot(sums[..., 1], sums[..., 2]) + rounding
    for column, (dim, waves) in enumerate(cases):
        if (negative := _FREQUENCIES[sums[:, column, 0] < -check[:, column]]).size:
            return _finding(dim, negative[-1] * waves)
    if strictly and values[-1] == 0 and values.any():
        last = np.flatnonzero(values)[-1]
        return _without_window(phi, _edge(phi, _GRID[last], _GRID[last + 1]), max(dims))
    return None


def _edge(phi: Callable[[Array], Array], inside: float, outside: float) -> float:
    """Where the support ends."""
    for _ in range(40):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if phi(np.array([middle]))[0] else (inside, middle)
    return outside


@cache
def _gauss_rule(dim: int, count: int) -> tuple[Array, Array]:
    """Nodes in 0 to 1, and their weights in the transform at each of `_WAVES`."""
    nodes, weights = roots_legendre(count)
    nodes = (nodes + 1) / 2
    return nodes, jv(dim / 2 - 1, np.outer(_WAVES, nodes)) * nodes ** (dim / 2) * weights


def _without_window(phi: Callable[[Array], Array], support: float, dim: int) -> str | None:
    fine, coarse = (
        weights * phi(nodes * support)
        for nodes, weights in (_gauss_rule(dim, n) for n in (200, 151))
    )
    transform = fine.sum(axis=1)
    check = 10 * maximum_filter1d(np.abs(transform - coarse.sum(axis=1)), 25)
    negative = _WAVES[transform < -check - 1e-12 * np.abs(fine).sum(axis=1)]
    return _finding(dim, negative[0] / support) if negative.size else None


def _finding(dim: int, frequency: float) -> str:
    return (
        f"In {dim} dimension(s), the Fourier transform of phi is negative near the frequency "
        f"{frequency:.3g}."
    )

"""Second derivatives of a kernel that offers only its values, and whether it has any."""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

from rbftune._base import Array, UnsupportedError

Matrix = Callable[[Array, Array], Array]

_STEP = 1e-4  # the fourth root of machine precision, best for a second difference
_PROBES = np.array([0, 1e-2, 1e-3, _STEP])


def at_peak(matrix: Matrix, dim: int) -> tuple[float, float]:
    """φ″(0), and the factor by which its difference quotients' changes grow as the step shrinks.

    That is under 1 where φ″(0) exists, 1 for t² log t, and 10 for a cusp.
    """
    values = matrix(np.outer(_PROBES, np.eye(dim)[0]), np.zeros((1, dim)))[:, 0]
    quotients = 2 * (values[1:] - values[0]) / _PROBES[1:] ** 2
    first, second = np.diff(quotients)
    if abs(second) <= 1e-6 * np.abs(values).max():  # rounding
        return float(quotients[2]), 0.0
    if (growth := float(abs(second / first)) if first else np.inf) > 0.95:
        return np.nan, growth
    return float(quotients[2] - second**2 / (second - first)), growth  # by Aitken's rule


def too_rough(name: str, where: str, remedy: str = "") -> UnsupportedError:
    return UnsupportedError(
        f"The kernel {name!r} is too rough to have second derivatives{where}. {remedy}"
        'Fit a smoother one, such as "matern_c4" or "cubic".'
    )


def radial_differences(
    phi: Callable[[Array], Array], t: Array, peak: float, has_shape: bool
) -> tuple[Array, Array]:
    """φ′(t)/t and φ″(t). Without a shape there is no scale, so the step follows t."""
    near = t < _STEP if has_shape else t == 0
    t = np.where(near, 1.0, t)
    step = np.minimum(_STEP * np.maximum(t, has_shape), t / 8)
    ahead, behind = phi(t + step), phi(t - step)
    found = (ahead - behind) / (2 * step * t), (ahead - 2 * phi(t) + behind) / step**2
    return np.where(near, peak, found[0]), np.where(near, peak, found[1])


def differences(matrix: Matrix, A: Array, B: Array) -> Array:
    """(axes, axes, A, B), for a kernel that is not radial."""
    steps = np.eye(A.shape[1]) * _STEP / 2
    found = np.empty((*steps.shape, len(A), len(B)))
    for i, j in combinations_with_replacement(range(len(steps)), 2):
        along, across = steps[i] + steps[j], steps[i] - steps[j]
        rise = matrix(A + along, B) + matrix(A - along, B)
        found[i, j] = found[j, i] = rise - matrix(A + across, B) - matrix(A - across, B)
    return found / _STEP**2

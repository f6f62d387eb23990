"""Rebuild a model as scipy's `RBFInterpolator`, where that is the same function."""

from typing import Any

import numpy as np
from scipy.interpolate import RBFInterpolator

from rbftune._base import EPS, Array, UnsupportedError, bounds, extent, linalg, require_doubles
from rbftune._core import stretch
from rbftune._methods.surface import Surface
from rbftune._model.fit import Fit
from rbftune._model.limits import Limits

_SCIPYS = (
    "cubic, gaussian, inverse_multiquadric, inverse_quadratic, linear, multiquadric, quintic and "
    "thin_plate_spline"
)
_TOLERANCE = 1e-6  # of the range of the values
_CHECKS = 500  # training points, and as many others


class RescaledInterpolator(RBFInterpolator):  # type: ignore[misc]
    """scipy's fit of the warped points and the transformed values, with the way there and back."""

    fit: Fit

    def __call__(self, x: Any) -> Array:
        space = self.fit.space
        if np.shape(x)[1:] != space.centre.shape or not len(x):
            return super().__call__(x)  # which says what is wrong
        points = space.place(np.asarray(x, dtype=np.float64))
        z = super().__call__(points + space.centre)
        return self.fit.in_units(points, [z.reshape(len(z), -1)])[0].reshape(z.shape)


def to_scipy(fit: Fit) -> RBFInterpolator:
    surface, nodes = fit.surface, fit.surface.nodes
    if reasons := _obstacles(fit):
        raise _refusal("; ".join(reasons))
    require_doubles(len(nodes) ** 2, "scipy's own fit", "Use the model's predict.")
    plain = not (fit.link or fit.space.warp or fit.bumps) and fit.limits == Limits()
    try:
        exported = (RBFInterpolator if plain else RescaledInterpolator)(
            nodes.points + fit.space.centre,
            (nodes.y[:, 0] if fit.flat else nodes.y).copy(),
            kernel=surface.covariance.term().kernel.scipy_name,
            epsilon=_one_epsilon(surface),
            smoothing=surface.ridge * nodes.noise,
            degree=nodes.trend.degree,
        )
    except np.linalg.LinAlgError:
        raise _refusal("scipy finds its system singular (add smoothing)") from None
    if not plain:
        exported.fit = fit
    _verify(fit, exported)
    return exported


def _refusal(reason: str) -> UnsupportedError:
    return UnsupportedError(
        f"This model has no scipy equal: {reason}. Fit it again with other settings, or use its "
        "own predict and save."
    )


def _obstacles(fit: Fit) -> list[str]:
    """Every reason, so that one new fit is enough."""
    surface, n, reasons = fit.surface, len(fit.surface.nodes), []
    kernel, tail = surface.covariance.term().kernel, surface.nodes.tail
    if kernel.scipy_name is None:
        reasons.append(f"scipy lacks the kernel {kernel.name!r} (it has {_SCIPYS})")
    if _one_epsilon(surface) is None:
        reasons.append('scipy takes one epsilon for all axes (use anisotropy="none")')
    if fit.space.lonlat:
        reasons.append('scipy has no distances on a sphere, as coordinates="lonlat" needs')
    if fit.space.axes < fit.space.inputs:
        reasons.append("scipy has neither drift nor categories")
    if surface.nodes.slopes is not None:
        return [*reasons, "scipy fits no gradients"]
    if kind := surface.unlike_one_system:
        return [*reasons, f'scipy solves one system, not {kind} (use method="dense")']
    if _drops_centres(surface):
        reasons.append(
            f"the regularizer dropped {n - len(surface.centre_rows):,} of the "
            f'{n:,} centres, and scipy keeps all (use regularizer="tikhonov")'
        )
    if tail.rank < len(tail.change):
        reasons.append(
            "the tail was cut to its rank, since the points lie on a line, plane or curve, and "
            "scipy needs all of it (lower the degree)"
        )
    return reasons


def _drops_centres(surface: Surface) -> bool:
    """A coefficient may also just be zero. The surface then passes through that point."""
    y, points = surface.nodes.y, surface.nodes.points
    rest = np.delete(np.arange(len(y)), surface.centre_rows)
    misses = np.abs(surface.derivatives(points[rest], 0)[0] - y[rest])
    return bool((misses > 8 * EPS * np.abs(y).max(axis=0)).any())


def _one_epsilon(surface: Surface) -> float | None:
    """The number that stretches distances as ε does, if there is one."""
    if np.ndim(epsilon := surface.covariance.metric) == 0:
        return float(epsilon)
    sizes = linalg.svd(stretch(np.eye(surface.nodes.trend.dim), epsilon))[1]
    return float(sizes[0]) if sizes[-1] >= sizes[0] * (1 - 8 * EPS) else None


def _verify(fit: Fit, exported: RBFInterpolator) -> None:
    """scipy solves again, by LU and without centring, so rounding can give another surface."""
    points, y, rng = fit.surface.nodes.points, fit.surface.nodes.y, np.random.default_rng(0)
    around = 1.2 * rng.uniform(*bounds(points), (_CHECKS, points.shape[1]))
    X = np.vstack([rng.permutation(points)[:_CHECKS], around]) + fit.space.centre
    with np.errstate(all="ignore"):
        own = fit.surface.derivatives(X - fit.space.centre, 0)[0]
        gap = np.abs(RBFInterpolator.__call__(exported, X).reshape(own.shape) - own).max(axis=0)
    allowed = _TOLERANCE * extent(y) + 1e-11 * np.abs(y).max(axis=0)
    if not np.all(gap <= allowed):
        raise _refusal(
            f"its system is so ill-conditioned that scipy's predictions differ by {gap.max():.2g} "
            "(add smoothing, raise epsilon, or centre the coordinates)"
        )

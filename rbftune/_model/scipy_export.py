"""Rebuild a model as scipy's `RBFInterpolator`, where that is the same function."""

import numpy as np
from scipy.interpolate import RBFInterpolator

from rbftune import kernels
from rbftune._base.bounds import bounds, extent
from rbftune._base.errors import UnsupportedError
from rbftune._base.memory import require_doubles
from rbftune._base.types import EPS
from rbftune._base.wording import listing
from rbftune._core.system import System, stretch
from rbftune._methods.dense import DenseSurface
from rbftune._methods.subset.method import SubsetSurface
from rbftune._model.model import Model

# These have scipy's names and signs.
_SHARED = (
    kernels.Cubic,
    kernels.Gaussian,
    kernels.InverseMultiquadric,
    kernels.InverseQuadratic,
    kernels.Linear,
    kernels.Multiquadric,
    kernels.Quintic,
    kernels.ThinPlateSpline,
)
_TOLERANCE = 1e-6  # of the range of the values
_CHECKS = 500  # training points, and as many others


def to_scipy(model: Model) -> RBFInterpolator:
    system = model._surface.system
    if reasons := _obstacles(model):
        raise _refusal("; ".join(reasons))
    require_doubles(len(system) ** 2, "scipy's own fit", "Use the model's predict.")
    try:
        exported = RBFInterpolator(
            system._nodes.points + model._frame.centre,
            (system.y[:, 0] if model._flat else system.y).copy(),
            kernel=system._kernel.name,
            epsilon=_one_epsilon(system),
            smoothing=system.ridge * system.noise,
            degree=system._nodes.degree,
        )
    except np.linalg.LinAlgError:
        raise _refusal("scipy finds its system singular (add smoothing)") from None
    _verify(model, exported)
    return exported


def _refusal(reason: str) -> UnsupportedError:
    return UnsupportedError(
        f"This model has no scipy equal: {reason}. Fit it again with other settings, or use its "
        "own predict and save."
    )


def _obstacles(model: Model) -> list[str]:
    """Every reason, so that one new fit is enough."""
    surface, system, reasons = model._surface, model._surface.system, []
    kernel, tail = system._kernel, system._nodes.tail
    if type(kernel) not in _SHARED:  # a subclass may be another function under the same name
        names = listing([each.name for each in _SHARED], len(_SHARED))
        reasons.append(
            f"scipy lacks the kernel {kernel.name!r} of class {type(kernel).__name__} "
            f"(it has {names})"
        )
    if _one_epsilon(system) is None:
        reasons.append('scipy takes one epsilon for all axes (use anisotropy="none")')
    if model._frame.lonlat:
        reasons.append('scipy has no distances on a sphere, as coordinates="lonlat" needs')
    if not isinstance(surface, DenseSurface):
        kind = "a subset of centres" if isinstance(surface, SubsetSurface) else "blended patches"
        return [*reasons, f'scipy solves one system, not {kind} (use method="dense")']
    if _drops_centres(surface):
        reasons.append(
            f"the regularizer dropped {len(system) - surface.centre_count:,} of the "
            f'{len(system):,} centres, and scipy keeps all (use regularizer="tikhonov")'
        )
    if tail.rank < len(tail.change):
        reasons.append(
            "the tail was cut to its rank, since the points lie on a line, plane or curve, and "
            "scipy needs all of it (lower the degree)"
        )
    return reasons


def _drops_centres(surface: DenseSurface) -> bool:
    """A coefficient may also just be zero. The surface then passes through that point."""
    rest = np.delete(np.arange(len(surface.system)), surface.centres)
    y, points = surface.system.y, surface.system._nodes.points
    misses = np.abs(surface.values(points[rest]) - y[rest])
    return bool((misses > 8 * EPS * np.abs(y).max(axis=0)).any())


def _one_epsilon(system: System) -> float | None:
    """The number that stretches distances as ε does, if there is one."""
    if np.ndim(system._epsilon) == 0:
        return float(system._epsilon)
    sizes = np.linalg.svd(stretch(np.eye(system.points.shape[1]), system._epsilon))[1]
    return float(sizes[0]) if sizes[-1] >= sizes[0] * (1 - 8 * EPS) else None


def _verify(model: Model, exported: RBFInterpolator) -> None:
    """scipy solves again, by LU and without centring, so rounding can give another surface."""
    system, rng = model._surface.system, np.random.default_rng(0)
    points = system._nodes.points
    around = 1.2 * rng.uniform(*bounds(points), (_CHECKS, points.shape[1]))
    X = np.vstack([rng.permutation(points)[:_CHECKS], around]) + model._frame.centre
    with np.errstate(all="ignore"):
        gap = np.abs(exported(X) - model.predict(X)).max(axis=0)
    allowed = _TOLERANCE * extent(system.y) + 1e-11 * np.abs(system.y).max(axis=0)
    if not np.all(gap <= allowed):
        raise _refusal(
            f"its system is so ill-conditioned that scipy's predictions differ by {gap.max():.2g} "
            "(add smoothing, raise epsilon, or centre the coordinates)"
        )

"""Settings that are fine alone, checked against the data before any work starts."""

from math import comb

import numpy as np

from rbftune._base.errors import DataError, SettingsError
from rbftune._base.memory import require_doubles
from rbftune._base.types import Epsilon
from rbftune._base.wording import listing, name_rows
from rbftune._core.folds import Folds
from rbftune._core.nodes import Nodes
from rbftune._core.system import System
from rbftune._data.dataset import Dataset
from rbftune._methods.candidate import Setup
from rbftune.kernels import Kernel

SMOOTH = 'regularizer={"name": "tikhonov", "lam": "auto"}'


def check_kernel(kernel: Kernel, degree: int, data: Dataset) -> None:
    dim = data.points.shape[1]
    if kernel.max_dim is not None and dim > kernel.max_dim:
        raise SettingsError(
            f"The kernel {kernel.name!r} is positive definite in up to {kernel.max_dim} "
            f'dimensions, and the points have {dim}. Choose another, such as "matern_c2".'
        )
    if (terms := comb(dim + degree, degree) if degree >= 0 else 0) > data.sites:
        raise DataError(
            f"A polynomial tail of degree {degree} in {dim} dimensions has {terms} terms, so at "
            f"least {terms + 1} distinct points are needed, and there are {data.sites}. "
            "Add points, lower the degree, or choose a kernel that needs no tail."
        )


def check_epsilon(epsilon: Epsilon, data: Dataset) -> None:
    if np.ndim(epsilon) and data.frame.lonlat:
        raise SettingsError('With coordinates="lonlat", epsilon must be one number.')
    if np.ndim(epsilon) and np.shape(epsilon)[0] != data.frame.inputs:
        raise SettingsError(
            f"epsilon is for {np.shape(epsilon)[0]} axes, but X has {data.frame.inputs} columns."
        )


def check_room_for_folds(setup: Setup, n: int, folds: Folds) -> None:
    """Large folds, heavy overlap and refits each take memory beside the dense factor."""
    p = int(folds.sizes.max())
    matrices = setup.regularizer.dense_matrices + 0.25
    matrices += (len(folds.row) > 3 * n) + 1.25 * (not setup.cv._uses_holdout)
    require_doubles(
        matrices * n * n + p * (n + 5 * p),
        f"Cross validation by {setup.cv.name!r} of {n:,} points, up to {p:,} to a fold,",
        'Use smaller folds or groups, cv="loocv", or method="patches" or "subset".',
    )


def require_tuned(setup: Setup, nodes: Nodes) -> None:
    system = System(nodes, setup.kernel, setup.epsilon)
    free = setup.kernel.tunables(system) or setup.regularizer.tunables(system)
    if free:
        raise SettingsError(
            f"{listing([parameter.name for parameter in free])} is still to be tuned. "
            "Give it a value, or call tune and use the result's model or tuner."
        )


def check_smoothing(setup: Setup, nodes: Nodes, data: Dataset) -> None:
    """Refuse repeated points and `sigma` where nothing smooths. `setup` has no tunables left."""
    if setup.system(nodes).ridge > 0:
        return
    if setup.regularizer._only_shifts and (rows := data.conflict()) is not None:
        raise DataError(
            f"The same point has different values in {name_rows(rows)}, and no interpolant passes "
            f"through them all. Smooth them with {SMOOTH}, or average or remove the duplicates."
        )
    if data.has_sigma:
        raise SettingsError(
            f"sigma scales the smoothing, and the regularizer {setup.regularizer.name!r} adds "
            f"none. Use {SMOOTH}, or leave sigma out."
        )
